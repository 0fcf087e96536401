"""A program: all that the block processor needs to play one still preset.

Compiling is the slow part of a change. Live, it happens in the controlling process and the result is pickled.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from partita.engine.design.filter import Filter, delay_taps
from partita.engine.dsp.segments import Segments, StreamShape
from partita.engine.preset.chains import has_inserts
from partita.engine.preset.outline import Outline
from partita.engine.preset.settings import Preset

if TYPE_CHECKING:
    from partita.engine.rack.plan import RackPlan


@dataclass(frozen=True, eq=False)
class Program:
    """`latency_frames` is the filter's alone. The processor adds that of the rack, once it has loaded the plugins.

    `fade_hops` is how long the filter takes to fade in: longer than one hop only on the way through a glide.
    """

    segments: Segments
    latency_frames: int
    rack: "RackPlan | None" = None
    fade_hops: int = 1
    outline: Outline = Outline()  # noqa: RUF009 (it is immutable)


def compile_program(
    preset: Preset, designed: Filter, stream: StreamShape, *, length_taps: int, bypass: bool, fade_hops: int = 1
) -> Program:
    """Make the program for a still preset, whose filter was designed at `length_taps`. Bypass keeps the delay."""
    taps, cross = (delay_taps(designed.latency_frames)[None], None) if bypass else (designed.taps, designed.cross)
    rack = None
    if has_inserts(preset):
        from partita.engine.rack.plan import plan_rack  # A plain preset should not pay for this import.

        rack = plan_rack(preset, stream, length_taps, bypass)
    segments = Segments.of(taps, stream.layout, stream.channels, cross)
    return Program(segments, designed.latency_frames, rack, fade_hops, Outline.of(preset, bypass))
