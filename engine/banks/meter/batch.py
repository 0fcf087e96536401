"""The FFTs that measure one batch of a stage's frames, and the memory that they work in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from partita.engine.banks.filters import Signal
from partita.engine.banks.meter.band_meter import BandMeter, Reading
from partita.engine.base.arrays import Samples, Spectra
from partita.engine.dsp.plans import FrameTransform, inverse_transforms

_BUFFER_SAMPLES = 256  # NumPy copies rows that are shorter than its buffer before it multiplies them.

Measured = tuple[list[Reading], Signal]


@dataclass(frozen=True)
class Cut:
    """The bins from `first_bin`, times `weights`, as the first bins of an inverse FFT of `size`."""

    first_bin: int
    weights: Spectra
    size: int
    is_real: bool


@dataclass(frozen=True)
class Work:
    """What to make of each frame of `size`, which is good for `hop` samples from `lead`. `rest` is handed on."""

    channels: int
    size: int
    lead: int
    hop: int
    bands: Sequence[tuple[Cut, BandMeter]]
    rest: Cut | None = None

    @property
    def early(self) -> int:
        """A stream is begun this many samples early, to catch the ringing before its first."""
        return self.size - self.hop - self.lead

    @property
    def cuts(self) -> list[Cut]:
        return [cut for cut, _ in self.bands] + ([self.rest] if self.rest else [])

    def good_columns(self, size: int) -> tuple[int, int]:
        """The columns of an inverse FFT that the ends of the frame have not spoilt."""
        return self.lead * size // self.size, (self.lead + self.hop) * size // self.size


class FftwBatch:
    """Fill `input`, which is (channels, samples) for `count` frames, and `measure` it. Batches may run at once."""

    def __init__(self, work: Work, count: int) -> None:
        self._work = work
        self._forward = FrameTransform(work.channels, work.size, work.hop, count)
        self._inverses = inverse_transforms(count * work.channels, {(cut.size, cut.is_real) for cut in work.cuts})
        # Kept, so that memory does not depend on what the other thread is doing.
        self._scratch = np.empty(count * work.channels * max(cut.size for cut in work.cuts), np.float32)
        self.input: Samples = self._forward.source

    def measure(self, starts: Sequence[float], end: int, peaks: Sequence[float]) -> Measured:
        """The bands' readings, and the rest as (pieces, channels, samples), which lasts until the next call.

        `starts` has a time for each channel of each frame that is in use. The arguments are as for `BandMeter.read`.
        """
        work, readings = self._work, []
        self._forward.execute()
        with np.errstate():  # This restores the buffer size.
            np.setbufsize(_BUFFER_SAMPLES)
            for (cut, meter), peak in zip(work.bands, peaks, strict=True):
                rows = self._inverse(cut)[: len(starts)]
                readings.append(meter.read(rows, *work.good_columns(cut.size), starts, end, peak, self._scratch))
            if not work.rest:
                return readings, np.empty((0, work.channels, 0))
            rest = self._inverse(work.rest)[: len(starts), slice(*work.good_columns(work.rest.size))]
        return readings, rest.reshape(-1, work.channels, rest.shape[1])

    def _inverse(self, cut: Cut) -> Signal:
        source, execute, target = self._inverses[cut.size, cut.is_real]
        spectrum, weights = self._forward.target, cut.weights
        bins = spectrum[:, cut.first_bin : cut.first_bin + len(weights)]
        count = bins.shape[1]
        np.multiply(bins, weights[:count], out=source[:, :count])
        if count < len(weights):
            mirrored = spectrum[:, -2::-1][:, : len(weights) - count]  # Those beyond half the rate.
            np.multiply(mirrored.conj(), weights[count:], out=source[:, count : len(weights)])
        source[:, len(weights) :] = 0
        execute()
        return target
