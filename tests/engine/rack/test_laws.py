"""Each built-in effect against its formula."""

import numpy as np
import pytest
from scipy import signal as sp

from partita.engine import Equaliser, Preset, render
from support.rack import RATE_HZ, banded, built_in
from support.signals import db, error_db, noise, tone, tone_db

pytestmark = pytest.mark.usefixtures("either_build")


def through(signal, name, **params):
    return render(signal, Preset(inserts=(built_in(name, **params),)), RATE_HZ)


def steady_gain_db(name, level_db, frequency_hz=997, **params):
    output = through(tone(frequency_hz, 1, amplitude=10 ** (level_db / 20)), name, **params)
    return tone_db(output[-12_000:], frequency_hz) - level_db


def test_gain_scales_and_inverts():
    assert error_db(through(noise(4000), "gain", gain_db=-6, invert=True), noise(4000) * -(10 ** (-6 / 20))) < -120


@pytest.mark.parametrize("width", [0, 0.5, 2])
def test_width_scales_the_side_and_keeps_the_middle(width):
    left, right = noise(4000).T
    middle, side = (left + right) / 2, width * (left - right) / 2
    assert error_db(through(noise(4000), "width", width=width).T, np.stack([middle + side, middle - side])) < -120


def test_delay_is_a_comb_with_feedback():
    signal, late = noise(9000), np.eye(481)[480]
    echo = sp.lfilter(late, np.eye(481)[0] - 0.6 * late, signal, axis=0)
    assert error_db(through(signal, "delay", time_ms=10, feedback=0.6, mix=0.25), 0.75 * signal + 0.25 * echo) < -120


@pytest.mark.parametrize("frequency_hz", [41, 997])
@pytest.mark.parametrize(("level_db", "gain_db"), [(-40, 2), (-20, 2 - 0.75), (-18, 2 - 1.6875), (-4, 2 - 12)])
def test_compressor_follows_its_knee_and_ratio(level_db, gain_db, frequency_hz):
    measured_db = steady_gain_db(
        "compressor", level_db, frequency_hz, threshold_db=-20, ratio=4, knee_db=8, makeup_db=2
    )
    assert measured_db == pytest.approx(gain_db, abs=0.02)


def test_compressor_matches_its_recursion_taken_sample_by_sample():
    signal = noise(9000, rms=0.3) * np.repeat(np.float32([[1], [0.01], [0.4]]), 3000, axis=0)
    peaks, held, smooth, polished, expected = np.abs(signal).max(axis=1), 0.0, 0.0, 0.0, []
    for index, frame in enumerate(signal):
        wanted = max(db(float(peaks[max(index - 600, 0) : index + 1].max())) + 24, 0) * (1 - 1 / 5)
        held = max(wanted, held * np.exp(-1 / (30 * 48)))
        smooth += (held - smooth) * (1 - np.exp(-1 / (3 * 48)))
        polished += (smooth - polished) * (1 - np.exp(-1 / (0.3 * 48)))
        expected.append(frame * 10 ** (-polished / 20))
    output = through(signal, "compressor", threshold_db=-24, ratio=5, knee_db=0, attack_ms=3, release_ms=30)
    assert error_db(output, np.array(expected)) < -110


@pytest.mark.parametrize(("level_db", "gain_db"), [(-30, 0), (-45, -10), (-70, -24)])
def test_expander_follows_its_ratio_down_to_its_range(level_db, gain_db):
    assert steady_gain_db("expander", level_db, threshold_db=-40, ratio=3) == pytest.approx(gain_db, abs=0.02)


def test_gate_opens_at_its_threshold_and_shuts_below_its_hysteresis_after_its_hold():
    levels_db = np.repeat([-42, -39, -42, -45], 9600)
    signal = (10 ** (levels_db / 20)).astype(np.float32)
    gain_db = db(through(signal, "gate", threshold_db=-40, range_db=30, hold_ms=100, release_ms=5) / signal)
    shuts = 3 * 9600 + 600 + 4800
    assert gain_db[[9000, 19_000, 28_000, shuts - 2, -1]] == pytest.approx([-30, 0, 0, 0, -30], abs=0.01)
    assert gain_db[shuts + 100] < -3


def test_limiter_holds_its_ceiling_and_leaves_quiet_sound_alone():
    spiky = noise(48_000, rms=0.3) ** 3
    assert db(np.abs(through(spiky, "limiter", ceiling_db=-6, input_db=12, release_ms=1)).max()) < -6 + 1e-5
    assert steady_gain_db("limiter", 0, ceiling_db=-6) == pytest.approx(-6, abs=0.01)
    assert error_db(through(noise(9000), "limiter"), noise(9000)) < -120


def test_saturation_has_the_harmonics_of_tanh():
    signal = tone(300, 0.5, amplitude=0.5)
    output = through(signal, "saturation", drive_db=20, output_db=6, mix=0.8)
    expected = 10 ** (6 / 20) * (0.2 * signal + 0.8 * np.tanh(10 * signal) / 10)
    assert error_db(output[500:-500], expected[500:-500]) < -80


@pytest.mark.parametrize(("drive_db", "most_db"), [(6, -120), (12, -110), (24, -55)])
def test_saturation_hardly_aliases_at_full_scale(drive_db, most_db):
    worst_db = -200
    for frequency_hz in (1010, 5010, 9970, 14_990):
        output = through(tone(frequency_hz, 0.3, amplitude=1)[:, 0], "saturation", drive_db=drive_db)
        spectrum = np.abs(np.fft.rfft(output[4800:9600]))
        fundamental = spectrum[frequency_hz // 10]
        spectrum[:: frequency_hz // 10] = 0
        worst_db = max(worst_db, db(spectrum[:2000].max() / fundamental))
    print(f"aliasing at {drive_db} dB: {worst_db:.1f} dB")
    assert worst_db < most_db


@pytest.mark.parametrize("phase", ["minimum", "linear"])
@pytest.mark.parametrize("range_db", [-9, 9])
@pytest.mark.parametrize("level_db", [-40, -22, -6])
@pytest.mark.parametrize(("edges_hz", "centre_hz"), [((40, 90), 60), ((2000, 2520), 2245)])
def test_a_dynamic_band_follows_its_own_level_and_shows_its_gain(phase, range_db, level_db, edges_hz, centre_hz):
    preset = banded(
        edges_hz, {1: [built_in("dynamic", threshold_db=-30, range_db=range_db)]}, phase=phase, filter_ms=250
    )
    signal = tone(centre_hz, 1.2, amplitude=10 ** (level_db / 20)) + tone(9000, 1.2, amplitude=0.5)
    equaliser = Equaliser(preset, RATE_HZ, 1, bulk=True)
    output = equaliser.process(signal)[-12_000:]
    law_db = np.sign(range_db) * min(abs(range_db), max(level_db + 30, 0) / 2)
    print(f"dynamic: {abs(tone_db(output, centre_hz) - level_db - law_db):.3f} dB")
    assert tone_db(output, centre_hz) - level_db == pytest.approx(law_db, abs=0.5)
    assert equaliser.insert_status()[1, 0].gain_db == pytest.approx(law_db, abs=0.5)
    assert tone_db(output, 9000) == pytest.approx(db(0.5), abs=0.01)
