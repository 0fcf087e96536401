"""The filters and curves that set one channel's magnitude, and the length that they need."""

import functools
import math
from typing import NamedTuple

import numpy as np

from partita.engine.base import limits
from partita.engine.base.arrays import Floats, from_db, to_db
from partita.engine.base.errors import InputError
from partita.engine.design.sections import Complexes, response, response_to, sections_of
from partita.engine.design.transforms import irfft, rfft
from partita.engine.dsp import fir
from partita.engine.preset.correction import Curve, Iir, ParametricFilter

_LOWEST_HELD_HZ = 20.0
_FLOOR_DB = -42.0  # Under this, the error is held to the size that it may have here.
_AIM_DB = 0.05  # Half of the tolerance, since the bands on top have their own error.
_LENGTH_STEP = 1.03
_GRID_S = 4
_TAPER_SHARE = 0.1
_ZERO_HZ = 1e-6  # Stands in for 0 Hz on a log scale.
_SHAPES_KEPT = 16
_GROUP_FILTERS = 6


class Shape(NamedTuple):
    """Quick to hash, since a curve remembers its own hash."""

    filters: tuple[ParametricFilter | Iir, ...]
    curves: tuple[Curve, ...]

    def __bool__(self) -> bool:
        return bool(self.filters or self.curves)


class Miss(NamedTuple):
    error_db: float
    frequency_hz: float


def magnitude(shape: Shape, frequencies_hz: Floats, rate_hz: int) -> Floats:
    sections = (section for part in shape.filters for section in sections_of(part, rate_hz))
    return _magnitude(response(sections, frequencies_hz / rate_hz), _curves(shape, frequencies_hz))


def check_peak(amplitude: float) -> None:
    if not amplitude <= from_db(limits.MAX_CORRECTION_PEAK_DB):
        reached = f"{float(to_db(amplitude)):+.0f} dB" if math.isfinite(amplitude) else "more than can be counted"
        raise InputError(
            f"the gains of the filters and the correction add up to {reached}. "
            f"The limit is +{limits.MAX_CORRECTION_PEAK_DB} dB."
        )


def shaped(taps: Floats, shape: Shape, rate_hz: int, linear: bool, length_taps: int) -> Floats:
    """The bands' taps times the shape, in `length_taps`. The shape is not windowed, which would blur its peaks."""
    spectrum = _spectrum(shape, rate_hz, linear, length_taps)
    size = 2 * (len(spectrum) - 1)
    return irfft(rfft(taps, size) * spectrum, size)[:length_taps] * _taper(length_taps, linear)


@functools.lru_cache(maxsize=4 * _SHAPES_KEPT)
def shortest_taps(shape: Shape, rate_hz: int, linear: bool, most_taps: int) -> int:
    """The shortest odd length, to 3 %, that holds the shape. It is `most_taps` if none does."""
    if miss(shape, rate_hz, linear, 1).error_db <= _AIM_DB:
        return 1
    fails, works = 1, most_taps
    while works > max(fails * _LENGTH_STEP, fails + 2):
        middle = max(int(math.sqrt(fails * works)) | 1, fails + 2)
        fails, works = (fails, middle) if miss(shape, rate_hz, linear, middle).error_db <= _AIM_DB else (middle, works)
    return works


def enough_taps(shape: Shape, rate_hz: int, linear: bool, least_taps: int, most_taps: int) -> int:
    """A length from `least_taps` up that holds the shape. In a drag, one try mostly does, and a search takes ten."""
    while least_taps < most_taps and miss(shape, rate_hz, linear, least_taps).error_db > _AIM_DB:
        least_taps = 4 * least_taps + 1
    return min(least_taps, most_taps)


@functools.lru_cache(maxsize=32 * _SHAPES_KEPT)
def miss(shape: Shape, rate_hz: int, linear: bool, length_taps: int) -> Miss:
    """The worst error of the shape at this length."""
    size = _grid_size(rate_hz, length_taps)
    endless, wanted = _ideal(shape, rate_hz, linear, size)
    early = length_taps // 2 if linear else 0
    taps = np.concatenate([endless[size - early :], endless[: length_taps - early]]) * _taper(length_taps, linear)
    own_hz = [part.frequency_hz for part in shape.filters if isinstance(part, ParametricFilter)]
    first = math.floor(min([_LOWEST_HELD_HZ, *own_hz]) * size / rate_hz)  # A subwoofer's filter may lie lower.
    reached, wanted = np.abs(rfft(taps, size)[first:]), wanted[first:]
    floor = from_db(_FLOOR_DB) * float(np.clip(wanted.max(), 1e-30, 1))
    least = np.minimum(reached, wanted)  # In place from here, since fresh memory costs more than the sums.
    errors = np.abs(np.subtract(reached, wanted, out=reached), out=reached)
    errors /= np.maximum(least, floor, out=least)
    worst = int(errors.argmax())
    return Miss(20 * math.log10(1 + errors[worst]), (first + worst) * rate_hz / size)


