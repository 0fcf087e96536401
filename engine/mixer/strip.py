"""What every strip has: a preset with its edits, a bypass, a mute, and an engine of its own."""

import abc
import math
from collections.abc import Callable, Hashable
from pathlib import Path

from partita.engine.base.errors import PartitaError
from partita.engine.base.file_watcher import FileWatcher, file_stamp
from partita.engine.control.changes import Changes
from partita.engine.editing import comparing, inserts
from partita.engine.live.link.devices import DeviceRequest
from partita.engine.live.notice import Holds
from partita.engine.live.session import LiveSession
from partita.engine.mixer.open_preset import OpenPreset, stamp_of
from partita.engine.mixer.state import StripState
from partita.engine.preset.settings import Preset
from partita.engine.preset_file import PresetFile, read_preset

QUICK_POLL_S = 0.02

_POLL_S, _RESTING_POLL_S = 0.2, 2.0
_RUN_GAP_S = 1.0


class Strip(abc.ABC):
    """One sound of the mixer. It belongs to the thread that polls the mixer, and no other strip touches it.

    `on_change` follows each change of the preset, and plays it. A window puts its own there, which calls `play`.
    `trim_db` is heard but never saved. `attended` says that there is a window, so that edits must not be lost.
    """

    def __init__(
        self, name: str, title: str, state: StripState, first: Preset, clock_s: Callable[[], float], *, attended: bool
    ) -> None:
        self.name, self.title, self.attended, self._clock_s = name, title, attended, clock_s
        self.open = OpenPreset.restore(state.preset) if state.preset else OpenPreset.new(first)
        self.devices = state.devices
        self.session = LiveSession(self.open.preset, attended=attended)
        self.session.set_bypass(state.bypass)
        self.session.output.muted = state.muted
        self.on_change: Callable[[], None] = self.play
        self.trim_db = 0.0
        self._draggers: set[str] = set()
        self._before_drag = self.preset
        self._run: tuple[Hashable, float] = None, 0.0
        self._watched: tuple[OpenPreset, FileWatcher[PresetFile]] | None = None
        self._polled_s = -math.inf

    @property
    @abc.abstractmethod
    def is_on(self) -> bool: ...

    @property
    def problem(self) -> PartitaError | None:
        """Why there is no sound. If it is off, why it has turned itself off."""
        return self.session.problem

    @property
    def preset(self) -> Preset:
        return self.open.preset

    @property
    def muted(self) -> bool:
        return self.session.output.muted

    @property
    def is_settled(self) -> bool:
        """Whether what was asked of it would hold if Partita were killed now."""
        return True

    @property
    def dragging(self) -> bool:
        return bool(self._draggers)

    def set_muted(self, muted: bool) -> None:
        self.session.output.muted = muted
        self._wake_route()

    def watch(self, is_watched: bool) -> None:
        """While its meters are shown, it does not rest."""
        self.session.is_watched = is_watched
        self._wake_route()

    def play(self, heard: Preset | None = None) -> None:
        """Send its preset to the engine, or what is to be `heard` in its place."""
        self.session.set_preset(comparing.trimmed(heard or self.preset, self.trim_db), dragging=self.dragging)

    def load(self, opened: OpenPreset) -> None:
        """Open a preset in the place of the side that is playing."""
        opened.side, opened.other = self.open.side, self.open.other
        self.replace(opened)

    def replace(self, opened: OpenPreset) -> None:
        """Open a preset in the place of both sides."""
        self.open, self._before_drag, self.trim_db = opened, opened.preset, 0.0
        self.end_run()
        self.session.restart_moves()
        self.on_change()

    def edit(self, preset: Preset, run: Hashable = None, selected: int = 0) -> None:
        """Edits in quick succession with one `run` are one step for Undo, which returns to the band `selected`."""
        if preset == self.preset:
            return
        (last_run, last_s), self._run = self._run, (run, self._clock_s())
        if not self.dragging and (run is None or run != last_run or self._run[1] - last_s > _RUN_GAP_S):
            self.open.history.record(self.preset, preset, selected)
        self.open.preset = preset
        self.on_change()

    def end_run(self) -> None:
        """The next edit is a step of its own."""
        self._run = None, 0.0

    def begin_drag(self, dragger: str) -> None:
        """All edits until the last dragger's `end_drag` are one step."""
        if not self.dragging:
            self._before_drag = self.preset
        self._draggers.add(dragger)

    def end_drag(self, dragger: str, selected: int = 0) -> None:
        if self._draggers == {dragger}:
            self._draggers.clear()
            self.end_run()
            if self.preset != self._before_drag:
                self.open.history.record(self._before_drag, self.preset, selected)
            self.on_change()
        self._draggers.discard(dragger)

    def apply(self, changes: Changes, remote: str) -> None:
        """Take the edits of a remote control."""
        if changes.dragging:
            self.begin_drag(remote)
        self.edit(changes.edit(self.preset), remote)
        if not changes.dragging:
            self.end_drag(remote)
        if changes.bypass is not None:
            self.session.set_bypass(changes.bypass)

    def state(self) -> StripState:
        preset = inserts.with_states(self.preset, self.session.plugins.states_for(self.preset))
        return StripState(self.is_on, self.session.bypass, self.muted, self.devices, self.open.stored(preset))

    def poll(self, *, keeps_preset: bool) -> float:
        """Do what is due, and return the seconds until more may be. With `keeps_preset`, no other preset comes."""
        if self.open.source is None:
            return math.inf
        if self._clock_s() - self._polled_s >= QUICK_POLL_S and not (keeps_preset or self.dragging):
            self._polled_s = self._clock_s()
            self._follow_file(self.open.source)
        if self._watched and self._watched[1].is_changing:
            return QUICK_POLL_S
        return _RESTING_POLL_S if self.session.is_resting and not self.session.is_watched else _POLL_S

    def reload(self) -> bool:
        """Take the preset from its own file, as a step that Undo takes back. Tell whether that could be done."""
        try:
            found = read_preset(self.open.path or "")
        except PartitaError as error:
            self._complain(f"{error} The sound is as it was.")
            return False
        if not found.imported:
            self._take(found)
        return not found.imported

    def _wake_route(self) -> None:  # noqa: B027
        """Have the desktop route that runs its engine, if there is one, look at it again."""

    def _follow_file(self, source: Path) -> None:
        opened = self.open
        if not (self._watched and self._watched[0] is opened and self._watched[1].path == source):
            watcher = FileWatcher(source, read_preset, self._complain, includes=lambda found: found.paths[1:])
            self._watched = opened, watcher
        if (found := self._watched[1].poll()) is None:
            return
        if found.preset == opened.saved:
            opened.stamp = stamp_of(source)
        elif len(found.paths) == 1 and stamp_of(source) == opened.stamp:
            return
        elif not (self.attended and (opened.modified or (found.imported and opened.path))):
            self._take(found)
        elif opened.path and not found.imported:
            text = f"“{source.name}” was changed outside Partita, and you have unsaved edits here."
            self.session.notify(text, "preset", self._as_it_is_now(), ("Load the file", self.reload))

    def _take(self, found: PresetFile) -> None:
        opened, old = self.open, self.preset
        opened.saved, opened.stamp = found.preset, stamp_of(opened.source)
        self.edit(found.preset)
        if self.attended and found.preset != old:
            text = f"“{found.paths[0].name}” was changed outside Partita, and plays as it is now. Undo goes back."
            self.session.notify(text, "preset", lambda: self.preset == found.preset)

    def _complain(self, text: str) -> None:
        opened = self.open
        if self.attended and opened.source and not file_stamp(opened.source):
            if not (opened.stamp and opened.path):
                return
            opened.saved, opened.stamp = None, ""
            text = f"“{opened.source.name}” has gone. Save writes it again."
        self.session.notify(text, "preset", self._as_it_is_now())

    def _as_it_is_now(self) -> Holds:
        """A notice lapses as soon as the file or the open preset changes."""

        def state() -> tuple[object, ...]:
            opened = self.open
            return opened.source, opened.stamp, opened.modified, opened.source and file_stamp(opened.source)

        then = state()
        return lambda: state() == then


class SwitchedStrip(Strip):
    """A strip that its user turns on and off, and whose `devices` can be chosen."""

    @abc.abstractmethod
    def turn_on(self, *, waits: bool = False) -> None:
        """With `waits`, a sound server or a device that is not there yet is no reason to turn off again."""

    @abc.abstractmethod
    def turn_off(self) -> None: ...

    @abc.abstractmethod
    def set_devices(self, devices: DeviceRequest) -> None: ...

    def join(self) -> None:
        """After `turn_off`, wait until it has put everything back."""
