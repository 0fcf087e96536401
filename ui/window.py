"""The main window: lays out the panels, and keeps them up to date."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import QByteArray, Qt, QTimer
from PyQt6.QtGui import QAction, QKeySequence, QShortcut
from PyQt6.QtWidgets import QMainWindow, QMenu, QVBoxLayout, QWidget

from partita.engine.live.session import LiveSession
from partita.ui.analyser import Analyser
from partita.ui.band_bar import BandBar
from partita.ui.device_bar import DeviceBar
from partita.ui.document import Document
from partita.ui.gestures import Gestures
from partita.ui.preset_files import PresetFiles
from partita.ui.state import WindowState
from partita.ui.status_line import StatusLine
from partita.ui.top_bar import TopBar
from partita.ui.widgets import Banner

_CONTROLS_MS = 100


class MainWindow(QMainWindow):
    def __init__(self, session: LiveSession, state: WindowState) -> None:
        super().__init__()
        self.session, self._state = session, state
        self._hear_microphone = state.hear_microphone
        self._offer_sound = True
        path = Path(state.preset_path) if state.preset_path else None
        self.document = Document(session, path, modified=state.preset_modified)
        self.advice, self.notice = Banner("advice"), Banner("notice")
        self.files = PresetFiles(self, self.document, self.notice.say)
        self.top_bar = TopBar(session, self.document, self.files, self.switch_output)
        self.device_bar = DeviceBar(session, self.choose_devices)
        self.analyser = Analyser(session, self.document, state.view)
        self.plot = self.analyser.plot
        self.band_bar = BandBar(self.document)
        self.status_line = StatusLine(session)
        Gestures(self.plot, self.document)
        self.document.refused.connect(session.notify)
        self._lay_out()
        self._add_menus()
        self._start_timer(_CONTROLS_MS, self._refresh)
        self.resize(1280, 760)
        self.restoreGeometry(QByteArray.fromBase64(state.geometry.encode()))
        self.plot.setFocus()
        self._refresh()

    def state(self) -> WindowState:
        session = self.session
        return self._state.replace(
            devices=session.request,
            view=self.analyser.state(),
            hear_microphone=self._hear_microphone,
            bypass=session.bypass,
            preset_path=str(self.document.path or ""),
            preset_modified=self.document.modified,
            geometry=self.saveGeometry().toBase64().data().decode(),
        )

    def switch_output(self, on: bool) -> None:
        self.session.output.muted = not on
        self._offer_sound = False
        if not self.session.request.demo:
            self._hear_microphone = on
        self._refresh()

    def choose_devices(self, **changes: object) -> None:
        old, new = self.session.request, self.session.request.replace(**changes)
        if new.demo != old.demo:
            self.session.output.muted = True  # Until the old input has gone, or it could be heard for a moment.
            self._offer_sound = True
        if new != old or self.session.problem:
            self.session.set_request(new)

    def _lay_out(self) -> None:
        body = QWidget()
        column = QVBoxLayout(body)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        for part in (
            self.top_bar,
            self.device_bar,
            self.advice,
            self.analyser,
            self.notice,
            self.band_bar,
            self.status_line,
        ):
            column.addWidget(part, int(part is self.analyser))
        self.setCentralWidget(body)

    def _add_menus(self) -> None:
        bar = self.menuBar()
        assert bar
        file, sound = QMenu("&File", self), QMenu("&Sound", self)
        file.addAction("&Open…", QKeySequence("Ctrl+O"), self.files.ask_and_open)
        file.addAction("&Save", QKeySequence("Ctrl+S"), self.files.save)
        file.addAction("Save &as…", QKeySequence("Ctrl+Shift+S"), self.files.save_as)
        file.addSeparator()
        file.addAction("&Quit", QKeySequence("Ctrl+Q"), self.close)
        sound.addAction("&Bypass", QKeySequence("Ctrl+B"), self.top_bar.bypass.click)
        sound.addAction("&Output on or off", QKeySequence("Ctrl+M"), self.top_bar.output.click)
        sound.addAction("&Record", QKeySequence("Ctrl+R"), self.top_bar.record.click)
        sound.addAction("Play the &moves again", self.session.restart_moves)
        sound.addSeparator()
        sound.addAction(self._safety_switch("Safety &limiter", "limiter"))
        sound.addAction(self._safety_switch("Duck &feedback", "feedback_guard"))
        bar.addMenu(file)
        bar.addMenu(self.analyser.menu)
        bar.addMenu(sound)
        delete = QShortcut(QKeySequence("Delete"), self.plot, self.band_bar.remove_edge)
        delete.setContext(Qt.ShortcutContext.WidgetShortcut)

    def _safety_switch(self, text: str, key: str) -> QAction:
        """Only a choice made here is remembered. A flag on the command line holds for its own run."""

        def switch(on: bool) -> None:
            setattr(self.session.output, key, on)
            self._state = self._state.replace(**{key: on})

        action = QAction(text, self)
        action.setCheckable(True)
        action.setChecked(getattr(self.session.output, key))
        action.triggered.connect(switch)
        return action

    def _start_timer(self, interval_ms: int, action: Callable[[], None]) -> None:
        timer = QTimer(self)
        timer.setTimerType(Qt.TimerType.PreciseTimer)
        timer.timeout.connect(action)
        timer.start(interval_ms)

    def _refresh(self) -> None:
        session, document = self.session, self.document
        if (
            self._offer_sound
            and session.board
            and session.route
            and (session.route.source is None) == session.request.demo
        ):
            session.output.muted = not (session.request.demo or self._hear_microphone)
        self.setWindowTitle(f"{document.title}{' *' * document.modified} – Partita".replace("[*]", "[*][*]"))
        for panel in (self.top_bar, self.device_bar, self.status_line):
            panel.refresh()
        if not document.dragging:  # A banner would change the plot's scale under the pointer.
            if notices := session.take_notices():
                self.notice.say(" ".join(dict.fromkeys(notices[-3:])))
            self._advise()

    def _advise(self) -> None:
        session = self.session
        if problem := session.problem:
            offer = "" if session.request.demo else "Use the demo signal"
            self.advice.say(f"{problem} Partita keeps trying.", offer, lambda: self.choose_devices(demo=True))
        elif not (session.board and session.route):
            return
        elif session.route.sink is None and session.request.output is None:
            self.advice.say("There is no output device, so Partita only monitors.", "")
        elif session.route.sink and session.output.muted and self._offer_sound:
            self.advice.say(
                "The output is off, so that the microphone cannot howl through the speakers. Headphones are safest.",
                "Turn the output on",
                lambda: self.switch_output(True),
            )
        else:
            self.advice.hide()
