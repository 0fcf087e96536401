"""One running insert. `process` and `_run` are on the audio thread, and all else is on the control thread."""

import base64
import contextlib
import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from partita.engine.base.arrays import Samples
from partita.engine.base.errors import PartitaError
from partita.engine.base.log import logger
from partita.engine.effects.builtin import effect_class
from partita.engine.effects.builtin.base import BuiltIn
from partita.engine.effects.builtin.spectral_gain import SpectralGainEffect
from partita.engine.effects.effect import Effect, PluginError
from partita.engine.effects.plugin_formats import open_effect
from partita.engine.preset.insert import Insert, is_built_in
from partita.engine.rack.context import RackContext, ScratchBuffer
from partita.engine.rack.crossfade import DelayCompensation, Fade
from partita.engine.rack.marks import AUDIO, CONTROL, plugin_mark
from partita.engine.rack.mixing import ChannelSelector, DryWetMix
from partita.engine.rack.opening import block_size, set_up
from partita.engine.rack.params import ParameterValues, decode_state
from partita.engine.rack.plan import InsertPlan
from partita.engine.rack.reblocker import Reblocker
from partita.engine.rack.side_chain import SideChainInput
from partita.engine.rack.stage import JUMP, MUTE_STEP, STEP_SHARE, Stage, Transaction
from partita.engine.rack.status import LEFT_OUT, InsertStatus, describe

_LONGEST_LATENCY_S = 10
_METER_S = 0.05
_MOST_ENERGY = 1e36  # The loudest input that the guard lets in stays under it. NaN and infinity do not.
_FAINTEST_ENERGY = 1e-30
_METER_FLOOR = 1e-12


