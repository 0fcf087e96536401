"""A filter's response at enough points to draw it."""

import numpy as np

from partita.engine.arrays import Floats, to_db
from partita.engine.design import Filter
from partita.engine.fir import fast_size

_FINEST_HZ = 0.19
_CANDIDATES = 6000
_TOLERANCE_DB = 0.01
_DEEPEST_DB = -130.0


def response_curve(designed: Filter, low_hz: float, high_hz: float) -> tuple[Floats, Floats]:
    """Frequencies, and the gain of each row of taps there. Every point is exact, being a bin of the taps' own FFT.

    Points are kept where the curve bends, so that straight lines over log frequency follow it.
    """
    size = fast_size(max(2 * designed.taps.shape[1], round(designed.rate_hz / _FINEST_HZ)))
    bin_hz = designed.rate_hz / size
    bins = np.unique(np.rint(np.geomspace(low_hz, high_hz, _CANDIDATES) / bin_hz).astype(np.intp).clip(1, size // 2))
    gains_db = np.maximum(to_db(np.fft.rfft(designed.taps, size)[:, bins]), _DEEPEST_DB)
    kept = np.ones(len(bins), np.bool_)
    if len(bins) > 3:
        steps = np.diff(np.log(bins))
        bend_db = np.abs(np.diff(np.diff(gains_db) / steps)).max(axis=0) * steps[1:]
        # A chord over n steps misses by n² × bend / 8.
        effort = np.cumsum(np.sqrt(bend_db / (8 * _TOLERANCE_DB)) + 0.02)
        kept[1:-1] = np.diff(np.floor(effort), prepend=0) > 0
    return (bins[kept] * bin_hz).astype(np.float64), gains_db[:, kept]
