"""The block processor, which serves live audio and files alike."""

from collections.abc import Collection
from typing import TYPE_CHECKING

from partita.engine.base.arrays import Samples
from partita.engine.dsp.block_size import BlockSizeTracker
from partita.engine.dsp.guard import InputGuard
from partita.engine.dsp.handover import Handover
from partita.engine.dsp.segments import StreamShape
from partita.engine.dsp.stream_filter import StreamFilter
from partita.engine.processing.program import Program

if TYPE_CHECKING:
    from partita.engine.rack.marks import Marks
    from partita.engine.rack.rack import Rack
    from partita.engine.rack.status import InsertStatus, Place


class BlockProcessor:
    """Plays programs, and cross-fades from each to the next: with one filter, or with a rack if there are inserts.

    `process` belongs to the audio thread. Everything else belongs to the one control thread that made the processor.

    An insert that cannot be loaded or run raises PluginError, or with `lenient` passes the sound through and says why
    in its status. `leave_out` is as in `load`, `marks` as `rack.marks` explains, and `precomputes_tails` as for a
    `StreamFilter`. `block_sizes` may say what size to expect, so that plugins need not be loaded again for it.
    The first program's inserts go on from `states`.
    """

    def __init__(
        self,
        stream: StreamShape,
        program: Program,
        *,
        lenient: bool = False,
        leave_out: Collection[str] = (),
        marks: "Marks | None" = None,
        precomputes_tails: bool = False,
        block_sizes: BlockSizeTracker | None = None,
        states: "dict[Place, str] | None" = None,
    ) -> None:
        self.stream, self.program, self.block_sizes = stream, program, block_sizes or BlockSizeTracker()
        self.guard = InputGuard(stream.max_block_frames, stream.channels)
        self._lenient, self._leave_out, self._marks = lenient, frozenset(leave_out), marks
        self._precomputes_tails, self.position_frames = precomputes_tails, 0
        self._rack = self._open_rack(states=states) if program.rack else None
        self._path: Handover[StreamFilter | Rack] = Handover(
            self._rack or StreamFilter(stream, program.filter, precomputes_tails=precomputes_tails)
        )

    @property
    def latency_frames(self) -> int:
        """The latency of the newest program with its plugins, as of the last `load` or `idle`. Any thread."""
        return (self._rack or self.program.filter).latency_frames

    @property
    def needs_idle(self) -> bool:
        """Whether there are inserts, playing or on their way out."""
        return self._rack is not None

    @property
    def unit_frames(self) -> int:
        """Parts of a block should be multiples of this, for the plugins' sake. Any thread."""
        rack = self._rack
        return rack.unit_frames if rack else 1

    def fit_first_block(self) -> None:
        """Load the plugins again if the first block, which `block_sizes` knows by now, does not suit them."""
        sizes = self.block_sizes
        if self._rack and self.program.rack and sizes.frames % self.unit_frames and not sizes.is_whole_signal:
            self._rack.close()
            self._rack = self._open_rack()
            self._path = Handover(self._rack)

    def load(self, program: Program, *, leave_out: Collection[str] | None = None) -> None:
        """Fade to this program as soon as the running fade ends; a newer one overtakes it. An error changes nothing.

        Plugins named in `leave_out` are not loaded, and pass the sound through. None keeps the names given last.
        """
        names, path = self._leave_out if leave_out is None else frozenset(leave_out), self._path.newest
        if isinstance(path, StreamFilter) and program.rack is None:
            path.load(program.filter)
        else:
            rack = self._open_rack(path) if isinstance(path, StreamFilter) else path
            rack.load(program.rack, program.filter, names, bypass=program.bypass, is_gesture=program.is_gesture)
            if rack is not path:
                self._path.offer(rack)
            self._rack = rack
        self.program, self._leave_out = program, names

    def idle(self) -> None:
        """Let plugins work, follow their latency, reset those that failed and close those that left. Every 20 ms."""
        if self._rack is not None:
            self._rack.idle()
            if lone_filter := self._rack.lone_filter:
                self._path.offer(lone_filter)
                self._rack = None

    def insert_status(self) -> "dict[Place, InsertStatus]":
        """How each insert of the newest program is doing, by (band index or None for the sum, position)."""
        return self._rack.status() if self._rack else {}

    def insert_states(self, *, built_in_only: bool = False) -> "dict[Place, str]":
        """Each loaded plugin's own state, for `Insert.state`. Loading a preset that holds it restarts nothing."""
        return self._rack.states(built_in_only=built_in_only) if self._rack else {}

    def exchange(self, place: "Place", plugin: str, message: object) -> object:
        """Hand an insert a message from its editor, and return the answer. None if that plugin does not run there."""
        return self._rack.exchange(place, plugin, message) if self._rack else None

    def close(self) -> None:
        """Close the plugins. `process` must have returned for the last time."""
        rack, self._rack = self._rack, None
        if rack is not None:
            rack.close()

    def _open_rack(self, running: StreamFilter | None = None, states: "dict[Place, str] | None" = None) -> "Rack":
        """A rack that plays `program`."""
        from partita.engine.rack.context import RackContext  # A plain preset should not pay for these imports.
        from partita.engine.rack.rack import Rack

        context = RackContext(
            self.stream, self.block_sizes, self._marks, lenient=self._lenient, precomputes_tails=self._precomputes_tails
        )
        program = self.program
        bypass = program.bypass and not running
        return Rack(context, program.rack, program.filter, self._leave_out, running, bypass=bypass, states=states)

    def process(self, source: Samples, target: Samples, *, is_part: bool = False) -> None:
        """Filter (frames, channels) of any length into `target`, which may be `source`. Audio thread.

        `is_part` is for a caller that cuts up its blocks, and tells `block_sizes` of them itself.
        """
        paths, sizes, total = self._path, self.block_sizes, len(source)
        if not is_part:
            if total == sizes.frames:
                sizes.blocks += 1
            else:
                sizes.note(total)
        if paths.waiting and paths.take():
            paths.release()
            if not isinstance(paths.current, StreamFilter):
                paths.current.context.origin_frames = self.position_frames
        self.position_frames += total
        path = paths.current
        max_frames = path.max_frames
        if 0 < total <= max_frames:  # Nearly every live block, for which each call counts.
            path.process(self.guard.clean(source), target)
            return
        for start in range(0, total, max_frames):
            path.process(self.guard.clean(source[start : start + max_frames]), target[start : start + max_frames])
