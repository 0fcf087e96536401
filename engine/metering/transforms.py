"""The meters' FFT plans, kept from one frame to the next. They share their arrays, so use them on one thread."""

import functools

import numpy as np

from partita.engine.dsp.plans import Transform


@functools.lru_cache(maxsize=32)
def real_fft(rows: int, size: int, *, inverse: bool = False) -> Transform:
    return Transform(rows, size, np.float32, inverse=inverse)
