"""The strips of the desktop: the computer's sound, each program that has a preset, and the microphone for calls."""

from collections.abc import Callable
from pathlib import Path

from partita.engine.base.errors import PartitaError
from partita.engine.desktop.microphone import VirtualMic
from partita.engine.desktop.program_route import ProgramRoute
from partita.engine.desktop.route import DesktopRoute
from partita.engine.desktop.system import SystemSound
from partita.engine.desktop.ties import TieWatcher, tie, untie
from partita.engine.live.link.devices import DeviceRequest
from partita.engine.mixer.open_preset import OpenPreset
from partita.engine.mixer.state import MICROPHONE, OUTPUT, PROGRAM_PREFIX, StripState
from partita.engine.mixer.strip import QUICK_POLL_S, Strip, SwitchedStrip
from partita.engine.preset.settings import Preset
from partita.engine.preset_file import read_preset

_UNTIED = ""
_TIES_POLL_S = 2.0


class RoutedStrip(SwitchedStrip):
    """A strip whose engine a desktop route runs."""

    route: DesktopRoute
    _reported: PartitaError | None = None

    @property
    def is_on(self) -> bool:
        return self.route.is_on

    @property
    def problem(self) -> PartitaError | None:
        return self.route.problem or self.session.problem

    def turn_on(self, *, waits: bool = False) -> None:
        self.route.request = self.devices
        self.route.turn_on(waits=waits)

    def turn_off(self) -> None:
        self.route.turn_off()

    def join(self) -> None:
        self.route.join()

    def set_devices(self, devices: DeviceRequest) -> None:
        self.devices = self.route.request = devices
        self.route.wake()

    def _wake_route(self) -> None:
        self.route.wake()

    def poll(self, *, keeps_preset: bool) -> float:
        if self.attended and not self.is_on and (problem := self.route.problem) and problem is not self._reported:
            self._reported = problem
            self.session.notify(f"it cannot be on: {problem}", "desktop", lambda: self.route.problem is problem)
        return super().poll(keeps_preset=keeps_preset)


class OutputStrip(RoutedStrip):
    """From all programs to the output device. It plays the preset that is tied to that device, or else its own.

    `waiting` has the presets that are not playing, by their ties: its own, and those with unsaved edits.
    """

    route: SystemSound

    def __init__(self, state: StripState, first: Preset, clock_s: Callable[[], float], *, attended: bool) -> None:
        super().__init__(OUTPUT, "System sound", state, first, clock_s, attended=attended)
        self.route = SystemSound(self.session)
        self.waiting: dict[str, OpenPreset] = {}
        self.tied = _UNTIED
        self._first = first
        self._ties = TieWatcher(lambda text: self.session.notify(text, "preset"))

    def turn_on(self, *, waits: bool = False) -> None:
        if not self.is_on:
            self.session.output.hold("tie", True)  # Until the device, and so the preset, is known.
        super().turn_on(waits=waits)
        self.devices = self.devices.replace(output=None)  # A named one is the default for this once.

    def tie(self, source: Path) -> None:
        """Tie the preset that is playing, which is saved as `source`. It would be wrong on the other outputs."""
        assert self.route.output
        tie(self.route.output, source)
        if self.tied == _UNTIED:
            self.waiting[_UNTIED] = OpenPreset.new(self._first)
        self.tied = self._ties.preset_for(self.route.output) or _UNTIED
        if edited := self.waiting.pop(self.tied, None):  # From an earlier tie of this file.
            self.replace(edited)

    def untie(self) -> None:
        """The preset plays on, unless that would cost the untied one its edits."""
        assert self.route.output
        untie(self.route.output)
        if self.tied != _UNTIED and not self.waiting[_UNTIED].has_edits:
            self.tied = _UNTIED
            del self.waiting[_UNTIED]

    def state(self) -> StripState:
        state = super().state()
        return state.replace(preset=self.waiting[_UNTIED].stored()) if self.tied != _UNTIED else state

    def edited_ties(self) -> dict[str, OpenPreset]:
        return {key: each for key, each in (self.waiting | {self.tied: self.open}).items() if key and each.has_edits}

    def poll(self, *, keeps_preset: bool) -> float:
        output = self.route.output
        if output and self.route.is_ready:
            tied = self._ties.preset_for(output) or _UNTIED
            if tied != self.tied and not (self.route.is_flowing and (keeps_preset or self.dragging)):
                self._change_to(tied)
            self.session.output.hold("tie", False)
            if tied != self.tied:
                return QUICK_POLL_S
        wait_s = super().poll(keeps_preset=keeps_preset)
        return min(wait_s, _TIES_POLL_S) if self.is_on else wait_s

    def _change_to(self, tied: str) -> None:
        old = self.open
        if self.tied == _UNTIED or (self.attended and old.has_edits):
            self.waiting[self.tied] = old
        self.tied = tied
        self.replace(self.waiting.pop(tied) if tied in self.waiting else self._read(tied))
        if not self.attended and self.open.source == Path(tied):
            self.session.notify(f"loaded {tied}, which is tied to this output.", "preset")
        elif self.attended and self.preset != old.preset:
            edits = f" Your changes to “{old.title}” are kept, and come back with it." if old.modified else ""
            new = self.open
            self.session.notify(f"this output has “{new.title}”.{edits}", "preset", lambda: self.open is new)

    def _read(self, tied: str) -> OpenPreset:
        """If it cannot be read, the untied preset plays: the last device's correction would be wrong here."""
        try:
            return OpenPreset.from_file(read_preset(tied))
        except PartitaError as error:
            self.session.notify(f"{error} The untied preset plays instead.", "preset")
            stand_in = OpenPreset.new(self.waiting[_UNTIED].preset)
            stand_in.source = None if self.attended else Path(tied)  # It is taken up once it is mended.
            return stand_in


