"""All of a preset's inserts: those of the bands before the plain filter, and those of the sum after it."""

import math

from partita.engine.base.arrays import Samples
from partita.engine.dsp.segments import StreamShape
from partita.engine.rack.chain import Chain, Loader, on_band
from partita.engine.rack.dynamic import Dynamics
from partita.engine.rack.marks import Marks
from partita.engine.rack.plan import RackPlan
from partita.engine.rack.slot import Slot
from partita.engine.rack.splitter import Lane, Splitter
from partita.engine.rack.status import InsertStatus, Place
from partita.engine.rack.switching import Host, Scratch


class Rack:
    """`holding` to `after_filter` are for the audio thread, and the other methods for the control thread."""

    def __init__(self, stream: StreamShape, lenient: bool, marks: Marks | None, *, head_starts: bool) -> None:
        self._host = Host(stream, lenient, marks, head_starts)
        self._block = Scratch(self._host)
        self._splitters: tuple[Splitter, ...] = ()  # At most the last is staying. The others are fading out.
        self._shapers, self._dynamics, self._sum = Chain(), Dynamics(self._host), Chain()
        self._hold_until_frames = 0
        self.latency_frames = 0
        self.rise = self._host.rise

    @property
    def holding(self) -> bool:
        """Whether the plain filter should put off its change, so as to make it together with the inserts."""
        return self._host.clock_frames < self._hold_until_frames

    def room_frames(self) -> int:
        """The most that the next block may hold."""
        host = self._host
        return min(host.most_frames, max(self._hold_until_frames - host.clock_frames, 0) or host.most_frames)

    def before_filter(self, source: Samples) -> Samples:
        block = self._block.copy_of(source)
        self._shapers.process(block)
        self._dynamics.process(block)
        for splitter in self._splitters:
            splitter.process(block)
        return block

    def after_filter(self, source: Samples) -> Samples:
        block = self._block.copy_of(source)
        self._sum.process(block)
        self._host.clock_frames += block.shape[1]
        return block

    @property
    def empty(self) -> bool:
        return not (self._shapers.slots or self._splitters or self._sum.slots) and self._dynamics.empty

    @property
    def _splitter(self) -> Splitter | None:
        return next((splitter for splitter in self._splitters if not splitter.leaving), None)

    def load(self, plan: RackPlan | None, filter_latency_frames: int, leave_out: frozenset[str], *, fade: bool) -> None:
        """Load all that is new first, so that an error leaves the rack as it was."""
        plan, host, running = plan or RackPlan(), self._host, self._splitter
        splitter = (running or Splitter(host)) if plan.lanes else None
        lanes = splitter.match(plan.lanes) if splitter else []
        dropped: list[Lane] = [lane for lane in running.lanes if lane not in lanes] if running and splitter else []
        self._dynamics.check(plan.dynamics)
        loader = Loader(host, leave_out)
        try:
            edits = [
                (loader.edit(lane.chain, on_band(new.band, new.inserts)), new.heard, lane.plan is not None)
                for lane, new in zip(lanes, plan.lanes, strict=True)
            ]
            edits += [(loader.edit(lane.chain, ()), False, True) for lane in dropped]
            edits.append((loader.edit(self._shapers, plan.shapers), not plan.bypass, fade))
            sum_edit = loader.edit(self._sum, on_band(None, plan.inserts))
        except BaseException:
            for slot in loader.made:
                slot.close()
            raise

        switched = self._dynamics.load(plan.dynamics, not plan.bypass, fade=fade) or splitter is not running
        for edit, heard, playing in edits:
            switched |= edit.apply(heard, 0, fade=playing)  # A new lane fades in as a whole.
        # What the bands' inserts do reaches the output only after the plain filter's latency.
        wait_frames = filter_latency_frames if switched else 0
        if splitter:
            if switched:
                splitter.hold_until_frames = host.clock_frames + host.hop_frames if splitter is running else 0
            splitter.play(plan, lanes, fade=splitter is running)
        if splitter is not running:
            wait_frames += self._swap(running, splitter, fade)
        switched |= sum_edit.apply(not plan.bypass, wait_frames, fade=fade)
        if switched and fade:
            self._hold_until_frames = host.clock_frames + wait_frames + host.hop_frames
        bounds_hz = (0.0, *plan.edges_hz, math.inf)
        for slot in self._slots():
            if (band := slot.place[0]) is not None and band <= len(plan.edges_hz):
                slot.focus((bounds_hz[band], bounds_hz[band + 1]))
        self._tend()

    def _swap(self, old: Splitter | None, new: Splitter | None, fade: bool) -> int:
        """Return how much later than an insert the new one is heard."""
        if old:
            old.leaving, old.wanted = True, False
        if new is None:
            return 0
        if fade:
            new.wanted, new.parked = True, False
        else:
            new.start_at_once()
        self._splitters = (*self._splitters, new)
        return new.latency_frames

    def idle(self) -> None:
        self._tend()
        for slot in self._slots():
            slot.check()

    def _tend(self) -> None:
        gone = [splitter for splitter in self._splitters if splitter.leaving and splitter.parked]
        self._splitters = tuple(splitter for splitter in self._splitters if splitter not in gone)
        for splitter in gone:
            splitter.close()
        for splitter in self._splitters:
            splitter.idle()
        for part in (self._shapers, self._dynamics, self._sum):
            part.idle()
        split_frames = self._splitter.latency_frames if self._splitter else 0
        self.latency_frames = self._shapers.latency_frames + split_frames + self._sum.latency_frames

    def _slots(self) -> list[Slot]:
        chains = [lane.chain for lane in self._splitter.lanes] if self._splitter else []
        return [slot for chain in (self._shapers, *chains, self._sum) for slot in chain.staying]

    def status(self) -> dict[Place, InsertStatus]:
        return self._dynamics.status() | {slot.place: slot.status() for slot in self._slots()}

    def exchange(self, place: Place, plugin: str, message: object) -> object:
        slots = (slot for slot in self._slots() if (slot.place, slot.insert.plugin) == (place, plugin))
        return next((slot.exchange(message) for slot in slots), None)

    def states(self) -> dict[Place, str]:
        states = {place: "" for place, status in self._dynamics.status().items() if not status.error}
        return states | {slot.place: state for slot in self._slots() if (state := slot.save_state()) is not None}

    def close(self) -> None:
        for splitter in self._splitters:
            splitter.close()
        self._shapers.close()
        self._sum.close()
