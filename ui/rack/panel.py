"""The rack of the selected band, or of the sum."""

from collections.abc import Callable

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QApplication, QFrame, QScrollArea, QStackedWidget, QVBoxLayout, QWidget

from partita.engine import Insert
from partita.engine.editing import inserts
from partita.engine.live.session import LiveSession
from partita.ui.document import Document
from partita.ui.editing.keys import span_text
from partita.ui.kit.menu import Menu
from partita.ui.kit.widgets import Bar, button, plain_label
from partita.ui.rack.browser import PluginBrowser
from partita.ui.rack.card import Card

_WIDTH_PX = 300
_REFRESH_MS = 50


class RackPanel(QFrame):
    def __init__(self, session: LiveSession, document: Document, ask: Callable[[str], None]) -> None:
        """`ask` puts the question whether a plugin may be loaded."""
        super().__init__()
        self._session, self._document, self._ask = session, document, ask
        self._of_sum = False
        self._shown: tuple[object, ...] = ()
        self.cards: list[Card] = []
        self.setAccessibleName("Rack")
        self.setFixedWidth(_WIDTH_PX)
        self.band = button("Band", "The selected band's inserts", lambda _: self.show_chain(False), checkable=True)
        self.sum = button("Sum", "The inserts after all bands", lambda _: self.show_chain(True), checkable=True)
        self.add = button(
            "Add…", "Add an effect", lambda on: self.open_browser() if on else self.close_browser(), checkable=True
        )
        self.caption = plain_label(style="caption")
        self.caption.setWordWrap(True)
        self.caption.setContentsMargins(8, 6, 8, 6)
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

    def _lay_out(self) -> None:
        head, body = Bar(), QWidget()
        head.row.setContentsMargins(8, 7, 8, 7)
        head.add(self.band)
        head.add(self.sum)
        head.row.addStretch()
        head.add(self.add)
        self._column = QVBoxLayout(body)
        self._column.addWidget(self.caption)
        self._column.addStretch()
        self._scroll.setWidget(body)
        self._scroll.setWidgetResizable(True)
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._pages.addWidget(self._scroll)
        self._pages.addWidget(self.browser)
        column = QVBoxLayout(self)
        column.addWidget(head)
        column.addWidget(self._pages, 1)
        for layout in (column, self._column):
            layout.setContentsMargins(0, 0, 0, 0)
            layout.setSpacing(0)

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
        if self.isHidden():
            return
        document, band = self._document, self._band
        preset, chain = document.preset, inserts.chain(document.preset, band)
        if (shown := (band, *(insert.plugin for insert in chain))) != self._shown:
            self._shown = shown
            self._make_cards(band, len(chain))
        for tab, title, each in (
            (self.band, f"Band {document.selected + 1}", document.selected),
            (self.sum, "Sum", None),
        ):
            count = len(inserts.chain(preset, each))
            failed = any((status := document.status((each, at))) and status.error for at in range(count))
            tab.setText(title + f" ({count})" * bool(count) + " !" * failed)
            tab.setChecked(each == band)
        where = "After all bands" if band is None else span_text(preset, band)
        empty = "\n\nNo effects here yet. Add a compressor, a gate or any installed plugin."
        self.caption.setText(where[:1].upper() + where[1:] + empty * (not chain))
        for card in self.cards:
            card.refresh()

    def _make_cards(self, band: int | None, count: int) -> None:
        old, self.cards = self.cards, []
        had_focus = any(QApplication.focusWidget() in card.findChildren(QWidget) for card in old)
        for card in old:
            self._column.removeWidget(card)
            card.retire()
        self.cards = [Card(self._session, self._document, (band, at), self._ask) for at in range(count)]
        previous: QWidget = self.add
        for at, card in enumerate(self.cards):
            self._column.insertWidget(at + 1, card)
            for widget in (
                card.power,
                card.earlier,
                card.later,
                card.remove,
                card.retry,
                card.members,
                card.search,
                card.more,
            ):
                self.setTabOrder(previous, widget)
                previous = widget
        if had_focus:
            self.add.setFocus()
