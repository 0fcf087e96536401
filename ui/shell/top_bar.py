"""The one row over the plot: the preset, undo and A/B, the route, the preamp, bypass, recording and the mute."""

import time
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QSizePolicy

from partita.engine import PartitaError
from partita.engine.base import limits
from partita.engine.editing import filters
from partita.ui.document import Document
from partita.ui.files.preset_files import PresetFiles
from partita.ui.files.preset_list import PresetList
from partita.ui.kit import theme
from partita.ui.kit.dialogs import AskPath
from partita.ui.kit.numbers import NumberField
from partita.ui.kit.widgets import ROOMY_PX, Bar, button, icon_button, plain_tip, small_button
from partita.ui.shell.headroom import Headroom

_ROUTE_PX = (70, 320)


class TopBar(Bar):
    """The bar above the plot. `route` and `settings` are buttons for the window to connect."""

    def __init__(
        self,
        document: Document,
        files: PresetFiles,
        ask_path: AskPath,
    ) -> None:
        super().__init__()
        self._document, self._ask_path = document, ask_path
        self.presets = PresetList(document, files)
        self.save = icon_button("save", "Save the preset (Ctrl+S)", lambda _: files.save())
        self.settings = icon_button("settings", "Preset settings: phase, filter length and more", lambda _: None)
        self.undo = icon_button("undo", "Undo (Ctrl+Z)", lambda _: document.undo())
        self.redo = icon_button("redo", "Redo (Ctrl+Shift+Z)", lambda _: document.redo())
        self.a = small_button("A", "Play setting A", lambda _: self._play("A"), checkable=True)
        self.b = small_button("B", "Play setting B, to compare it with A", lambda _: self._play("B"), checkable=True)
        match_hint = "Turn the louder of A and B down to the other. This is never saved."
        self.match = button("Match", match_hint, document.set_matching, checkable=True)
        self.route = button("Devices", "", lambda _: None)
        self.route.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.route.setMinimumWidth(_ROUTE_PX[0])
        self.route.setMaximumWidth(_ROUTE_PX[1])
        self.preamp = NumberField("Preamp", "dB", limits.GAIN_DB, 2, 0.5)
        auto_hint = "After the preamp, turn down by as much as the curve still rises above 0 dB"
        self.auto = button("Auto", auto_hint, self._set_auto, checkable=True)
        self.headroom = Headroom()
        self.bypass = button("Bypass", "Hear the input as it is (Ctrl+B)", self.set_bypass, checkable=True)
        self.record = button("Record", "Record the output to a file", self._record, checkable=True, style="alarm")
        self.mute = button("Mute", "Silence this sound (Ctrl+M)", self.set_muted, checkable=True, style="alarm")
        self.mute.setAccessibleName("Mute this sound")
        for group in ((self.presets, self.save, self.settings), (self.undo, self.redo), (self.a, self.b, self.match)):
            for each in group:
                self.add(each)
            self.row.addSpacing(6)
        self.row.addStretch(1)
        self.add(self.route, stretch=100)
        self.row.addStretch(1)
        self.add(self.preamp, "Preamp")
        self.add(self.auto)
        self.add(self.headroom)
        self.row.addSpacing(6)
        for each in (self.bypass, self.record, self.mute):
            self.add(each)
        self.preamp.edited.connect(self._set_preamp)
        document.changed.connect(self._show_preamp)
        self._show_preamp()

    def refresh(self) -> None:
        session, document = self._document.session, self._document
        self.presets.refresh()
        self.undo.setEnabled(document.history.can_undo)
        self.redo.setEnabled(document.history.can_redo)
        self.a.setChecked(document.side == "A")
        self.b.setChecked(document.side == "B")
        self.match.setVisible(document.comparing)
        self.match.setChecked(document.matching)
        self.match.setText(theme.format_db(document.match_db) if document.match_db else "Match")
        self._show_headroom()
        self.bypass.setChecked(session.bypass)
        self.mute.setChecked(document.strip.muted)
        self.mute.setText("Muted" if document.strip.muted else "Mute")
        if session.recorder and session.recorder.failed:
            session.stop_recording()
        recorder = session.recorder
        self.record.setChecked(recorder is not None)
        self.record.setText("Stop {}:{:02}".format(*divmod(int(recorder.recorded_s), 60)) if recorder else "Record")
        self.record.setVisible(recorder is not None or self.width() >= ROOMY_PX)

    def set_bypass(self, on: bool) -> None:
        self._document.session.set_bypass(on)

    def set_muted(self, on: bool) -> None:
        self._document.strip.set_muted(on)
        self.refresh()

    def show_route(self, summary: str) -> None:
        text = self.route.fontMetrics().elidedText(summary, Qt.TextElideMode.ElideRight, self.route.width() - 22)
        self.route.setText(text.replace("&", "&&"))
        self.route.setToolTip(plain_tip(f"{summary}. Click for the devices, the sample rate and the block size."))

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self.save.setVisible(self.width() >= ROOMY_PX)
        self.headroom.set_roomy(self.width() >= ROOMY_PX)
        self.refresh()

    def _set_preamp(self, gain_db: float) -> None:
        own_db = round(gain_db - filters.imported_preamp_db(self._document.preset), 6)
        self._document.edit(lambda preset: preset.replace(preamp_db=own_db), "preamp")
        self._show_preamp()

    def _set_auto(self, on: bool) -> None:
        self._document.edit(lambda preset: preset.replace(auto_preamp=on))

    def _show_preamp(self) -> None:
        """The field has all of the plain gain, the correction's too."""
        preset = self._document.preset
        imported_db = filters.imported_preamp_db(preset)
        self.preamp.show_value(preset.preamp_db + imported_db)
        self.preamp.setToolTip(f"Of this, {theme.format_db(imported_db)} came with the correction." * bool(imported_db))
        self.auto.setChecked(preset.auto_preamp)

    def _show_headroom(self) -> None:
        if design := self._document.session.design:
            self.headroom.show_filter(design.filter)
            auto_db = design.filter.auto_preamp_db if self.width() >= ROOMY_PX else 0
            self.auto.setText(f"Auto {theme.format_db(auto_db)}" if round(auto_db, 1) else "Auto")

    def _play(self, side: str) -> None:
        if side != self._document.side:
            self._document.switch_side()
        self.refresh()

    def _record(self, on: bool) -> None:
        if not on:
            self._document.session.stop_recording()
            return
        suggested = Path.home() / time.strftime("Partita %Y-%m-%d %H.%M.%S.wav")
        if path := self._ask_path("Record to", suggested, "Sound files (*.wav *.flac)"):
            try:
                self._document.session.start_recording(path)
            except PartitaError as error:
                self._document.session.notify(str(error))
