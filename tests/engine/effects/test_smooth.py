"""partita:smooth turns resonances down, and leaves the rest."""

import numpy as np
import pytest
from scipy import signal as sp

from support.effects import change_db, make, note, run
from support.signals import click_db, error_db, tone
from support.speech import coloured, pesq_of, voice

RATE_HZ = 48_000
PINK = coloured(3 * RATE_HZ, RATE_HZ)


def resonant(samples, centre_hz, q, rate_hz=RATE_HZ):
    """Through the Audio EQ Cookbook's bell of 12 dB."""
    root, turn = 10 ** (12 / 40), 2 * np.pi * centre_hz / rate_hz
    alpha, middle = np.sin(turn) / (2 * q), -2 * np.cos(turn)
    return sp.lfilter(
        [1 + alpha * root, middle, 1 - alpha * root], [1 + alpha / root, middle, 1 - alpha / root], samples
    )


def at_peak_db(before, after, centre_hz, q=8, rate_hz=RATE_HZ):
    """In the bell's upper part, after the first second."""
    reach = 1 + min(0.06, 0.25 / q)
    return change_db(before[rate_hz:], after[rate_hz:], centre_hz / reach, centre_hz * reach, rate_hz)


@pytest.mark.parametrize(("centre_hz", "q"), [(200, 4), (400, 12), (1000, 3), (3000, 2), (3000, 16), (9000, 8)])
@pytest.mark.parametrize("depth_db", [3, 6, 12])
def test_a_resonance_is_down_by_the_depth(centre_hz, q, depth_db):
    signal = resonant(PINK, centre_hz, q)
    output = run(make("smooth", depth_db=depth_db), signal)
    assert at_peak_db(signal, output, centre_hz, q) == pytest.approx(-depth_db, abs=1.5)
    assert abs(change_db(signal, output, centre_hz * 2, centre_hz * 4)) < 0.5


@pytest.mark.parametrize("rate_hz", [16_000, 44_100, 96_000])
def test_several_resonances_at_other_rates(rate_hz):
    signal, centres_hz = coloured(3 * rate_hz, rate_hz), (500, 1500, 4000)
    for centre_hz in centres_hz:
        signal = resonant(signal, centre_hz, 8, rate_hz)
    output = run(make("smooth", rate_hz), signal)
    assert [at_peak_db(signal, output, hertz, 8, rate_hz) for hertz in centres_hz] == pytest.approx([-6] * 3, abs=1.5)


@pytest.mark.parametrize("db_per_octave", [0, -3, -6])
def test_plain_noise_is_left_alone_from_the_start(db_per_octave):
    signal = coloured(2 * RATE_HZ, RATE_HZ, db_per_octave, seed=1)
    output = run(make("smooth", depth_db=24), signal)
    for centre_hz in 1000 * 2 ** (np.arange(-15, 14) / 3):
        assert abs(change_db(signal, output, centre_hz / 2 ** (1 / 6), centre_hz * 2 ** (1 / 6))) < 1, centre_hz


def test_it_follows_a_resonance_that_comes_and_goes():
    signal = np.r_[PINK[:48_000], resonant(PINK[48_000:96_000], 4000, 6), PINK[96_000:]]
    output = run(make("smooth"), signal)
    parts = [slice(start, start + 9600) for start in (38_400, 52_800, 120_000)]
    assert [change_db(signal[part], output[part], 3850, 4150) for part in parts] == pytest.approx([0, -6, 0], abs=0.7)


@pytest.mark.parametrize("pitch_hz", [110, 165, 220, 330])
def test_harmonics_are_no_resonances(pitch_hz):
    signal = note(pitch_hz, 2)
    output = run(make("smooth"), signal)
    for hertz in pitch_hz * np.arange(1, 11):
        assert abs(change_db(signal, output, hertz - 10, hertz + 10)) < 1, hertz


def test_a_recorded_voice_keeps_its_quality():
    speech = voice("novel", 16_000)
    assert pesq_of(speech, run(make("smooth", 16_000), speech), 16_000) > 4.2


def test_a_resonance_under_the_threshold_stays():
    signal = resonant(PINK, 3000, 8) / 100
    assert error_db(run(make("smooth", threshold_db=-40), signal), signal.astype(np.float32)) < -120


def test_on_a_band_it_acts_only_there_and_shows_that():
    signal, effect = resonant(resonant(PINK, 700, 8), 5000, 8), make("smooth")
    effect.focus((2000, np.inf))
    output = run(effect, signal)
    heard_db = [at_peak_db(signal, output, hertz) for hertz in (700, 5000)]
    assert heard_db == pytest.approx([0, -6], abs=0.3)
    assert np.interp([700, 5000], *effect.present_curve()) == pytest.approx(heard_db, abs=0.3)


@pytest.mark.parametrize("name", ["smooth", "denoise"])
def test_listening_plays_what_is_taken_away(name):
    signal = resonant(PINK[:48_000], 3000, 8).astype(np.float32)
    kept, removed = (run(make(name, listen=listen), signal) for listen in (0, 1))
    late = np.pad(signal, (make(name).latency_frames, 0))[: len(signal)]
    assert error_db(kept + removed, late) < -120
    assert error_db(kept, late) > -20


@pytest.mark.parametrize("name", ["smooth", "denoise"])
def test_listening_on_a_band_is_silent_elsewhere_at_any_block_size(name):
    def heard(block_frames):
        effect = make(name, listen=1)
        effect.focus((2000, 5000))
        return run(effect, signal, block_frames)

    signal = resonant(PINK[:48_000], 3000, 8)
    output = heard(4096)
    assert change_db(signal, output, 2900, 3100) > -8
    assert max(change_db(signal, output, 100, 1200), change_db(signal, output, 7000, 20_000)) < -55
    assert error_db(heard(100), output) < -110


@pytest.mark.parametrize("name", ["smooth", "denoise"])
def test_listening_on_a_band_is_switched_without_a_click(name):
    effect, signal = make(name), tone(1000, 0.3, amplitude=0.005)[:, 0]
    effect.focus((700, 1100))
    parts = []
    for listen in [0] * 8 + [1, 0, 1]:
        effect.set_parameter("listen", listen)
        parts.append(run(effect, signal))
    assert np.abs(parts[7]).max() < 0.7 * np.abs(signal).max()
    assert click_db(np.concatenate(parts[7:])) < -80
