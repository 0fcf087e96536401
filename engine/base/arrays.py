"""Names for the array types, and decibels."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Samples = NDArray[np.float32]
Spectra = NDArray[np.complex64]
Floats = NDArray[np.float64]

SILENCE_DB = -200.0
NEPERS_PER_DB = math.log(10) / 20


def to_db(amplitude: ArrayLike) -> Floats:
    """Amplitude in decibels. Silence reads as SILENCE_DB, so that the result is always finite."""
    level_db: Floats = 20 * np.log10(np.maximum(np.abs(amplitude), 10 ** (SILENCE_DB / 20)), dtype=np.float64)
    return level_db


def from_db(gain_db: float) -> float:
    return float(10 ** (gain_db / 20))
