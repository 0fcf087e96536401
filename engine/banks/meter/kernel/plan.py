"""The tables that the kernel works from, in the structures of its C files."""

from ctypes import POINTER, Structure, c_double, c_int32, c_void_p, pointer
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from partita.engine.banks.meter.band_meter import BandMeter
from partita.engine.banks.meter.batch import Cut, Work

_MOST_RADIX = 63  # As in fft.h.
_TERM = np.dtype([("bin", "i4"), ("place", "i4"), ("mirror_place", "i4"), ("weight", "c8"), ("mirror_weight", "c8")])


class _Fft(Structure):
    _fields_ = (("size", c_int32), ("radices", c_void_p), ("twiddles", c_void_p), ("places", c_void_p))


class _Table(Structure):
    _fields_ = (("values", c_void_p), ("columns", c_int32))


class _Search(Structure):
    _fields_ = (
        ("rough", _Table),
        ("fine", _Table),
        ("takes_envelope", c_int32),
        *((name, c_double) for name in ("carrier", "most_rise", "most_rough_rise", "rise_per_bend", "worth_a_look")),
    )


class _Band(Structure):
    _fields_ = (
        ("inverse", _Fft),
        ("terms", c_void_p),
        *((name, c_int32) for name in ("term_count", "first", "stop", "is_real")),
        ("step_frames", c_double),
        ("search", _Search),
    )


class Stage(Structure):
    _fields_ = (
        ("forward", _Fft),
        *((name, c_int32) for name in ("channels", "hop", "band_count")),
        ("bands", POINTER(_Band)),
        ("rest", POINTER(_Band)),
    )


class Plan:
    """A `stage` for the kernel, and the arrays that it points to. Threads may share it."""

    def __init__(self, work: Work) -> None:
        self.work = work
        self._arrays: list[NDArray[Any]] = []
        half = work.size // 2
        self._places = _passes(half)[2]
        self._odd_turns = -1j * np.exp(-1j * np.pi / half * np.arange(half))
        bands = (_Band * len(work.bands))(*(self._band(cut, meter) for cut, meter in work.bands))
        rest = pointer(self._band(work.rest)) if work.rest else None
        self.stage = Stage(self._fft(half), work.channels, work.hop, len(bands), bands, rest)

    def _address(self, array: NDArray[Any]) -> int:
        self._arrays.append(np.ascontiguousarray(array))
        return self._arrays[-1].ctypes.data

    def _fft(self, size: int, *, inverse: bool = False) -> _Fft:
        radices, twiddles, places = _passes(size)
        if inverse:  # It is the forward transform, read backwards.
            places = np.concatenate([places[:1], places[:0:-1]])
        return _Fft(size, *map(self._address, (radices, twiddles, places)))

    def _band(self, cut: Cut, meter: BandMeter | None = None) -> _Band:
        terms, columns = self._terms(cut), self.work.good_columns(cut.size)
        band = _Band(self._fft(cut.size, inverse=True), self._address(terms), len(terms), *columns, cut.is_real)
        if meter:
            tables = (_Table(self._address(table), table.shape[1]) for table in meter.search[:2])
            band.step_frames, band.search = meter.step_frames, _Search(*tables, *meter.search[2:])
        return band

    def _terms(self, cut: Cut) -> NDArray[Any]:
        """Bin k is (Z[k] + Z*[-k]) / 2 from the even samples, and a turn of (Z[k] - Z*[-k]) / 2 from the odd ones."""
        half, weights = self.work.size // 2, cut.weights / 2
        if cut.is_real:  # It is the real part of a complex inverse, in which each bin stands for its mirror image too.
            weights[1 : (cut.size + 1) // 2] *= 2
        bins = cut.first_bin + np.arange(len(weights))
        turns = (-1) ** (bins // half) * self._odd_turns[bins % half]
        terms = np.empty(len(bins), _TERM)
        terms["bin"] = bins - cut.first_bin
        terms["place"], terms["mirror_place"] = self._places[bins % half], self._places[-bins % half]
        terms["weight"], terms["mirror_weight"] = weights * (1 + turns), weights * (1 - turns)
        return terms[np.argsort(terms["place"])]  # The spectrum is then read in the order of its memory.


@lru_cache(32)
def _passes(size: int) -> tuple[NDArray[np.int32], NDArray[np.complex64], NDArray[np.int32]]:
    """The radices, the twiddles and the places of an FFT, as fft.h has them."""
    odd = size // (size & -size)
    if odd > _MOST_RADIX:
        raise ValueError(f"the kernel has no FFT of {size} points")
    fours, twos = divmod((size // odd).bit_length() - 1, 2)
    radices = [odd] * (odd > 1) + [4] * fours + [2] * twos
    turns, span = [np.empty(0)], size
    for radix in radices:
        turns += [np.arange(radix) / radix, np.outer(np.arange(span // radix), np.arange(1, radix)).ravel() / span]
        span //= radix
    twiddles = np.exp(-2j * np.pi * np.concatenate(turns)).astype(np.complex64)
    # Each pass sorts by one digit of the bin's number, from the lowest.
    return np.array(radices, np.int32), twiddles, np.arange(size, dtype=np.int32).reshape(radices).T.ravel()
