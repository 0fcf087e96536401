"""The memory that the engine process shares with its parent: counters, controls, and the latest sound.

Each field has one writer, and so needs no lock.
"""

import numpy as np

from partita.engine.base import limits
from partita.engine.base.shared_memory import SharedMemory
from partita.engine.dsp.recent_sound import RecentSound
from partita.engine.rack.marks import Marks

# Counters, which the engine writes. DEVICES is a checksum of the names of the devices in use, or 0.
BLOCKS, FRAMES, XRUNS, BLOCK_FRAMES, LIMITED_BLOCKS, ENDED_NS, RESTING, DEVICES = range(8)
# Controls, which the parent writes. Unless ALLOWED_DEVICES is 0, the output is silent while DEVICES is another number.
OUTPUT_GAIN, LIMITER_ON, ALLOWED_DEVICES = range(3)

TIMED_BLOCKS = 2**15

_RING_S = 2.5
_COUNTERS_AT, _CONTROLS_AT, _MARKS_AT, _DURATIONS_AT = 0, 1024, 2048, 4096
_RINGS_AT = _DURATIONS_AT + 8 * TIMED_BLOCKS


def _ring_frames(rate_hz: int) -> int:
    return 1 << int(_RING_S * rate_hz).bit_length()


# Pages that are never touched cost nothing, so one size serves every format.
_BYTES = _RINGS_AT + 2 * 4 * _ring_frames(limits.RATE_HZ[1]) * limits.CHANNELS[1]


class SharedBlock(SharedMemory):
    """The shared memory, whatever the rate and the channels."""

    def __init__(self, handle: str | None = None) -> None:
        super().__init__(_BYTES, handle)

    @property
    def marks(self) -> Marks:
        """Which plugin each of the engine's threads is inside."""
        return np.frombuffer(self.memory, np.int64, 2, _MARKS_AT)


class SharedState(RecentSound):
    """Typed views of the shared block."""

    def __init__(self, block: SharedBlock, rate_hz: int, channels: int) -> None:
        view = memoryview(block.memory)
        self.counters = view[_COUNTERS_AT:_CONTROLS_AT].cast("q")
        self.controls = view[_CONTROLS_AT:_MARKS_AT].cast("d")
        self.durations_ns = view[_DURATIONS_AT:_RINGS_AT].cast("q")
        rings = np.frombuffer(view, np.float32, 2 * _ring_frames(rate_hz) * channels, _RINGS_AT)
        super().__init__(rate_hz, *rings.reshape(2, -1, channels))

    @property
    def frames(self) -> int:
        return self.counters[FRAMES]

    def touch(self) -> None:
        """Fault in every page now, rather than on the audio thread."""
        for array in (self.input_ring, self.output_ring, np.asarray(self.durations_ns)):
            array.fill(0)
