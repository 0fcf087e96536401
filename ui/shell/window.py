"""The main window: lays out the panels, and keeps them up to date."""

from functools import partial
from pathlib import Path

from PyQt6.QtCore import QByteArray, QSize, Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QResizeEvent
from PyQt6.QtWidgets import QGraphicsView, QHBoxLayout, QMainWindow, QStackedWidget, QVBoxLayout, QWidget

from partita.engine.live.session import LiveSession
from partita.engine.mixer.mixer import Mixer
from partita.ui.document import Document
from partita.ui.editing.band_bar import BandBar
from partita.ui.editing.commands import BandCommands
from partita.ui.editing.edit_bar import EditBar
from partita.ui.editing.filter_bar import FilterBar
from partita.ui.editing.filter_list import FilterList
from partita.ui.editing.gestures import Gestures
from partita.ui.editing.keys import PlotKeys, hint
from partita.ui.editing.menus import fill_band_menu, fill_edit_menu
from partita.ui.editing.overlays import Overlays
from partita.ui.editing.preset_settings import PresetSettings
from partita.ui.files.file_bar import FileBar, is_long_sound
from partita.ui.files.preset_files import PresetFiles, dropped_paths
from partita.ui.files.targets import SaveTargets
from partita.ui.kit.dialogs import ask_which
from partita.ui.kit.flyout import Flyout
from partita.ui.kit.job import JobBanner
from partita.ui.kit.notices import NoticeBanner
from partita.ui.kit.widgets import ROOMY_PX, Banner, Bar, pack
from partita.ui.rack.panel import RackPanel
from partita.ui.rack.trust import TrustBanner
from partita.ui.shell.advice import AdviceBanner
from partita.ui.shell.device_bar import DeviceBar
from partita.ui.shell.menus import Menus
from partita.ui.shell.rack_toggle import RackToggle
from partita.ui.shell.state import WindowState
from partita.ui.shell.status_line import OscReceiver, StatusLine
from partita.ui.shell.top_bar import TopBar
from partita.ui.system.panel import SystemPanel
from partita.ui.system.poller import MixerPoller
from partita.ui.system.tray import Tray
from partita.ui.tools.assist import AssistTools
from partita.ui.tools.moves import MoveCommands
from partita.ui.tools.remote import RemoteControl
from partita.ui.view.analyser import AnalyserPanel

_CONTROLS_MS = 100
_FIRST_SIZE = QSize(1280, 760)
_FRAME = QSize(16, 48)  # Room for the title bar and the borders, whose size is known only once the window is shown.
_LEAST_WIDTH_PX, _SWITCHES_PX = 900, 1010


