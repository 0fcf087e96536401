"""The RMS and the true peak of one band, from its downsampled signal.

The magnitude of that signal is the band's envelope: it is never under the waveform, but it may be over it, and its
samples may straddle a crest. So it serves only to find the few places where the waveform is worth working out.
"""

import math

import numpy as np

from partita.engine.arrays import Floats
from partita.engine.banks.filters import Signal
from partita.engine.banks.placement import Subband

PADDING = 1.1  # The room beside a band that the interpolation needs.
REACH = 12

_OFFSETS = np.arange(-REACH, REACH + 1)
_KAISER_BETA = 4.0
_POINTS_PER_CYCLE = 24  # The crest of a sine is then missed by under 0.08 dB.
_MOST_POINTS = 256
_MOST_RISE = 1.6  # From the nearest sample to a crest.
_ROUGH_PLACES = np.array([-0.375, -0.125, 0.125, 0.375])
_MOST_ROUGH_RISE = 1.05
_RISE_PER_BEND = 0.4
_WORTH_A_LOOK = 1.005
_BATCH = 1024
_FINE_BATCH = 128  # Each place takes up to _MOST_POINTS values.


class BandMeter:
    """Takes rows of a band's samples, which were moved down by `carrier_bin`. Times are in the input's frames."""

    def __init__(self, band: Subband, step_frames: float, carrier_bin: int = 0) -> None:
        self.peak = self.energy = 0.0
        self.step_frames = step_frames
        self._envelope = np.empty(0, np.float32)
        self._is_envelope = band._one_sided
        # Cycles in each sample of the band.
        centre, self._carrier = band._centre_bin / band.ifft_size, carrier_bin / band.ifft_size
        points = math.ceil(_POINTS_PER_CYCLE * (centre + 0.5))
        # With that many cycles between samples, the waveform is sure to touch its envelope.
        self._takes_envelope = points > _MOST_POINTS
        places = np.linspace(-0.5, 0.5, (_POINTS_PER_CYCLE if self._takes_envelope else points) | 1)
        gaps = places - _OFFSETS[:, None]
        taper = np.i0(_KAISER_BETA * np.sqrt(1 - (gaps / (REACH + 0.5)) ** 2)) / np.i0(_KAISER_BETA)
        turns = np.exp(2j * np.pi * (centre * gaps + self._carrier * _OFFSETS[:, None]))
        self._kernel = (np.sinc(gaps) * taper * turns).astype(np.complex64)
        self._rough_kernel = self._kernel[:, np.abs(places - _ROUGH_PLACES[:, None]).argmin(axis=1)].T.copy()

    def measure(self, rows: Signal, first: int, stop: int, starts: Floats, end: int) -> None:
        """Count columns `first` to `stop`, which begin at each row's time in `starts`, if they lie from 0 to `end`.

        The other columns serve as their neighbours, and wrap round. `rows` is contiguous, and `starts` rises.
        """
        if len(self._envelope) < rows.size:  # Kept, so that memory does not depend on what the other thread is doing.
            self._envelope = np.empty(rows.size, np.float32)
        envelope = np.abs(rows, out=self._envelope[: rows.size].reshape(rows.shape))
        envelope[:, :first] = envelope[:, stop:] = 0
        flat, step = envelope.reshape(-1), self.step_frames
        energy = 0.0
        if starts[0] < step or starts[-1] + (stop - first) * step > end:
            # Each sample stands for the frames round it. The ringing before and after the input does not count.
            for row in np.flatnonzero((starts < step) | (starts + (stop - first) * step > end)):
                bounds = (starts[row] + 0.5 + (np.arange(stop - first + 1) - 0.5) * step).clip(0, end)
                shares, part = bounds[1:] - bounds[:-1], envelope[row, first:stop]
                part *= shares > 0
                cut = (shares > 0) & (shares < step * (1 - 1e-6))
                energy -= float(part[cut] ** 2 @ (step - shares[cut]))
        energy = max(energy + float(flat @ flat) * step, 0)
        self.energy += energy / 2 if self._is_envelope else energy  # The real part has half of the power.
        highest = flat.argmax(0, keepdims=True)
        if flat[highest[0]] * _MOST_RISE <= self.peak:
            return
        if flat[highest[0]] > self.peak * _MOST_ROUGH_RISE:
            self._refine(rows, highest)  # Raising the bar first leaves far fewer places to look at.
        places = np.flatnonzero(flat > self.peak / _MOST_RISE)
        if self._is_envelope and len(places) > _BATCH:
            # A steady tone turns by the same factor at every sample, and has no crest of its envelope to hide.
            samples, here = rows.reshape(-1), flat[places]
            before, after = samples[places - 1], samples.take(places + 1, mode="wrap")
            bend = np.abs(samples[places] ** 2 - before * after) / here
            places = places[here + _RISE_PER_BEND * bend > _WORTH_A_LOOK * self.peak]
        for start in range(0, len(places), _BATCH):
            self._refine(rows, places[start : start + _BATCH])

    def _refine(self, rows: Signal, places: Signal) -> None:
        nearby = _neighbours(rows, places)
        if self._is_envelope:
            hopeful = np.abs(self._rough_kernel @ nearby.T).max(axis=0) * _MOST_ROUGH_RISE > self.peak
            nearby, places = nearby[hopeful], places[hopeful]
        for start in range(0, len(places), _FINE_BATCH):
            part = slice(start, start + _FINE_BATCH)
            fine: Signal = nearby[part] @ self._kernel
            if not self._takes_envelope:
                column = places[part, None] % rows.shape[1]
                fine *= np.exp(2j * np.pi * self._carrier * column).astype(np.complex64)
                fine = fine.real
            self.peak = float(np.abs(fine).max(initial=self.peak))


def _neighbours(rows: Signal, places: Signal) -> Signal:
    """The samples within REACH of each place in the flattened rows. They wrap round in their own row."""
    width = rows.shape[1]
    column = places % width
    if column.min() < REACH or column.max() >= width - REACH:
        nearby: Signal = rows.take((places - column)[:, None] + (column[:, None] + _OFFSETS) % width)
    else:  # Whole runs are far quicker to copy than single samples.
        shape = rows.size - 2 * REACH, len(_OFFSETS)
        nearby = np.ndarray(shape, rows.dtype, rows, strides=(rows.itemsize, rows.itemsize))[places - REACH]
    return nearby
