"""A filter's response at enough points to draw it."""

from collections.abc import Sequence

import numpy as np

from partita.engine.arrays import Floats, to_db
from partita.engine.design import Filter
from partita.engine.fir import fast_size

_FINEST_HZ = 0.37
_POINTS = 1200
_POINTS_PER_EDGE = 17


def response_curve(
    designed: Filter, low_hz: float, high_hz: float, edges_hz: Sequence[float] = ()
) -> tuple[Floats, Floats]:
    """Frequencies, and the gain of each row of taps there. Every point is exact, being a bin of the taps' own FFT."""
    size = fast_size(max(2 * designed.taps.shape[1], round(designed.rate_hz / _FINEST_HZ)))
    bin_hz = designed.rate_hz / size
    # A sharp edge is as steep as the filter's length allows, so it gets points of its own.
    reach_hz = 4 * designed.rate_hz / designed.taps.shape[1]
    near_edges_hz = np.add.outer(edges_hz, np.linspace(-reach_hz, reach_hz, _POINTS_PER_EDGE)).ravel()
    wanted_hz = np.concatenate([np.geomspace(low_hz, high_hz, _POINTS), near_edges_hz.clip(low_hz, high_hz)])
    bins = np.unique(np.rint(wanted_hz / bin_hz).astype(np.intp).clip(1, size // 2))
    return (bins * bin_hz).astype(np.float64), to_db(np.fft.rfft(designed.taps, size)[:, bins])