class ProgramStrip(Strip):
    """From the programs whose names contain `program` to the output strip. It is on while that is."""

    def __init__(self, program: str, state: StripState, output: OutputStrip, clock_s: Callable[[], float]) -> None:
        super().__init__(PROGRAM_PREFIX + program, program, state, Preset(), clock_s, attended=output.attended)
        self.route, self._output = ProgramRoute(program, self.session), output
        self.session.output.limiter = False  # The output's preset may make room for a boost, and has its own.
        self._reported = ""

    @property
    def is_on(self) -> bool:
        return self._output.is_on

    def _wake_route(self) -> None:
        self._output.route.wake()

    def poll(self, *, keeps_preset: bool) -> float:
        if (problem := self.problem) and not self.session.has_played and str(problem) != self._reported:
            self._reported = str(problem)
            self.session.notify(f"{problem} It plays without its preset.", "engine", lambda: self.problem)
        return super().poll(keeps_preset=keeps_preset)


class MicrophoneStrip(RoutedStrip):
    """From a microphone to calls. Its mute is that of the sound server's device."""

    route: VirtualMic

    def __init__(self, state: StripState, first: Preset, clock_s: Callable[[], float], *, attended: bool) -> None:
        super().__init__(MICROPHONE, "Virtual microphone", state, first, clock_s, attended=attended)
        self.route = VirtualMic(self.session)

    @property
    def is_settled(self) -> bool:
        return self.route.agrees_with_server

    @property
    def is_monitored(self) -> bool:
        return self.route.monitored is not None and not self.route.is_monitor_paused

    def set_muted(self, muted: bool) -> None:
        self.route.set_muted(muted)

    def monitor(self, on: bool) -> None:
        """Play it aloud too, on the devices that are in use now and on no others."""
        self.route.monitored, self.route.is_monitor_paused = () if on else None, False
        self.route.wake()

    def state(self) -> StripState:
        """A part of a name is kept as the whole one, since later it could fit another microphone."""
        name = found.name if self.devices.input and (found := self.route.input) else self.devices.input
        return super().state().replace(devices=self.devices.replace(input=name, demo=False))

    def poll(self, *, keeps_preset: bool) -> float:
        if not self.is_settled:
            self.route.wake()
        return super().poll(keeps_preset=keeps_preset)
