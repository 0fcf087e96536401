"""The menus. A new action is one line here, and the shortcut sheet lists it by itself."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QMenu, QWidget

from partita.engine.base import limits
from partita.engine.editing import inserts
from partita.engine.editing.grids import LAYOUTS, Snap
from partita.ui.editing.edit_bar import SNAPS
from partita.ui.kit.dialogs import Dialog, Entry, SearchList

if TYPE_CHECKING:
    from partita.ui.shell.window import MainWindow

_GESTURES = (
    ("Hear the selected bands alone", "Hold L"),
    ("Set a gain, or move an edge", "Drag"),
    ("Drag finely", "Shift+drag"),
    ("Split a band, or remove an edge", "Double-click"),
    ("Set the nearest edge's softness", "Wheel"),
    ("Add a band to the selection", "Ctrl+click"),
    ("Select a run of bands", "Shift+click, Ctrl+drag"),
    ("Draw the curve", "Alt+drag"),
    ("Cut a resonance", "F, then click it"),
    ("Zoom", "Ctrl+wheel"),
    ("Pan", "Middle-button drag"),
)


class Menu(QMenu):
    """With `scope`, the keys work only while that widget has the focus, and so leave text fields alone."""

    def __init__(self, title: str, parent: QWidget, scope: QWidget | None = None) -> None:
        super().__init__(title, parent)
        self._scope = scope

    def event(self, event: QEvent | None) -> bool:
        if event and event.type() == QEvent.Type.ShortcutOverride:
            event.accept()  # In an open menu a letter picks an item, and is not the plot's key.
            return True
        return super().event(event)

    def add(
        self, text: str, keys: str, run: Callable[[], object], enabled: Callable[[], object] | None = None
    ) -> QAction:
        """`keys` may list several shortcuts, with "; " between them."""
        action = QAction(text, self)
        action.setShortcuts(QKeySequence.listFromString(keys) if keys else [])
        action.triggered.connect(lambda: run() if enabled is None or enabled() else None)
        if enabled:
            self.aboutToShow.connect(lambda: action.setEnabled(bool(enabled())))
            self.aboutToHide.connect(lambda: action.setEnabled(True))  # Or its key would stay dead.
        if self._scope:
            action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
            self._scope.addAction(action)
        self.addAction(action)
        return action

    def switch(
        self,
        text: str,
        keys: str,
        is_on: Callable[[], object],
        turn: Callable[[bool], object],
        enabled: Callable[[], object] | None = None,
    ) -> QAction:
        action = self.add(text, keys, lambda: turn(not is_on()), enabled)
        action.setCheckable(True)
        action.setAutoRepeat(False)
        self.aboutToShow.connect(lambda: action.setChecked(bool(is_on())))
        return action

    def submenu(self, title: str) -> "Menu":
        menu = Menu(title, self, self._scope)
        self.addMenu(menu)
        return menu


class Menus:
    def __init__(self, window: "MainWindow") -> None:
        self._window = window
        self.file, self.edit = Menu("&File", window), Menu("&Edit", window)
        self.band, self.rack = Menu("&Band", window, window.plot), Menu("&Rack", window)
        self.sound, self.help = Menu("&Sound", window), Menu("&Help", window)
        self.assist, self.control = Menu("&Assist", window), Menu("&Control", window)
        view = window.analyser.menu
        self._all = (self.file, self.edit, self.band, self.rack, view, self.assist, self.control, self.sound, self.help)
        for fill in (self._fill_file, self._fill_edit, self._fill_band, self._fill_rack, self._fill_sound):
            fill()
        self.help.add("&Keys and mouse", "F1", self._show_keys)
        bar = window.menuBar()
        assert bar
        for menu in self._all:
            bar.addMenu(menu)

    def _fill_file(self) -> None:
        window, menu, files = self._window, self.file, self._window.files
        menu.add("&Open…", "Ctrl+O", files.ask_and_open)
        recent = menu.submenu("Open &recent")
        recent.aboutToShow.connect(lambda: self._fill_recent(recent))
        menu.add("&Browse presets…", "Ctrl+P", files.browse)
        menu.addSeparator()
        menu.add("&Save", "Ctrl+S", files.save)
        menu.add("Save &as…", "Ctrl+Shift+S", files.save_as)
        menu.add("&Export…", "Ctrl+E", files.export)
        menu.addSeparator()
        menu.add("&Quit", "Ctrl+Q", window.close)

    def _fill_recent(self, menu: Menu) -> None:
        files = self._window.files
        menu.clear()
        for path in files.recent:
            menu.add(str(path).replace("&", "&&"), "", partial(files.open, path))
        menu.addSeparator()
        menu.add("Clear the list", "", files.recent.clear).setEnabled(bool(files.recent))

    def _fill_edit(self) -> None:
        window, menu = self._window, self.edit
        document, commands = window.document, window.commands
        menu.add("&Undo", "Ctrl+Z", document.undo, lambda: document.history.can_undo)
        menu.add("&Redo", "Ctrl+Shift+Z; Ctrl+Y", document.redo, lambda: document.history.can_redo)
        menu.addSeparator()
        menu.add("Switch between &A and B", "X", document.switch_side).setAutoRepeat(False)
        menu.add("&Copy to the other side", "Shift+X", document.copy_to_other_side)
        menu.switch("&Match their loudness", "", lambda: document.matching, document.set_matching)
        menu.add("&Keep this side only", "", document.end_comparison, lambda: document.comparing)
        menu.addSeparator()
        menu.switch("&Draw the curve", "W", lambda: document.drawing, partial(setattr, document, "drawing"))
        snaps, layouts = menu.submenu("&Snap"), menu.submenu("&Layout")
        for label, snap in SNAPS:
            snaps.switch(f"&{label}", "", partial(self._snaps_to, snap), partial(self._snap_to, snap))
        for name in LAYOUTS:
            layouts.add(f"&{name}", "", partial(commands.set_layout, name))
        menu.addSeparator()
        menu.switch(
            "C&orrection",
            "Ctrl+K",
            lambda: document.preset.active_correction,
            commands.switch_correction,
            lambda: document.preset.correction,
        )
        menu.add("Remo&ve the correction", "", commands.remove_correction, lambda: document.preset.correction)
        menu.add("&Warnings…", "", window.edit_bar.show_warnings)
        menu.addSeparator()
        menu.add("Go to the &plot", "Esc", self._go_to_plot)

    def _snaps_to(self, snap: str) -> bool:
        return self._window.document.snap == snap

    def _snap_to(self, snap: Snap, _on: bool) -> None:
        self._window.document.snap = snap

    def _go_to_plot(self) -> None:
        window = self._window
        if window.plot.hasFocus():
            window.document.drawing = False
            window.document.select(window.document.selected)
            window.notice.hide()
            window.remote.learn(None)
        window.rack.close_browser()
        window.plot.setFocus()

    def _fill_band(self) -> None:
        menu, document, commands = self.band, self._window.document, self._window.commands
        select, gain, edges = menu.submenu("Se&lect"), menu.submenu("&Gain"), menu.submenu("&Edges")
        for direction, key, end, way in ((-1, "Left", "Home", "lower"), (1, "Right", "End", "higher")):
            select.add(f"Select the next band {way}", key, partial(commands.step, direction))
            select.add(f"Extend the selection {way}", f"Shift+{key}", partial(commands.step, direction, extend=True))
            select.add(
                f"Select the {way.removesuffix('r')}st band", end, partial(commands.step, direction * limits.MAX_BANDS)
            )
            edges.add(f"Upper edge {way}", f"Ctrl+{key}", partial(commands.step_edge, direction, upper=True))
            edges.add(f"Lower edge {way}", f"Ctrl+Shift+{key}", partial(commands.step_edge, direction, upper=False))
            edges.add(f"Whole band {way}", f"Alt+{key}", partial(commands.step_bands, direction))
        select.add("Select all bands", "Ctrl+A", commands.select_all)
        edges.add("Softer upper edge", "]", partial(commands.soften, 1))
        edges.add("Sharper upper edge", "[", partial(commands.soften, -1))
        for by_db, up, down in ((0.5, "Up", "Down"), (0.1, "Shift+Up", "Shift+Down"), (3, "PgUp", "PgDown")):
            gain.add(f"Gain up {by_db} dB", up, partial(commands.shift_gain, by_db))
            gain.add(f"Gain down {by_db} dB", down, partial(commands.shift_gain, -by_db))
        gain.add("Reset the gain", "0", lambda: commands.change(gain_db=0.0))
        menu.addSeparator()
        menu.switch(
            "&Mute", "M", lambda: document.preset.bands[document.selected].mute, lambda on: commands.change(mute=on)
        )
        menu.switch(
            "&Solo", "S", lambda: document.preset.bands[document.selected].solo, lambda on: commands.change(solo=on)
        )
        menu.switch(
            "&Dynamic", "D", lambda: inserts.is_dynamic(document.preset, document.selected), commands.set_dynamic
        )
        menu.addSeparator()
        menu.add("S&plit", "N; Ins", commands.split)
        menu.add("&Join", "Del; Backspace", commands.remove_edge)

    def _fill_rack(self) -> None:
        menu, rack = self.rack, self._window.rack
        menu.switch("Show the &rack", "Ctrl+I", rack.isVisible, rack.setVisible)
        menu.add("The &band's inserts", "Ctrl+1", lambda: rack.show_chain(of_sum=False, focus=True))
        menu.add("The &sum's inserts", "Ctrl+2", lambda: rack.show_chain(of_sum=True, focus=True))
        menu.add("&Add an effect…", "Ctrl+Shift+A", rack.open_browser)

    def _fill_sound(self) -> None:
        window, menu, session = self._window, self.sound, self._window.session
        menu.switch("&Bypass", "Ctrl+B", lambda: session.bypass, session.set_bypass)
        menu.switch("&Output", "Ctrl+M", lambda: not session.output.muted, window.switch_output)
        menu.add("&Record", "Ctrl+R", window.top_bar.record.click)
        menu.addSeparator()
        for text, key in (("Safety &limiter", "limiter"), ("Duck &feedback", "feedback_guard")):
            menu.switch(text, "", partial(getattr, session.output, key), partial(window.switch_safety, key))

    def shortcuts(self) -> list[Entry]:
        return [entry for menu in self._all for entry in _keys_of(menu, menu.title())]

    def _show_keys(self) -> None:
        sheet = SearchList("keys")
        sheet.offer([*(Entry(what, how, "On the plot") for what, how in _GESTURES), *self.shortcuts()])
        dialog = Dialog(self._window, "Keys and mouse", sheet)
        dialog.resize(520, 560)
        sheet.setFocus()
        dialog.ask()


def _keys_of(menu: QMenu, title: str) -> Iterator[Entry]:
    for action in menu.actions():
        if submenu := action.menu():
            yield from _keys_of(submenu, title)
        elif keys := [each.toString(QKeySequence.SequenceFormat.NativeText) for each in action.shortcuts()]:
            on_plot = action.shortcutContext() == Qt.ShortcutContext.WidgetShortcut
            where = f"{title.replace('&', '')} menu{', while the plot has the focus (Esc)' * on_plot}"
            yield Entry(action.text().replace("&", ""), ", ".join(keys), where)
