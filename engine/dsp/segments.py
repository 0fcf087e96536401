"""A filter cut into segments and transformed, ready for the convolver."""

import math
from dataclasses import dataclass

import numpy as np

from partita.engine.base.arrays import Floats, Samples, Spectra
from partita.engine.dsp.plans import grid_of, pairs_of

_HEADS_PER_TAIL = 8
_LIVE_HEAD_S = 512 / 48_000
_SMALLEST_BULK_FFT = 8192
_LARGEST_CACHED_FFT = 2**17


@dataclass(frozen=True)
class Layout:
    """How a convolver cuts up its filters, and the longest that it can run.

    The head takes `step_frames` of input for each FFT of `fft_size`, so each of its segments holds the difference in
    taps. What its `head_segments` do not hold goes to the tail, whose segments are as long as the whole head.
    """

    step_frames: int
    fft_size: int
    head_segments: int
    capacity_taps: int

    @classmethod
    def live(cls, rate_hz: int, capacity_taps: int) -> "Layout":
        """For small blocks: little work in each, spread evenly."""
        step_frames = 2 ** round(math.log2(_LIVE_HEAD_S * rate_hz))
        return cls(step_frames, 2 * step_frames, _HEADS_PER_TAIL, capacity_taps)

    @classmethod
    def bulk(cls, capacity_taps: int) -> "Layout":
        """For files: the whole filter in one segment, which is the least work in all."""
        # A larger FFT wastes less on the overlap, until it falls out of the cache.
        wanted = max(min(5 * capacity_taps, _LARGEST_CACHED_FFT), 2 * capacity_taps + 16, _SMALLEST_BULK_FFT)
        # FFTW's unmeasured plans are quick at these sizes, and up to twice as slow with a factor of 3 or 7.
        fft_size = min(factor << ((wanted - 1) // factor).bit_length() for factor in (1, 5))
        return cls((fft_size - capacity_taps) // 16 * 16, fft_size, 1, capacity_taps)

    @property
    def head_taps(self) -> int:
        return self.head_segments * (self.fft_size - self.step_frames)

    @property
    def tail_segments(self) -> int:
        return math.ceil(self.capacity_taps / self.head_taps) - 1


@dataclass(frozen=True)
class StreamShape:
    """What stays the same for as long as one block processor lives."""

    rate_hz: int
    channels: int
    layout: Layout


@dataclass(frozen=True, eq=False)
class HeadStart:
    """What a tail puts out once `finished` of its segments are in, and all that they add to the next."""

    finished: int
    samples: Samples
    next_spectrum: Spectra


@dataclass(frozen=True, eq=False)
class Segments:
    """Spectra as (segments, pairs of channels, bins), earliest taps first, scaled for FFTs that do not scale.

    Both channels of a pair pass through the same taps. Where they must differ, `odd` is for the second of each pair.
    """

    head: Spectra
    tail: Spectra
    odd: "Segments | None" = None
    head_start: HeadStart | None = None

    @classmethod
    def of(cls, taps: Floats, layout: Layout, channels: int) -> "Segments":
        """Cut up `taps`: one row for each channel, or one row for all of them."""
        if taps.shape[1] > layout.capacity_taps:
            raise ValueError(f"{taps.shape[1]} taps do not fit a convolver made for {layout.capacity_taps}")
        even_taps, odd_taps = taps[::2], taps[np.minimum(np.arange(0, len(taps), 2) + 1, len(taps) - 1)]
        odd = None if np.array_equal(even_taps, odd_taps) else cls(*_cut(odd_taps, layout, channels))
        return cls(*_cut(even_taps, layout, channels), odd)


def _cut(taps: Floats, layout: Layout, channels: int) -> tuple[Spectra, Spectra]:
    taps = taps / layout.fft_size  # What the tail puts out passes through the head's FFTs as well.
    head, tail = taps[:, : layout.head_taps], taps[:, layout.head_taps :] / (2 * layout.head_taps)
    return (
        _transform(head, layout.fft_size - layout.step_frames, layout.fft_size, channels),
        _transform(tail, layout.head_taps, 2 * layout.head_taps, channels),
    )


def _transform(taps: Floats, segment_taps: int, fft_size: int, channels: int) -> Spectra:
    count = math.ceil(taps.shape[1] / segment_taps)
    # Every pair gets its own copy: NumPy is quickest, and needs no buffer, when the shapes are the same.
    spectra = np.empty((count, pairs_of(channels), fft_size), np.complex64)
    rows, columns = grid_of(fft_size)
    for index, spectrum in enumerate(spectra):
        half = np.fft.rfft(taps[:, index * segment_taps : (index + 1) * segment_taps], fft_size)
        spectrum[:, : half.shape[1]] = half
        spectrum[:, half.shape[1] :] = half[:, -2:0:-1].conj()
        if rows > 1:
            spectrum[...] = spectrum.reshape(-1, columns, rows).swapaxes(1, 2).reshape(spectrum.shape)
    return spectra