def _grid_size(rate_hz: int, length_taps: int) -> int:
    return fir.fast_size(max(_GRID_S * rate_hz, 2 * length_taps))


@functools.lru_cache(maxsize=_SHAPES_KEPT)
def _ideal(shape: Shape, rate_hz: int, linear: bool, size: int) -> tuple[Floats, Floats]:
    """The uncut impulse response around a circle of `size` frames, and its magnitude."""
    filters = _group_response(shape.filters[:_GROUP_FILTERS], rate_hz, size)
    with np.errstate(all="ignore"):
        for start in range(_GROUP_FILTERS, len(shape.filters), _GROUP_FILTERS):
            filters = filters * _group_response(shape.filters[start : start + _GROUP_FILTERS], rate_hz, size)
    curves = _curves(shape, np.linspace(0, rate_hz / 2, size // 2 + 1)) if shape.curves else None
    wanted = _magnitude(filters, curves)
    if linear:
        return irfft(wanted, size), wanted
    # The filters bring their own phase, so their zeros never meet a logarithm.
    return irfft(filters if curves is None else filters * fir.minimum_phase_spectrum(curves), size), wanted


@functools.lru_cache(maxsize=_SHAPES_KEPT)
def _group_response(parts: tuple[ParametricFilter | Iir, ...], rate_hz: int, size: int) -> Complexes:
    """A drag changes one filter, so the other groups stay in the cache."""
    return response_to((section for part in parts for section in sections_of(part, rate_hz)), _unit_delays(size))


@functools.lru_cache(maxsize=2)
def _unit_delays(size: int) -> Complexes:
    delays: Complexes = np.exp(-1j * np.linspace(0, np.pi, size // 2 + 1))
    return delays


@functools.lru_cache(maxsize=_SHAPES_KEPT)
def _spectrum(shape: Shape, rate_hz: int, linear: bool, length_taps: int) -> Complexes:
    endless, _ = _ideal(shape, rate_hz, linear, _grid_size(rate_hz, length_taps))
    circle = np.zeros(fir.fast_size(2 * length_taps))
    circle[:length_taps] = endless[:length_taps]
    if linear and length_taps > 1:
        circle[1 - length_taps :] = endless[1 - length_taps :]
    return rfft(circle, len(circle)).copy()


@functools.lru_cache(maxsize=2)
def _taper(length_taps: int, linear: bool) -> Floats:
    """Soft ends keep the error of the cut near the frequencies that cause it."""
    count = int(length_taps * _TAPER_SHARE / (2 if linear else 1))
    rise = np.sin(np.pi / 2 * (np.arange(count) + 0.5) / max(count, 1)) ** 2
    taper = np.ones(length_taps)
    taper[length_taps - count :] = rise[::-1]
    if linear:
        taper[:count] = rise
    return taper


def _curves(shape: Shape, frequencies_hz: Floats) -> Floats:
    """The magnitude of the shape's curves alone."""
    gains_db = np.zeros(len(frequencies_hz))
    for curve in shape.curves:
        gains_db += np.interp(_places(frequencies_hz, curve), *_table(curve))
    with np.errstate(all="ignore"):
        return 10 ** (gains_db / 20)


def _magnitude(filters: Complexes, curves: Floats | None) -> Floats:
    with np.errstate(all="ignore"):
        whole: Floats = np.abs(filters) if curves is None else np.abs(filters) * curves
        check_peak(float(whole.max(initial=0)))
    return whole


def _places(frequencies_hz: Floats, curve: Curve) -> Floats:
    return np.log(np.maximum(frequencies_hz, _ZERO_HZ)) if curve.scale == "log" else frequencies_hz


@functools.lru_cache(maxsize=_SHAPES_KEPT)
def _table(curve: Curve) -> tuple[Floats, Floats]:
    frequencies_hz, gains_db = np.array(curve.points, np.float64).T.copy()
    return _places(frequencies_hz, curve), gains_db
