"""Turns the newest settings into a filter, on a thread of the controlling process."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from partita.engine.base.errors import PartitaError
from partita.engine.design.filter import Filter, design_filter
from partita.engine.design.length import filter_length
from partita.engine.dsp.hann import hop_frames
from partita.engine.preset.moves import Timeline
from partita.engine.preset.settings import Preset

_MOST_LEAD_S = 0.03  # A move is designed this much early at most, to make up for the time that takes.
_DRAG_STEP_S = 0.03  # More designs than this would not be heard, and would take time from the drawing.


@dataclass(frozen=True)
class Wish:
    """`dragging` holds a linear-phase filter at its length, since the length sets the latency."""

    preset: Preset
    bypass: bool = False
    dragging: bool = False
    rate_hz: int = 48_000
    channels: int = 2


@dataclass(frozen=True, eq=False)
class Design:
    """A wish made real. `still` is its preset as far as the moves have brought it."""

    wish: Wish
    still: Preset
    filter: Filter
    length_taps: int


class Designer:
    """Designs only the newest wish, so a drag never builds a queue, and follows its moves as fast as it can."""

    def __init__(
        self,
        wish: Wish,
        clock_s: Callable[[], float],
        deliver: Callable[[Design], None],
        complain: Callable[[PartitaError], None],
    ) -> None:
        self._wish = wish
        self._clock_s, self._deliver, self._complain = clock_s, deliver, complain
        self._changed = threading.Condition()
        self._due = True
        self._closed = False
        self._timeline: tuple[Preset, Timeline] | None = None
        self._design_s = 0.0
        self.design: Design | None = None
        threading.Thread(target=self._work, name="designer", daemon=True).start()

    @property
    def wish(self) -> Wish:
        return self._wish

    def change(self, **changes: object) -> None:
        """From any thread. With no changes it still looks at the clock again."""
        with self._changed:
            self._wish, self._due = replace(self._wish, **changes), True  # type: ignore[arg-type]
            self._changed.notify()

    def close(self) -> None:
        self._closed = True
        self.change()

    def _work(self) -> None:
        wait_s: float | None = None
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._due, wait_s)
                wish, self._due = self._wish, False
            if self._closed:
                return
            began_s = time.monotonic()
            try:
                moving = self._design(wish)
            except (PartitaError, MemoryError) as error:
                self._complain(
                    error if isinstance(error, PartitaError) else PartitaError("there is not enough memory.")
                )
                moving = False
            self._design_s = time.monotonic() - began_s
            if wish.dragging:
                time.sleep(max(_DRAG_STEP_S - self._design_s, 0))
            wait_s = max(hop_frames(wish.rate_hz) / wish.rate_hz - self._design_s, 0.001) if moving else None

    def _design(self, wish: Wish) -> bool:
        """Deliver a design if the sound must change, and tell whether any move is still to come."""
        old = self.design
        if self._timeline is None or self._timeline[0] is not wish.preset:
            self._timeline = wish.preset, wish.preset.timeline()
        timeline = self._timeline[1]
        length_taps = self._length_taps(wish, old)
        latency_s = old.filter.latency_frames / old.filter.rate_hz if old else 0.0
        time_s = self._clock_s() + min(self._design_s, _MOST_LEAD_S) - latency_s
        still = wish.preset.at(time_s, timeline)
        if old is None or wish is not old.wish or still != old.still:
            same_stream = old and (old.wish.rate_hz, old.wish.channels) == (wish.rate_hz, wish.channels)
            if old and same_stream and (still, length_taps) == (old.still, old.length_taps):
                designed = old.filter
            else:
                designed = design_filter(still, wish.rate_hz, wish.channels, length_taps=length_taps)
            design = Design(wish, still, designed, length_taps)
            self._deliver(design)
            self.design = design
        return bool(wish.preset.moves) and time_s < timeline.end_s

    @staticmethod
    def _length_taps(wish: Wish, old: Design | None) -> int:
        if old and old.wish.rate_hz == wish.rate_hz:
            held = wish.dragging and wish.preset.phase == old.still.phase == "linear"
            if held or (wish.preset is old.wish.preset and not old.wish.dragging):
                return old.length_taps
        return filter_length(wish.preset, wish.rate_hz)
