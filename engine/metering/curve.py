"""A filter's response at enough points to draw it."""

import functools

import numpy as np
from numpy.typing import NDArray

from partita.engine.base.arrays import Floats, to_db
from partita.engine.design.filter import Filter
from partita.engine.dsp.fir import fast_size
from partita.engine.dsp.plans import real_fft
from partita.engine.preset.correction import speakers

_FINEST_HZ = 0.19
_CANDIDATES = 6000
_TOLERANCE_DB = 0.01
_DEEPEST_DB = -130.0
_SPEAKERS = {
    "L": "Left",
    "R": "Right",
    "C": "Centre",
    "LFE": "LFE",
    "RL": "Rear left",
    "RR": "Rear right",
    "SL": "Side left",
    "SR": "Side right",
    "RC": "Rear centre",
}


def labelled_taps(designed: Filter) -> dict[str, Floats]:
    """The fewest responses that tell a filter's gains. "Left side" is what the left output makes of a side sound."""
    rows, cross = designed.taps, designed.cross
    if len(rows) == 1:
        return {"All": rows[0]}
    names = [_SPEAKERS[name] for name in speakers(len(rows))]
    curves = dict(zip(names, rows, strict=True))
    if not cross or max(map(max, cross)) > 1:
        return curves | {f"{names[source]} to {names[output]}": taps for (output, source), taps in cross.items()}
    left, right, to_left, to_right = curves.pop("Left"), curves.pop("Right"), cross.get((0, 1), 0), cross.get((1, 0), 0)
    pair = {"Left mid": left + to_left, "Left side": left - to_left}
    if np.array_equal(left, right) and np.array_equal(to_left, to_right):
        return dict(zip(("Mid", "Side"), pair.values(), strict=True)) | curves
    return pair | {"Right mid": right + to_right, "Right side": right - to_right} | curves


def channel_curves(designed: Filter, low_hz: float, high_hz: float) -> tuple[Floats, dict[str, Floats]]:
    """Frequencies, and the gains of each of `labelled_taps` there."""
    curves = labelled_taps(designed)
    frequencies_hz, gains_db = response_curve(
        Filter(np.array(list(curves.values())), designed.rate_hz, 0), low_hz, high_hz
    )
    return frequencies_hz, dict(zip(curves, gains_db, strict=True))


def response_curve(designed: Filter, low_hz: float, high_hz: float) -> tuple[Floats, Floats]:
    """Frequencies, and `Filter.gain_db` there. Every point is a bin of the taps' own FFT.

    Points are kept where the curve bends, so that straight lines over log frequency follow it.
    """
    size = fast_size(max(2 * designed.taps.shape[1], round(designed.rate_hz / _FINEST_HZ)))
    bin_hz = designed.rate_hz / size
    bins = _candidate_bins(low_hz / bin_hz, high_hz / bin_hz, size)
    transform, length_taps = real_fft(1, size), designed.taps.shape[1]
    transform.source[0, length_taps:] = 0
    gains_db = np.empty((len(designed.taps), len(bins)))
    for row_db, taps in zip(gains_db, designed.centred_taps(), strict=True):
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
