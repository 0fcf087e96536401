"""The equaliser as a library: presets in, blocks through."""

import numpy as np
from numpy.typing import ArrayLike

from partita.engine import limits
from partita.engine.arrays import Samples
from partita.engine.design import Filter, design_filter
from partita.engine.errors import InputError
from partita.engine.fade import hop_frames
from partita.engine.kernel import Layout
from partita.engine.length import LONGEST_AUTOMATIC_MS, filter_length, taps_for
from partita.engine.preset import Preset
from partita.engine.processor import BlockProcessor
from partita.engine.program import Format, Program, compile_program


class Equaliser:
    """Runs a preset on a stream of blocks, with the block processor that plays live.

    With `bulk`, it is tuned for blocks of `best_block_frames` and takes no longer filter than its first. Otherwise it
    is tuned for small blocks, and takes any filter up to `longest_filter_ms` or the length of its first.
    """

    def __init__(
        self,
        preset: Preset,
        rate_hz: int,
        channels: int,
        *,
        bulk: bool = False,
        longest_filter_ms: float = LONGEST_AUTOMATIC_MS,
    ) -> None:
        limits.check_stream(rate_hz, channels)
        limits.check_range("longest_filter_ms", longest_filter_ms, limits.FILTER_MS)
        self.rate_hz, self.channels = rate_hz, channels
        self._position_frames = 0
        self._bypass = False
        self._preset, self._timeline = preset, preset.timeline()
        self._length_taps = filter_length(preset, rate_hz)
        self._still = preset.replace(moves=())
        self._filter = design_filter(self._still, rate_hz, channels, length_taps=self._length_taps)
        needed_taps = max(self._length_taps, self._filter.taps.shape[1])
        if bulk:
            layout = Layout.bulk(needed_taps)
        else:
            layout = Layout.live(rate_hz, max(needed_taps, taps_for(longest_filter_ms, rate_hz)))
        self._format = Format(rate_hz, channels, layout)
        self._processor = BlockProcessor(self._format, self._compile())
        self._moves_ended = not preset.moves

    @property
    def filter(self) -> Filter:
        """The newest filter, whether or not it is bypassed."""
        return self._filter

    @property
    def latency_frames(self) -> int:
        return self._processor.latency_frames

    @property
    def best_block_frames(self) -> int:
        """Blocks of this size, or a multiple, take the least work."""
        return self._format.layout.step_frames

    @property
    def bad_samples(self) -> int:
        """How many input samples were NaN, infinite or absurdly large, and were taken as silence."""
        return self._processor.guard.bad_samples

    def set_preset(self, preset: Preset) -> None:
        """Cross-fade to a preset, whose moves count from the start of the stream. Not on an audio thread."""
        length_taps = filter_length(preset, self.rate_hz)
        timeline = preset.timeline()
        self._play(preset.at(self._time_s(), timeline), length_taps)
        self._preset, self._timeline, self._moves_ended = preset, timeline, not preset.moves

    def set_bypass(self, bypass: bool) -> None:
        """Cross-fade to or from the plain input, at the same latency. Not on an audio thread."""
        self._bypass = bypass
        self._processor.load(self._compile())

    def process(self, block: ArrayLike, out: Samples | None = None) -> Samples:
        """Filter (frames, channels), or (frames,) for one channel, into `out` or a new array of that shape.

        It is fit for an audio thread when given contiguous float32 and `out`, and the preset has no moves.
        """
        source = np.asarray(block, dtype=np.float32)
        if source.shape[1:] != (self.channels,) and not (source.ndim == self.channels == 1):
            raise InputError(f"a block has the shape {source.shape}. It must be (frames, {self.channels}).")
        if out is None:
            out = np.empty(source.shape, np.float32)
        elif out.shape != source.shape:
            raise InputError(f"out has the shape {out.shape}. It must be the block's, {source.shape}.")
        source, target = (source, out) if source.ndim == 2 else (source[:, None], out[:, None])
        done = 0
        while done < len(source):
            end = len(source) if self._moves_ended else min(done + self._follow_moves(), len(source))
            self._processor.process(source[done:end], target[done:end])
            self._position_frames += end - done
            done = end
        return out

    def _time_s(self) -> float:
        """The input's time for the sound that is coming out now."""
        return (self._position_frames - self.latency_frames) / self.rate_hz

    def _follow_moves(self) -> int:
        """Start a Hann frame if one is due, and return the frames until the next."""
        hop = hop_frames(self.rate_hz)
        late_frames = (self._position_frames - self.latency_frames) % hop
        if late_frames == 0:
            time_s = self._time_s()
            still = self._preset.at(time_s, self._timeline)
            if still != self._still:
                self._play(still, self._length_taps)
            self._moves_ended = time_s >= self._timeline.end_s
        return hop - late_frames

    def _play(self, still: Preset, length_taps: int) -> None:
        designed = design_filter(still, self.rate_hz, self.channels, length_taps=length_taps)
        needed_taps, capacity_taps = max(length_taps, designed.taps.shape[1]), self._format.layout.capacity_taps
        if needed_taps > capacity_taps:
            raise InputError(
                f"the preset needs {needed_taps} taps, and this equaliser was made for {capacity_taps}. "
                "Make one without bulk, with a larger longest_filter_ms."
            )
        self._still, self._filter, self._length_taps = still, designed, length_taps
        self._processor.load(self._compile())

    def _compile(self) -> Program:
        return compile_program(
            self._still, self._filter, self._format, length_taps=self._length_taps, bypass=self._bypass
        )
