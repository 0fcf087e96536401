"""The RMS and the peak of each band of a signal."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from partita.engine.arrays import to_db
from partita.engine.audio_file import AudioReader
from partita.engine.banks.analysis import Analyser
from partita.engine.banks.bank import BandSignal
from partita.engine.banks.build import preset_bank
from partita.engine.banks.filters import Signal
from partita.engine.banks.motion import preset_edges
from partita.engine.banks.peaks import PADDING, PeakMeter
from partita.engine.banks.source import CleanReader
from partita.engine.preset import Preset
from partita.engine.rendering import Progress


@dataclass(frozen=True)
class BandLevel:
    """One band's levels over all channels. The edges are those that it starts with."""

    low_hz: float
    high_hz: float
    rms_dbfs: float
    peak_dbfs: float


@dataclass(frozen=True)
class LevelsResult:
    levels: tuple[BandLevel, ...]
    warnings: tuple[str, ...]


class LevelMeter:
    """Measures a stream in a preset's active bands, before their gains."""

    def __init__(self, preset: Preset, rate_hz: int, channels: int = 1) -> None:
        self._bank = bank = preset_bank(preset, rate_hz, sampling="overlapping", padding=PADDING, precision="single")
        self._analyser = Analyser(bank, channels, edges_at=preset_edges(preset))
        self._channels = channels
        self._peaks = [PeakMeter(band, channels) for band in bank.bands]
        self._energies = [0.0] * len(bank.bands)
        self._counts = [0] * len(bank.bands)
        self._frames = 0

    def process(self, block: ArrayLike) -> None:
        """Take (frames, channels), or (frames,) for one channel."""
        samples = np.asarray(block)
        hop, start = self._bank.hop_frames, 0
        while start < len(samples):  # A frame at a time, so that each band is measured while it is in the cache.
            piece = samples[start : start + hop - self._frames % hop]
            bands = self._analyser.process(piece)
            start += len(piece)
            self._frames += len(piece)
            self._measure(bands)

    def finish(self) -> tuple[BandLevel, ...]:
        """End the stream and return its levels. Silence reads as -200 dB."""
        self._measure(self._analyser.finish())
        levels = []
        for band, energy, meter in zip(self._bank.bands, self._energies, self._peaks, strict=True):
            meter.flush()
            # The real part of a one-sided signal has half of its power.
            power = energy / max(self._frames * self._channels, 1) / (2 if band._one_sided else 1)
            rms_db, peak_db = to_db([math.sqrt(power), meter.peak]).tolist()
            levels.append(BandLevel(band.low_hz, band.high_hz, rms_db, peak_db))
        return tuple(levels)

    def _measure(self, bands: list[BandSignal]) -> None:
        for index, band in enumerate(bands):
            if len(band.samples):
                rows = np.atleast_2d(band.samples.T)
                self._peaks[index].push(rows)
                self._energies[index] += self._energy(rows, self._counts[index], self._bank.rate_hz / band.rate_hz)
                self._counts[index] += rows.shape[1]

    def _energy(self, rows: Signal, first: int, step_frames: float) -> float:
        """Each sample stands for the frames round it. The ringing before and after the input does not count."""
        start = (first - 0.5) * step_frames - self._bank.delay_frames + 0.5
        if start >= 0 and start + rows.shape[1] * step_frames <= self._frames:
            return sum(float(np.vdot(row, row).real) for row in rows) * step_frames
        bounds = np.clip(start + np.arange(rows.shape[1] + 1) * step_frames, 0, self._frames)
        return float((np.abs(rows) ** 2).sum(axis=0) @ np.diff(bounds))


def measure_file(source: str | os.PathLike[str], preset: Preset, *, progress: Progress | None = None) -> LevelsResult:
    """The levels of a sound file in a preset's active bands, in constant memory."""
    with AudioReader(Path(source)) as reader:
        meter, blocks = LevelMeter(preset, reader.rate_hz, reader.channels), CleanReader(reader)
        for block in blocks:
            meter.process(block)
            if progress:
                progress(blocks.frames, reader.frames)
    return LevelsResult(meter.finish(), blocks.warnings(preset))
