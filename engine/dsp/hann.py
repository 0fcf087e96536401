"""The Hann frames through which every change passes."""

import numpy as np

from partita.engine.base.arrays import Floats, Samples

_HOP_S = 512 / 48_000


def hop_frames(rate_hz: int) -> int:
    """Half a Hann frame, which is how long one cross-fade takes."""
    return round(_HOP_S * rate_hz)


def hann_rise(frames: int, channels: int) -> Samples:
    """The rising half of a Hann frame, as (channels, frames). One minus it is the falling half of the one before."""
    rise = 0.5 - 0.5 * np.cos(np.pi * (np.arange(frames) + 0.5) / frames)
    return np.tile(rise.astype(np.float32), (channels, 1))


def gentle_rise(frames: int) -> Floats:
    """The running sum of a Hann frame, from 0 to 1. Its ends are smoother than those of `hann_rise`.

    Effects need that: a crossover can turn a tone upside down, which is twice the step of a mute.
    """
    share = (np.arange(frames) + 0.5) / frames
    rise: Floats = share - np.sin(2 * np.pi * share) / (2 * np.pi)
    return rise


def blend(old: Samples, new: Samples, rise: Samples) -> None:
    """Turn `new` into the cross-fade from `old`, in place. Audio thread.

    It goes row by row, because NumPy allocates a buffer to walk a slice of several rows.
    """
    for channel in range(len(new)):
        row = new[channel]
        row -= old[channel]
        row *= rise[channel]
        row += old[channel]
