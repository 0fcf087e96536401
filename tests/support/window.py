"""The real window in this process, on a real X server, with the pointer and keys driven from outside."""

import contextlib
import os
import time
from pathlib import Path

from PyQt6 import sip
from PyQt6.QtCore import QEvent, QEventLoop, QMimeData, QObject, QPointF, Qt, QTimer, QUrl
from PyQt6.QtGui import QDragEnterEvent, QDropEvent, QWindow
from PyQt6.QtTest import QSignalSpy
from PyQt6.QtWidgets import QApplication, QFileDialog, QLineEdit

from partita.engine.live.link.devices import DeviceRequest
from partita.engine.mixer.mixer import Mixer
from partita.engine.mixer.state import MixerState, PresetText, StoredPreset, StripState
from partita.ui.files.preset_files import new_preset
from partita.ui.kit.flyout import Flyout
from partita.ui.kit.style import apply_style
from partita.ui.shell.state import WindowState
from partita.ui.shell.window import MainWindow
from support.display import Display

_POLL_MS = 10
_REFRESH_MS = 100  # The longest period of the timers that bring the window up to date.


@contextlib.contextmanager
def desktop(size="1440x900"):
    with Display(size) as display:
        application = QApplication(["partita", "-platform", "xcb", "-display", display.name])
        apply_style(application)
        application.setDoubleClickInterval(0)  # No two clicks pair up by chance, and no list ignores an early one.
        try:
            yield display
        finally:
            sip.delete(application)  # Qt would end this process if it lost its server.


@contextlib.contextmanager
def open_window(display, preset, size=None, devices=None, hear_microphone=True, preset_path="", **state):
    """On the live input, or on the file that `devices` names."""
    devices = devices or DeviceRequest()
    name, stored = "file" if devices.file else "input", StoredPreset(PresetText(preset), preset_path)
    strips = {name: StripState(on=True, devices=devices, preset=stored)}
    if not devices.file:
        strips["file"] = StripState(preset=StoredPreset(PresetText(preset)))
    with open_mixer(display, MixerState(strips), size, strip=name, **state) as user:
        session = user.window.session
        if devices.listens:
            user.window.mixer.input.set_muted(not hear_microphone)
        user.wait_for(lambda: session.design and (session.shared_state or session.problem), "the engine")
        user.settle()
        yield user


@contextlib.contextmanager
def open_mixer(display, mixer_state, size=None, **state):
    with Mixer(mixer_state, new_preset(), attended=True) as mixer:
        for strip in mixer.starts:
            strip.turn_on(waits=True)
        window = MainWindow(mixer, WindowState(**state))
        if size:
            window.resize(*size)
        window.show()
        user = User(display, window)
        try:
            user.focus("mousemove", 0, 0)
            yield user
        finally:
            display.do("mouseup", 1)
            window.close()
            sip.delete(window)


def entered(path):
    """What to type in a file dialog."""
    return "key", "ctrl+a", "type", "--delay", 2, "--args", 1, path, "key", "Return"


def is_on_screen(widget):
    """A widget is visible as soon as it is asked to be, which is before the server can give it keys or clicks."""
    return widget.isVisible() and widget.window().windowHandle().isExposed()


def _poll(condition, what, timeout_s=30):
    """As `command.wait_for`, while Qt's events run."""
    deadline = time.monotonic() + timeout_s
    while True:
        loop = QEventLoop()
        QTimer.singleShot(_POLL_MS, loop.quit)
        loop.exec()
        if value := condition():
            return value
        assert time.monotonic() < deadline, f"gave up waiting for {what}"


class _Marker(QWindow):
    """A window that is never shown. The server's word of its new size comes behind all of its earlier events."""

    is_back = False

    def resizeEvent(self, event):
        self.is_back |= event.size().width() == 2


