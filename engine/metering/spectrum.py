"""The live spectrum on a log-frequency grid."""

import math

import numpy as np

from partita.engine.arrays import Floats, Samples, to_db
from partita.engine.windows import blackman_harris_at

_WINDOW_S = 0.17
_AVERAGING_S = 0.1
_POINTS = 480
_LOWEST_HZ = 10.0


class Spectrum:
    """A full-scale sine reads 0 dB. Where a point covers several bins it shows the highest, so no tone is lost."""

    def __init__(self, rate_hz: int) -> None:
        self.frames = 2 ** round(math.log2(_WINDOW_S * rate_hz))
        self.frequencies_hz: Floats = np.geomspace(_LOWEST_HZ, rate_hz / 2, _POINTS)
        window = blackman_harris_at(np.linspace(-1, 1, self.frames))
        self._window = (2 * window / window.sum()).astype(np.float32)
        self._bins = self.frequencies_hz * self.frames / rate_hz
        self._power = np.zeros(_POINTS)

    def update(self, samples: Samples, elapsed_s: float) -> Floats:
        """Take the latest `frames` of sound as (frames, channels), and return the averaged levels in dB."""
        size = np.sqrt(np.square(np.abs(np.fft.rfft(samples.T * self._window))).mean(axis=0))
        between = np.interp(self._bins, np.arange(len(size)), size)
        pooled = np.maximum.reduceat(size, np.rint(self._bins).astype(np.intp))
        power = np.where(np.gradient(self._bins) > 1, pooled, between) ** 2
        self._power += (power - self._power) * -math.expm1(-elapsed_s / _AVERAGING_S)
        return to_db(np.sqrt(self._power))
