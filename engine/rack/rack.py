"""The rack: the bands' inserts, the preset's filter and the sum's inserts, as one series of stages."""

import contextlib
import functools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from partita.engine.base.arrays import Samples
from partita.engine.base.limits import DEFAULT_TEMPO_BPM
from partita.engine.dsp.stream_filter import CompiledFilter, StreamFilter
from partita.engine.effects.builtin.dynamics import Dynamic
from partita.engine.effects.effect import PluginError
from partita.engine.preset.insert import is_built_in
from partita.engine.rack.context import RackContext, ScratchBuffer
from partita.engine.rack.crossfade import DelayCompensation
from partita.engine.rack.dynamic import DynamicBands
from partita.engine.rack.dynamic_plan import DynamicPlan
from partita.engine.rack.mixing import DryWetMix
from partita.engine.rack.plan import InsertPlan, RackPlan, SplitterPlan
from partita.engine.rack.series import Series
from partita.engine.rack.slot import Slot
from partita.engine.rack.splitter import Splitter
from partita.engine.rack.stage import JUMP, STEP_DB, Stage, Transaction
from partita.engine.rack.status import InsertStatus, Place, describe


class FilterStage(Stage):
    """The preset's filter, with the bands' gains, as a stage. It may take over one that is `running`."""

    def __init__(self, context: RackContext, plan: CompiledFilter, running: StreamFilter | None = None) -> None:
        self.filter = running or StreamFilter(context.stream, plan, precomputes_tails=context.precomputes_tails)
        self._context, self._loaded = context, plan
        self._follow(plan)

    def process(self, block: Samples) -> None:
        self.filter.process(block.T, block.T)

    def steps_to(self, plan: object, transaction: Transaction) -> list[float] | None:
        """It counts as one control, since it fades once between two filters that have both always run."""
        if not isinstance(plan, CompiledFilter):
            return None
        old, new = self._plan.gains_db, plan.gains_db
        if old is None or new is None or old.shape != new.shape or plan.latency_frames != self.latency_frames:
            return [JUMP]
        return [float(np.abs(new - old).max()) / STEP_DB]

    def edit(self, plan: CompiledFilter, transaction: Transaction) -> None:
        transaction.actions.append(functools.partial(self._follow, plan))

    def _follow(self, plan: CompiledFilter) -> None:
        self._plan, self.latency_frames, self.ring_frames = plan, plan.latency_frames, plan.ring_frames

    def idle(self) -> None:
        if self._plan is not self._loaded and self._context.clock_frames >= self._context.filter_due_frames:
            self._loaded = self._plan
            self.filter.load(self._plan)

    @property
    def is_settled(self) -> bool:
        return self._plan is self._loaded and self.filter.is_settled


def _open_stage(context: RackContext, plan: Any, transaction: Transaction) -> Stage:
    if isinstance(plan, CompiledFilter):
        return FilterStage(context, plan)
    kinds = {InsertPlan: Slot, DynamicPlan: DynamicBands, SplitterPlan: Splitter}
    stage: Stage = kinds[type(plan)](context, plan, transaction)
    return stage


