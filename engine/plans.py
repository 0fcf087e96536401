"""pyFFTW plans and their aligned arrays. Make them ahead of time, never on the audio thread."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyfftw
from numpy.typing import DTypeLike, NDArray

from partita.engine.arrays import Samples, Spectra

_BINS_MULTIPLE = 8  # Each channel's spectrum then starts on a boundary that vector code accepts.


def padded_bins(size: int) -> int:
    """The length of a row that holds the spectrum of `size` real samples."""
    return (size // 2 // _BINS_MULTIPLE + 1) * _BINS_MULTIPLE


class RealTransform:
    """A single-precision FFT and its inverse over rows of `size` samples. Neither scales its result.

    `forward()` turns `signal` into `spectrum`. `inverse()` turns `product` into `result`, and spoils `product`.
    """

    def __init__(self, rows: int, size: int) -> None:
        self.signal: Samples = pyfftw.empty_aligned((rows, size), np.float32, n=64)
        self.result: Samples = pyfftw.empty_aligned((rows, size), np.float32, n=64)
        self.spectrum: Spectra = pyfftw.empty_aligned((rows, padded_bins(size)), np.complex64, n=64)
        self.product: Spectra = pyfftw.empty_aligned((rows, padded_bins(size)), np.complex64, n=64)
        bins = size // 2 + 1
        self.forward = _plan(self.signal, self.spectrum[:, :bins], "FFTW_FORWARD")
        self.inverse = _plan(self.product[:, :bins], self.result, "FFTW_BACKWARD")
        for array in (self.signal, self.result, self.spectrum, self.product):
            array.fill(0)  # Only now, since planning may write to them.


class Transform:
    """One unscaled FFT over rows of `size` samples of `dtype`, real or complex, in either precision.

    `execute()` turns `source` into `target`. The inverse of a real transform spoils its source.
    """

    def __init__(self, rows: int, size: int, dtype: DTypeLike, *, inverse: bool = False) -> None:
        bins = size if np.dtype(dtype).kind == "c" else size // 2 + 1
        signal = pyfftw.empty_aligned((rows, size), dtype, n=64)
        row_bins = -(-bins // _BINS_MULTIPLE) * _BINS_MULTIPLE
        spectrum = pyfftw.empty_aligned((rows, row_bins), np.result_type(dtype, np.complex64), n=64)[:, :bins]
        self.source: NDArray[Any] = spectrum if inverse else signal
        self.target: NDArray[Any] = signal if inverse else spectrum
        self.execute = _plan(self.source, self.target, "FFTW_BACKWARD" if inverse else "FFTW_FORWARD")
        self.source.fill(0)
        self.target.fill(0)


def _plan(source: Samples | Spectra, target: Samples | Spectra, direction: str) -> Callable[[], None]:
    execute: Callable[[], None] = pyfftw.FFTW(source, target, direction=direction, flags=["FFTW_ESTIMATE"]).execute
    return execute
