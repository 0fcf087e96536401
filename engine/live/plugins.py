"""The controlling side of the inserts: which plugins may load, how they are doing, and which one broke the engine."""

import time
from functools import partial

from partita.engine.editing import inserts
from partita.engine.live.notice import Notify
from partita.engine.live.process import Stalled
from partita.engine.preset.chains import plugin_names
from partita.engine.preset.insert import Insert, is_built_in
from partita.engine.preset.settings import Preset
from partita.engine.rack.marks import AUDIO, CONTROL, Marks, plugin_mark
from partita.engine.rack.status import InsertStatus, Place, StatusDelta, apply_delta, describe

_CRASH_LOOP_S = 60.0
_SHOW_LOADING_S = 0.15
_REPORT_LOADING_S = 0.5


class PluginSupervisor:
    """Decides which plugins the engine may load, reports those that fail, and keeps their newest states.

    With `asks_first`, a binary from outside the standard folders stays out until it is in `trusted`.
    `loading` names the plugin for which the engine has been waiting, if any.
    """

    def __init__(self, notify: Notify, *, asks_first: bool) -> None:
        self.status: dict[Place, InsertStatus] = {}
        self.broken: frozenset[str] = frozenset()
        self.trusted: frozenset[str] = frozenset()
        self._notify, self._asks_first = notify, asks_first
        self._states: dict[Place, tuple[Insert, str]] = {}
        self._outside: dict[str, bool] = {}
        self.loading = ""
        self._busy = (0, 0.0)  # The control thread's mark, and since when.
        self._slow: set[str] = set()
        self._given_up = ""
        self._sent: frozenset[str] = frozenset()
        self._wanted: set[str] = set()  # Those of the newest preset.
        self._reported: dict[str, bool] = {}  # Each notice, and whether it is about an insert that does not run.
        self._unexplained_s = -_CRASH_LOOP_S

    def untrusted(self, preset: Preset) -> set[str]:
        """The plugins that the user must be asked about."""
        if not self._asks_first:
            return set()
        names = plugin_names(preset) - self.trusted
        for name in names - self._outside.keys():
            from partita.engine.effects.catalogue import is_outside_standard_folders  # Not for a plain preset.

            self._outside[name] = is_outside_standard_folders(name)
        return {name for name in names if self._outside[name]}

    def leave_out(self, preset: Preset) -> frozenset[str]:
        """What the engine must not load of a preset that it is about to get."""
        self._wanted = set(plugin_names(preset))
        self._sent |= self._wanted
        return self.broken | self.untrusted(preset)

    def take_status(self, report: dict[Place, StatusDelta]) -> None:
        """It must get every report of an engine's `StatusDeltaEncoder`."""
        status = self.status = {place: apply_delta(self.status.get(place), delta) for place, delta in report.items()}
        faults = {}
        for place, each in status.items():
            if each.error and not each.is_left_out:
                faults[f"{describe(place, each.plugin)}: {each.error} It is bypassed."] = True
            if each.nan_resets:
                faults[f"{each.plugin} put out NaN or infinity, and was reset."] = False
        old, self._reported = self._reported, faults
        for text in sorted(faults.keys() - old.keys()):
            self._notify(text, "plugin", partial(self._is_reported, text) if faults[text] else None)

    def take_states(self, preset: Preset, states: dict[Place, str]) -> None:
        """Keep the states that the engine has sent, while it ran `preset`."""
        placed = dict(inserts.placed(preset))
        known = self.states_for(preset) | states
        self._states = {place: (placed[place], state) for place, state in known.items() if place in placed}

    def states_for(self, preset: Preset) -> dict[Place, str]:
        """The newest states of those of its inserts that have run."""
        known = self._states
        return {
            place: known[place][1]
            for place, insert in inserts.placed(preset)
            if place in known and _is_same_instance(insert, *known[place])
        }

    def watch(self, marks: Marks) -> None:
        """Call it at every tick. It raises `Stalled` once the user has given up on the plugin that is loading."""
        mark, now_s = int(marks[CONTROL]), time.monotonic()
        if mark != self._busy[0]:
            self._busy = (mark, now_s)
        waited_s = now_s - self._busy[1]
        names = (name for name in self._sent if plugin_mark(name) == mark and not is_built_in(name))
        name = self.loading = next(names, "") if mark and waited_s > _SHOW_LOADING_S else ""
        if not mark:
            self._given_up = ""
        if name and name == self._given_up:
            raise Stalled(f"{name} did not load.")
        if name and waited_s > _REPORT_LOADING_S and name not in self._slow and not self._asks_first:
            self._slow.add(name)
            self._notify(f"{name} is loading. Ctrl-C stops.", "plugin")

    def give_up(self) -> None:
        """On the plugin that is `loading`. The engine starts again without it."""
        self._given_up = self.loading

    def exclude_faulty(self, marks: Marks, *, crashed: bool) -> bool:
        """After a crash or a hang, name the plugin at fault and keep it out. Return whether there was one."""
        by_mark = {plugin_mark(name): name for name in self._sent}
        given_up, self._given_up, self.loading, self._busy = self._given_up, "", "", (0, 0.0)
        culprit = given_up or by_mark.get(int(marks[AUDIO])) or by_mark.get(int(marks[CONTROL]))
        culprits = {culprit} if culprit else set()
        if crashed and not culprit:
            # A plugin's own thread leaves no mark. If that happens twice, all foreign code must go.
            if time.monotonic() - self._unexplained_s < _CRASH_LOOP_S:
                running = {each.plugin for each in self.status.values()}
                culprits = {name for name in running - self.broken if not is_built_in(name)}
            self._unexplained_s = time.monotonic()
        self.broken |= culprits
        for name in sorted(culprits):
            what = "hung" if not crashed else "crashed" if culprit else "may have crashed the engine"
            what = "did not finish loading" if given_up else what
            self._notify(f"{name} {what}, and is bypassed.", "plugin", partial(self._is_missed, name))
        return bool(culprits)

    def _is_reported(self, text: str) -> bool:
        return text in self._reported

    def _is_missed(self, plugin: str) -> bool:
        return plugin in self.broken and plugin in self._wanted


def _is_same_instance(insert: Insert, old: Insert, state: str) -> bool:
    """The state of another maker's plugin holds its parameters too, so it is good only for the same values."""
    same = (insert.plugin, insert.preset, insert.files) == (old.plugin, old.preset, old.files)
    return same and insert.state in (old.state, state) and (is_built_in(old.plugin) or insert.params == old.params)
