"""A look-ahead limiter on sample peaks."""

import numpy as np

from partita.engine.arrays import Samples, from_db
from partita.engine.delay_line import DelayLine
from partita.engine.effects.builtin.base import BuiltIn, Values
from partita.engine.effects.builtin.envelopes import HOLD_S, Envelope, PeakLevel, to_factor
from partita.engine.effects.effect import Parameter

_LOOK_AHEAD_S = 0.002


class Limiter(BuiltIn):
    """The reduction is averaged over the look-ahead. A peak is held for longer, so every term is enough for it."""

    name = "Limiter"
    parameters = (
        Parameter("ceiling_db", "Ceiling", -60, 0, -1, "dB"),
        Parameter("input_db", "Input gain", -24, 36, 0, "dB"),
        Parameter("release_ms", "Release", 1, 5000, 80, "ms", logarithmic=True),
    )
    _ahead_frames = 0
    _reduction_db = 0.0

    @property
    def latency_frames(self) -> int:
        return self._ahead_frames

    @property
    def gain_reduction_db(self) -> float:
        return self._reduction_db

    def _coefficients(self, values: Values) -> Values:
        return {**values, "input": from_db(values["input_db"])}

    def _allocate(self) -> None:
        ahead = self._ahead_frames = round(_LOOK_AHEAD_S * self._rate_hz)
        self._level = PeakLevel(round(HOLD_S * self._rate_hz), self._most_frames)
        self._release = Envelope(self._most_frames)
        self._line = DelayLine(self._channels, ahead + self._most_frames)
        self._recent, self._sums = np.full((2, ahead + self._most_frames), 0.0)

    def _forget(self) -> None:
        self._level.clear()
        self._line.clear()
        self._recent.fill(0)
        self._release.last = self._reduction_db = 0.0

    def _run(self, block: Samples, frames: int) -> None:
        ahead = self._ahead_frames
        self._scale(block, self._glide("input", frames))
        values = self._level.level_db(block)
        values -= self._glide("ceiling_db", frames)
        np.maximum(values, 0.0, out=values)
        self._release.release(values, self._now["release_ms"] * self._rate_hz / 1000)
        recent, sums = self._recent[: ahead + frames], self._sums[: ahead + frames]
        recent[ahead:] = values
        np.add.accumulate(recent, out=sums)
        recent[:ahead] = recent[frames:]
        np.subtract(sums[:frames], sums[ahead:], values)
        values /= ahead
        self._reduction_db = abs(float(values[-1]))
        self._line.delay(block, ahead)
        self._scale(block, to_factor(values))
