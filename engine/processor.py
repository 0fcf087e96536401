"""The block processor, which serves live audio and files alike."""

from collections import deque

import numpy as np

from partita.engine.arrays import Samples
from partita.engine.convolver import History
from partita.engine.fade import hop_frames
from partita.engine.fading import FadingFilter
from partita.engine.guard import InputGuard
from partita.engine.program import Format, Program

_PROGRAMS_KEPT = 4


class BlockProcessor:
    """Plays programs, and cross-fades from each to the next."""

    def __init__(self, stream: Format, program: Program) -> None:
        self.format = stream
        self.guard = InputGuard(stream.layout.step_frames, stream.channels)
        self._history = History(stream.layout, stream.channels)
        self._filter = FadingFilter(self._history, stream.channels, hop_frames(stream.rate_hz), program.kernel)
        self._playing: Program | None = program
        self._wanted = program
        self._latency_frames = program.latency_frames
        # The loading thread drops the last reference to a program, so that the audio thread frees no memory.
        self._retired: deque[Program] = deque()

    @property
    def latency_frames(self) -> int:
        """The latency of the newest program."""
        return self._wanted.latency_frames

    def load(self, program: Program) -> None:
        """Fade to this program as soon as the running fade ends; a newer one overtakes it. Not on the audio thread."""
        self._wanted = program
        while len(self._retired) > _PROGRAMS_KEPT:
            self._retired.popleft()

    def process(self, source: Samples, target: Samples) -> None:
        """Filter (frames, channels) of any length into `target`, which may be `source`. Audio thread."""
        history, fading = self._history, self._filter
        done, total = 0, len(source)
        while done < total:
            if self._wanted is not self._playing and not fading.fade_left_frames:
                self._begin_fade()
            frames = min(total - done, history.room_frames(), fading.fade_left_frames or total)
            end = done + frames
            history.push(self.guard.clean(source[done:end]).T)
            _interleave(fading.render(frames), target[done:end])
            done = end

    def _begin_fade(self) -> None:
        wanted = self._wanted
        if self._playing is not None:
            self._retired.append(self._playing)
            if wanted.latency_frames != self._latency_frames:
                self._playing = None  # Mixing two delays would comb, so pass through silence.
                self._filter.fade_to(None)
                return
        self._playing, self._latency_frames = wanted, wanted.latency_frames
        self._filter.fade_to(wanted.kernel)


def _interleave(planar: Samples, target: Samples) -> None:
    if len(target) <= 64:
        np.copyto(target, planar.T)
        return
    for channel in range(len(planar)):  # One copy would take the channels as its inner loop, which is far slower.
        target[:, channel] = planar[channel]
