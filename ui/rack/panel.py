"""The rack of the selected band, or of the sum."""

from collections.abc import Callable

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QMouseEvent
from PyQt6.QtWidgets import QApplication, QFrame, QHBoxLayout, QScrollArea, QStackedWidget, QVBoxLayout, QWidget

from partita.engine import Insert
from partita.engine.base import limits
from partita.engine.base.limits import DEFAULT_TEMPO_BPM
from partita.engine.editing import inserts
from partita.engine.preset.insert import is_built_in
from partita.engine.rack import Place
from partita.ui.document import Document
from partita.ui.editing.keys import span_text
from partita.ui.editors.editors import Editors
from partita.ui.kit.menu import Menu
from partita.ui.kit.numbers import NumberField
from partita.ui.kit.widgets import Banner, Bar, button, pack, plain_label
from partita.ui.rack.browser import PluginBrowser
from partita.ui.rack.card import InsertCard
from partita.ui.rack.transfer import InsertTransfer

_WIDTH_PX = 300
_WIDE_PX = 480
_PLOT_PX = 480  # What the rest of the window keeps.
_GRIP_PX = 5
_REFRESH_MS = 50


class _Grip(QWidget):
    """The panel's left edge."""

    def __init__(self, panel: "RackPanel") -> None:
        super().__init__()
        self._panel = panel
        self.setFixedWidth(_GRIP_PX)
        self.setCursor(Qt.CursorShape.SplitHCursor)
        self.setToolTip("Drag to widen the rack")

    def mousePressEvent(self, _event: QMouseEvent | None) -> None:
        """Taking the press brings the moves."""

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event:
            right_px = self._panel.mapToGlobal(self._panel.rect().topRight()).x()
            self._panel.widen(right_px - round(event.globalPosition().x()) + _GRIP_PX // 2)


class RackPanel(QFrame):
    """The side panel, with a card for each insert, or else the plugin browser."""

    def __init__(self, document: Document, ask: Callable[[str], None]) -> None:
        """`ask` puts the question whether a plugin may be loaded."""
        super().__init__()
        self._document, self._ask = document, ask
        self._of_sum = False
        self._shown: tuple[object, ...] = ()
        self.cards: list[InsertCard] = []
        self.setAccessibleName("Rack")
        self.width_px = _WIDTH_PX  # What the user asked for, which a narrow window may not have room for.
        self.setFixedWidth(_WIDTH_PX)
        self.grip, self.loading = _Grip(self), Banner("advice")
        self.loading.label.setMinimumWidth(1)
        self.editors, self.transfer = Editors(document, self), InsertTransfer(self, document, self._place_of)
        self.transfer.arrived.connect(self._follow)
        self.tempo = NumberField("Tempo", "BPM", limits.TEMPO_BPM, 2, 1)
        self.tempo.setToolTip("The tempo that all plugins are told")
        self.tempo.edited.connect(lambda bpm: document.edit(lambda preset: preset.replace(tempo_bpm=bpm), "tempo_bpm"))
        self.band = button("Band", "The selected band's inserts", lambda _: self.show_chain(False), checkable=True)
        self.sum = button("Sum", "The inserts after all bands", lambda _: self.show_chain(True), checkable=True)
        self.add = button(
            "Add…", "Add an effect", lambda on: self.open_browser() if on else self.close_browser(), checkable=True
        )
        self.caption = plain_label(style="caption")
        self.caption.setWordWrap(True)
        self.browser = PluginBrowser()
        self.browser.chosen.connect(self._add)
        self._scroll, self._pages = QScrollArea(), QStackedWidget()
        self._lay_out()
        document.changed.connect(self._refresh)
        timer = QTimer(self)
        timer.timeout.connect(self._refresh)
        timer.start(_REFRESH_MS)

    def fill(self, menu: Menu) -> None:
        menu.switch("Show the &rack", "Ctrl+I", self.isVisible, self.setVisible)
        menu.add("The &band's inserts", "Ctrl+1", lambda: self.show_chain(of_sum=False, focus=True))
        menu.add("The &sum's inserts", "Ctrl+2", lambda: self.show_chain(of_sum=True, focus=True))
        menu.add("&Add an effect…", "Ctrl+Shift+A", self.open_browser)
        menu.add("&Copy these inserts", "Ctrl+Shift+C", self._copy, lambda: self._end[1])
        menu.add("&Paste inserts", "Ctrl+Shift+V", lambda: self.transfer.paste(self._end), self.transfer.can_paste)
        menu.switch("&Wide rack", "", lambda: self.width_px > _WIDTH_PX, lambda on: self.widen(_WIDE_PX if on else 0))

    def widen(self, width_px: int) -> None:
        self.width_px = max(width_px, _WIDTH_PX)
        self._fit()

    def _fit(self) -> None:
        window = self.window()
        self.setFixedWidth(max(min(self.width_px, (window or self).width() - _PLOT_PX), _WIDTH_PX))

    def show_chain(self, of_sum: bool, *, focus: bool = False) -> None:
        self._of_sum = of_sum
        self.show()
        self._refresh()
        if focus:
            self.close_browser()
            (self.cards[0].power if self.cards else self.add).setFocus()

    def open_browser(self) -> None:
        self.show()
        self.browser.scan()
        self._pages.setCurrentWidget(self.browser)
        self.add.setChecked(True)
        self.browser.plugins.search.selectAll()
        self.browser.plugins.search.setFocus()

    def close_browser(self) -> None:
        self._pages.setCurrentWidget(self._scroll)
        self.add.setChecked(False)

    @property
    def _band(self) -> int | None:
        return None if self._of_sum else self._document.selected

    @property
    def _end(self) -> Place:
        return self._band, len(inserts.chain(self._document.preset, self._band))

    def _copy(self) -> None:
        self.transfer.copy([(self._band, position) for position in range(self._end[1])])

    def _place_of(self, widget: QWidget) -> Place | None:
        if widget in (self.band, self.sum):
            band = None if widget is self.sum else self._document.selected
            return band, len(inserts.chain(self._document.preset, band))
        return next((card.place for card in self.cards if QWidget.isAncestorOf(card, widget)), None)

    def _follow(self, band: int | None) -> None:
        if band is not None:
            self._document.select(band)
        self.show_chain(of_sum=band is None)

    def _lay_out(self) -> None:
        head, body = Bar(margins_px=(8, 7)), QWidget()
        where = pack(QHBoxLayout(), self.caption, self.tempo, stretch=self.caption)
        where.setContentsMargins(8, 4, 8, 4)
        head.add(self.band)
        head.add(self.sum)
        head.row.addStretch()
        head.add(self.add)
        self._column = pack(QVBoxLayout(body), where, spacing_px=0)
        self._column.addStretch()
        self._scroll.setWidget(body)
        self._scroll.setWidgetResizable(True)
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._pages.addWidget(self._scroll)
        self._pages.addWidget(self.browser)
        # Above the cards, the banner would move them under the pointer.
        column = pack(QVBoxLayout(), head, self._pages, self.loading, spacing_px=0, stretch=self._pages)
        pack(QHBoxLayout(self), self.grip, column, spacing_px=0)

    def _add(self, plugin: str) -> None:
        self._document.edit(lambda preset: inserts.add(preset, self._band, Insert(plugin)))
        self.close_browser()
        if self.cards:
            self.cards[-1].power.setFocus()
            QTimer.singleShot(10 * _REFRESH_MS, self._show_last)  # By then it has its controls.

    def _show_last(self) -> None:
        if self.cards and self.cards[-1].power.hasFocus():
            self._scroll.ensureWidgetVisible(self.cards[-1], 0, 0)
            self._scroll.ensureWidgetVisible(self.cards[-1].power)

    def _refresh(self) -> None:
        self._tell_loading()
        if self.isHidden():
            return
        self._fit()
        document, band = self._document, self._band
        preset, chain = document.preset, inserts.chain(document.preset, band)
        if (shown := (document.strip, band, *(insert.plugin for insert in chain))) != self._shown:
            self._shown = shown
            self._make_cards(band, len(chain))
        for tab, title, each in (
            (self.band, f"Band {document.selected + 1}", document.selected),
            (self.sum, "Sum", None),
        ):
            count = len(inserts.chain(preset, each))
            failed = any((status := document.status((each, at))) and status.error for at in range(count))
            tab.setText(title + (f" ({count})" if count else "") + (" !" if failed else ""))
            tab.setChecked(each == band)
        where = "After all bands" if band is None else span_text(preset, band)
        empty = "\n\nNo effects here yet. Add a compressor, a gate or any installed plugin."
        self.caption.setText(where[:1].upper() + where[1:] + ("" if chain else empty))
        self.tempo.setVisible(any(not is_built_in(insert.plugin) for insert in chain))
        self.tempo.show_value(preset.tempo_bpm or DEFAULT_TEMPO_BPM)
        for card in self.cards:
            card.refresh()

    def _tell_loading(self) -> None:
        plugins = self._document.session.plugins
        if not (plugin := plugins.loading):
            self.loading.hide()
            return
        if self.loading.isHidden():
            self.show()
        self.loading.say(f"Loading {plugin}…", "Give up", plugins.give_up)

    def _make_cards(self, band: int | None, count: int) -> None:
        old, self.cards = self.cards, []
        had_focus = any(QApplication.focusWidget() in card.findChildren(QWidget) for card in old)
        for card in old:
            self._column.removeWidget(card)
            card.retire()
        self.cards = [
            InsertCard(self._document, (band, at), self._ask, self.editors, self.transfer) for at in range(count)
        ]
        self.setTabOrder(self.add, self.tempo)
        previous: QWidget = self.tempo
        for at, card in enumerate(self.cards):
            self._column.insertWidget(at + 1, card)
            for widget in card.stops:
                self.setTabOrder(previous, widget)
                previous = widget
        if had_focus:
            self.add.setFocus()
