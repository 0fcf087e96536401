"""The programs for a preset's moves, made ahead of the sound and partly on another core."""

import functools
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from partita.engine.base.threads import Chores
from partita.engine.design.filter import Filter, design_filter, draft_filter
from partita.engine.design.glide import Glide, Stop
from partita.engine.dsp.hann import hop_frames
from partita.engine.dsp.segments import StreamShape
from partita.engine.preset.settings import Preset
from partita.engine.processing.program import Program

Compiler = Callable[[Preset, Filter, int], Program]

_STEPS_AHEAD = 6
_SETTLING_HOPS = 3


class Step(NamedTuple):
    still: Preset
    filter: Filter
    program: Program


class Follower:
    """Places are frames of the input. If `hurried`, a change is under way at the start, so short fades come first."""

    def __init__(
        self,
        preset: Preset,
        stream: StreamShape,
        length_taps: int,
        compiler: Compiler,
        start_frames: int,
        *,
        hurried: bool,
    ) -> None:
        self._glide = Glide(preset, stream.rate_hz, length_taps)
        self._make = functools.partial(_step, stream, length_taps, compiler)
        self._hop_frames = hop_frames(stream.rate_hz)
        self._planned_hop: int | None = start_frames // self._hop_frames
        self._settled_hop = self._planned_hop + hurried * _SETTLING_HOPS
        self._starts_frames: deque[int] = deque()
        self._steps: Chores[Step] = Chores(shared=True)
        self._plan()

    @property
    def ended(self) -> bool:
        return not self._starts_frames

    def take(self, now_frames: int) -> Step | None:
        """The newest step that is due."""
        step = None
        while self._starts_frames and self._starts_frames[0] <= now_frames:
            self._starts_frames.popleft()
            try:
                step = self._steps.take()
            finally:
                self._plan()
        return step

    def frames_to_wait(self, now_frames: int) -> int:
        return max(self._starts_frames[0] - now_frames, 1) if self._starts_frames else self._hop_frames

    def _plan(self) -> None:
        while self._planned_hop is not None and len(self._steps) < _STEPS_AHEAD:
            settling = self._planned_hop < self._settled_hop
            stop = self._glide.next_stop(self._planned_hop, most_hops=1 if settling else None)
            self._planned_hop = stop.end if stop else None
            if stop:
                self._steps.start(functools.partial(self._make, stop))
                self._starts_frames.append(stop.start * self._hop_frames)


def _step(stream: StreamShape, length_taps: int, compiler: Compiler, stop: Stop) -> Step:
    design = design_filter if stop.resting else draft_filter
    designed = design(stop.still, stream.rate_hz, stream.channels, length_taps=length_taps)
    return Step(stop.still, designed, compiler(stop.still, designed, stop.end - stop.start))
