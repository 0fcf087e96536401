"""Mounts the desktop's switches in the window: two buttons, a bar, a menu and the tray."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtCore import QObject, Qt, QTimer
from PyQt6.QtWidgets import QApplication, QBoxLayout, QPushButton

from partita.engine import PartitaError
from partita.engine.desktop import install_entry, is_installed, remove_entry, tie, untie
from partita.ui.kit.widgets import Bar, button
from partita.ui.shell.menus import Menu
from partita.ui.system.bar import SystemBar
from partita.ui.system.shelf import Shelf
from partita.ui.system.state import MIC, NO_USE, OWN, SystemState
from partita.ui.system.switchboard import Switchboard
from partita.ui.system.tray import Tray

if TYPE_CHECKING:
    from partita.ui.shell.window import MainWindow

_POLL_MS = 100
_SWITCHES = (
    ("system", "&System sound", "Equalise everything that the computer plays"),
    ("virtual_mic", "&Virtual microphone", "Offer other programs a microphone called Partita"),
)


class SystemPanel(QObject):
    """Make it once the window has its layout and its menus. `is_asleep` is true while the window cannot be seen."""

    def __init__(self, window: "MainWindow", switchboard: Switchboard) -> None:
        QObject.__init__(self, window)
        self._window, self.switchboard = window, switchboard
        self.shelf = Shelf(window.document, switchboard.state, window.session.notify)
        self.bar = SystemBar(switchboard, self.shelf, self.set_tie)
        self.buttons: dict[str, QPushButton] = {}
        self.menu, self.tray_menu = Menu("&Desktop", window), Menu("Partita", window)
        self.tray = Tray(window, self.tray_menu, lambda: switchboard.state.close_to_tray)
        self.is_asleep = False
        self._stopped: list[QTimer] = []
        self._fill_menu()
        self._fill_tray_menu()
        self._mount()
        self._follow_presets()
        timer = QTimer(self)
        timer.timeout.connect(self._poll)
        timer.start(_POLL_MS)

    def state(self) -> SystemState:
        return self.switchboard.state.replace(showing=self.shelf.showing, kept=self.shelf.kept())

    def refuses(self) -> bool:
        """Whether a switch has the devices and the output. If so, the user is told."""
        if held := self.switchboard.holds_session:
            self._window.say("Turn “System sound” and “Virtual microphone” off first: they have the devices now.")
        return held

    def advise(self) -> None:
        """Fill the advice banner while a switch holds the session."""
        advice = self._window.advice
        for switch in filter(None, (self.switchboard.first, self.switchboard.second)):
            session = switch.session
            if switch.is_on and (problem := switch.problem or (session.problem if switch.is_ready else None)):
                if session.environment and session.devices and all(each.name != "pulse" for each in session.devices):
                    advice.say("ALSA has no `pulse` device. On Debian and Ubuntu, install libasound2-plugins.", "")
                else:
                    advice.say(f"{problem} Partita keeps trying.", "")
                return
        second = self.switchboard.second
        if problem := self.switchboard.waiting_for:
            advice.say(f"{problem} Partita keeps trying.", "")
        elif second and (plugin := min(second.session.plugins.untrusted(second.session.preset), default="")):
            advice.say(
                f"The microphone's preset wants “{plugin}”, from outside the standard plugin folders. A plugin is a "
                "program, and can do all that you can. Load it only if you trust its source.",
                "Load it",
                lambda: self._window.session.allow_plugin(plugin),
            )
        else:
            advice.hide()

    def set_tie(self, on: bool) -> None:
        window, system = self._window, self.switchboard.system
        if not (system and (output := system.output)):
            return
        document = window.document
        factory = next((path for preset, path in self.bar.factory if preset == document.preset), None)
        source = factory if document.modified else document.path or factory
        try:
            if not on:
                untie(output)
                self.shelf.untied()
                window.say(f"No preset is tied to {output.label} now.")
            elif source:
                tie(output, source)
                others = " Outputs with no tie are flat." * (self.shelf.showing == OWN)
                self.shelf.tied(system.tied_preset() or OWN)
                window.say(f"“{document.title}” now loads with {output.label}.{others}")
            else:
                window.notice.say("Only a saved preset can be tied to an output.", "Save and tie", self._save_and_tie)
        except PartitaError as error:
            window.say(str(error))

    def _save_and_tie(self) -> None:
        if self._window.files.save():
            self.set_tie(True)

    def _is_on(self, key: str) -> bool:
        return bool(getattr(self.switchboard.state, key))

    def _turn(self, key: str, on: bool) -> None:
        self.switchboard.change(**{key: on})
        self._poll()

    def _add_switch(self, menu: Menu, key: str, text: str) -> None:
        menu.switch(text, "", partial(self._is_on, key), partial(self._turn, key))

    def _fill_menu(self) -> None:
        menu, board = self.menu, self.switchboard
        for key, text, _ in _SWITCHES:
            self._add_switch(menu, key, text)
        self._add_switch(menu, "monitor", "&Monitor the microphone")
        menu.addSeparator()
        menu.add("&Tie this preset to the output", "", lambda: self.set_tie(True), lambda: board.system)
        menu.add("&Untie the output", "", lambda: self.set_tie(False), self.bar.tie.isChecked)
        menu.addSeparator()
        menu.switch(
            "&Close to the tray",
            "",
            partial(self._is_on, "close_to_tray"),
            partial(self._turn, "close_to_tray"),
            lambda: self.tray.exists,
        )
        menu.switch("Start at &login", "", lambda: is_installed("login"), self._start_at_login)

    def _fill_tray_menu(self) -> None:
        menu, session, tray = self.tray_menu, self._window.session, self.tray
        menu.switch("Show the &window", "", lambda: tray.shows_window, tray.show_window)
        menu.switch("&Bypass", "", lambda: session.bypass, session.set_bypass)
        self.tray_presets = menu.submenu("&Presets")
        menu.aboutToShow.connect(self._fill_presets)
        self._fill_presets()  # Some trays copy the menu before it is ever shown.
        menu.addSeparator()
        for key, text, _ in _SWITCHES:
            self._add_switch(menu, key, text)
        menu.addSeparator()
        menu.add("&Quit", "", QApplication.exit)

    def _fill_presets(self) -> None:
        menu, document = self.tray_presets, self._window.document
        menu.clear()
        recent = [(path.stem, path, path == document.path) for path in self._window.files.recent]
        factory = [(preset.name, path, preset == document.preset) for preset, path in self.bar.factory]
        for group in (recent, factory):
            for name, path, current in group:
                action = menu.add(name.replace("&", "&&"), "", partial(self._open, path))
                action.setCheckable(True)
                action.setChecked(current)
            menu.addSeparator()

    def _open(self, path: Path) -> None:
        if self._window.document.modified:
            self.tray.show_window()  # It will ask about the changes.
        self._window.files.open(path)

    def _start_at_login(self, on: bool) -> None:
        try:
            install_entry("login", ["gui", "--hidden"]) if on else remove_entry("login")
        except PartitaError as error:
            self._window.say(str(error))

    def _mount(self) -> None:
        window, switches = self._window, Bar("")
        for key, text, hint in _SWITCHES:
            self.buttons[key] = button(
                text.replace("&", ""), hint, partial(self._turn, key), checkable=True, style="power"
            )
            switches.add(self.buttons[key])
        body, menu_bar = window.device_bar.parentWidget(), window.menuBar()
        column = body.layout() if body else None
        assert menu_bar
        assert isinstance(column, QBoxLayout)
        place = column.indexOf(window.device_bar)
        column.insertWidget(place, self.bar)
        menu_bar.insertMenu(window.menus.help.menuAction(), self.menu)
        if menu_bar.isNativeMenuBar():
            column.insertWidget(place, switches)
        else:  # There they cost the plot hardly any height.
            switches.row.setContentsMargins(0, 0, 12, 0)
            switches.setStyleSheet("QPushButton { padding-top: 2px; padding-bottom: 2px; }")
            menu_bar.setCornerWidget(switches)

    def _poll(self) -> None:
        window, board = self._window, self.switchboard
        board.poll()
        self._follow_presets()
        self._sleep(not self.tray.shows_window)
        if self.is_asleep:
            if notices := list(dict.fromkeys(window.session.take_notices())):
                window.say(*notices)
                self.tray.say(window.notice.label.text())
        elif not window.document.dragging:  # A bar that came or went would move the plot under the pointer.
            for key, each in self.buttons.items():
                each.setChecked(self._is_on(key))
            window.device_bar.setVisible(not board.holds_session)
            window.top_bar.output.setEnabled(not board.holds_session)
            self.bar.refresh()

    def _follow_presets(self) -> None:
        board, use = self.switchboard, self.shelf.showing
        if system := board.system:
            if system.output or use in (MIC, NO_USE):
                use = system.tied_preset() or OWN
        elif board.first and board.first.is_on:
            use = MIC
        elif not (board.first or board.state.system or board.state.virtual_mic):
            use = OWN
        # A drag or an open Save dialog is about the preset that is there now.
        if not (self._window.document.dragging or QApplication.activeModalWidget()):
            self.shelf.show(use)
        board.set_mic_preset(self.shelf.microphone.preset)

    def _sleep(self, asleep: bool) -> None:
        if asleep == self.is_asleep:
            return
        self.is_asleep, window = asleep, self._window
        if asleep:
            owners, own = (window.overlays, window.rack, window.document), Qt.FindChildOption.FindDirectChildrenOnly
            timers = (timer for owner in owners for timer in owner.findChildren(QTimer, options=own))
            self._stopped = [timer for timer in timers if timer.isActive() and not timer.isSingleShot()]
        for timer in self._stopped:
            timer.stop() if asleep else timer.start()
