"""The real window in this process, on a real X server, with the pointer and keys driven from outside."""

import contextlib
import os
import time
from pathlib import Path

from PyQt6 import sip
from PyQt6.QtCore import QEvent, QEventLoop, QMimeData, QPointF, Qt, QTimer, QUrl
from PyQt6.QtGui import QDragEnterEvent, QDropEvent
from PyQt6.QtWidgets import QApplication, QFileDialog, QLineEdit

from partita.engine.live.link.devices import DeviceRequest
from partita.engine.live.session import LiveSession
from partita.ui.kit.flyout import Flyout
from partita.ui.kit.style import dress
from partita.ui.shell.state import WindowState
from partita.ui.shell.window import MainWindow
from support.command import wait_for
from support.display import Display


@contextlib.contextmanager
def desktop(size="1440x900"):
    with Display(size) as display:
        application = QApplication(["partita", "-platform", "xcb", "-display", display.name])
        dress(application)
        try:
            yield display
        finally:
            sip.delete(application)  # Qt would end this process if it lost its server.


@contextlib.contextmanager
def open_window(display, preset, size=None, **state):
    state = WindowState(**{"devices": DeviceRequest(), "hear_microphone": True, **state})
    session = LiveSession(preset, state.devices, attended=True)
    session.output.muted = True
    with session:
        window = MainWindow(session, state)
        if size:
            window.resize(*size)
        window.show()
        user = User(display, window)
        try:
            user.wait_for(lambda: session.design and (session.board or session.problem), "the engine")
            user.pause(0.25)  # The window's own timers, which are shorter, show what the session says.
            user.focus("mousemove", 0, 0)
            yield user
        finally:
            display.do("mouseup", 1)
            window.close()
            sip.delete(window)


def entered(path):
    """What to type in a file dialog."""
    typing = "key", "ctrl+a", "type", "--delay", 2, "--args", 1, path
    return *typing, "sleep", 0.3, "key", "Tab", "sleep", 0.1, "key", "Return"


def _clicks(button, times):
    """Qt sees no double click in two presses of one millisecond, so the server must have had each before the next."""
    click = "click", "--delay", 0, button
    return click + ("getmouselocation", "sleep", 0.005, *click) * (times - 1)


def is_on_screen(widget):
    """A widget is visible as soon as it is asked to be, which is before the server can give it keys or clicks."""
    return widget.isVisible() and widget.window().windowHandle().isExposed()


