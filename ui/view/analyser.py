"""The plot with all that feeds and controls it, as one widget."""

import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PyQt6.QtCore import Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QAction, QHideEvent, QShowEvent
from PyQt6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from partita.engine import PartitaError
from partita.engine.base.arrays import Floats
from partita.engine.metering.analysis import CursorReading
from partita.engine.metering.notes import nearest_note
from partita.ui.charts.chart import save_image
from partita.ui.document import Document
from partita.ui.kit import theme
from partita.ui.kit.dialogs import AskPath
from partita.ui.kit.menu import Menu
from partita.ui.kit.style import switch_theme
from partita.ui.kit.widgets import pack
from partita.ui.view.level_panel import LevelPanel
from partita.ui.view.levels_file import save_levels
from partita.ui.view.navigation import Navigation
from partita.ui.view.options import ViewOptionsBar
from partita.ui.view.plot import EqualiserPlot
from partita.ui.view.spectrogram import Spectrogram
from partita.ui.view.updater import PlotUpdater, tilt_db
from partita.ui.view.view_state import VIEW_HZ, ViewState

# Drawing takes processor time from the sound, so the quicker rate is only for following the hand.
_FRAME_MS, _QUICK_FRAME_MS = 27, 17
_MOST_QUICK_BANDS = 64
_BARS_S, _READING_S, _FIGURES_S = 0.025, 0.08, 0.2
_REACH_PX, _LEAST_REACH_OCTAVES = 8, 1 / 24
_QUIETEST_DB = -160.0


