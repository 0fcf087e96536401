"""A program: all that the block processor needs to play one still preset.

Compiling is the slow part of a change. Live, it happens in the controlling process and the result is pickled.
"""

from dataclasses import dataclass

from partita.engine.design import Filter, delay_taps
from partita.engine.kernel import Kernel, Layout
from partita.engine.preset import Preset


@dataclass(frozen=True)
class Format:
    """What stays the same for as long as one block processor lives."""

    rate_hz: int
    channels: int
    layout: Layout


@dataclass(frozen=True, eq=False)
class Program:
    kernel: Kernel
    latency_frames: int


def compile_program(preset: Preset, designed: Filter, stream: Format, *, length_taps: int, bypass: bool) -> Program:
    """Make the program for a still preset, whose filter was designed at `length_taps`. Bypass keeps the delay."""
    taps = delay_taps(designed.latency_frames)[None] if bypass else designed.taps
    return Program(Kernel.of(taps, stream.layout, stream.channels), designed.latency_frames)
