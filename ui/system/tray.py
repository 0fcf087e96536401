"""The tray icon, and the rule that the window is never out of reach."""

import time

from PyQt6.QtCore import QEvent, QObject, QTimer
from PyQt6.QtWidgets import QApplication, QSystemTrayIcon, QWidget

from partita.ui.kit.menu import Menu

_POLL_MS = 500
_TRAY_TIMEOUT_S = 2.0  # At login, or when the panel restarts, the tray may come a little late.


class Tray(QObject):
    """The tray icon and its menu. `icon` is None until the desktop has a tray."""

    def __init__(self, window: QWidget, *, stays: bool) -> None:
        """`stays` says whether closing the window should only hide it."""
        QObject.__init__(self, window)
        self._window, self.stays = window, stays
        self.menu = Menu("Partita", window)
        self.icon: QSystemTrayIcon | None = None
        self._reachable_s = time.monotonic()
        QObject.installEventFilter(window, self)
        timer = QTimer(self)
        timer.timeout.connect(self._poll)
        timer.start(_POLL_MS)

    @property
    def exists(self) -> bool:
        return self.icon is not None and QSystemTrayIcon.isSystemTrayAvailable()

    @property
    def shows_window(self) -> bool:
        return self._window.isVisible() and not self._window.isMinimized()

    def show_window(self, shown: bool = True) -> None:
        window = self._window
        if shown:
            window.showNormal() if window.isMinimized() else window.show()
            window.raise_()
            window.activateWindow()
        elif self.exists and not QApplication.activeModalWidget():  # Qt would quit when the dialog closed.
            window.hide()

    def say(self, text: str) -> None:
        if self.icon:  # Many desktops take a message for markup.
            self.icon.showMessage("Partita", text.replace("<", "(").replace(">", ")"), self.icon.icon())

    def eventFilter(self, _watched: QObject | None, event: QEvent | None) -> bool:
        # The title bar's button is spontaneous, and Quit is not.
        if event and event.type() == QEvent.Type.Close and event.spontaneous() and self.stays and self.exists:
            application: object = QApplication.instance()
            if not (isinstance(application, QApplication) and application.isSavingSession()):
                event.ignore()
                self._window.hide()
                return True
        return False

    def _poll(self) -> None:
        if self.icon is None and QSystemTrayIcon.isSystemTrayAvailable():
            self.icon = QSystemTrayIcon(QApplication.windowIcon(), self)
            self.icon.setToolTip("Partita")
            self.icon.setContextMenu(self.menu)
            self.icon.activated.connect(self._activate)
            self.icon.show()
        if self._window.isVisible() or self.exists:
            self._reachable_s = time.monotonic()
        elif time.monotonic() - self._reachable_s > _TRAY_TIMEOUT_S:
            self._window.show()

    def _activate(self, reason: QSystemTrayIcon.ActivationReason) -> None:
        if reason == QSystemTrayIcon.ActivationReason.Trigger:
            self.show_window(not self.shows_window)