class Slot(Stage):
    """An insert slot: one instance of an effect, with its bypass, mix, channel selector and side chain.

    Bypassed, it keeps its latency, and the plugin does not run. With an `error` it stays bypassed. While it is parked,
    the audio thread keeps out of the plugin. Only that thread parks it, and only the control thread unparks it.
    """

    def __init__(self, context: RackContext, plan: InsertPlan, transaction: Transaction) -> None:
        insert = plan.insert
        self.plan, self._context, self._is_muted = plan, context, plan.is_muted
        self.error = self._refusal = _refusal(plan, transaction)
        self._side_chain = SideChainInput(context, plan.key) if insert.sidechain else None
        self._selector = None if insert.channels == "all" else ChannelSelector(context, insert.channels)
        self._dry, self._mix = DelayCompensation(context), DryWetMix(context, insert.mix)
        self._input_fade, self._fade, self._wet = Fade(context), Fade(context), ScratchBuffer(context)
        self._effect: Effect | None = None
        self._reblocker: Reblocker | None = None
        self._mark, self._name = plugin_mark(insert.plugin), insert.plugin
        self._values = ParameterValues()
        self._offers: dict[str, Any] = {}  # Kept after a failure, for which another file or preset may be the cure.
        self._tempo_bpm, self._saved_state = context.tempo_bpm, insert.state
        self._fault: BaseException | None = None
        self._has_run = self._is_restarting = False
        self.has_memory = effect_class(insert.plugin).has_memory or not is_built_in(insert.plugin)
        self._nan_resets = 0
        self._energy_in = self._energy_out = 0.0
        if not self._refusal:
            self._open(_predecessor(plan, transaction), transaction.states.get(plan.place))
        self._is_wanted = self._is_on = self._should_play
        self._is_parked = not self._is_on
        transaction.opened.append(self)
        self.check()

    def process(self, block: Samples) -> None:
        fade, key = self._fade, self._side_chain.read() if self._side_chain else None
        if not self._is_parked and not fade.active:
            if self._is_wanted != self._is_on:
                self._is_on = not self._is_on
                fade.start(self.latency_frames + self._context.warm_up_frames if self._is_on else 0)
                if self._is_on:
                    self._input_fade.start()  # An echo would repeat a sudden start.
            elif not self._is_on:
                self._is_parked = True
        if self._is_parked or not (self._is_on or fade.active):
            self._dry.process(block)
            return
        wet = self._wet.copy_of(block)
        self._dry.process(block)
        if self._input_fade.active:
            self._input_fade.mix(self._context.silence, wet)
        if not self._run(block, wet, key):
            self._is_on = fade.active = False
            self._is_parked = True
        elif self._is_on:
            if fade.active:
                fade.mix(block, wet)
            block[...] = wet
        else:
            fade.mix(wet, block)
            self._is_parked = not fade.active

    def _run(self, dry: Samples, wet: Samples, key: Samples | None) -> bool:
        """Pass `wet` through the effect, and say whether the result is fit to hear."""
        assert self._effect is not None
        assert self._reblocker is not None
        context, selector, part = self._context, self._selector, wet
        if selector:
            part, key = selector.take(wet), None if key is None else selector.take_key(key)
        marks, energy_in = context.marks, float(np.vdot(part, part))
        marks[AUDIO] = self._mark
        try:
            if not self._has_run:
                self._has_run, self._energy_in, self._energy_out = True, 0.0, 0.0
                self._effect.locate(max(context.beats - context.beats_in(self.input_latency_frames), 0.0))
                if isinstance(self._effect, SpectralGainEffect):
                    self._effect.align(context.position_frames)
            self._reblocker.process(part, key)
        except (Exception, SystemExit) as fault:
            self._fault = fault
            return False
        finally:
            marks[AUDIO] = 0
        energy_out = float(np.vdot(part, part))
        if not energy_out < _MOST_ENERGY:
            self._nan_resets += 1
            return False
        if energy_out < _FAINTEST_ENERGY:
            part.fill(0)  # A dying tail would slow down all that follows, once it is denormal.
        kept = math.exp(-wet.shape[1] / (_METER_S * context.stream.rate_hz))
        self._energy_in = self._energy_in * kept + energy_in + _METER_FLOOR
        self._energy_out = self._energy_out * kept + energy_out + _METER_FLOOR
        if selector:
            selector.put_back(part, dry, wet)
        self._mix.apply(dry, wet)
        return True

    @contextlib.contextmanager
    def _inside(self) -> Iterator[None]:
        """Mark a call into the plugin, and keep what goes wrong as the error."""
        self._context.marks[CONTROL] = self._mark
        try:
            yield
        except (Exception, SystemExit) as fault:
            self._fail(fault)
        finally:
            self._context.marks[CONTROL] = 0

    def _fail(self, fault: BaseException) -> None:
        if not self.error:
            logger().error("%s failed", self.plan.insert.plugin, exc_info=fault)
        if isinstance(fault, PluginError):
            self._offers["members"] = fault.members
        reason = str(fault) if isinstance(fault, PartitaError) else f"{type(fault).__name__}: {fault}"
        self.error, self._is_wanted = self.error or reason, False

    def check(self) -> None:
        """Raise the error, unless the rack is lenient."""
        if self.error and not (self._context.lenient or self._refusal == LEFT_OUT):
            raise PluginError(f"{describe(self.plan.place, self.plan.insert.plugin)}: {self.error}")

    def _open(self, predecessor: "Slot | None", later_state: str | None) -> None:
        context, insert = self._context, self.plan.insert
        channels = 1 if self._selector else context.stream.channels
        if predecessor:
            self._saved_state = predecessor.save_state() or insert.state
            self._values.go_on_from(predecessor._values)
        with self._inside():
            effect = self._effect = open_effect(insert.plugin)
            frames, gathering = block_size(effect, context)
            try:
                set_up(effect, insert.replace(state=self._saved_state), context, channels, frames)
            finally:
                self._name, self._offers = effect.name or self._name, {"presets": effect.presets, "files": effect.files}
            if later_state:
                self._values.follow(effect)  # The values that the preset leaves out must not come from this state.
                effect.load_state(decode_state(later_state))
                self._saved_state = later_state
            self._reblocker = Reblocker(effect, channels, frames, keyed=bool(self._side_chain), gathering=gathering)
            self._take_settings(effect)
            self._reset(effect)
            if isinstance(effect, BuiltIn) and predecessor and isinstance(predecessor._effect, BuiltIn):
                effect.go_on_from(predecessor._effect)
        if self.error:
            self.close()

    def _take_settings(self, effect: Effect) -> None:
        if isinstance(effect, SpectralGainEffect):
            effect.focus(self.plan.span_hz)
        self._values.take(effect, self.plan.insert.params)

    def _reset(self, effect: Effect) -> None:
        assert self._reblocker is not None
        effect.reset()
        self._reblocker.clear()
        self._has_run = self._is_restarting = False
        self._read_latency(effect)

    def _read_latency(self, effect: Effect) -> None:
        frames = int(effect.latency_frames)
        if not 0 <= frames <= _LONGEST_LATENCY_S * self._context.stream.rate_hz:
            raise PluginError(
                f"it reports a latency of {frames:,} frames. It must be from 0 to {_LONGEST_LATENCY_S} s."
            )
        assert self._reblocker is not None
        self.latency_frames, self.unit_frames = frames + self._reblocker.latency_frames, self._reblocker.unit_frames
        self._dry.set(self.latency_frames)

    @property
    def _should_play(self) -> bool:
        has_channel = self._selector is None or self._selector.exists
        return has_channel and not (self.plan.insert.bypass or self._is_muted or self.error or self._is_restarting)

    @property
    def gathers_needlessly(self) -> bool:
        """Whether its blocks are gathered, though the stream's have settled at a size that it could take."""
        if self._effect is None or self._reblocker is None or not self._reblocker.gathering or self.error:
            return False
        sizes, rate_hz = self._context.block_sizes, self._context.stream.rate_hz
        return bool(sizes.steady_size(rate_hz, self._effect.power_of_two_blocks))

    def has_state(self, plan: InsertPlan) -> bool:
        """Whether a plan's state is the one that it was given, or the one that it last saved."""
        return plan.insert.state in (self.plan.insert.state, self._saved_state)

    def steps_to(self, plan: object, transaction: Transaction) -> list[float] | None:
        if not isinstance(plan, InsertPlan) or self.gathers_needlessly or _fixed(plan) != _fixed(self.plan):
            return None
        old, new = self.plan.insert, plan.insert
        if _refusal(plan, transaction) != self._refusal or not self.has_state(plan):
            return None
        steps = [] if new.params == old.params else self._values.steps_to(new.params)
        if steps is None or (self.error and new.params != old.params):  # Other values may be the cure.
            return None
        if old.bypass:
            return [] if new.bypass else [JUMP]
        steps.append(abs(new.mix - old.mix) / STEP_SHARE)
        if transaction.is_gesture:  # One handle in a plugin's own window may move several of its parameters.
            steps = [sum(steps)]
        if isinstance(self._effect, SpectralGainEffect):
            steps.append(transaction.edge_step(self.plan.span_hz, plan.span_hz))
        if self.plan.key and plan.key:
            steps.append(transaction.edge_step(self.plan.key.span_hz, plan.key.span_hz))
        return [*steps, JUMP if new.bypass else 0.0, MUTE_STEP if plan.is_muted != self.plan.is_muted else 0.0]

    def edit(self, plan: InsertPlan, transaction: Transaction) -> None:
        if self.plan.is_muted and not plan.is_muted and not transaction.is_gesture:
            transaction.actions.append(functools.partial(self._context.hold_filter, self.input_latency_frames))
        transaction.actions.append(functools.partial(self._follow, plan))

    def inserts(self) -> list[Stage]:
        return [self]

    def _follow(self, plan: InsertPlan) -> None:
        old, self.plan, self._mix.wanted = self.plan, plan, plan.insert.mix
        is_new = (plan.insert.params, plan.span_hz) != (old.insert.params, old.span_hz)
        if is_new and self._effect is not None and not self.error:
            with self._inside():
                self._take_settings(self._effect)
                if self._is_parked:  # It must start at these values, and not glide to them.
                    self._reset(self._effect)

    def idle(self) -> None:
        context, effect, is_parked = self._context, self._effect, self._is_parked
        if self._fault is not None:
            self._fail(self._fault)
        if self._side_chain:
            self._side_chain.follow(self.plan.key, self.input_latency_frames)
        if effect is None or self.error:
            return
        self.has_attack = effect_class(self.plan.insert.plugin).has_attack and not self.plan.insert.bypass
        self._is_muted = self.plan.is_muted and (self._is_muted or context.filter_is_settled)
        with self._inside():
            if self._tempo_bpm != context.tempo_bpm:
                self._tempo_bpm = context.tempo_bpm
                effect.set_tempo(self._tempo_bpm)
            effect.idle()
            self._is_restarting |= effect.wants_reset
            if is_parked and (self._has_run or self._is_restarting):
                self._reset(effect)
            self._values.follow(effect)
            self._read_latency(effect)
            self._is_wanted = self._should_play
            if is_parked and self._is_wanted and self._fault is None:
                self._is_parked = False

    def status(self) -> InsertStatus:
        effect, details = self._effect, self._offers
        values: dict[str, float] = {}
        gain_db = reduction_db = 0.0
        if effect is not None and not self.error:
            with self._inside():
                values = self._values.read(effect)
                details = _services(effect)
                if not self._is_parked:
                    measured_db = 10 * math.log10((self._energy_out + _METER_FLOOR) / (self._energy_in + _METER_FLOOR))
                    gain_db, reported_db = getattr(effect, "present_gain_db", measured_db), effect.gain_reduction_db
                    reduction_db = max(0.0, float(-gain_db if reported_db is None else reported_db))
                    if isinstance(effect, SpectralGainEffect):
                        details["curve_hz"], details["curve_db"] = (
                            tuple(row.round(2).tolist()) for row in effect.present_curve()
                        )
        return InsertStatus(
            self.plan.insert.plugin,
            self._name,
            self._values.parameters,
            values,
            self.latency_frames,
            reduction_db,
            _mixed_db(float(gain_db), self.plan.insert.mix),
            self.error,
            self._nan_resets,
            **details,
        )

    def exchange(self, message: object) -> object:
        """The plugin's answer to a message from its editor, or None if it does not run."""
        answer = None
        if self._effect is not None and not self.error:
            with self._inside():
                answer = self._effect.exchange(message)
        return answer

    def save_state(self) -> str | None:
        """None if the plugin cannot say, so that the preset keeps the state that it has."""
        if self._effect is not None and not self.error:
            with self._inside():
                self._saved_state = base64.b64encode(self._effect.save_state()).decode()
        return None if self._effect is None or self.error else self._saved_state

    def close(self) -> None:
        if self._effect is not None:
            with self._inside():
                try:
                    self._effect.close()
                finally:
                    self._effect = None  # Inside the mark, since a plugin can crash as it is freed.


