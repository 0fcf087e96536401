"""A program: all that the block processor needs to play one still preset.

Compiling is the slow part of a change. Live, it happens in the controlling process and the result is pickled.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from partita.engine.design.filter import Filter, delay_taps
from partita.engine.dsp.segments import Kernel, Layout
from partita.engine.preset.settings import Preset

if TYPE_CHECKING:
    from partita.engine.rack.plan import RackPlan


@dataclass(frozen=True)
class Format:
    """What stays the same for as long as one block processor lives."""

    rate_hz: int
    channels: int
    layout: Layout


@dataclass(frozen=True, eq=False)
class Program:
    """`latency_frames` is the kernel's alone. The processor adds that of the rack, once it has loaded the plugins."""

    kernel: Kernel
    latency_frames: int
    rack: "RackPlan | None" = None


def has_inserts(preset: Preset) -> bool:
    return bool(preset.inserts) or any(band.inserts for band in preset.bands)


def plugin_names(preset: Preset) -> set[str]:
    return {insert.plugin for chain in (preset.inserts, *(band.inserts for band in preset.bands)) for insert in chain}


def has_foreign_plugins(preset: Preset) -> bool:
    return any(not name.startswith("partita:") for name in plugin_names(preset))


def compile_program(preset: Preset, designed: Filter, stream: Format, *, length_taps: int, bypass: bool) -> Program:
    """Make the program for a still preset, whose filter was designed at `length_taps`. Bypass keeps the delay."""
    taps = delay_taps(designed.latency_frames)[None] if bypass else designed.taps
    rack = None
    if has_inserts(preset):
        from partita.engine.rack.plan import plan_rack  # A plain preset should not pay for this import.

        rack = plan_rack(preset, stream, length_taps, bypass)
    return Program(Kernel.of(taps, stream.layout, stream.channels), designed.latency_frames, rack)