class MainWindow(QMainWindow):
    """The window on a mixer. Its panels show one strip at a time, which is the document's."""

    def __init__(self, mixer: Mixer, state: WindowState, osc: OscReceiver | None = None) -> None:
        super().__init__()
        self.mixer, self._state = mixer, state
        self._shown_delays: tuple[str, ...] = ()
        strip = mixer.named(state.strip) or mixer.main
        self.document = document = Document(strip, snap=state.snap, matching=state.match_loudness)
        self.notice = NoticeBanner()
        self.say = self.notice.tell
        self._stopped: list[QTimer] = []
        say_of_preset = self.notice.about(lambda: document.preset)
        self.commands = BandCommands(document, say_of_preset)
        self.targets = SaveTargets(self, self.say, self._files_in_use)
        self.files = PresetFiles(
            self, document, self.notice, self.targets, state.recent_files, state.own_presets, state.preset_folder
        )
        self.top_bar = TopBar(document, self.files, self.targets.ask)
        self.job, self.learning, self.recording = JobBanner(self.say), Banner("advice"), Banner("advice")
        self.file_bar = FileBar(
            mixer, document, self.job, self.say, self.targets.ask, self._show_file, self._close_file
        )
        if state.sound_folder:
            self.file_bar.folder = Path(state.sound_folder)
        self.device_bar = DeviceBar(mixer, document, self.file_bar.ask_and_open)
        self.analyser = AnalyserPanel(document, state.view)
        self.plot = self.analyser.plot
        self.trust = TrustBanner(mixer)
        self.rack = RackPanel(document, self.trust.ask_again)
        self.filter_bar = FilterBar(document, self.commands.filters)
        self.rack.widen(state.rack_width_px)
        self.overlays = Overlays(document, self.plot)
        self.edit_bar = EditBar(document, self.commands, self.overlays)
        self.settings = PresetSettings(document)
        self.band_bar = BandBar(document, self.commands)
        self.status_line = StatusLine(osc)
        self.gestures = Gestures(self.plot, document, self.commands)
        PlotKeys(self.plot, document)
        self.commands.made_dynamic.connect(lambda: self.rack.show_chain(of_sum=False))
        document.switched.connect(self.notice.dismiss)
        document.refused.connect(say_of_preset)
        self.menus = menus = Menus(self, self.plot, self.analyser.menu, self.job)
        self.assist = AssistTools(document, self.analyser, self.job, say_of_preset, lambda: self.file_bar.folder)
        self.remote = RemoteControl(document, menus.control, self.learning, self.say, state.midi_bindings)
        self.moves = MoveCommands(document, menus.control, self.recording, say_of_preset)
        tray = Tray(self, stays=state.close_to_tray)
        self.system = SystemPanel(mixer, document, self.files, tray, menus.desktop, self.notice)
        self.system.asleep_changed.connect(self._sleep)
        self.advice = AdviceBanner(mixer, self.file_bar, self.system.turn)
        self.poller = MixerPoller(mixer, self)
        document.changed.connect(self.poller.hurry)  # It may have another file to follow.
        self.analyser.frozen_changed.connect(self._offer_grab)
        self.rack_toggle = RackToggle(document, self.rack, wanted=state.show_rack)
        self._fill_menus()
        self._lay_out()
        self.route_flyout = Flyout(self, self.top_bar.route, self.system.bar, self.device_bar)
        self.settings_flyout = Flyout(self, self.top_bar.settings, self.settings)
        self.filter_list = FilterList(self.document, self.commands.filters, self.assist.remove_hum)
        self.filter_flyout = Flyout(self, self.edit_bar.filters, self.filter_list)
        self.filter_list.finished.connect(self.filter_flyout.hide)
        for flyout in self.findChildren(Flyout):
            flyout.focus_freed.connect(self.plot.setFocus)
        self.setAcceptDrops(True)
        for view in self.analyser.findChildren(QGraphicsView):
            view.setAcceptDrops(False)  # It would keep a dropped file for its scene.
        timer = QTimer(self)
        timer.setTimerType(Qt.TimerType.PreciseTimer)
        timer.timeout.connect(self._refresh)
        timer.start(_CONTROLS_MS)
        self._fit_screen()
        self.restoreGeometry(QByteArray.fromBase64(state.geometry.encode()))
        self.plot.setFocus()
        self._refresh()

    @property
    def session(self) -> LiveSession:
        """That of the strip on show."""
        return self.document.session

    def state(self) -> WindowState:
        return self._state.replace(
            strip=self.document.strip.name,
            view=self.analyser.state(),
            close_to_tray=self.system.tray.stays,
            sound_folder=str(self.file_bar.folder),
            geometry=self.saveGeometry().toBase64().data().decode(),
            show_rack=self.rack_toggle.wanted,
            rack_width_px=self.rack.width_px,
            snap=self.document.snap,
            match_loudness=self.document.matching,
            recent_files=tuple(map(str, self.files.recent)),
            own_presets=tuple(map(str, self.files.own)),
            preset_folder=str(self.files.folder or ""),
            midi_bindings=self.remote.midi.bindings,
        )

    def report(self, text: str) -> None:
        """Tell the user, in the tray if the window is out of sight. Any thread."""
        self.session.notify(text)

    def switch_safety(self, key: str, on: bool) -> None:
        """Only a choice made here is remembered. A flag on the command line holds for its own run."""
        self.mixer.set_safety(self.mixer.safety._replace(**{key: on}))
        self._state = self._state.replace(**{key: on})

    def finish_work(self) -> None:
        """Bring into the presets what is still under way, before they are stored for the last time."""
        self.document.end_drag()
        self.moves.record(False)
        for strip in self.mixer.running:
            strip.session.insert_states()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if event and event.spontaneous() and not self._may_quit():
            event.ignore()
            return
        self.job.cancel()
        self.remote.close()
        super().closeEvent(event)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        for each in self.system.buttons.values():  # The menus need the room, and one of them has these too.
            each.setVisible(self.width() >= _SWITCHES_PX)
        self.analyser.options.fold(self.width() < ROOMY_PX)

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and dropped_paths(event):
            event.setDropAction(Qt.DropAction.CopyAction)  # After a move, the file manager would delete the file.
            event.accept()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event and (paths := dropped_paths(event)):
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()
            # Later, since the program that the file came from stands still until this returns.
            QTimer.singleShot(0, lambda: self._open_dropped(paths))

    def _open_dropped(self, paths: list[Path]) -> None:
        if len(paths) > 1:
            self.say(f"{len(paths)} files were dropped. Drop one at a time.")
        elif is_long_sound(paths[0]):
            self.file_bar.open(paths[0])
        else:
            self.files.open(paths[0])

    def _may_quit(self) -> bool:
        question = f"{self.job.title} is not finished."
        return self.job.idle or ask_which(self, "Quit", question, "&Wait", "&Quit anyway") == "&Quit anyway"

    def _files_in_use(self) -> dict[Path, str]:
        mixer = self.mixer
        others = {
            Path(mixer.file.devices.file or "") if mixer.file.is_on else None: "this file is being played",
            None if self.job.idle else self.file_bar.rendering: "this file is being rendered",
        }
        for strip in mixer.strips:
            recorder, sides = strip.session.recorder, (strip.open, strip.open.other)
            others[recorder.path if recorder else None] = "this file is being recorded"
            others |= {side.source: "this is the file of an open preset" for side in sides if side}
        return {path: what for path, what in others.items() if path} | self.files.in_use()

    def _show_file(self) -> None:
        self.document.show(self.mixer.file)
        live = self.mixer.input
        if live.is_on and not live.muted:
            text = "The live input is heard beside the file."
            self.notice.offer(
                text, "Mute it", lambda: live.set_muted(True), holds=lambda: live.is_on and not live.muted
            )
        self.route_flyout.hide()
        self.plot.setFocus()  # Where Space pauses.

    def _close_file(self) -> None:
        self.system.turn(self.mixer.file, False)

    def _offer_grab(self, frozen: bool) -> None:
        self.gestures.grab = self.assist.grab if frozen else None

    def _go_to_plot(self) -> None:
        if self.plot.hasFocus():
            self.document.drawing, self.document.channel = False, ""
            self.document.select(self.document.selected)
            self.notice.dismiss()
            self.remote.learn(None)
        self.rack.close_browser()
        self.plot.setFocus()

    def _sleep(self, asleep: bool) -> None:
        if asleep:
            owners = (self.overlays, self.rack, self.document, self.assist)
            own = Qt.FindChildOption.FindDirectChildrenOnly
            timers = (timer for owner in owners for timer in owner.findChildren(QTimer, options=own))
            self._stopped = [timer for timer in timers if timer.isActive() and not timer.isSingleShot()]
        for timer in self._stopped:
            timer.stop() if asleep else timer.start()

    def _fill_menus(self) -> None:
        menus = self.menus
        self.files.fill(menus.file)
        menus.file.addSeparator()
        menus.file.add("&Quit", "Ctrl+Q", lambda: self._may_quit() and self.close())
        fill_edit_menu(menus.edit, self.document, self.commands, self.files.end_comparison)
        menus.edit.add("Prese&t settings…", "Ctrl+T", lambda: self.settings_flyout.show())
        menus.edit.add("&Warnings…", "", self.edit_bar.show_warnings)
        menus.edit.addSeparator()
        menus.edit.add("Go to the &plot", "Esc", self._go_to_plot)
        fill_band_menu(menus.band, self.document, self.commands, self.gestures.add_filter_at_pointer)
        self.analyser.offer_saving(self.targets.ask)
        self.rack.fill(menus.rack)
        self.assist.fill(menus.assist)
        menus.sound.add("&Devices…", "Ctrl+D", lambda: self.route_flyout.show())
        menus.sound.switch("&Bypass", "Ctrl+B", lambda: self.session.bypass, self.top_bar.set_bypass)
        menus.sound.switch("&Mute", "Ctrl+M", lambda: self.document.strip.muted, self.top_bar.set_muted)
        menus.sound.add("&Record", "Ctrl+R", self.top_bar.record.click)
        menus.sound.addSeparator()
        for text, key in (("Safety &limiter", "limiter"), ("Duck &feedback", "feedback_guard")):
            menus.sound.switch(text, "", partial(self._is_safety_on, key), partial(self.switch_safety, key))
        self.file_bar.fill(menus.sound, self.plot)

    def _is_safety_on(self, key: str) -> bool:
        return bool(getattr(self.mixer.safety, key))

    def _lay_out(self) -> None:
        body = QWidget()
        column = QVBoxLayout(body)
        menu_bar, switches = self.menuBar(), self.system.switches
        assert menu_bar
        if menu_bar.isNativeMenuBar():
            column.addWidget(switches)
        else:  # There they cost the plot hardly any height.
            switches.row.setContentsMargins(0, 0, 12, 0)
            switches.setStyleSheet("QPushButton, QComboBox { padding-top: 2px; padding-bottom: 2px; }")
            menu_bar.setCornerWidget(switches)
        middle = pack(QHBoxLayout(), self.analyser, self.rack, stretch=self.analyser)
        tools = Bar("options", (6, 3))
        tools.add(self.edit_bar)
        tools.row.addStretch()
        tools.add(self.analyser.options)
        tools.add(self.rack_toggle.button)
        values = QStackedWidget()
        values.addWidget(self.band_bar)
        values.addWidget(self.filter_bar)
        self.document.changed.connect(lambda: values.setCurrentIndex(int(self.document.filter is not None)))
        below = self.recording, self.learning, self.job, self.notice, tools, values, self.file_bar, self.status_line
        pack(column, self.top_bar, self.advice, self.trust, middle, *below, spacing_px=0, stretch=middle)
        self.setCentralWidget(body)

    def _fit_screen(self) -> None:
        screen = self.screen()
        self.setMinimumWidth(_LEAST_WIDTH_PX)  # Not the layout's own, since the bars drop controls as it narrows.
        self.resize(_FIRST_SIZE.boundedTo(screen.availableSize() - _FRAME) if screen else _FIRST_SIZE)

    def _refresh(self) -> None:
        document, strip = self.document, self.document.strip
        if self.system.is_asleep:
            if self._take_notices():
                self.system.tray.say(self.notice.label.text())
            return
        self.setWindowTitle(f"{document.opened.title}{' *' * document.modified} – Partita".replace("[*]", "[*][*]"))
        for panel in (self.top_bar, self.device_bar, self.file_bar, self.edit_bar, self.rack_toggle):
            panel.refresh()
        self.status_line.refresh(strip, self.overlays.delay_ms)
        is_plain = strip in (self.mixer.input, self.mixer.file)
        self.top_bar.show_route((self.device_bar if is_plain else self.system.bar).summary())
        self.status_line.hint.setText(hint(document, frozen=self.analyser.frozen))
        if not document.dragging:  # A banner would change the plot's scale under the pointer.
            self._take_notices()
            self.trust.refresh()
            self.advice.refresh(strip)

    def _take_notices(self) -> bool:
        notices = self.mixer.take_notices(self.document.strip)
        for notice in reversed({each.text: each for each in notices}.values()):
            offer = notice.offer
            if notice.source == "filter length":
                offer = "Preset settings", self.settings_flyout.show
            if notice.holds and offer:
                self.notice.offer(notice.text, *offer, holds=notice.holds)
            else:
                self.notice.tell(notice.text, holds=notice.holds)
        if (delays := self.overlays.warnings) != self._shown_delays:
            self._shown_delays = delays
            for text in delays:
                self.notice.offer(
                    text, "Preset settings", self.settings_flyout.show, holds=lambda: self._shown_delays == delays
                )
        self.notice.refresh()
        return bool(notices) and not self.notice.isHidden()
