"""What effects share that only set a gain for each frequency. On a band, they need no crossover."""

import abc

import numpy as np

from partita.engine.base.arrays import Floats, Samples
from partita.engine.effects.builtin.base import BuiltIn
from partita.engine.gains.moving_filter import MovingFilter
from partita.engine.gains.past import Past
from partita.engine.gains.spread import Shapes, Spread

Span = tuple[float, float]  # In Hz.
WHOLE: Span = (0.0, np.inf)

_EDGE_OCTAVES = 1 / 3


class Shaper(BuiltIn):
    """Turns the past into a gain for each of its own bands, once in every hop. `_allocate` must call `_shape`."""

    _span: Span = WHOLE

    @abc.abstractmethod
    def _gains_db(self) -> Samples:
        """Contiguous (hops, bands) for the piece that was just pushed into `_past`. Audio thread."""

    def _shape(self, centres_hz: Floats, hop_frames: int, size: int, kept_frames: int) -> None:
        """Set up a filter of `size` for bands at these centres, and a past that reaches as far as the analysis does."""
        self._centres_hz = centres_hz
        self._past = Past(self._channels, hop_frames, max(size, kept_frames), self._most_frames)
        self._filter = MovingFilter(self._past, size)
        self._latest_db = np.zeros(len(centres_hz), np.float32)
        self._spread = self._new_spread()

    def focus(self, span: Span) -> None:
        """Act between these frequencies alone. It may be called while `process` runs."""
        if span != self._span:
            self._span = span
            self._spread = self._new_spread()

    def present_curve(self) -> tuple[Floats, Floats]:
        """Frequencies, and the gain in dB that it has there now. Any thread."""
        return self._centres_hz, self._latest_db * self._within(self._centres_hz)

    def _within(self, frequencies_hz: Floats) -> Floats:
        """From 1 inside the span to 0 outside. Two spans that meet add up to 1."""
        below_low, below_high = (
            np.sin(np.pi * np.clip(np.log2(max(edge_hz, 1e-9) / frequencies_hz.clip(1)) / _EDGE_OCTAVES, -0.5, 0.5))
            for edge_hz in self._span
        )
        share: Floats = (below_high - below_low) / 2
        return share

    def _new_spread(self) -> Spread:
        bins_hz = np.linspace(0.0, self._rate_hz / 2, self._filter.size // 2 + 1, dtype=np.float64)
        return Spread(Shapes.between(self._centres_hz, bins_hz, self._within(bins_hz)), self._filter.counts)

    def _forget(self) -> None:
        self._past.clear()
        self._filter.clear()
        self._latest_db.fill(0)

    def _run(self, block: Samples, frames: int) -> None:
        done = 0
        while done < frames:
            end = done + self._past.push(block[:, done:], self._filter.most_hops)
            if self._past.begins:
                gains_db = self._gains_db()
                self._latest_db[...] = gains_db[-1]
                self._filter.begin_frames(gains_db, self._spread)
            self._filter.run(block[:, done:end])
            done = end
