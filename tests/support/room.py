"""A simulated room in which the microphone hears the speakers, and loud sounds that are no feedback."""

from typing import NamedTuple

import numpy as np
from scipy import signal as sp

from partita.engine.dsp.fader import Fader
from partita.engine.live.feedback import FeedbackGuard
from partita.engine.live.loop_evidence import FRAME_S
from partita.engine.live.realtime.safety import SafetyLimiter
from support.signals import noise

RATE_HZ = 48_000
BLOCK_FRAMES = 240
MICROPHONES = {"clean": lambda x: x, "clipping": lambda x: np.clip(x, -1, 1), "soft": lambda x: 1.5 * np.tanh(x / 1.5)}


class Run(NamedTuple):
    ducked_s: list[float]
    played: np.ndarray
    gains_db: np.ndarray

    @property
    def loud_s(self):
        return np.argmax(np.abs(self.played) > 0.25) / RATE_HZ


def run_room(response, sound=None, microphone="clean", seconds=3, loop_from_s=0):
    """Play through a flat Partita. `response` leads from the speakers to the microphone, at least a block late."""
    assert not response[:BLOCK_FRAMES].any()
    total = round(seconds * RATE_HZ) if sound is None else len(sound)
    frames = round(FRAME_S * RATE_HZ)
    arriving = np.zeros((total + BLOCK_FRAMES + len(response), 1))
    arriving[:total] = noise(total, 1, rms=1e-3) + (0 if sound is None else sound)
    dry, wet, played = np.zeros((3, total, 1), np.float32)
    guard, limiter, fader = FeedbackGuard(), SafetyLimiter(RATE_HZ, 1, 4096), Fader(512, 1)
    ducked_s, gains_db = [], []
    for start in range(0, total - BLOCK_FRAMES + 1, BLOCK_FRAMES):
        now = slice(start, start + BLOCK_FRAMES)
        wet[now] = dry[now] = MICROPHONES[microphone](arriving[now])
        limiter.apply(wet[now])
        played[now] = wet[now]
        fader.apply(played[now], 10 ** (guard.gain_db / 20))
        if response.any() and start >= loop_from_s * RATE_HZ:
            arriving[start:, 0][: BLOCK_FRAMES + len(response) - 1] += sp.convolve(played[now, 0], response)
        if now.stop % frames == 0:
            last = slice(now.stop - frames, now.stop)
            if guard.feed(dry[last], wet[last]):
                ducked_s.append(now.stop / RATE_HZ)
            gains_db.append(guard.gain_db)
    return Run(ducked_s, played[:, 0], np.array(gains_db))


def echo(loop_gain, delay_s, colour=(1.0,)):
    return np.concatenate([np.zeros(round(delay_s * RATE_HZ)), loop_gain * np.asarray(colour)])


def reverberation(loop_gain, delay_s, decay_s, seed):
    """A direct sound and a diffuse tail through a small loudspeaker, with `loop_gain` at its strongest frequency."""
    time_s = np.arange(round(decay_s * RATE_HZ / 2)) / RATE_HZ
    tail = np.random.default_rng(seed).standard_normal(len(time_s)) * 10 ** (-3 * time_s / decay_s)
    tail[0] = np.linalg.norm(tail)
    colour = sp.sosfilt(sp.butter(2, (150, 6000), "bandpass", fs=RATE_HZ, output="sos"), tail)
    return echo(loop_gain / np.abs(np.fft.rfft(colour, 1 << 18)).max(), delay_s, colour)


def notes(play, pitches_hz, note_s, seconds):
    time_s = np.arange(round(note_s * RATE_HZ)) / RATE_HZ
    ends = np.minimum(np.minimum(time_s, note_s - time_s) / 0.005, 1)
    line = np.concatenate([ends * play(pitch_hz, time_s) for pitch_hz in pitches_hz])
    return np.resize(line / np.abs(line).max(), (round(seconds * RATE_HZ), 1))


def _sine(frequency_hz, time_s):
    return np.sin(2 * np.pi * frequency_hz * time_s)


def bass(seconds):
    return notes(lambda hz, t: np.tanh(4 * _sine(hz, t) * np.exp(-t / 2)), (55, 41.2, 49, 61.7), 0.9, seconds)


def organ(seconds):
    def chord(root_hz, time_s):
        return sum(_sine(root_hz * key * stop, time_s) / stop for key in (1, 1.26, 1.498) for stop in (1, 2, 3, 4))

    return np.clip(1.3 * notes(chord, (131, 175, 196), 1.7, seconds), -1, 1)


def guitar(seconds):
    def power_chord(root_hz, time_s):
        strings = sum(
            _sine(root_hz * key * k, time_s) * np.exp(-k * time_s) / k for key in (1, 1.498) for k in (1, 2, 3)
        )
        return np.tanh(40 * strings)

    return notes(power_chord, (82.4, 110, 98), 1.3, seconds)


def square(seconds):
    return notes(lambda hz, t: np.sign(_sine(hz, t)), (110, 147, 220), 1.5, seconds)


def master(seconds):
    """The others and a drum, driven into a clipper."""
    drum = notes(lambda hz, t: _sine(hz, t) * np.exp(-12 * t), (60,), 0.5, seconds)
    return np.clip(bass(seconds) + 0.5 * organ(seconds) + 0.3 * guitar(seconds) + drum, -1, 1)