class User:
    """Every action returns once the window has seen it."""

    def __init__(self, display, window):
        self.display, self.window = display, window

    @property
    def preset(self):
        return self.window.document.preset

    @staticmethod
    def pause(seconds):
        loop = QEventLoop()
        QTimer.singleShot(round(1000 * seconds), loop.quit)
        loop.exec()

    def wait_for(self, condition, what):
        return wait_for(lambda: (self.pause(0.02), condition())[1], what)

    def do(self, *arguments):
        process = self.display.command(*arguments)
        deadline = time.monotonic() + 120
        while process.poll() is None:
            assert time.monotonic() < deadline
            self.pause(0.02)
        process.stdout.close()
        QApplication.sync()  # The server's answer comes behind the events.
        self.pause(0.08)
        if QApplication.activePopupWidget():
            self.wait_for(lambda: not (menu := QApplication.activePopupWidget()) or is_on_screen(menu), "the menu")

    def focus(self, *then):
        self.wait_for(lambda: is_on_screen(self.window), "the window")
        self.do("windowfocus", int(self.window.winId()), *then)

    def photograph(self, name, after_s=0.3):
        """Save a picture of the window, if PARTITA_PICTURES names a folder."""
        if folder := os.environ.get("PARTITA_PICTURES"):
            self.pause(after_s)
            assert self.window.grab().save(str(Path(folder) / f"{name}.png"))

    def drop(self, path):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path))])
        over_plot = self.window.plot.mapTo(self.window, self.window.plot.rect().center())
        how = Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
        for event in (QDragEnterEvent(over_plot, *how), QDropEvent(QPointF(over_plot), *how)):
            QApplication.sendEvent(self.window.windowHandle(), event)
        self.pause(0.05)

    def at(self, frequency_hz, gain_db):
        point = self.window.plot.mapToGlobal(self.window.plot.to_position(frequency_hz, gain_db))
        return round(point.x()), round(point.y())

    def on(self, widget):
        """Where to click on it. If it is behind a button, that is clicked first."""
        for flyout in self.window.findChildren(Flyout):
            if flyout.isHidden() and flyout.isAncestorOf(widget):
                self.click(self.on(flyout.opener))
        QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        point = widget.mapToGlobal(widget.rect().center())
        return point.x(), point.y()

    def click(self, point, button=1, times=1):
        self.do("mousemove", *point, *_clicks(button, times))

    def drag(self, start, end, steps=12, release=True):
        path = []
        for step in range(1, steps + 1):
            path += ["mousemove", *(round(a + (b - a) * step / steps) for a, b in zip(start, end, strict=True))]
            path += ["sleep", 0.015]
        self.do("mousemove", *start, "mousedown", 1, *path, *(["mouseup", 1] if release else []))

    def add_filter(self, frequency_hz, gain_db):
        self.do("mousemove", *self.at(frequency_hz, gain_db), "keydown", "ctrl", *_clicks(1, 2), "keyup", "ctrl")
        self.pause(QApplication.doubleClickInterval() / 1000)

    def type_into(self, field, text):
        self.click(self.on(field))
        self.do("key", "ctrl+a", "type", "--args", 1, "--", text, "key", "Return")

    def choose(self, box, text):
        self.click(self.on(box))
        view = box.view()
        self.wait_for(lambda: is_on_screen(view), "the list")
        self.pause(QApplication.doubleClickInterval() / 1000)  # Until then the list ignores a click.
        index = view.model().index(box.findText(text), 0)
        assert index.isValid(), text
        point = view.viewport().mapToGlobal(view.visualRect(index).center())
        self.click((point.x(), point.y()))

    def press(self, *keys):
        """One at a time, as for menus: a key that comes before its menu is on screen goes elsewhere."""
        for key in keys:
            self.do("key", key)

    def pick(self, menu, text):
        """Click an item of a menu that is open, or about to be."""
        self.wait_for(lambda: is_on_screen(menu), "the menu")
        action = next(action for action in menu.actions() if action.text().replace("&", "") == text)
        point = menu.mapToGlobal(menu.actionGeometry(action).center())
        self.do("mousemove", point.x() - 2, point.y(), "mousemove", point.x(), point.y(), "click", 1)

    def answer_dialog(self, start, *keys):
        """Do the xdotool commands `start`, which open a modal dialog, and then `keys` in that dialog."""
        self.answer_dialogs(start, keys)

    def answer_dialogs(self, start, *scripts):
        """The same for dialogs that follow one another, with the commands for each."""
        timer, answers, seen = QTimer(), [], []

        def answer():
            if not ((dialog := QApplication.activeModalWidget()) and is_on_screen(dialog)):
                return
            if dialog not in seen:
                seen.append(dialog)
                if isinstance(dialog, QFileDialog):  # Its list of completions pops up late, and would swallow a key.
                    dialog.findChild(QLineEdit, "fileNameEdit").setCompleter(None)
                give_up = QTimer(dialog)  # An open dialog would otherwise hang the test for good.
                give_up.timeout.connect(dialog.reject)
                give_up.start(20_000)
                self.display.do("windowfocus", int(dialog.winId()))
            elif dialog.isActiveWindow() and len(answers) < min(len(seen), len(scripts)):
                answers.append(self.display.command(*scripts[len(answers)]))

        timer.timeout.connect(answer)
        timer.start(100)
        self.do(*start)
        self.wait_for(lambda: len(answers) == len(scripts) and answers[-1].poll() is not None, "the dialog")
        timer.stop()
        self.focus()
