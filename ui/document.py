"""The strip on show, as the window edits it. Every edit passes through here to the sound."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from pathlib import Path

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from partita.engine import InputError, Preset
from partita.engine.editing import comparing, filters, groups, inserts, learning
from partita.engine.editing.grids import Snap
from partita.engine.editing.history import UndoHistory
from partita.engine.live.session import LiveSession
from partita.engine.mixer.open_preset import OpenPreset, stamp_of
from partita.engine.mixer.strip import Strip
from partita.engine.preset import adjust
from partita.engine.rack.status import InsertStatus, Place

_MEASURE_MS = 500
_DRAGGER = "window"


class Document(QObject):
    """The window's model: the strip on show, its undo and its A/B comparison, and the selection.

    The values on show are those of `filter`, if one is selected, and else of the band `selected`, which is always in
    `selection`. Gains are edited for `channel`, where "" is all. `match_db` and `listening` are heard but never saved.
    `leaving` comes just before another strip is shown, and `switched` just after.
    """

    changed = pyqtSignal(arguments=[])
    leaving = pyqtSignal(arguments=[])
    switched = pyqtSignal(arguments=[])
    refused = pyqtSignal(str, arguments=["reason"])

    def __init__(self, strip: Strip, *, snap: Snap, matching: bool) -> None:
        super().__init__()
        self.strip, self.snap, self.matching = strip, snap, matching
        self._loudness = comparing.LoudnessEstimator()
        self._band_count = len(self.preset.bands)
        self.selected = 0
        self.selection = frozenset({0})
        self.filter: filters.Place | None = None
        self.channel = ""
        self.listening = self.drawing = False
        strip.on_change = self._publish
        self._publish()
        timer = QTimer(self)
        timer.timeout.connect(self._measure_input)
        timer.start(_MEASURE_MS)

    @property
    def session(self) -> LiveSession:
        return self.strip.session

    @property
    def opened(self) -> OpenPreset:
        """The side that is playing."""
        return self.strip.open

    @property
    def preset(self) -> Preset:
        return self.strip.open.preset

    @property
    def path(self) -> Path | None:
        return self.opened.path

    @property
    def history(self) -> UndoHistory:
        return self.opened.history

    @property
    def modified(self) -> bool:
        return self.opened.modified

    @property
    def side(self) -> str:
        return self.opened.side

    @property
    def comparing(self) -> bool:
        return self.opened.other is not None

    @property
    def dragging(self) -> bool:
        return self.strip.dragging

    @property
    def match_db(self) -> float:
        return self.strip.trim_db

    @property
    def late_match_db(self) -> float:
        """The match, if it is made after the designed filter, so that the curves must add it."""
        return self.match_db if self.match_db and comparing.trims_last(self.preset) else 0.0

    @property
    def gain_key(self) -> str:
        return adjust.GAIN_KEYS[self.channel]

    def gains_db(self, bands: Iterable[int]) -> dict[int, float]:
        """Those that are being edited. One channel's act on top of the band's own."""
        return {band: getattr(self.preset.bands[band], self.gain_key) for band in bands}

    def status(self, place: Place) -> InsertStatus | None:
        """How an insert is doing. None until the engine has caught up with the preset."""
        status, chain = self.session.plugins.status.get(place), inserts.chain(self.preset, place[0])
        return status if status and place[1] < len(chain) and status.plugin == chain[place[1]].plugin else None

    def show(self, strip: Strip) -> None:
        """Edit another strip. The one that is left plays on as it is."""
        if strip is self.strip:
            return
        self.leaving.emit()
        self.end_drag()
        self.listen(False)
        self.strip.on_change, strip.on_change = self.strip.play, self._publish
        self.strip, self.filter, self._loudness = strip, None, comparing.LoudnessEstimator()
        self._choose(self.selected)
        self._band_count = len(self.preset.bands)
        self.switched.emit()
        self.changed.emit()

    def edit(self, change: Callable[[Preset], Preset], run: Hashable = None) -> None:
        """Apply a change, or say why it cannot be made. Edits in quick succession with one `run` are one step."""
        try:
            preset = change(self.preset)
        except InputError as error:
            self.refused.emit(str(error))
            return
        if len(learning.learners(preset)) < len(learning.learners(self.preset)):
            self._keep_learnt()
        self.strip.edit(preset, run and (run, self.selection, self.filter, self.channel), self.selected)

    def begin_drag(self) -> None:
        """All edits until `end_drag` are one step."""
        self.strip.begin_drag(_DRAGGER)

    def end_drag(self) -> None:
        self.strip.end_drag(_DRAGGER, self.selected)

    def undo(self) -> None:
        if self.history.can_undo and not self.dragging:
            self._keep_learnt()
            self._return_to(*self.history.undo(self.preset))

    def redo(self) -> None:
        if self.history.can_redo and not self.dragging:
            self._keep_learnt()
            self._return_to(*self.history.redo(self.preset))

    def select(self, band: int, also: Iterable[int] = ()) -> None:
        self.filter = None
        self._choose(band, also)
        if self.listening:
            self._play()
        self.changed.emit()

    def select_filter(self, place: filters.Place) -> None:
        self.filter = place if place in filters.listed(self.preset) else None
        self.changed.emit()

    def choose_channel(self, channel: str) -> None:
        self.channel = channel
        self.changed.emit()

    def listen(self, on: bool) -> None:
        """Play the selected bands alone."""
        if on != self.listening:
            self.listening = on
            self._play()
            self.changed.emit()

    def switch_side(self) -> None:
        """Go from A to B or back. The first time, the other side starts as a copy."""
        if not self.dragging:
            self._keep_learnt()
            old = self.opened
            self.strip.open = new = old.other or self._copy()
            new.other, old.other = old, None
            self.strip.end_run()
            self._publish()

    def copy_to_other_side(self) -> None:
        if (other := self.opened.other) and other.preset != self.preset:
            other.history.record(other.preset, self.preset, self.selected)
        self.opened.other = replace(self._copy(), history=other.history if other else UndoHistory())
        self._publish()

    def end_comparison(self) -> None:
        """Keep the side that is playing."""
        self.opened.other, self.opened.side = None, "A"
        self._publish()

    def set_matching(self, on: bool) -> None:
        self.matching = on
        self._publish()

    def open(self, opened: OpenPreset) -> None:
        self.filter = None
        self.strip.load(opened)

    def with_plugin_states(self) -> Preset:
        """The preset as it should be saved. It waits for the engine."""
        states = self.session.insert_states()
        running = {
            place: states[place] for place, _ in inserts.placed(self.preset) if place in states and self.status(place)
        }
        known = self.session.plugins.states_for(self.preset)  # It may have no engine now.
        return inserts.with_states(self.preset, known | running)

    def mark_saved(self, path: Path, preset: Preset) -> None:
        own = self.opened
        own.learnt_states = learning.record_states(own.learnt_states, own.preset, preset)
        own.path = own.source = path
        own.preset, own.saved, own.stamp = preset, preset, stamp_of(path)
        if own.other and own.other.path == path:
            own.other.saved, own.other.stamp = preset, own.stamp
        self.strip.end_run()
        self._publish()

    def _copy(self) -> OpenPreset:
        own, gains_db = self.opened, dict(self.opened.insert_gains_db)
        copy = replace(own, other=None, history=UndoHistory(), insert_gains_db=gains_db)
        copy.side = "B" if own.side == "A" else "A"
        return copy

    def _keep_learnt(self) -> None:
        """Before a noise reducer may stop playing, since only the engine knows what it has learnt."""
        if learning.learners(self.preset) and self.session.is_caught_up:  # Or it would be another side's.
            own = self.opened
            own.learnt_states = learning.record_states(own.learnt_states, own.preset, self.with_plugin_states())
            own.preset = learning.restore_states(own.preset, own.learnt_states)

    def _return_to(self, preset: Preset, selected: int) -> None:
        self.strip.end_run()
        self.opened.preset = learning.restore_states(preset, self.opened.learnt_states)
        self._publish()
        if selected not in self.selection and not self.filter:
            self.select(selected)

    def _choose(self, band: int, also: Iterable[int] = ()) -> None:
        count = len(self.preset.bands)
        self.selected = min(max(band, 0), count - 1)
        self.selection = frozenset(each for each in (self.selected, *also) if 0 <= each < count)

    def _publish(self) -> None:
        own = self.opened
        if len(own.preset.bands) != self._band_count:
            self._band_count = len(own.preset.bands)
            self._choose(self.selected)
        if self.filter and self.filter not in filters.listed(own.preset):
            self.filter = None
        if not (own.other and self.matching):
            self.strip.trim_db = 0.0
        elif not self.dragging:  # The curve must stay under the pointer.
            levels_db = (self._loudness.gain_db(side.preset, side.insert_gains_db) for side in (own, own.other))
            self.strip.trim_db = comparing.match_db(*levels_db)
        self._play()
        self.changed.emit()

    def _play(self) -> None:
        self.strip.play(groups.alone(self.preset, self.selection) if self.listening else None)

    def _measure_input(self) -> None:
        shared_state = self.session.shared_state
        if shared_state is None or self.session.bypass or self.listening:
            return
        self._loudness.hear(shared_state.latest(shared_state.input_ring, comparing.FRAMES), shared_state.rate_hz)
        old_db = self.opened.insert_gains_db
        self.opened.insert_gains_db = {
            place: (old_db.get(place, status.gain_db) + status.gain_db) / 2
            for place, _ in inserts.placed(self.preset)
            if (status := self.status(place))
        }
