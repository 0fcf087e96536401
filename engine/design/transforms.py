"""Double-precision FFTs whose plans are kept, since a filter's drag asks for the same long ones again and again."""

import functools
import threading

import numpy as np

from partita.engine.base.arrays import Floats
from partita.engine.design.sections import Complexes
from partita.engine.dsp.plans import Transform


def rfft(signal: Floats, size: int) -> Complexes:
    """As NumPy's, of at most `size` samples, but good only until this thread's next call."""
    transform = _kept(threading.get_ident(), size, False)
    transform.source[0, : len(signal)] = signal
    transform.source[0, len(signal) :] = 0
    transform.execute()
    spectrum: Complexes = transform.target[0]
    return spectrum


def irfft(spectrum: Complexes | Floats, size: int) -> Floats:
    """The inverse, as a new array."""
    transform = _kept(threading.get_ident(), size, True)
    transform.source[0] = spectrum
    transform.execute()
    signal: Floats = transform.target[0] * (1 / size)
    return signal


@functools.lru_cache(maxsize=8)
def _kept(thread: int, size: int, inverse: bool) -> Transform:
    return Transform(1, size, np.float64, inverse=inverse)
