"""The limiter and the faders, on signals made to measure."""

import numpy as np
import pytest

from partita.engine.dsp.fader import Fader
from partita.engine.live.realtime.safety import SafetyLimiter
from support.signals import click_db, noise, tone, tone_db

pytestmark = pytest.mark.usefixtures("either_build")

RATE_HZ = 48_000


def limited(signal, block_frames=256):
    limiter, result = SafetyLimiter(RATE_HZ, signal.shape[1], 4096), signal.copy()
    acted = [limiter.apply(result[start : start + block_frames]) for start in range(0, len(result), block_frames)]
    return result, any(acted)


def test_sound_under_minus_1_dbfs_is_untouched():
    signal = noise(20_000)
    signal *= 10 ** (-1 / 20) / np.abs(signal).max()
    result, acted = limited(signal)
    assert np.array_equal(result, signal)
    assert not acted


@pytest.mark.parametrize("block_frames", [1, 64, 441, 4096])
@pytest.mark.parametrize("scale", [1.0, 30.0, 1e9])
def test_nothing_passes_full_scale(scale, block_frames):
    signal = noise(12_000, rms=scale) * (np.arange(12_000) % 4000 < 500)[:, None]
    result, acted = limited(signal.astype(np.float32), block_frames)
    assert acted
    assert 0.9 < np.abs(result).max() < 1


@pytest.mark.parametrize("frequency_hz", [40, 1000])
def test_a_loud_tone_is_turned_down_and_not_distorted(frequency_hz):
    result = limited(tone(frequency_hz, 1, amplitude=4))[0][10_000:]
    assert -0.5 < tone_db(result, frequency_hz) < 0
    assert tone_db(result, 3 * frequency_hz) < -80


def test_the_limiter_lets_go_completely():
    signal = np.concatenate([tone(1000, 0.1, amplitude=16), tone(1000, 0.5)])
    assert np.array_equal(limited(signal)[0][-9600:], signal[-9600:])


def test_a_fader_starts_and_stops_with_no_click():
    fader, signal = Fader(512, 1), tone(1000, 0.5)
    for start in range(0, len(signal), 100):
        fader.apply(signal[start : start + 100], float(5000 < start < 15_000))
    assert not signal[:5000].any()
    assert not signal[16_000:].any()
    assert fader.is_silent
    assert click_db(signal) < -80
