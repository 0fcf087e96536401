"""One running insert. `_run` and `_pass` are on the audio thread, and all else is on the control thread."""

import base64
import contextlib
import math
from collections.abc import Iterator

import numpy as np

from partita.engine.base.arrays import Samples
from partita.engine.base.errors import PartitaError
from partita.engine.effects.builtin.shaper import Shaper, Span
from partita.engine.effects.effect import Effect, Parameter, PluginError
from partita.engine.effects.plugin_formats import open_effect
from partita.engine.preset.insert import Insert
from partita.engine.rack.marks import AUDIO, CONTROL, plugin_mark
from partita.engine.rack.params import decode_state, resolve_params
from partita.engine.rack.status import LEFT_OUT, InsertStatus, Place, describe
from partita.engine.rack.switching import Compensation, Host, Stage

_LONGEST_LATENCY_S = 10
_METER_S = 0.05
_MOST_ENERGY = 1e36  # The loudest input that the guard lets in stays under it. NaN and infinity do not.
_FAINTEST_ENERGY = 1e-30
_METER_FLOOR = 1e-12


class Slot(Stage):
    """Switched off, it keeps its latency, and the plugin does not run. With an `error`, it stays off."""

    def __init__(self, host: Host, insert: Insert, place: Place, left_out: bool) -> None:
        super().__init__(host)
        self.insert, self.place, self.left_out = insert, place, left_out
        self.error = LEFT_OUT if left_out else ""
        self._mark = plugin_mark(insert.plugin)
        self._dry = Compensation(host)
        self._effect: Effect | None = None
        self._name = insert.plugin
        self._parameters: tuple[Parameter, ...] = ()
        self._defaults: dict[str, float] = {}
        self._values: dict[str, float] = {}
        self._saved_state = insert.state
        self._fault: BaseException | None = None
        self._has_run = False
        self._nan_resets = 0
        self._energy_in = self._energy_out = 0.0
        if not left_out:
            with self._inside():
                self._open()
            if self.error:
                self.close()

    def _pass(self, block: Samples) -> None:
        self._dry.process(block)

    def _run(self, block: Samples) -> bool:
        assert self._effect is not None
        marks, energy_in = self.host.marks, float(np.vdot(block, block))
        marks[AUDIO] = self._mark
        try:
            self._effect.process(block)
        except (Exception, SystemExit) as fault:
            self._fault = fault
            return False
        finally:
            marks[AUDIO] = 0
        energy_out = float(np.vdot(block, block))
        if not energy_out < _MOST_ENERGY:
            self._nan_resets += 1
            return False
        if energy_out < _FAINTEST_ENERGY:
            block.fill(0)  # A dying tail would slow down all that follows, once it is denormal.
        kept = math.exp(-block.shape[1] / (_METER_S * self.host.stream.rate_hz))
        self._energy_in = self._energy_in * kept + energy_in + _METER_FLOOR
        self._energy_out = self._energy_out * kept + energy_out + _METER_FLOOR
        return True

    @contextlib.contextmanager
    def _inside(self) -> Iterator[None]:
        """Mark a call into the plugin, and keep what goes wrong as the error."""
        self.host.marks[CONTROL] = self._mark
        try:
            yield
        except (Exception, SystemExit) as fault:
            self._fail(fault)
        finally:
            self.host.marks[CONTROL] = 0

    def _fail(self, fault: BaseException) -> None:
        reason = str(fault) if isinstance(fault, PartitaError) else f"{type(fault).__name__}: {fault}"
        self.error, self.wanted = self.error or reason, False

    def check(self) -> None:
        """Raise the error, unless the rack is lenient."""
        if self.error and not (self.host.lenient or self.left_out):
            raise PluginError(f"{describe(self.place, self.insert.plugin)}: {self.error}")

    def _open(self) -> None:
        state, stream = decode_state(self.insert.state), self.host.stream
        effect = self._effect = open_effect(self.insert.plugin)
        effect.prepare(stream.rate_hz, stream.channels, self.host.most_frames)
        if state:
            effect.load_state(state)
        self._name, self._parameters = effect.name or self._name, tuple(effect.parameters)
        self._defaults = self._read_values(effect)
        self._set(effect, resolve_params(self._parameters, self.insert.params))
        effect.reset()
        self._read_latency(effect)

    def _read_values(self, effect: Effect) -> dict[str, float]:
        return {parameter.symbol: float(effect.get_parameter(parameter.symbol)) for parameter in self._parameters}

    def _read_latency(self, effect: Effect) -> None:
        frames = int(effect.latency_frames)
        if not 0 <= frames <= _LONGEST_LATENCY_S * self.host.stream.rate_hz:
            raise PluginError(
                f"it reports a latency of {frames:,} frames. It must be from 0 to {_LONGEST_LATENCY_S} s."
            )
        self.latency_frames = frames

    def _set(self, effect: Effect, values: dict[str, float]) -> None:
        dropped = {symbol: self._defaults[symbol] for symbol in self._values if symbol not in values}
        for symbol, value in {**dropped, **values}.items():
            if self._values.get(symbol) != value:
                effect.set_parameter(symbol, value)
        self._values = values

    def likeness(self, insert: Insert, left_out: bool) -> float:
        """How well this instance would serve as `insert`. 0 means that it cannot."""
        mine = self.insert
        if self.leaving or insert.plugin != mine.plugin or left_out != self.left_out:
            return 0
        if insert.state not in (mine.state, self._saved_state):
            return 0
        bonus = 0.25 * (insert.bypass == mine.bypass)
        if insert.params == mine.params:
            return 3 + bonus
        try:
            resolve_params(self._parameters, insert.params)
        except PluginError:
            return 0
        return 0 if self.error else 1 + bonus

    def update(self, insert: Insert, place: Place, heard: bool, *, fade: bool) -> bool:
        """Take on settings for which it has some `likeness`, and say whether that switches it on or off."""
        if self._effect is not None and insert.params != self.insert.params:
            with self._inside():
                self._set(self._effect, resolve_params(self._parameters, insert.params))
        was_wanted = self.wanted
        self.insert, self.place = insert, place
        self.wanted = heard and not insert.bypass and not self.error
        if not fade:
            self._dry.set(self.latency_frames, fade=False)
            if self.wanted:
                self._has_run = True
                self.start_at_once()
        return self.wanted != was_wanted

    def focus(self, span: Span) -> None:
        """Tell an effect that can keep to its band where that lies."""
        if isinstance(self._effect, Shaper):
            self._effect.focus(span)

    def leave(self) -> None:
        self.leaving, self.wanted = True, False
        self._dry.set(0)

    @property
    def gone(self) -> bool:
        return self.leaving and self.parked and self._dry.settled

    def idle(self) -> None:
        effect, parked = self._effect, self.parked
        if self._fault is not None:
            self._fail(self._fault)
        if effect is None or self.error:
            return
        with self._inside():
            effect.idle()
            if self.leaving:
                return
            if parked and (self._has_run or self.wanted):
                effect.reset()
                self._has_run, self._energy_in, self._energy_out = self.wanted, 0.0, 0.0
            self._read_latency(effect)
            self._dry.set(self.latency_frames)
            if parked and self.wanted and self._fault is None:
                self.parked = False

    def status(self) -> InsertStatus:
        values: dict[str, float] = {}
        gain_db = reduction_db = 0.0
        curve: list[tuple[float, ...]] = [(), ()]
        if self._effect is not None and not self.error:
            with self._inside():
                values = self._read_values(self._effect)
                if not self.parked:
                    gain_db, reduction_db = self._gains_db(self._effect)
                    if isinstance(self._effect, Shaper):
                        curve = [tuple(row.round(2).tolist()) for row in self._effect.present_curve()]
        return InsertStatus(
            self.insert.plugin,
            self._name,
            self._parameters,
            values,
            self.latency_frames,
            reduction_db,
            gain_db,
            self.error,
            self._nan_resets,
            *curve,
        )

    def _gains_db(self, effect: Effect) -> tuple[float, float]:
        measured_db = 10 * math.log10((self._energy_out + _METER_FLOOR) / (self._energy_in + _METER_FLOOR))
        gain_db, told_db = float(getattr(effect, "present_gain_db", measured_db)), effect.gain_reduction_db
        return gain_db, max(0.0, -gain_db if told_db is None else float(told_db))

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
        """The audio thread must be out of it for good."""
        if self._effect is not None:
            with self._inside():
                try:
                    self._effect.close()
                finally:
                    self._effect = None  # Inside the mark, since a plugin can crash as it is freed.