def _refusal(plan: InsertPlan, transaction: Transaction) -> str:
    """Why the plugin must not be loaded at all, if there is a reason."""
    if plan.insert.plugin in transaction.leave_out:
        return LEFT_OUT
    if plan.insert.key_band is not None and plan.key is None:
        return f"sidechain is {plan.insert.sidechain!r}, and the preset has no such band."
    return ""


def _predecessor(plan: InsertPlan, transaction: Transaction) -> Slot | None:
    """The instance that this insert replaces, from whose state it goes on, so that nothing learnt is lost."""

    def identity(insert: Insert) -> object:
        return insert.plugin, insert.preset, insert.files

    slots = (each for each in transaction.replaced if isinstance(each, Slot))
    alike = [slot for slot in slots if identity(slot.plan.insert) == identity(plan.insert) and slot.has_state(plan)]
    alike = [slot for slot in alike if slot.plan.place == plan.place] or alike
    alike = [slot for slot in alike if slot.plan.span_hz == plan.span_hz] or alike
    return alike[0] if len(alike) == 1 else None


def _fixed(plan: InsertPlan) -> object:
    """What an instance keeps for life."""
    insert, key_frames = plan.insert, plan.key and plan.key.filter.latency_frames
    return insert.plugin, insert.preset, insert.files, insert.sidechain, insert.channels, key_frames


def _mixed_db(gain_db: float, mix: float) -> float:
    return gain_db if mix == 1 else 20 * math.log10(1 - mix + mix * 10 ** (gain_db / 20))


def _services(effect: Effect) -> dict[str, Any]:
    paths = {each.symbol: str(path) for each in effect.files if (path := effect.get_file(each.uri))}
    return {"presets": effect.presets, "files": effect.files, "paths": paths, "has_side_chain": effect.has_side_chain}
