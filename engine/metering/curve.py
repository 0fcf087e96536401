"""A filter's response at enough points to draw it."""

import functools

import numpy as np
from numpy.typing import NDArray

from partita.engine.base.arrays import Floats, to_db
from partita.engine.design.filter import Filter
from partita.engine.dsp.fir import fast_size
from partita.engine.metering.transforms import real_fft

_FINEST_HZ = 0.19
_CANDIDATES = 6000
_TOLERANCE_DB = 0.01
_DEEPEST_DB = -130.0


def response_curve(designed: Filter, low_hz: float, high_hz: float) -> tuple[Floats, Floats]:
    """Frequencies, and the gain of each row of taps there. Every point is a bin of the taps' own FFT.

    Points are kept where the curve bends, so that straight lines over log frequency follow it.
    """
    size = fast_size(max(2 * designed.taps.shape[1], round(designed.rate_hz / _FINEST_HZ)))
    bin_hz = designed.rate_hz / size
    bins = _candidate_bins(low_hz / bin_hz, high_hz / bin_hz, size)
    transform, length_taps = real_fft(1, size), designed.taps.shape[1]
    transform.source[0, length_taps:] = 0
    gains_db = np.empty((len(designed.taps), len(bins)))
    for row_db, taps in zip(gains_db, designed.taps, strict=True):
        transform.source[0, :length_taps] = taps
        transform.execute()
        row_db[:] = np.maximum(to_db(transform.target[0, bins]), _DEEPEST_DB)
    kept = np.ones(len(bins), np.bool_)
    if len(bins) > 3:
        steps = np.diff(np.log(bins))
        bend_db = np.abs(np.diff(np.diff(gains_db) / steps)).max(axis=0) * steps[1:]
        # A chord over n steps misses by n² × bend / 8.
        effort = np.cumsum(np.sqrt(bend_db / (8 * _TOLERANCE_DB)) + 0.02)
        kept[1:-1] = np.diff(np.floor(effort), prepend=0) > 0
    return (bins[kept] * bin_hz).astype(np.float64), gains_db[:, kept]


@functools.lru_cache(maxsize=4)
def _candidate_bins(low_bin: float, high_bin: float, size: int) -> NDArray[np.intp]:
    return np.unique(np.rint(np.geomspace(low_bin, high_bin, _CANDIDATES)).astype(np.intp).clip(1, size // 2))
