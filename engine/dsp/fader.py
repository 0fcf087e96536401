"""A gain that changes without a click. Only the constructor allocates."""

import numpy as np

from partita.engine.base.arrays import Samples
from partita.engine.dsp.hann import hann_rise


class Fader:
    """A gain that starts at zero and follows its target along half a Hann frame. `steady_gain` is None meanwhile."""

    def __init__(self, fade_frames: int, channels: int) -> None:
        self._rise = np.ascontiguousarray(hann_rise(fade_frames, channels).T)
        self._gains = np.zeros_like(self._rise)
        self._start = self._goal = 0.0
        self._done_frames = 0
        self.steady_gain: float | None = 0.0

    @property
    def is_silent(self) -> bool:
        return self.steady_gain == 0

    def cut(self) -> None:
        """Drop to zero at once, so that what follows a gap fades in."""
        self.steady_gain = 0.0

    def apply(self, block: Samples, target: float) -> None:
        """Scale (frames, channels) in place. A new target waits for the running fade."""
        if target == self.steady_gain:
            if target != 1.0:
                block *= target
            return
        if self.steady_gain is not None:
            self._start, self._goal, self._done_frames, self.steady_gain = self.steady_gain, target, 0, None
        rise = self._rise[self._done_frames : self._done_frames + len(block)]
        gains = np.multiply(rise, self._goal - self._start, out=self._gains[: len(rise)])
        gains += self._start
        block[: len(rise)] *= gains
        block[len(rise) :] *= self._goal
        self._done_frames += len(rise)
        if self._done_frames == len(self._rise):
            self.steady_gain = self._goal
