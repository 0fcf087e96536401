"""pyFFTW plans and their aligned arrays. Make them ahead of time, never on the audio thread."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyfftw
from numpy.typing import DTypeLike, NDArray

from partita.engine.arrays import Samples, Spectra

_BINS_MULTIPLE = 8  # Each channel's spectrum then starts on a boundary that vector code accepts.


def pairs_of(channels: int) -> int:
    return (channels + 1) // 2


class PairTransform:
    """A single-precision FFT and its inverse over (frames, channels). Neither scales its result.

    Two channels are the real and the imaginary part of one complex signal, which is how they lie in memory anyway. A
    real filter keeps the parts apart, and FFTW does one complex transform far quicker than two real ones.

    `forward()` turns `signal` into `spectrum`, which is (pairs, size). `inverse()` turns `product` into `result`.
    """

    def __init__(self, channels: int, size: int) -> None:
        pairs = pairs_of(channels)
        signal, result = (pyfftw.empty_aligned((size, pairs), np.complex64, n=64) for _ in range(2))
        self.spectrum: Spectra = pyfftw.empty_aligned((pairs, size), np.complex64, n=64)
        self.product: Spectra = pyfftw.empty_aligned((pairs, size), np.complex64, n=64)
        self.forward = _plan(signal.T, self.spectrum, "FFTW_FORWARD")
        self.inverse = _plan(self.product, result.T, "FFTW_BACKWARD")
        for array in (signal, result, self.spectrum, self.product):
            array.fill(0)  # Only now, since planning may write to them.
        self.signal: Samples = signal.view(np.float32)[:, :channels]
        self.result: Samples = result.view(np.float32)[:, :channels]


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