def _round_trip():
    """`QApplication.sync` is not enough: a thread of Qt's reads the events, and may be late."""
    marker = _Marker()
    marker.resize(1, 1)
    marker.create()
    marker.resize(2, 2)
    _poll(lambda: marker.is_back, "the X server")
    sip.delete(marker)


class _LayoutWatch(QObject):
    is_busy = True

    def eventFilter(self, _watched, event):
        self.is_busy |= event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.MetaCall)
        return False


def _finish_layout():
    """A new widget is shown by a queued call, and its size then climbs one parent in each turn of the event loop."""
    watch = _LayoutWatch()
    QApplication.instance().installEventFilter(watch)
    while watch.is_busy:
        watch.is_busy = False
        QApplication.sendPostedEvents()
    sip.delete(watch)


class User:
    """Every action returns once the window has seen it, and has brought itself up to date."""

    wait_for = staticmethod(_poll)

    def __init__(self, display, window):
        self.display, self.window = display, window
        self._xdotool = self._drawn_wish = None

    @property
    def preset(self):
        return self.window.document.preset

    def heard_curve(self, label="All"):
        """A response as it is drawn, in Hz and dB."""
        layer = self.window.plot._response
        gains_db = layer.gains_db[layer.labels.index(label)]
        return 10**layer.places, 0 * gains_db if layer.bypassed else gains_db

    def editor_window(self, place):
        """The X11 window of an insert's editor, or 0 until there is one."""
        return next((each.process.window_id for each in self.window.rack.editors._open if each.place == place), 0)

    def settle(self):
        """Wait until the window has had the server's events so far, and each of its quick timers has fired since."""
        _round_trip()
        timers = self.window.findChildren(QTimer)
        spies = {timer: QSignalSpy(timer.timeout) for timer in timers if timer.interval() <= _REFRESH_MS}

        def is_due(timer):
            return not (spies[timer] or sip.isdeleted(timer)) and timer.isActive()

        self.wait_for(lambda: not any(map(is_due, spies)), "the window's timers")
        _finish_layout()
        if QApplication.activePopupWidget():
            self.wait_for(lambda: not (menu := QApplication.activePopupWidget()) or is_on_screen(menu), "the menu")

    def wait_for_filter(self):
        """Wait until the newest filter is drawn. Its curve and its warnings can both change the plot's scale."""
        designer, monitor = self.window.session._designer, self.window.analyser.monitor

        def is_drawn():
            return all(design and design.request is designer.request for design in (designer.design, monitor._design))

        while self._drawn_wish is not designer.request:
            self.wait_for(is_drawn, "the filter")
            self._drawn_wish = monitor._design.request
            self.settle()

    def do(self, *arguments):
        self._xdotool = self.display.command(*arguments)
        self.wait_for(self._is_still, "xdotool", timeout_s=120)
        self.settle()

    def _is_still(self):
        if self._xdotool.poll() is None:
            return False
        self._xdotool.stdout.close()
        return True

    def focus(self, *then):
        self.wait_for(lambda: is_on_screen(self.window), "the window")
        self.do("windowfocus", int(self.window.winId()))
        self.wait_for(self.window.isActiveWindow, "the focus")
        if then:
            self.do(*then)

    def photograph(self, name):
        """Save a picture of the window, if PARTITA_PICTURES names a folder."""
        if folder := os.environ.get("PARTITA_PICTURES"):
            self.settle()
            assert self.window.grab().save(str(Path(folder) / f"{name}.png"))

    def drop(self, path):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path))])
        over_plot = self.window.plot.mapTo(self.window, self.window.plot.rect().center())
        how = Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
        for event in (QDragEnterEvent(over_plot, *how), QDropEvent(QPointF(over_plot), *how)):
            QApplication.sendEvent(self.window.windowHandle(), event)
        self.settle()

    def at(self, frequency_hz, gain_db):
        self.wait_for_filter()
        point = self.window.plot.mapToGlobal(self.window.plot.to_position(frequency_hz, gain_db))
        return round(point.x()), round(point.y())

    def on(self, widget):
        """Where to click on it. If it is behind a button, that is clicked first."""
        for flyout in self.window.findChildren(Flyout):
            if flyout.isHidden() and flyout.isAncestorOf(widget):
                self.click(self.on(flyout.opener))

        def is_ready():
            _finish_layout()
            return is_on_screen(widget) and widget.isEnabled() and widget.rect().center() in widget.visibleRegion()

        self.wait_for(is_ready, f"{widget.accessibleName() or widget} to be within reach")
        point = widget.mapToGlobal(widget.rect().center())
        return point.x(), point.y()

    def click(self, point, button=1, times=1):
        self.do("mousemove", *point, "click", "--repeat", times, "--delay", 0, button)

    def double_click(self, point):
        self.click(point)
        QApplication.setDoubleClickInterval(1_000_000)  # However late the second comes.
        try:
            self.do("click", "--delay", 0, 1)
        finally:
            QApplication.setDoubleClickInterval(0)

    def drag(self, start, end, steps=12, release=True):
        path = []
        for step in range(1, steps + 1):
            path += ["mousemove", *(round(a + (b - a) * step / steps) for a, b in zip(start, end, strict=True))]
            path += ["sleep", 0.015]  # A hand's pace, so that the sound goes through the steps.
        self.do("mousemove", *start, "mousedown", 1, *path, *(["mouseup", 1] if release else []))

    def add_filter(self, frequency_hz, gain_db):
        self.do("keydown", "ctrl")
        self.double_click(self.at(frequency_hz, gain_db))
        self.do("keyup", "ctrl")

    def type_into(self, field, text):
        self.click(self.on(field))
        self.do("key", "ctrl+a", "type", "--args", 1, "--", text, "key", "Return")

    def choose(self, box, text):
        """Press, move and release. After a click, a late release would choose what had come under the pointer."""
        self.do("mousemove", *self.on(box), "mousedown", 1)
        view = box.view()
        self.wait_for(lambda: is_on_screen(view), "the list")
        index = view.model().index(box.findText(text), 0)
        assert index.isValid(), text
        point = view.viewport().mapToGlobal(view.visualRect(index).center())
        self.do("mousemove", point.x(), point.y(), "mouseup", 1)
        self.wait_for(lambda: sip.isdeleted(view) or not view.isVisible(), "the list to close")

    def press(self, *keys):
        """One at a time, as for menus: a key that comes before its menu is on screen goes elsewhere."""
        for key in keys:
            self.do("key", key)

    def pick(self, menu, text):
        """Click an item of a menu that is open, or about to be."""
        self.wait_for(lambda: is_on_screen(menu), "the menu")
        action = next(action for action in menu.actions() if action.text().replace("&", "") == text)
        point, submenu = menu.mapToGlobal(menu.actionGeometry(action).center()), action.menu()
        self.do("mousemove", point.x() - 2, point.y(), "mousemove", point.x(), point.y(), "click", 1)
        if submenu:
            self.wait_for(lambda: is_on_screen(submenu), "the submenu")

    def answer_dialog(self, start, *keys):
        """Do the xdotool commands `start`, which open a modal dialog, and then `keys` in that dialog."""
        self.answer_dialogs(start, keys)

    def answer_dialogs(self, start, *scripts):
        """The same for dialogs that follow one another, with the commands for each."""
        timer, answered, seen = QTimer(), [], []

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
            elif dialog.isActiveWindow() and self._is_still() and len(answered) < min(len(seen), len(scripts)):
                self._xdotool = self.display.command(*scripts[len(answered)])
                answered.append(dialog)

        timer.timeout.connect(answer)
        timer.start(_POLL_MS)
        self.do(*start)
        self.wait_for(lambda: len(answered) == len(scripts) and self._is_still(), "the dialog")
        timer.stop()
        self.focus()