class Rack:
    """A preset's whole signal path. `process` is for the audio thread, and all else for the control thread.

    It begins with the stream, or else takes over a `running` filter that plays alone. A block has up to `max_frames`.
    Bypass is one fade between its output and its delayed input. The stages run on meanwhile.
    """

    def __init__(
        self,
        context: RackContext,
        plan: RackPlan | None,
        compiled: CompiledFilter,
        leave_out: frozenset[str],
        running: StreamFilter | None = None,
        *,
        bypass: bool = False,
        states: Mapping[Place, str] | None = None,
    ) -> None:
        plan = plan or RackPlan()
        self.context, self._plan, self._compiled, self._leave_out = context, plan, compiled, leave_out
        self._bypass, self._began_with_stream, self._mix_due_frames = bypass, running is None, 0
        self._input, self._block, self._dry = (ScratchBuffer(context) for _ in range(3))
        self._dry_delay, self._mix = DelayCompensation(context), DryWetMix(context, 0.0 if bypass else 1.0)
        self.latency_frames, self.unit_frames, self.max_frames = 0, 1, context.longest_frames
        context.tempo_bpm = plan.tempo_bpm or DEFAULT_TEMPO_BPM
        with self._transaction(plan, Transaction(False, leave_out, states or {})) as transaction:
            before, after = (
                [_open_stage(context, one, transaction) for one in each] for each in (plan.before, plan.after)
            )
        self._series = Series(context, _open_stage, [*before, FilterStage(context, compiled, running), *after])
        self._update()

    def process(self, source: Samples, target: Samples) -> None:
        """Turn finite (frames, channels) into `target`, which may be `source`."""
        context = self.context
        context.input = self._input.copy_of(source.T)
        block, dry = self._block.copy_of(context.input), self._dry.copy_of(context.input)
        self._dry_delay.process(dry)
        self._series.process(block)
        self._mix.apply(dry, block)
        target[...] = block.T
        context.clock_frames += len(source)
        context.beats += context.beats_in(len(source))

    @property
    def lone_filter(self) -> StreamFilter | None:
        """The filter, once it is all that is left and could play on with no rack."""
        first, *others = self._series.stages
        is_idle = self._series.is_settled and self._mix.is_settled and not (others or self._plan.dynamics)
        return first.filter if is_idle and isinstance(first, FilterStage) and first.is_settled else None

    def load(
        self,
        plan: RackPlan | None,
        compiled: CompiledFilter,
        leave_out: frozenset[str],
        *,
        bypass: bool,
        is_gesture: bool,
    ) -> None:
        """Change to these settings, as `series` explains. An error leaves the rack as it was."""
        plan = plan or RackPlan()
        with self._transaction(plan, Transaction(is_gesture, leave_out)) as transaction:
            self._series.edit([*plan.before, compiled, *plan.after], transaction)
        self._plan, self._compiled, self._leave_out = plan, compiled, leave_out
        self.context.tempo_bpm = plan.tempo_bpm or DEFAULT_TEMPO_BPM
        self.context.filter_is_settled = False
        for action in transaction.actions:
            action()
        if self._bypass and not bypass:  # Settings that were changed unheard must stay unheard.
            self._mix_due_frames = self._series.jumps_end_frames
        elif bypass and not self._bypass:  # A rack that came in mid-stream has yet to fill its delay line.
            self._mix_due_frames = 0 if self._began_with_stream else self._series.latency_frames
        self._bypass = bypass
        self._update()

    @contextlib.contextmanager
    def _transaction(self, plan: RackPlan, transaction: Transaction) -> Iterator[Transaction]:
        for member in plan.dynamics.members if plan.dynamics and not self.context.lenient else ():
            if member.error:
                raise PluginError(f"{describe(member.place, member.plugin)}: {member.error}")
        try:
            yield transaction
        except BaseException:
            for slot in transaction.opened:
                slot.close()
            raise

    def idle(self) -> None:
        self._update()
        slots = self._slots()
        if any(slot.gathers_needlessly for slot in slots):
            self.load(self._plan, self._compiled, self._leave_out, bypass=self._bypass, is_gesture=False)
        for slot in slots:
            slot.check()

    def _update(self) -> None:
        """Look after the stages, and work out the latency and the plugins' common block size."""
        context, (stage,) = self.context, (each for each in self._series.stages if isinstance(each, FilterStage))
        context.filter_is_settled = stage.is_settled and self._series.is_settled  # An older filter may still be heard.
        self._series.idle()
        self.latency_frames = context.latency_frames = self._series.latency_frames
        self._dry_delay.set(self.latency_frames)
        if context.clock_frames >= self._mix_due_frames:
            self._mix.wanted = 0.0 if self._bypass else 1.0
        unit_frames = self._series.unit_frames
        self.unit_frames = unit_frames if unit_frames <= context.longest_frames else 1
        self.max_frames = context.longest_frames - context.longest_frames % self.unit_frames

    def _slots(self) -> list[Slot]:
        """Those of the newest settings."""
        return [slot for slot in self._series.inserts() if isinstance(slot, Slot)]

    def status(self) -> dict[Place, InsertStatus]:
        found = {slot.plan.place: slot.status() for slot in self._slots()}
        dynamic = next((stage for stage in self._series.stages if isinstance(stage, DynamicBands)), None)
        for each in self._plan.dynamics.members if self._plan.dynamics else ():
            gain_db = dynamic.gain_db(each) if dynamic else 0.0
            found[each.place] = InsertStatus(
                each.plugin,
                Dynamic.name,
                Dynamic.parameters,
                each.values,
                0,
                max(0.0, -gain_db),
                gain_db,
                each.error,
                0,
            )
        if self._bypass:  # What they do is not heard, so it must not be drawn.
            unheard: dict[str, Any] = {"gain_db": 0.0, "gain_reduction_db": 0.0, "curve_hz": (), "curve_db": ()}
            return {place: replace(each, **unheard) for place, each in found.items()}
        return found

    def exchange(self, place: Place, plugin: str, message: object) -> object:
        slots = (slot for slot in self._slots() if (slot.plan.place, slot.plan.insert.plugin) == (place, plugin))
        return next((slot.exchange(message) for slot in slots), None)

    def states(self, *, built_in_only: bool) -> dict[Place, str]:
        members = self._plan.dynamics.members if self._plan.dynamics else ()
        slots = (slot for slot in self._slots() if is_built_in(slot.plan.insert.plugin) or not built_in_only)
        states = {slot.plan.place: state for slot in slots if (state := slot.save_state()) is not None}
        return {member.place: "" for member in members if not member.error} | states

    def close(self) -> None:
        self._series.close()
