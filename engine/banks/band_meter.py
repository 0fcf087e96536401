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
_BATCH = 2048
_CROWD = 1024


class BandMeter:
    """Takes rows of a band's samples, which were moved down by `carrier_bin`. Times are in the input's frames."""

    def __init__(self, band: Subband, step_frames: float, carrier_bin: int = 0) -> None:
        self._peak = self.energy = 0.0
        self._waiting: list[tuple[Signal, Signal]] = []
        self._waiting_places = 0
        self.step_frames = step_frames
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

    @property
    def peak(self) -> float:
        self._refine()
        return self._peak

    def measure(self, rows: Signal, first: int, stop: int, starts: Floats, end: int) -> None:
        """Count columns `first` to `stop`, which begin at each row's time in `starts`, if they lie from 0 to `end`.

        The other columns serve as their neighbours, and wrap round. `rows` is contiguous, and `starts` rises.
        """
        envelope = np.abs(rows)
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
        above = flat > self._peak / _MOST_RISE
        if np.count_nonzero(above) <= _CROWD:
            self._note(rows, above.nonzero()[0])
            return
        self._note(rows, flat.argmax(0, keepdims=True))  # Raising the bar first leaves far fewer places to look at.
        places = np.flatnonzero(flat > self.peak / _MOST_RISE)
        if self._is_envelope:
            samples = rows.reshape(-1)
            places = places[self._may_hide_a_crest(*(samples.take(places + n, mode="wrap") for n in (-1, 0, 1)))]
        for start in range(0, len(places), _BATCH):
            self._note(rows, places[start : start + _BATCH])

    def _may_hide_a_crest(self, before: Signal, here: Signal, after: Signal) -> Signal:
        """A steady tone turns by the same factor at every sample, and has no crest of its envelope to hide."""
        size = np.abs(here)
        may: Signal = size + _RISE_PER_BEND * np.abs(here**2 - before * after) / size > _WORTH_A_LOOK * self._peak
        return may

    def _note(self, rows: Signal, places: Signal) -> None:
        """Keep the samples round these places. A look at a few costs as much as one at many, so it waits."""
        if not len(places):
            return
        width = rows.shape[1]
        column = places % width
        if column.min() < REACH or column.max() >= width - REACH:
            nearby = rows.take((places - column)[:, None] + (column[:, None] + _OFFSETS) % width)
        else:
            shape = rows.size - 2 * REACH, len(_OFFSETS)
            windows = np.ndarray(shape, rows.dtype, rows, strides=(rows.itemsize, rows.itemsize))
            nearby = windows[places - REACH]
        self._waiting.append((nearby, column))
        self._waiting_places += len(places)
        if self._waiting_places >= _BATCH:
            self._refine()

    def _refine(self) -> None:
        if not self._waiting:
            return
        nearby, column = map(np.concatenate, zip(*self._waiting, strict=True))
        self._waiting, self._waiting_places = [], 0
        if self._is_envelope:
            hopeful = np.abs(self._rough_kernel @ nearby.T).max(axis=0) * _MOST_ROUGH_RISE > self._peak
            nearby, column = nearby[hopeful], column[hopeful]
        fine = nearby @ self._kernel
        if not self._takes_envelope:
            fine = (fine * np.exp(2j * np.pi * self._carrier * column[:, None]).astype(np.complex64)).real
        self._peak = float(np.abs(fine).max(initial=self._peak))
