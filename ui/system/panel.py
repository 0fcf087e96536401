"""The strips' switches, and the choice of the one to edit: in the menu bar's corner, a menu and the tray's menu."""

from functools import partial
from pathlib import Path

from PyQt6.QtCore import QObject, QTimer, pyqtSignal
from PyQt6.QtWidgets import QApplication

from partita.engine import PartitaError
from partita.engine.desktop.startup import install_entry, is_installed, remove_entry
from partita.engine.live.link.devices import DeviceRequest
from partita.engine.mixer.mixer import Mixer
from partita.engine.mixer.strip import Strip, SwitchedStrip
from partita.ui.document import Document
from partita.ui.files.preset_files import PresetFiles, loaded_factory_presets
from partita.ui.kit.menu import Menu
from partita.ui.kit.notices import NoticeBanner
from partita.ui.kit.widgets import Bar, Choice, button, restyle
from partita.ui.system.bar import SystemBar
from partita.ui.system.throttle import TimerThrottle
from partita.ui.system.tray import Tray

_POLL_MS, _THROTTLED_POLL_MS = 100, 1000


class SystemPanel(QObject):
    """The mixer's controls. The window places `bar` and `switches`, and `is_asleep` while unseen."""

    asleep_changed = pyqtSignal(bool, arguments=["asleep"])

    def __init__(
        self, mixer: Mixer, document: Document, files: PresetFiles, tray: Tray, menu: Menu, notice: NoticeBanner
    ) -> None:
        QObject.__init__(self, tray)
        self.tray, self.menu, self.tray_menu = tray, menu, tray.menu
        self._mixer, self._document, self._files, self._notice = mixer, document, files, notice
        self.bar, self.switches = SystemBar(mixer, document, self.set_tie, notice.tell), Bar("")
        self.chooser = Choice(15)
        self.chooser.setAccessibleName("The sound to edit")
        self.chooser.setToolTip("The sound that the window shows. Each has its own preset, bypass and mute.")
        self.chooser.chosen.connect(document.show)
        self.switches.add(self.chooser)
        hints = {
            mixer.output: "Equalise everything that the computer plays",
            mixer.microphone: "Offer other programs a microphone called Partita",
        }
        self.buttons = {
            strip: button(strip.title, hint, partial(self.turn, strip), checkable=True, style="power")
            for strip, hint in hints.items()
        }
        for each in self.buttons.values():
            self.switches.add(each)
        self.is_asleep = False
        self._fill_menu()
        self._fill_tray_menu()
        timer = QTimer(self)
        timer.timeout.connect(self._poll)
        timer.start(_POLL_MS)
        self._throttle = TimerThrottle(tray.parent() or tray, timer, _THROTTLED_POLL_MS)
        self._show_strips()

    def turn(self, strip: SwitchedStrip, on: bool) -> None:
        """The window then shows the strip that was turned on, or else one that still runs."""
        strip.turn_on() if on else strip.turn_off()
        live = self._mixer.input
        if on and strip in self.buttons and live.muted and live.devices == DeviceRequest() and not live.open.modified:
            live.turn_off()  # Nobody asked for it: a first start has it only to show something.
        if on:
            self._document.show(strip)
        elif not self._document.strip.is_on and self._mixer.running:
            self._document.show(self._mixer.main)
        self._poll()

    def set_tie(self, on: bool) -> None:
        strip = self._mixer.output
        if not (strip.route.is_ready and (output := strip.route.output)):
            return
        opened = strip.open
        factory = next((path for preset, path in loaded_factory_presets() if preset == opened.preset), None)
        source = factory if opened.modified else opened.source or factory
        try:
            if not on:
                strip.untie()
                self._notice.tell(f"No preset is tied to {output.label} now.")
            elif source:
                others = "" if strip.tied else " Outputs with no tie are flat."
                strip.tie(source)
                self._notice.tell(f"“{opened.title}” now loads with {output.label}.{others}")
            else:
                self._notice.offer(
                    "Only a saved preset can be tied to an output.",
                    "Save and tie",
                    self._save_and_tie,
                    holds=lambda: strip.is_on and strip.open is opened and (opened.modified or not opened.path),
                )
        except PartitaError as error:
            self._notice.tell(str(error))

    def _save_and_tie(self) -> None:
        self._document.show(self._mixer.output)
        if self._files.save():
            self.set_tie(True)

    def _add_switches(self, menu: Menu) -> None:
        mixer, microphone = self._mixer, self._mixer.microphone
        for strip, text in ((mixer.output, "&System sound"), (microphone, "&Virtual microphone")):
            menu.switch(text, "", partial(getattr, strip, "is_on"), partial(self.turn, strip))
        menu.switch("Live &input", "", lambda: mixer.input.is_on, partial(self.turn, mixer.input))
        menu.addSeparator()
        menu.switch(
            "Mut&e the virtual microphone", "", lambda: microphone.muted, microphone.set_muted, lambda: microphone.is_on
        )

    def _fill_menu(self) -> None:
        menu, output, microphone, tray = self.menu, self._mixer.output, self._mixer.microphone, self.tray
        self._add_switches(menu)
        menu.switch("&Monitor the microphone", "", lambda: microphone.is_monitored, microphone.monitor)
        menu.addSeparator()
        menu.add("Edit the &next sound", "F6", self._show_next)
        self._copy_menu = menu.submenu("Co&py the preset of")
        self._copy_menu.aboutToShow.connect(self._fill_copies)
        menu.addSeparator()
        menu.add("&Tie this preset to the output", "", lambda: self.set_tie(True), self._shows_output)
        menu.add("&Untie the output", "", lambda: self.set_tie(False), lambda: output.is_on and output.tied)
        menu.addSeparator()
        menu.switch(
            "&Close to the tray", "", lambda: tray.stays, partial(setattr, tray, "stays"), lambda: self.tray.exists
        )
        menu.switch("Start at &login", "", lambda: is_installed("login"), self._start_at_login)

    def _shows_output(self) -> bool:
        return self._document.strip is self._mixer.output and self._mixer.output.is_on

    def _show_next(self) -> None:
        strips = self._mixer.strips
        place = strips.index(self._document.strip) + 1
        self._document.show(next((each for each in strips[place:] + strips[:place] if each.is_on), strips[place - 1]))

    def _fill_copies(self) -> None:
        self._copy_menu.clear()
        for strip in self._mixer.strips:
            if strip is not self._document.strip:
                text = f"{strip.title}: {strip.open.title}".replace("&", "&&")
                self._copy_menu.add(text, "", partial(self._copy, strip))

    def _copy(self, strip: Strip) -> None:
        self._document.edit(lambda _: strip.preset)

    def _fill_tray_menu(self) -> None:
        """Its bypass and its presets are those of the mixer's main strip."""
        menu, mixer, tray = self.tray_menu, self._mixer, self.tray
        menu.switch("Show the &window", "", lambda: tray.shows_window, tray.show_window)
        menu.switch("&Bypass", "", lambda: mixer.main.session.bypass, lambda on: mixer.main.session.set_bypass(on))
        self.tray_presets = menu.submenu("&Presets")
        menu.aboutToShow.connect(self._fill_presets)
        self._fill_presets()  # Some trays copy the menu before it is ever shown.
        menu.addSeparator()
        self._add_switches(menu)
        menu.addSeparator()
        menu.add("&Quit", "", QApplication.exit)

    def _fill_presets(self) -> None:
        menu, opened = self.tray_presets, self._mixer.main.open
        menu.clear()
        recent = [(path.stem, path, path == opened.path) for path in self._files.recent]
        factory = [(preset.name, path, preset == opened.preset) for preset, path in loaded_factory_presets()]
        for group in (recent, factory):
            for name, path, current in group:
                action = menu.add(name.replace("&", "&&"), "", partial(self._open, path))
                action.setCheckable(True)
                action.setChecked(current)
            menu.addSeparator()

    def _open(self, path: Path) -> None:
        if QApplication.activeModalWidget():  # Its question is about the strip on show.
            self.tray.show_window()
            return
        self._document.show(self._mixer.main)
        if self._document.modified:
            self.tray.show_window()  # It will ask about the changes.
        self._files.open(path)

    def _start_at_login(self, on: bool) -> None:
        try:
            notify = self._document.session.notify
            install_entry("login", ["gui", "--hidden"], notify) if on else remove_entry("login", notify)
        except PartitaError as error:
            self._notice.tell(str(error))

    def _poll(self) -> None:
        if self.is_asleep == self.tray.shows_window:
            self.is_asleep = not self.is_asleep
            self.asleep_changed.emit(self.is_asleep)
        strips = self._mixer.strips
        for strip in strips:
            if (is_watched := strip is self._document.strip and not self.is_asleep) != strip.session.is_watched:
                strip.watch(is_watched)
        self._throttle.set_throttled(self.is_asleep and all(strip.session.is_resting for strip in strips))
        if not (self.is_asleep or self._document.dragging):  # Nothing may move the plot under the pointer.
            self._show_strips()
            self.bar.refresh()

    def _show_strips(self) -> None:
        for strip, each in self.buttons.items():
            each.setChecked(strip.is_on)
            is_muted = strip.is_on and strip.muted
            each.setText(f"{strip.title.split()[-1].capitalize()} muted" if is_muted else strip.title)
            restyle(each, "alarm" if is_muted else "power")
        items = [(strip.title if strip.is_on else f"{strip.title} (off)", strip) for strip in self._mixer.strips]
        self.chooser.offer(items, self._document.strip)
