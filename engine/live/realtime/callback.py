"""The audio callback. It takes no lock, does no I/O, makes no plan and allocates no sample buffer.

A block finds the caches cold, so a function call costs more than its arithmetic. The usual path makes few.
"""

import threading
from time import perf_counter, perf_counter_ns

import numpy as np

from partita.engine.base.arrays import Samples
from partita.engine.dsp.fader import Fader
from partita.engine.dsp.hann import hop_frames
from partita.engine.live.link.shared_state import (
    ALLOWED_DEVICES,
    BLOCK_FRAMES,
    BLOCKS,
    DEVICES,
    ENDED_NS,
    FRAMES,
    LIMITED_BLOCKS,
    LIMITER_ON,
    OUTPUT_GAIN,
    TIMED_BLOCKS,
    XRUNS,
    SharedState,
)
from partita.engine.live.realtime.safety import SafetyLimiter
from partita.engine.live.realtime.source import InputSource
from partita.engine.processing.processor import BlockProcessor

_MOST_FRAMES = 4096
_PIECE = object()  # In the place of the time, for a part of a block, which is not counted as one.


class AudioCallback:
    """The callback that a back end calls for each block. The input is the stream's own, or else comes from `source`."""

    def __init__(
        self, processor: BlockProcessor, shared_state: SharedState, output_channels: int, source: InputSource | None
    ) -> None:
        self.failure: Exception | None = None
        self.stopping = False
        self.input_gain = 1.0
        self.thread_ids: set[int] = set()
        self._processor, self._shared_state, self._source = processor, shared_state, source
        # The start is faded before the filter, whose latency would carry it past a fade on the output.
        self._input_fader = Fader(hop_frames(shared_state.rate_hz), shared_state.channels)
        self._output_fader = Fader(hop_frames(shared_state.rate_hz), output_channels)
        self._limiter = SafetyLimiter(shared_state.rate_hz, shared_state.channels, _MOST_FRAMES)
        self._dry, self._wet = np.full((2, _MOST_FRAMES, shared_state.channels), 0, np.float32)

    @property
    def is_silent(self) -> bool:
        return self._output_fader.is_silent

    def duplex(self, source: Samples | None, sink: Samples | None, frames: int, time: object, xrun: object) -> None:
        began_ns = perf_counter_ns()
        shared_state = self._shared_state
        counters, controls = shared_state.counters, shared_state.controls
        try:
            start = counters[FRAMES] % shared_state.ring_frames
            stop = start + frames
            if 0 < frames <= _MOST_FRAMES:
                if wraps := stop > shared_state.ring_frames:  # Plugins need the block whole all the same.
                    dry, wet = self._dry[:frames], self._wet[:frames]
                else:
                    dry, wet = shared_state.input_ring[start:stop], shared_state.output_ring[start:stop]
                if source is not None:
                    dry[...] = source  # A mono input spreads over all the channels.
                elif self._source is not None and not self._source.read(dry, perf_counter()):
                    self._input_fader.cut()
                if not self.input_gain == self._input_fader.steady_gain == 1.0:
                    self._input_fader.apply(dry, self.input_gain)
                self._processor.process(dry, wet)
                limiter = self._limiter
                if controls[LIMITER_ON] and (limiter.is_acting or not limiter.holds(wet)) and limiter.apply(wet):
                    counters[LIMITED_BLOCKS] += 1
                if sink is not None:
                    sink[...] = wet
                    gain = 0.0 if self.stopping else controls[OUTPUT_GAIN]
                    if (allowed := controls[ALLOWED_DEVICES]) and allowed != counters[DEVICES]:
                        gain = 0.0
                        self._output_fader.cut()
                    if not gain == self._output_fader.steady_gain == 1.0:
                        self._output_fader.apply(sink, gain)
                if wraps:
                    first = shared_state.ring_frames - start
                    for ring, block in ((shared_state.input_ring, dry), (shared_state.output_ring, wet)):
                        ring[start:], ring[: frames - first] = block[:first], block[first:]
                counters[FRAMES] += frames
            else:
                self._run_in_pieces(source, sink, frames)
        except Exception as error:  # It would end the stream without a word.
            self.failure = error
            if sink is not None:
                sink.fill(0)
        if time is _PIECE:
            return
        blocks = counters[BLOCKS]
        if not blocks:
            self.thread_ids.add(threading.get_native_id())
        if xrun:
            counters[XRUNS] += 1
        counters[BLOCK_FRAMES] = frames
        counters[ENDED_NS] = ended_ns = perf_counter_ns()
        shared_state.durations_ns[blocks % TIMED_BLOCKS] = ended_ns - began_ns
        counters[BLOCKS] = blocks + 1

    def input_only(self, source: Samples, frames: int, time: object, xrun: object) -> None:
        self.duplex(source, None, frames, time, xrun)

    def output_only(self, sink: Samples, frames: int, time: object, xrun: object) -> None:
        self.duplex(None, sink, frames, time, xrun)

    def _run_in_pieces(self, source: Samples | None, sink: Samples | None, frames: int) -> None:
        for start in range(0, frames, _MOST_FRAMES):
            piece = slice(start, start + _MOST_FRAMES)
            dry, wet = None if source is None else source[piece], None if sink is None else sink[piece]
            self.duplex(dry, wet, min(frames - start, _MOST_FRAMES), _PIECE, False)
