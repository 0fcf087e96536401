"""The weighting of ITU-R BS.1770, which loudness is measured through."""

import math

import numpy as np
from numpy.typing import NDArray

OFFSET_LU = -0.691  # From the weighted mean square in dB to LUFS.


def k_weighting(rate_hz: int, size: int) -> NDArray[np.complex128]:
    """The standard's shelf and high-pass on the bins of an FFT, from analogue prototypes that give its 48 kHz table."""

    def section(corner_hz: float, quality: float) -> tuple[float, NDArray[np.complex128]]:
        k = math.tan(math.pi * corner_hz / rate_hz)
        return k, np.fft.rfft([1 + k / quality + k * k, 2 * (k * k - 1), 1 - k / quality + k * k], size)

    shelf_q, high_pass_q, high = 0.70717523696, 0.50032703732, 10 ** (3.99984385397 / 20)
    k, poles = section(1681.97445096, shelf_q)
    middle = high**0.49966677415 * k / shelf_q
    shelf = np.fft.rfft([high + middle + k * k, 2 * (k * k - high), high - middle + k * k], size) / poles
    k, poles = section(38.13547087602, high_pass_q)
    response: NDArray[np.complex128] = shelf * np.fft.rfft([1, -2, 1], size) * (1 + k / high_pass_q + k * k) / poles
    return response
