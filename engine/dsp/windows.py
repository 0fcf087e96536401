"""Prototype windows for the window method."""

import functools
import math
from typing import Literal

import numpy as np

from partita.engine.base.arrays import Floats
from partita.engine.base.errors import InputError

WindowName = Literal["chebyshev", "monotonic-chebyshev", "kaiser", "blackman-harris"]

_BLACKMAN_HARRIS_TERMS = (0.35875, 0.48829, 0.14128, 0.01168)
_FOUR_TERMS_REACH_DB = 100.0
_SEVEN_TERMS = (
    0.27105140069342,
    0.43329793923448,
    0.21812299954311,
    0.06592544638803,
    0.01081174209837,
    0.00077658482522,
    0.00001388721735,
)
_KAISER_MARGIN_DB = 13.0
_MODEL_TAPS = 513
_GRID_MARGIN = 0.25  # In cycles a filter: how far the grid that draws a sharp edge may spread it.


@functools.lru_cache(maxsize=8)
def prototype(name: WindowName, length_taps: int, stopband_db: float) -> Floats:
    """A symmetric window of odd length whose centre is 1. The array is shared, so it is read-only."""
    if length_taps < 1 or length_taps % 2 == 0:
        raise InputError(f"the filter length is {length_taps} taps. It must be odd and at least 1.")
    window: Floats = np.ones(1) if length_taps == 1 else _BUILDERS[name](length_taps, stopband_db)
    window = window / float(window[length_taps // 2])  # A long Chebyshev window peaks at its ends, not its centre.
    window.flags.writeable = False
    return window


def transition_cycles(name: WindowName, length_taps: int, stopband_db: float) -> float:
    """How far the window spreads an edge to either side, in cycles a sample: half of its main lobe."""
    if length_taps == 1:
        return 0.5
    if name == "chebyshev":
        # The closed form that gives the paper's figures. The lobe itself is wider by one part in the length.
        return math.acos(1 / math.cosh(math.acosh(10 ** (stopband_db / 20)) / length_taps)) / math.pi
    size = 128 * _MODEL_TAPS
    transform = np.abs(np.fft.rfft(prototype(name, _MODEL_TAPS, stopband_db), size))
    first_null = int(np.argmax(np.diff(transform) > 0))
    return min((first_null / size * _MODEL_TAPS + _GRID_MARGIN) / (length_taps - 1), 0.5)


def blackman_harris_at(position: Floats) -> Floats:
    """The four-term window at positions from -1 to 1, and zero beyond them."""
    return np.where(np.abs(position) <= 1, _cosine_sum(_BLACKMAN_HARRIS_TERMS, position), 0.0)


def _cosine_sum(weights: tuple[float, ...], position: Floats) -> Floats:
    return np.asarray(sum(weight * np.cos(np.pi * term * position) for term, weight in enumerate(weights)))


def _chebyshev(length_taps: int, stopband_db: float) -> Floats:
    order = length_taps - 1
    size = 1 << order.bit_length()  # Any size from the length up samples the transform fully; this one is fast.
    x = math.cosh(math.acosh(10 ** (stopband_db / 20)) / order) * np.cos(np.pi * np.arange(size // 2 + 1) / size)
    lobe = np.count_nonzero(x > 1)
    transform = np.concatenate([np.cosh(order * np.arccosh(x[:lobe])), np.cos(order * np.arccos(x[lobe:]))])
    half = np.fft.irfft(transform, size)[: length_taps // 2 + 1]
    return np.concatenate([half[:0:-1], half])


def _kaiser(length_taps: int, stopband_db: float) -> Floats:
    # Kaiser's empirical law holds for one edge. A narrow band has two, and near 0 Hz their mirror images as well.
    edge_db = stopband_db + _KAISER_MARGIN_DB
    beta = 0.1102 * (edge_db - 8.7) if edge_db > 50 else 0.5842 * (edge_db - 21) ** 0.4 + 0.07886 * (edge_db - 21)
    return np.asarray(np.kaiser(length_taps, beta), dtype=np.float64)


def _blackman_harris(length_taps: int, stopband_db: float) -> Floats:
    weights = _BLACKMAN_HARRIS_TERMS if stopband_db <= _FOUR_TERMS_REACH_DB else _SEVEN_TERMS
    return _cosine_sum(weights, np.linspace(-1, 1, length_taps))


def _monotonic_chebyshev(length_taps: int, stopband_db: float) -> Floats:
    from partita.engine.dsp.monotonic import monotonic_chebyshev  # Other windows should not pay for its tables.

    return monotonic_chebyshev(length_taps, stopband_db)


_BUILDERS = {
    "chebyshev": _chebyshev,
    "monotonic-chebyshev": _monotonic_chebyshev,
    "kaiser": _kaiser,
    "blackman-harris": _blackman_harris,
}
