"""The limiter, the faders and the feedback guard, on signals made to measure."""

import numpy as np
import pytest

from partita.engine.dsp.fader import Fader
from partita.engine.live.feedback import FRAME_S, FeedbackGuard
from partita.engine.live.realtime.safety import SafetyLimiter
from support.signals import click_db, db, noise, tone, tone_db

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


def run_room(loop_gain, delay_s, sound=None, microphone=lambda x: x, seconds=3, colour=(1.0,)):
    """A microphone that hears the speakers. Returns when the guard ducked, and the output's and the gain's levels."""
    frames, delay_frames = round(FRAME_S * RATE_HZ), round(delay_s * RATE_HZ)
    total = round(seconds * RATE_HZ)
    outside = noise(total, 1, rms=1e-3) + (0 if sound is None else sound)
    dry, wet = np.zeros((2, total, 1), np.float32)
    heard = np.zeros(total + delay_frames + len(colour) - 1)
    guard, limiter, fader = FeedbackGuard(), SafetyLimiter(RATE_HZ, 1, 4096), Fader(512, 1)
    ducked_s, gains_db = [], []
    for start in range(0, total, 120):
        now = slice(start, start + 120)
        echo = np.convolve(heard[start : start + 119 + len(colour)], colour, "valid")
        wet[now] = dry[now] = microphone(outside[now] + loop_gain * echo[:, None])
        limiter.apply(wet[now])
        played = wet[now].copy()
        fader.apply(played, 10 ** (guard.gain_db / 20))
        heard[start + delay_frames + len(colour) - 1 :][:120] = played[:, 0]
        if now.stop % frames == 0:
            last = slice(now.stop - frames, now.stop)
            if guard.feed(dry[last], wet[last]):
                ducked_s.append(now.stop / RATE_HZ)
            gains_db.append(guard.gain_db)
    return ducked_s, heard[-total:], np.array(gains_db)


RESONANCE = np.hanning(201) * np.cos(2 * np.pi * 1800 / RATE_HZ * np.arange(201)) / 50
MICROPHONES = {"clean": lambda x: x, "clipping": lambda x: np.clip(x, -1, 1), "soft": lambda x: 1.5 * np.tanh(x / 1.5)}


@pytest.mark.parametrize("microphone", MICROPHONES)
@pytest.mark.parametrize("colour", [(1.0,), RESONANCE], ids=["flat", "resonant"])
@pytest.mark.parametrize(("loop_gain", "delay_s"), [(1.05, 0.005), (1.2, 0.02), (1.5, 0.1), (2, 0.005), (4, 0.05)])
def test_feedback_is_ducked_within_a_second_of_being_loud(loop_gain, delay_s, colour, microphone):
    ducked_s, heard, _ = run_room(loop_gain, delay_s, microphone=MICROPHONES[microphone], colour=colour, seconds=3.5)
    loud_s = np.argmax(np.abs(heard) > 0.25) / RATE_HZ
    assert len(ducked_s) == 1
    assert ducked_s[0] < loud_s + 1 or np.abs(heard).max() <= 0.25
    assert db(heard[-4800:]).max() < -40


def held_note(amplitude):
    time_s = np.arange(3 * RATE_HZ) / RATE_HZ
    phase = 2 * np.pi * 220 * time_s + 1.5 * np.sin(2 * np.pi * 5.5 * time_s)
    shape = (1 - np.exp(-time_s / 0.08)) * (1 + 0.1 * np.sin(2 * np.pi * 4 * time_s))
    return (amplitude * shape * sum(np.sin(order * phase) / order for order in range(1, 6)) / 1.8)[:, None]


@pytest.mark.parametrize(
    "sound",
    [tone(1000, 3, amplitude=0.1), tone(1000, 3, amplitude=0.88), tone(60, 3, amplitude=0.8), held_note(0.7)],
    ids=["quiet", "loud", "hum", "note"],
)
@pytest.mark.parametrize("loop_gain", [0, 0.01])
def test_a_steady_tone_or_a_held_note_is_left_alone(sound, loop_gain):
    assert not run_room(loop_gain, 0.01, sound)[2].any()


@pytest.mark.parametrize(
    "sound",
    [
        tone(1000, 3, amplitude=3),
        tone(1000, 3, amplitude=1),
        held_note(3),
        tone(440, 3, amplitude=1) * 10 ** (np.minimum(np.arange(3 * RATE_HZ) / RATE_HZ - 2, 0) - 0.3)[:, None],
    ],
    ids=["overload", "full-scale", "loud-note", "swell"],
)
def test_one_that_looks_like_feedback_is_only_nudged(sound):
    ducked_s, _, gains_db = run_room(0, 0.01, sound)
    assert not ducked_s
    assert gains_db.min() >= -0.5
    assert np.count_nonzero(gains_db) * FRAME_S < 1
