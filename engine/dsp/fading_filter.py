"""A filter that changes without a click: two voices under half-overlapped Hann frames."""

import numpy as np

from partita.engine.base.arrays import Samples
from partita.engine.dsp.convolver import History, Voice
from partita.engine.dsp.hann import blend, hann_rise
from partita.engine.dsp.segments import Segments


class FadingFilter:
    """Runs one filter on a history, and two while it changes. Only the constructor allocates."""

    def __init__(self, history: History, channels: int, hop_frames: int, segments: Segments | None) -> None:
        self.voice, self._leaving = Voice(history), Voice(history)
        self.voice.start(segments)
        self._rise = self._hann_rise = hann_rise(hop_frames, channels)
        self._old = np.full((hop_frames, channels), 0, np.float32)
        self._hop_frames = hop_frames
        self.fade_left_frames = 0

    def start(self, segments: Segments | None) -> None:
        """Run this filter with no fade, before the first `render`."""
        self.voice.start(segments)

    def fade_to(self, segments: Segments | None, rise: Samples | None = None) -> None:
        """Begin a cross-fade, to silence for None. The one before must have ended. `rise` gives it another shape."""
        self._rise = self._hann_rise if rise is None else rise
        self.voice, self._leaving = self._leaving, self.voice
        self.voice.start(segments)
        self.fade_left_frames = self._hop_frames

    def render(self, frames: int) -> Samples:
        """As `Voice.render`. During a fade, `frames` must not be more than `fade_left_frames`."""
        if not self.fade_left_frames:
            return self.voice.render(frames)
        old = self._old[:frames]
        old[...] = self._leaving.render(frames)
        output = self.voice.render(frames)
        done = self._hop_frames - self.fade_left_frames
        blend(old.T, output.T, self._rise[:, done : done + frames])
        self.fade_left_frames -= frames
        if not self.fade_left_frames:
            self._leaving.start(None)
        return output
