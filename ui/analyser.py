"""The plot with all that feeds and controls it, as one widget."""

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QMenu, QVBoxLayout, QWidget

from partita.engine.live.session import LiveSession
from partita.ui.document import Document
from partita.ui.monitor import Monitor
from partita.ui.plot import EqualiserPlot
from partita.ui.view_state import ViewState

_FRAME_MS = 16


class Analyser(QWidget):
    def __init__(self, session: LiveSession, document: Document, state: ViewState) -> None:
        super().__init__()
        self._state = state
        self.plot = EqualiserPlot(document.preset)
        self.menu = QMenu("&View", self)
        self.monitor = Monitor(session, document, self.plot)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.plot)
        timer = QTimer(self)
        timer.setTimerType(Qt.TimerType.PreciseTimer)
        timer.timeout.connect(self._draw)
        timer.start(_FRAME_MS)

    def state(self) -> ViewState:
        return self._state

    def _draw(self) -> None:
        window = self.window()
        if window and window.isVisible() and not window.isMinimized():
            self.monitor.draw()
