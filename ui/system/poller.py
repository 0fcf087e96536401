"""Polling the mixer from Qt's event loop."""

import contextlib
from collections.abc import Callable

from PyQt6.QtCore import QObject, Qt, QTimer, pyqtSignal
from PyQt6.QtWidgets import QApplication

from partita.engine.mixer.mixer import Mixer

_NEWS_MS, _LONGEST_MS = 4, 2000


class MixerPoller(QObject):
    """Calls `poll` soon after the mixer has news, and else when the last call has asked for.

    Its argument says that a question is open, which is about the preset as it is now.
    """

    _news = pyqtSignal(arguments=[])

    def __init__(self, mixer: Mixer, parent: QObject) -> None:
        QObject.__init__(self, parent)
        self.poll: Callable[[bool], float] = lambda keeps_presets: mixer.poll(keeps_presets=keeps_presets)
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._poll)
        self._timer.start(0)
        self._news.connect(self.hurry)
        mixer.on_news = self._announce

    def hurry(self) -> None:
        if self._timer.remainingTime() > _NEWS_MS:
            self._timer.start(_NEWS_MS)

    def _announce(self) -> None:
        """Any thread."""
        with contextlib.suppress(RuntimeError):  # The mixer outlives the window.
            self._news.emit()

    def _poll(self) -> None:
        self._timer.start(_LONGEST_MS)  # An exception must not end the polling.
        wait_ms = 1000 * self.poll(QApplication.activeModalWidget() is not None)
        if wait_ms < self._timer.remainingTime():
            self._timer.start(round(wait_ms) + 1)
