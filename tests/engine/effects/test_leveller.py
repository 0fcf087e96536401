"""partita:leveller holds a loudness as FFmpeg measures it, and neither raises pauses nor blasts."""

import json
import re
import subprocess

import numpy as np
import pytest

from partita.engine import render
from partita.engine.live.realtime.demo import DemoSource
from support.effects import make, run
from support.eq_files import imported
from support.signals import db, error_db, tone
from support.speech import at_level, coloured, power_db, voice

RATE_HZ = 16_000


def measured_lufs(samples, rate_hz=RATE_HZ):
    """The integrated loudness, and the momentary loudness every 0.1 s."""
    rows = np.array(samples, np.float32, ndmin=2)
    command = f"ffmpeg -nostats -f f32le -ar {rate_hz} -ac {len(rows)} -i - -af ebur128 -f null -"
    log = subprocess.run(command.split(), input=rows.T.tobytes(), capture_output=True, check=True).stderr.decode()
    return float(re.findall(r"I: +(\S+)", log)[-1]), np.array(re.findall(r" M: *(\S+)", log), float)


def speech(name, seconds, level_db, rate_hz=RATE_HZ):
    return at_level(np.resize(voice(name, rate_hz), seconds * rate_hz), level_db)


def noise(seconds, level_db):
    return at_level(coloured(seconds * RATE_HZ, RATE_HZ), level_db)


def gains_db(signal, effect=None):
    """Every 0.1 s."""
    effect = effect or make("leveller", RATE_HZ)
    return np.array([(run(effect, part), effect.present_gain_db)[1] for part in signal.reshape(-1, RATE_HZ // 10)])


@pytest.mark.parametrize(
    ("name", "level_db", "target_lufs", "rate_hz", "channels"),
    [("novel", -28, -18, 16_000, 1), ("loudspeakers", -16, -23, 48_000, 2), ("commands", -36, -26, 44_100, 1)],
)
def test_speech_is_brought_to_the_target(name, level_db, target_lufs, rate_hz, channels):
    signal = np.tile(speech(name, 20, level_db, rate_hz), (channels, 1))
    output = run(make("leveller", rate_hz, channels=channels, target_lufs=target_lufs), signal)
    assert measured_lufs(output[:, 8 * rate_hz :], rate_hz)[0] == pytest.approx(target_lufs, abs=0.7)


@pytest.mark.parametrize(("hertz", "amplitude"), [(60, 0.12), (1000, 0.5), (6000, 0.05)])
def test_steady_sound_is_weighted_as_the_standard_says(hertz, amplitude):
    output = run(make("leveller", RATE_HZ), tone(hertz, 20, RATE_HZ, amplitude)[:, 0])
    assert measured_lufs(output[-3 * RATE_HZ :])[0] == pytest.approx(-18, abs=0.2)


@pytest.mark.parametrize(("level_db", "gain_db"), [(-45, 5), (-6, -5)])
def test_the_gain_stops_at_the_range_and_is_reported(level_db, gain_db):
    signal, effect = speech("novel", 9, level_db), make("leveller", RATE_HZ, range_db=5)
    output = run(effect, signal)
    assert power_db(output[-4 * RATE_HZ :]) - power_db(signal[-4 * RATE_HZ :]) == pytest.approx(gain_db, abs=0.05)
    assert effect.present_gain_db == pytest.approx(gain_db, abs=0.05)


def test_with_no_range_it_only_delays_by_its_latency():
    signal, effect = speech("novel", 2, -8), make("leveller", RATE_HZ, range_db=0)
    assert error_db(run(effect, signal)[effect.latency_frames :], signal[: -effect.latency_frames]) < -140


def test_it_is_slow():
    assert np.ptp(gains_db(speech("novel", 25, -32), make("leveller", RATE_HZ, target_lufs=-26))[100:]) < 2.5


@pytest.mark.parametrize("noise_db", [-70, -50, -40, -30])
def test_a_pause_gets_no_more_gain_than_the_speech_before_it(noise_db):
    trace_db = gains_db(np.pad(speech("novel", 6, max(-28, noise_db + 12)), (0, 8 * RATE_HZ)) + noise(14, noise_db))
    assert trace_db[60:].max() <= trace_db[55:61].max() + 0.1


def test_noise_alone_is_never_boosted():
    silence = np.zeros(2 * RATE_HZ, np.float32)
    assert gains_db(np.r_[noise(5, -55), noise(5, -38), silence, noise(5, -45)]).max() < 0.1


def test_loud_speech_after_quiet_does_not_blast():
    effect = make("leveller", RATE_HZ, range_db=24)
    assert gains_db(speech("novel", 18, -40), effect)[-1] > 18
    loud = speech("loudspeakers", 4, -19)
    output = run(effect, loud)
    assert db(output).max() < max(-1, db(loud).max()) + 0.05
    assert measured_lufs(output)[1].max() < -18 + 8


def music(seconds, level_db):
    block = np.empty((seconds * RATE_HZ, 1), np.float32)
    source = DemoSource(RATE_HZ, 1)
    for part in block.reshape(seconds, RATE_HZ, 1):
        source.read(part, 0)
    return at_level(block[:, 0], level_db)


def through_autogain(folder, signal, settings):
    preset = imported(folder, json.dumps({"output": {"autogain#0": settings, "plugins_order": ["autogain#0"]}}))
    return render(signal[:, None], preset, RATE_HZ)[:, 0]


PROGRAMMES = {"speech": lambda *arguments: speech("novel", *arguments), "music": music, "noise": noise}


@pytest.mark.parametrize(("level_db", "target_lufs"), [(-50, -12), (-38, -23), (-22, -14), (-20, -32)])
@pytest.mark.parametrize("programme", PROGRAMMES)
def test_easyeffects_autogain_has_its_target_after_ten_seconds(
    tmp_path, programme, level_db, target_lufs, record_property
):
    output = through_autogain(tmp_path, PROGRAMMES[programme](20, level_db), {"target": target_lufs})
    miss_lu = abs(measured_lufs(output[10 * RATE_HZ :])[0] - target_lufs)
    record_property("worst_lu", miss_lu)
    assert miss_lu < 1
    assert db(output).max() < -0.95


def test_autogain_does_not_blast_when_speech_breaks_into_noise_that_it_has_raised(tmp_path):
    output = through_autogain(tmp_path, np.r_[noise(10, -62), speech("loudspeakers", 4, -20)], {"target": -18})
    assert db(output).max() < -0.95
    assert measured_lufs(output)[1].max() < -18 + 8


@pytest.mark.parametrize("programme", PROGRAMMES)
def test_autogain_leaves_what_is_under_its_silence_threshold(tmp_path, programme):
    signal = PROGRAMMES[programme](6, -55)
    assert error_db(through_autogain(tmp_path, signal, {"silence-threshold": -40}), signal) < -100
