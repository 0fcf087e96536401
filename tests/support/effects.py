"""Running a built-in effect by itself on one channel."""

import numpy as np

from partita.engine.effects import builtin


def make(name, rate_hz=48_000, state=b"", channels=1, **values):
    effect = builtin.open_effect(name)
    effect.prepare(rate_hz, channels, 4096)
    effect.load_state(state)
    for symbol, value in values.items():
        effect.set_parameter(symbol, value)
    effect.reset()
    return effect


def run(effect, samples, block_frames=4096):
    """(frames,) or (channels, frames), with the effect's latency left in."""
    output = np.array(samples, np.float32, ndmin=2)
    for start in range(0, output.shape[1], block_frames):
        effect.process(output[:, start : start + block_frames])
    return output.reshape(np.shape(samples))


def change_db(before, after, low_hz, high_hz, rate_hz=48_000):
    """Of the power between two frequencies."""
    hertz, window = np.fft.rfftfreq(len(before), 1 / rate_hz), np.hanning(len(before)) ** 0.5
    old, new = (np.abs(np.fft.rfft(each * window))[(low_hz <= hertz) & (hertz < high_hz)] for each in (before, after))
    return 10 * np.log10(np.sum(new**2) / np.sum(old**2))


def note(pitch_hz, seconds, rate_hz=48_000, amplitude=0.05):
    """A held note, whose partials fall by 6 dB an octave."""
    turns = 2 * np.pi * pitch_hz * np.arange(round(seconds * rate_hz)) / rate_hz
    return (amplitude * sum(np.sin(partial * turns) / partial for partial in range(1, 17))).astype(np.float32)
