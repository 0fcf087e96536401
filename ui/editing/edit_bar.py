"""The editing tools under the plot: the channel, filters, layouts, drawing, the correction and the warnings."""

from functools import partial

from PyQt6.QtWidgets import QPushButton

from partita.engine.base import limits
from partita.engine.editing import filters
from partita.engine.editing.grids import LAYOUTS, Snap
from partita.ui.document import Document
from partita.ui.editing.commands import BandCommands
from partita.ui.editing.filter_commands import CHANNELS
from partita.ui.editing.overlays import Overlays
from partita.ui.kit.dialogs import show_text
from partita.ui.kit.menu import Menu
from partita.ui.kit.numbers import NumberField
from partita.ui.kit.widgets import Bar, button, menu_button, plain_label, plain_tip

_SNAPS: dict[Snap, str] = {"off": "&Off", "notes": "&Notes", "standard": "&Standard"}


def fill_snaps(menu: Menu, document: Document) -> None:
    for snap, label in _SNAPS.items():
        menu.option(label, "", snap, lambda: document.snap, partial(setattr, document, "snap"))


def fill_layouts(menu: Menu, commands: BandCommands) -> None:
    for name in LAYOUTS:
        menu.add(f"&{name}", "", partial(commands.set_layout, name))


class EditBar(Bar):
    """The toolbar under the plot."""

    def __init__(self, document: Document, commands: BandCommands, overlays: Overlays) -> None:
        super().__init__("", (0, 0), spacing_px=1)
        self._overlays = overlays
        self._document, self._commands = document, commands
        layouts = Menu("Layout", self)
        fill_layouts(layouts, commands)
        layouts.addSeparator()
        fill_snaps(layouts.submenu("&Snap edges"), document)
        self.layouts = menu_button("Layout", layouts)
        self.layouts.setToolTip("Switch to other bands, and keep the curve")
        draw_hint = "Draw the curve across the bands (W)"
        self.draw = button("Draw", draw_hint, lambda on: setattr(document, "drawing", on), checkable=True)
        self.correction = button("Correction", "", commands.switch_correction, checkable=True)
        self.warnings = button("Warnings", "What cannot be honoured", lambda _: self.show_warnings(), style="hot")
        self.channels = {key: self._channel_button(key, label) for key, label in CHANNELS.items()}
        self.level = NumberField("The channel's level", "dB", limits.GAIN_DB, 2, 0.5)
        self.level.setToolTip("The level of this channel, in all bands")
        self.level.edited.connect(commands.set_channel_level)
        self.filters = button("Filters", "List the filters, or add one", lambda _: None)
        self.add(plain_label("Channel", "caption"))
        self.row.addSpacing(4)
        for each in (*self.channels.values(), self.level):
            self.add(each)
        self.row.addSpacing(10)
        for each in (self.filters, self.layouts, self.draw, self.correction, self.warnings):
            self.add(each)
        document.changed.connect(self._show_channel)
        self._show_channel()

    def refresh(self) -> None:
        document = self._document
        correction, count = document.preset.correction, len(document.preset.bands)
        listed = len(filters.listed(document.preset))
        self.filters.setText(f"Filters ({listed})" if listed else "Filters")
        self.draw.setChecked(document.drawing)
        self.layouts.setText(f"{count} bands" if count > 1 else "1 band")
        self.correction.setVisible(correction is not None)
        self.warnings.setVisible(bool(self._warnings()))
        if correction:
            self.correction.setChecked(correction.enabled)
            self.correction.setToolTip(plain_tip(f"Switch the correction on or off. {correction.source}"))

    def show_warnings(self) -> None:
        show_text(self, "Warnings", self._warnings() or ["There are none."])

    def _channel_button(self, key: str, label: str) -> QPushButton:
        hint = f"Edit the {label.lower()} channel alone" if key else "Edit all channels"
        result = button(key or label, hint, lambda _: self._document.choose_channel(key), checkable=True)
        result.setAccessibleName(hint)
        return result

    def _show_channel(self) -> None:
        channel = self._document.channel
        for key, each in self.channels.items():
            each.setChecked(key == channel)
        self.level.setVisible(bool(channel))
        if channel:
            self.level.show_value(self._commands.channel_level_db())

    def _warnings(self) -> list[str]:
        design, correction = self._document.session.design, self._document.preset.correction
        return list(
            dict.fromkeys(
                (correction.notes if correction else ())
                + (design.filter.warnings if design else ())
                + self._overlays.warnings
            )
        )