class AnalyserPanel(QWidget):
    """The plot, spectrogram and meters. `reading` is what lies under the cursor. The window places `options`."""

    frozen_changed = pyqtSignal(bool, arguments=["frozen"])

    def __init__(self, document: Document, state: ViewState) -> None:
        super().__init__()
        self.setAccessibleName("Analyser")
        self._document, self._state = document, state
        self._folder = Path.home()
        self.reading: CursorReading | None = None
        self.plot = EqualiserPlot(document.preset)
        self.plot.show_hz(state.low_hz, state.high_hz)
        self.spectrogram = Spectrogram(self.plot)
        self.monitor = PlotUpdater(document, self.plot, self.spectrogram)
        self._analysis = self.monitor.analysis
        self._navigation = Navigation(self.plot, document)
        QWidget.installEventFilter(self.spectrogram, self._navigation)
        self.options = ViewOptionsBar(self.change)
        self.menu = Menu("&View", self)
        self._fill_menu()
        self._lay_out()
        self._drawn_s = time.monotonic()
        self._done_s: dict[float, float] = {}
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._draw)
        document.switched.connect(self._start_afresh)
        self.change()

    def state(self) -> ViewState:
        low_hz, high_hz = (min(max(round(hz, 3), VIEW_HZ[0]), VIEW_HZ[1]) for hz in self.plot.visible_hz())
        return self._state.replace(low_hz=float(low_hz), high_hz=float(high_hz))

    def change(self, **changes: object) -> None:
        """Set fields of the state other than the zoom."""
        state = self._state = self._state.replace(**changes)
        if "smoothing_per_octave" in changes:
            self.monitor.reset_peaks()
        self._analysis.choose_channel(state.channel)
        self.plot.least_reach_db = state.gain_range_db
        self.monitor.show_bands()
        self.spectrogram.setVisible(state.spectrogram != "off")
        self.levels.fold(not state.show_loudness)
        self._unfold.setChecked(state.spectrogram != "off")
        self.options.show_state(state)
        if state.theme != theme.NAME:
            switch_theme(state.theme)

    @property
    def frozen(self) -> bool:
        return self._analysis.frozen

    def input_spectrum(self) -> tuple[Floats, Floats]:
        """Hz and dBFS, frozen or present, on even steps of about 1.5 Hz, with no tilt or smoothing."""
        return self._analysis.sides[0].spectrum.fine()

    def long_term_spectrum(self) -> tuple[Floats, Floats]:
        """The same, averaged over about 10 s."""
        return self._analysis.sides[0].spectrum.fine(long_term=True)

    def reset_levels(self) -> None:
        self._analysis.reset_loudness()
        self.monitor.reset_peaks()

    def save_levels(self, path: Path) -> None:
        save_levels(path, self._analysis, self.plot.meters, self._state.smoothing_per_octave)

    def offer_saving(self, ask_path: AskPath) -> None:
        menu = self.menu
        menu.addSeparator()
        menu.add(
            "Sav&e the plot as an image…", "", lambda: self._ask(ask_path, "plot", "png", partial(save_image, self))
        )
        menu.add("Save the levels as CSV…", "", lambda: self._ask(ask_path, "levels", "csv", self.save_levels))

    def showEvent(self, event: QShowEvent | None) -> None:
        # The filter installed last is asked first, and the editor's takes every mouse event.
        self.plot.viewport().installEventFilter(self._navigation)
        self._drawn_s = time.monotonic()
        self._timer.start(_FRAME_MS)
        super().showEvent(event)

    def hideEvent(self, event: QHideEvent | None) -> None:
        self._timer.stop()
        self._analysis.interrupt()
        super().hideEvent(event)

    def _start_afresh(self) -> None:
        """What another sound has left in the meters would mislead."""
        self._freeze.setChecked(False)
        self._analysis.start_afresh()
        self.spectrogram.clear_history()
        self.monitor.reset_peaks()

    def _fill_menu(self) -> None:
        menu, options, navigation = self.menu, self.options, self._navigation
        options.add_switch(menu, "show_input", "&Input spectrum")
        options.add_switch(menu, "show_output", "&Output spectrum")
        peaks = options.add_switch(menu, "peak_hold", "&Peak hold", "P")
        self._freeze = menu.add("&Freeze", "F", lambda: None)
        self._freeze.setCheckable(True)
        self._freeze.toggled.connect(self._announce_frozen)
        for field in ("channel", "averaging", "smoothing_per_octave", "tilt_db_per_octave"):
            options.add_choice(menu, field, quick=True)
        options.add_button(peaks, "Peaks")
        options.add_button(self._freeze, "Freeze")
        menu.addSeparator()
        zoom, cursor = menu.submenu("&Zoom and pan"), menu.submenu("C&ursor")
        zoom.add("Zoom &in", "Ctrl++; Ctrl+=", lambda: navigation.zoom(1.5))
        zoom.add("Zoom &out", "Ctrl+-", lambda: navigation.zoom(1 / 1.5))
        zoom.add("Show &all", "Ctrl+0", navigation.show_all)
        zoom.add("Pan to the &bass", "Ctrl+,", lambda: navigation.pan(-0.2))
        zoom.add("Pan to the &treble", "Ctrl+.", lambda: navigation.pan(0.2))
        cursor.add("Cursor a semitone &down", ",", lambda: navigation.step_cursor(-1))
        cursor.add("Cursor a semitone &up", ".", lambda: navigation.step_cursor(1))
        cursor.add("Cursor to the &highest peak", "Shift+P", self._find_peak)
        options.add_choice(menu, "spectrum_range_db")
        options.add_choice(menu, "gain_range_db")
        menu.addSeparator()
        options.add_choice(menu, "spectrogram")
        self._unfold = QAction("Show the spectrogram", self)
        self._unfold.setCheckable(True)
        self._unfold.triggered.connect(lambda on: self.change(spectrogram="input" if on else "off"))
        options.add_button(self._unfold, "Spectrogram")
        options.add_button(options.add_switch(menu, "show_loudness", "&Loudness figures"), "Loudness")
        self._reset = menu.add("&Reset the loudness and peaks", "Shift+R", self.reset_levels)
        self._reset.setIconText("Reset")
        options.add_choice(menu, "theme")

    def _lay_out(self) -> None:
        self.levels = LevelPanel(self._reset)
        stack = pack(QVBoxLayout(), spacing_px=0)
        stack.addWidget(self.plot, 7)
        stack.addWidget(self.spectrogram, 2)
        pack(QHBoxLayout(self), stack, self.levels, spacing_px=0)

    def _draw(self) -> None:
        now_s = time.monotonic()
        elapsed_s, self._drawn_s = now_s - self._drawn_s, now_s
        if (window := self.window()) and window.isMinimized():  # Not every desktop hides such a window.
            self._analysis.interrupt()
            return
        self.monitor.draw(self._state, elapsed_s)
        self._freeze.setChecked(self.frozen)  # Another sample rate thaws it.
        if self._is_due(_READING_S):
            self._read_cursor()
        if self._is_due(_BARS_S):
            self.levels.show_bars(self._analysis.sides)
        if self._state.show_loudness and self._is_due(_FIGURES_S):
            self.levels.show_figures(self._analysis.sides)
        self._mark_cursor()
        moving = self._document.dragging or self._navigation.is_busy
        frame_ms = _QUICK_FRAME_MS if moving and len(self._document.preset.bands) <= _MOST_QUICK_BANDS else _FRAME_MS
        if frame_ms != self._timer.interval():
            self._timer.setInterval(frame_ms)

    def _is_due(self, period_s: float) -> bool:
        due = self._drawn_s - self._done_s.get(period_s, -math.inf) >= period_s
        if due:
            self._done_s[period_s] = self._drawn_s
        return due

    def _read_cursor(self) -> None:
        self.reading, text = None, ""
        if (cursor_hz := self._navigation.cursor_hz) and not self._document.dragging:
            low_hz, high_hz = self.plot.visible_hz()
            reach = max(_REACH_PX * math.log2(high_hz / low_hz) / max(self.plot.view.width(), 1), _LEAST_REACH_OCTAVES)
            reading = self.reading = self._analysis.reading(cursor_hz, reach, self._state.smoothing_per_octave)
            note, cents = nearest_note(reading.frequency_hz)
            before, after = (
                f"{db:z.1f}" if db > _QUIETEST_DB else "-∞" for db in (reading.input_db, reading.output_db)
            )
            text = f"{theme.format_hz(reading.frequency_hz)}   {note} {cents:+}¢   In {before}   Out {after} dB"
        self.plot.show_reading(text.replace("-", "−"))

    def _mark_cursor(self) -> None:
        reading, cursor_hz, state = self.reading, self._navigation.cursor_hz, self._state
        if not (reading and cursor_hz):
            self.plot.spectra.cursor_at = None
        elif reading.is_tone:
            level_db = reading.input_db if state.show_input else reading.output_db
            lift_db = float(tilt_db(np.array(reading.frequency_hz), state))
            self.plot.spectra.cursor_at = math.log10(reading.frequency_hz), level_db + lift_db
        else:
            self.plot.spectra.cursor_at = math.log10(cursor_hz), None

    def _find_peak(self) -> None:
        (frequencies_hz, levels_db), (low_hz, high_hz) = self.input_spectrum(), self.plot.visible_hz()
        shown = (frequencies_hz >= low_hz) & (frequencies_hz <= high_hz)
        if shown.any():
            self._navigation.put_cursor(float(frequencies_hz[shown][levels_db[shown].argmax()]))

    def _announce_frozen(self, frozen: bool) -> None:
        self._analysis.frozen = frozen
        self.frozen_changed.emit(frozen)

    def _ask(self, ask_path: AskPath, name: str, suffix: str, save: Callable[[Path], None]) -> None:
        kind = f"{suffix.upper()} files (*.{suffix})"
        if path := ask_path(f"Save the {name}", self._folder / f"{name}.{suffix}", kind):
            self._folder = path.parent
            try:
                save(path)
            except PartitaError as error:
                self._document.session.notify(str(error))
