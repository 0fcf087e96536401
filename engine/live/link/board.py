"""The memory that the engine process shares with its parent: counters, controls, and the latest sound.

It has no name in any file system, so it cannot outlive the two. Each field has one writer, and so needs no lock.
"""

import mmap
import os
import sys
import tempfile

import numpy as np

from partita.engine.base import limits
from partita.engine.base.arrays import Samples
from partita.engine.rack.marks import Marks

# Counters, which the engine writes.
BLOCKS, FRAMES, XRUNS, BLOCK_FRAMES, LIMITED_BLOCKS, ENDED_NS = range(6)
# Controls, which the parent writes.
OUTPUT_GAIN, LIMITER_ON = range(2)

TIMED_BLOCKS = 2**15

_RING_S = 2.5
_COUNTERS_AT, _CONTROLS_AT, _MARKS_AT, _DURATIONS_AT = 0, 1024, 2048, 4096
_RINGS_AT = _DURATIONS_AT + 8 * TIMED_BLOCKS


def _ring_frames(rate_hz: int) -> int:
    return 1 << int(_RING_S * rate_hz).bit_length()


# Pages that are never touched cost nothing, so one size serves every format.
_BYTES = _RINGS_AT + 2 * 4 * _ring_frames(limits.RATE_HZ[1]) * limits.CHANNELS[1]


class SharedBlock:
    """Made with no handle by the parent, which passes `handle` and `inherited` on to the child."""

    def __init__(self, handle: str | None = None) -> None:
        self.inherited: tuple[int, ...] = ()
        if sys.platform == "win32":
            self.handle = handle or f"partita-{os.urandom(8).hex()}"
            self.memory = mmap.mmap(-1, _BYTES, tagname=self.handle)
        else:
            descriptor = int(handle) if handle else _nameless_file()
            self.handle, self.inherited = str(descriptor), (descriptor,)
            self.memory = mmap.mmap(descriptor, _BYTES)

    @property
    def marks(self) -> Marks:
        """Which plugin each of the engine's threads is inside."""
        return np.frombuffer(self.memory, np.int64, 2, _MARKS_AT)

    def close_handle(self) -> None:
        """The mapping stays for as long as something refers to it."""
        for descriptor in self.inherited:
            os.close(descriptor)
        self.inherited = ()


def _nameless_file() -> int:
    if sys.platform == "linux":
        descriptor = os.memfd_create("partita")
    else:
        with tempfile.TemporaryFile() as file:
            descriptor = os.dup(file.fileno())
    os.ftruncate(descriptor, _BYTES)
    return descriptor


class Board:
    """Typed views of the shared block. The rings hold (frames, channels), before and after the processor."""

    def __init__(self, block: SharedBlock, rate_hz: int, channels: int) -> None:
        self.rate_hz, self.channels = rate_hz, channels
        view = memoryview(block.memory)
        self.counters = view[_COUNTERS_AT:_CONTROLS_AT].cast("q")
        self.controls = view[_CONTROLS_AT:_MARKS_AT].cast("d")
        self.durations_ns = view[_DURATIONS_AT:_RINGS_AT].cast("q")
        self.ring_frames = _ring_frames(rate_hz)
        rings = np.frombuffer(view, np.float32, 2 * self.ring_frames * channels, _RINGS_AT)
        self.input_ring: Samples
        self.output_ring: Samples
        self.input_ring, self.output_ring = rings.reshape(2, self.ring_frames, channels)

    def touch(self) -> None:
        """Fault in every page now, rather than on the audio thread."""
        for array in (self.input_ring, self.output_ring, np.asarray(self.durations_ns)):
            array.fill(0)

    def read(self, ring: Samples, start_frame: int, stop_frame: int) -> Samples:
        """Copy out recent frames, counted from the start of the stream. Those before it are silent."""
        start = start_frame % self.ring_frames
        stop = start + stop_frame - start_frame
        samples = np.concatenate([ring[start:stop], ring[: max(stop - self.ring_frames, 0)]])
        samples[~(np.abs(samples) < 1e6)] = 0  # The input is as the device gave it, NaN and all.
        return samples

    def latest(self, ring: Samples, frames: int) -> Samples:
        stop_frame = self.counters[FRAMES]
        return self.read(ring, stop_frame - frames, stop_frame)
