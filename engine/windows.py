"""Prototype windows for the window method."""

import functools
import math
from typing import Literal

import numpy as np

from partita.engine.arrays import Floats
from partita.engine.errors import InputError

WindowName = Literal["chebyshev", "kaiser", "blackman-harris"]

_BLACKMAN_HARRIS_TERMS = (0.35875, 0.48829, 0.14128, 0.01168)


@functools.lru_cache(maxsize=8)
def prototype(name: WindowName, length_taps: int, stopband_db: float) -> Floats:
    """A symmetric window of odd length whose centre is 1. The array is shared, so it is read-only."""
    if length_taps < 1 or length_taps % 2 == 0:
        raise InputError(f"the filter length is {length_taps} taps. It must be odd and at least 1.")
    window: Floats = np.ones(1) if length_taps == 1 else _BUILDERS[name](length_taps, stopband_db)
    window = window / window[length_taps // 2]  # A long Chebyshev window peaks at its ends, not its centre.
    window.flags.writeable = False
    return window


def blackman_harris_at(position: Floats) -> Floats:
    """The four-term window at positions from -1 to 1, and zero beyond them."""
    window = sum(weight * np.cos(np.pi * term * position) for term, weight in enumerate(_BLACKMAN_HARRIS_TERMS))
    return np.where(np.abs(position) <= 1, window, 0.0)


def _chebyshev(length_taps: int, stopband_db: float) -> Floats:
    order = length_taps - 1
    size = 1 << order.bit_length()  # Any size from the length up samples the transform fully; this one is fast.
    x = math.cosh(math.acosh(10 ** (stopband_db / 20)) / order) * np.cos(np.pi * np.arange(size // 2 + 1) / size)
    lobe = np.count_nonzero(x > 1)
    transform = np.concatenate([np.cosh(order * np.arccosh(x[:lobe])), np.cos(order * np.arccos(x[lobe:]))])
    half = np.fft.irfft(transform, size)[: length_taps // 2 + 1]
    return np.concatenate([half[:0:-1], half])


def _kaiser(length_taps: int, stopband_db: float) -> Floats:
    # Kaiser's empirical law for the stopband of the finished filter.
    if stopband_db > 50:
        beta = 0.1102 * (stopband_db - 8.7)
    else:
        beta = 0.5842 * (stopband_db - 21) ** 0.4 + 0.07886 * (stopband_db - 21)
    return np.asarray(np.kaiser(length_taps, beta), dtype=np.float64)


def _blackman_harris(length_taps: int, _stopband_db: float) -> Floats:
    return blackman_harris_at(np.linspace(-1, 1, length_taps))


_BUILDERS = {"chebyshev": _chebyshev, "kaiser": _kaiser, "blackman-harris": _blackman_harris}
