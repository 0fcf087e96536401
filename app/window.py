"""Runs the window: wires it to the mixer and to the settings."""

import argparse
import os
import signal
import sys
import time
from collections.abc import Callable

from PyQt6.QtCore import QMessageLogContext, QTimer, QtMsgType, qInstallMessageHandler
from PyQt6.QtWidgets import QApplication

from partita.app.console import say
from partita.app.launch import Launch
from partita.app.live_options import apply_options
from partita.app.remote import channel
from partita.app.settings import Settings, SettingsStore
from partita.engine import PartitaError
from partita.engine.base.log import catch_unhandled, logger
from partita.engine.mixer.mixer import Mixer, Safety
from partita.engine.mixer.state import INPUT, StripState
from partita.ui.files.preset_files import new_preset
from partita.ui.kit.style import apply_style
from partita.ui.shell.window import MainWindow

_AUTOSAVE_MS = 500
_GIL_TURN_S = 0.001  # Filter design shares this process with the drawing, and must not wait long for its turn.
_FIRST_WINDOW_S, _FIRST_WINDOW_POLL_S = 20.0, 0.1


def run_window(options: argparse.Namespace, *, is_plain: bool) -> int:
    """A start that `is_plain` has no options but `--hidden`, and gives way to a window that is there already."""
    notices: list[str] = []
    deadline_s = time.monotonic() + _FIRST_WINDOW_S
    while True:
        with SettingsStore(notices.append) as store:
            if store.is_first or not is_plain:
                _run(options, store, notices, is_plain=is_plain)
                return 0
        request = {"action": "raise", "settings": str(store.folder), "shows": not options.hidden}
        if any((channel.ask(address, request) or {}).get("is_raised") for address in channel.addresses()):
            return 0
        if time.monotonic() > deadline_s:  # Until then, the first may be starting or ending.
            raise PartitaError("Partita is running already, and does not answer. Quit that one first.")
        time.sleep(_FIRST_WINDOW_POLL_S)


def _run(options: argparse.Namespace, store: SettingsStore, notices: list[str], *, is_plain: bool) -> None:
    stored = store.load()
    mixer = Mixer(stored.mixer, new_preset(), attended=True)
    mixer.keep_unsaved = store.keep_unsaved
    mixer.set_safety(Safety(stored.window.limiter, stored.window.feedback_guard))
    launch = Launch(mixer, options, apply_options(mixer, options))
    application, subject = _start_qt(), launch.subject
    with launch:
        window = MainWindow(mixer, stored.window if is_plain else stored.window.replace(strip=subject.name), launch.osc)
        if options.preset and subject.open.source:
            window.files.remember([subject.open.source], imported=subject.open.path is None)
        # PyQt would abort on an exception in a slot, and that would cut the sound.
        catch_unhandled(
            lambda error: window.report(f"something went wrong in the window: {error!r}. The sound goes on.")
        )

        def raise_window(request: channel.Message) -> bool:
            is_meant = store.is_first and request["settings"] == str(store.folder)
            if is_meant and request["shows"]:
                window.system.tray.show_window()
            return is_meant

        def save() -> None:
            if settings := _to_remember(window, launch, options, stored):
                store.save(settings)
            while notices:
                say(notices[0])
                window.report(notices.pop(0))

        launch.raise_window = raise_window
        try:
            window.setVisible(not options.hidden)
            _run_until_closed(application, window, launch, save)
        finally:
            window.close()
    for notice in mixer.take_notices(subject):
        say(notice.text)


def _to_remember(window: MainWindow, launch: Launch, options: argparse.Namespace, old: Settings) -> Settings | None:
    """A device that may be mistyped is not remembered, and a trial with the demo signal does not replace the input."""
    mixer, unproven = launch.mixer.state(), launch.unproven
    if unproven and not any(strip.session.has_played or strip.open.history.can_undo for strip in launch.mixer.strips):
        return None
    strips = dict(mixer.strips)
    for strip in unproven:
        was = old.mixer.strips.get(strip.name, StripState())
        strips[strip.name] = strips[strip.name].replace(devices=was.devices, muted=strip.muted or was.muted)
    if options.demo and not old.mixer.strips.get(INPUT, StripState()).devices.demo:
        strips[INPUT] = strips[INPUT].replace(devices=strips[INPUT].devices.replace(demo=False))
    return Settings(window.state(), mixer.replace(strips=strips))


def _start_qt() -> QApplication:
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(os.environ.get(name) for name in screens):
        raise PartitaError("there is no display for the window. `partita live` runs without one.")
    qInstallMessageHandler(_report_qt)
    application = QApplication(["partita"])
    application.setApplicationName("Partita")
    application.setDesktopFileName("partita")
    apply_style(application)
    sys.setswitchinterval(_GIL_TURN_S)
    return application


def _report_qt(kind: QtMsgType, _context: QMessageLogContext, message: str | None) -> None:
    if kind != QtMsgType.QtDebugMsg:
        logger().warning("Qt: %s", message)
    if kind == QtMsgType.QtFatalMsg:  # Qt would abort next.
        say(f"the window cannot open: {message}")
        os._exit(1)
    if kind != QtMsgType.QtDebugMsg:
        print(message, file=sys.stderr)


def _run_until_closed(application: QApplication, window: MainWindow, launch: Launch, save: Callable[[], None]) -> None:
    wrong_call: list[PartitaError] = []

    def poll(keeps_presets: bool) -> float:
        try:
            wait_s = launch.poll(keeps_presets=keeps_presets)
        except PartitaError as error:
            wrong_call.append(error)
            wait_s = 1.0
        if wrong_call or launch.is_over:
            application.exit()
        return wait_s

    window.poller.poll = poll
    timer = QTimer(window)
    timer.timeout.connect(save)
    timer.start(_AUTOSAVE_MS)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: application.exit())
    application.exec()
    if wrong_call:
        raise wrong_call[0]
    window.finish_work()
    save()
