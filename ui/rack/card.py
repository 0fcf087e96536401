"""One insert in the rack."""

import contextlib
from collections.abc import Callable
from functools import partial

from PyQt6.QtCore import QPoint
from PyQt6.QtGui import QContextMenuEvent
from PyQt6.QtWidgets import QFrame, QHBoxLayout, QLineEdit, QVBoxLayout, QWidget

from partita.engine import InputError
from partita.engine.editing import inserts
from partita.engine.effects import Parameter
from partita.engine.effects.builtin import effect_class
from partita.engine.effects.editors.process import offers_editor
from partita.engine.rack import Place, resolve_params
from partita.ui.document import Document
from partita.ui.editing.keys import span_text
from partita.ui.editors.editors import Editors
from partita.ui.kit.menu import Menu
from partita.ui.kit.widgets import Choice, ElidedLabel, button, pack, plain_label, plain_tip, small_button
from partita.ui.rack.controls import ParameterControl, ReductionMeter
from partita.ui.rack.extras import PluginResourceRows, RoutingRows
from partita.ui.rack.transfer import InsertTransfer

_FIRST_CONTROLS = 10
_MORE_CONTROLS = 40


class InsertCard(QFrame):
    """An insert's panel. Controls are made only for the parameters on show, since a plugin may have hundreds."""

    def __init__(
        self,
        document: Document,
        place: Place,
        ask: Callable[[str], None],
        editors: Editors,
        transfer: InsertTransfer,
    ) -> None:
        super().__init__()
        self._editors, self._transfer = editors, transfer
        self.setObjectName("bar")
        self._document, self.place, self._ask = document, place, ask
        self._plugin = inserts.at(document.preset, place).plugin
        self._parameters: tuple[Parameter, ...] = ()
        self._most_controls = _FIRST_CONTROLS
        self._params: object = None
        self._retired = False
        self._given: dict[str, float] = {}
        self.controls: dict[str, ParameterControl] = {}
        self.name = ElidedLabel(text=self._plugin)
        self.name.setStyleSheet("QLabel { font-weight: 600; }")
        self.name.setToolTip(plain_tip(f"{self._plugin}. Drag it to a band on the plot. Ctrl copies."))
        transfer.make_handle(self.name)
        self.power = small_button("On", "Switch this insert on, or bypass it", self._switch, checkable=True)
        self.power.setObjectName("power")
        self.earlier = small_button("↑", "Move this insert earlier", lambda _: self._move(-1))
        self.later = small_button("↓", "Move this insert later", lambda _: self._move(1))
        self.remove = small_button(
            "×", "Remove this insert", lambda _: document.edit(lambda preset: inserts.remove(preset, place))
        )
        self.options = small_button("…", "Copy, paste or move this insert", lambda _: self._show_menu(None))
        self.menu = Menu("Insert", self)
        self.editor = button("Editor", "Open the plugin's own window", lambda _: editors.open(place))
        self.contents, self.routing = PluginResourceRows(document, place), RoutingRows(document, place)
        self.lamp, self.problem = plain_label("Not running", "lamp"), plain_label()
        self.problem.setWordWrap(True)
        self.problem.setMinimumWidth(1)
        self.retry = button("Load it", "Load this plugin", lambda _: self._retry())
        self.members = Choice(8)
        self.members.setAccessibleName("Plugin in the file")
        self.members.setPlaceholderText("Choose a plugin")
        self.members.chosen.connect(self._choose_member)
        self.meter, self.search = ReductionMeter(), QLineEdit()
        self.search.setAccessibleName("Search parameters")
        self.search.textChanged.connect(lambda: self._make_controls(_FIRST_CONTROLS))
        self.more = button(
            "More", "Show more parameters", lambda _: self._make_controls(self._most_controls + _MORE_CONTROLS)
        )
        buttons = self.earlier, self.later, self.options, self.remove
        head = pack(QHBoxLayout(), self.power, self.name, *buttons, spacing_px=4, stretch=self.name)
        head.setContentsMargins(0, 0, 0, 4)
        self._rows = QVBoxLayout()
        faults = self.lamp, self.problem, self.retry, self.members
        body = self.editor, self.contents, self.routing, self.meter, self.search, self._rows, self.more
        pack(QVBoxLayout(self), head, *faults, *body, margin_px=8, spacing_px=4)
        self.contents.hide()
        self._make_controls(_FIRST_CONTROLS)

    @property
    def stops(self) -> list[QWidget]:
        """What Tab goes through. The parameters follow the search field."""
        routing, head = self.routing, (self.power, self.earlier, self.later, self.options, self.remove)
        wiring = (routing.opener, routing.mix.slider, routing.mix.field, routing.channels, routing.side_chain)
        own = (self.retry, self.members, self.editor, self.contents.presets)
        return [*head, *own, *filter(None, wiring), self.search, self.more]

    def contextMenuEvent(self, event: QContextMenuEvent | None) -> None:
        self._show_menu(event.globalPos() if event else None)

    def _show_menu(self, point: QPoint | None) -> None:
        self.menu.deleteLater()
        menu = self.menu = Menu("Insert", self)
        transfer, place, preset = self._transfer, self.place, self._document.preset
        menu.add("&Copy", "", lambda: transfer.copy([place]))
        menu.add("&Paste after it", "", lambda: transfer.paste((place[0], place[1] + 1)), transfer.can_paste)
        menu.add("&Duplicate", "", lambda: transfer.carry(place, (place[0], place[1] + 1), keep=True))
        others = menu.submenu("&Move to")
        for band in (None, *range(len(preset.bands))):
            title = "The sum" if band is None else f"Band {band + 1}: {span_text(preset, band)}"
            if band != place[0]:
                others.add(title, "", partial(transfer.carry, place, (band, len(inserts.chain(preset, band)))))
        menu.popup(point or self.options.mapToGlobal(self.options.rect().bottomLeft()))

    def refresh(self) -> None:
        document, (band, position) = self._document, self.place
        chain, status = inserts.chain(document.preset, band), document.status(self.place)
        insert = chain[position]
        self.power.setChecked(not insert.bypass)
        self.power.setText("Off" if insert.bypass else "On")
        self.earlier.setEnabled(position > 0)
        self.later.setEnabled(position < len(chain) - 1)
        problem, offer = self._problem(status.error if status else "")
        members = status.members if status else ()
        problem = "This file holds several plugins." if members else problem
        self.members.offer([(member, member) for member in members], None)
        self.members.setVisible(bool(members))
        waiting = ""
        if not (status or self._parameters):
            waiting = "Loading…" if document.session.shared_state else "Waiting for sound…"
        self.lamp.setVisible(bool(problem))
        self.problem.setText(problem or waiting)
        self.problem.setVisible(bool(problem or waiting))
        self.retry.setText(offer)
        self.retry.setVisible(bool(offer))
        self.meter.setVisible(not (problem or waiting))
        self.meter.show_reduction(status.gain_reduction_db if status else 0.0)
        self.editor.setVisible(status is not None and not problem and offers_editor(self._plugin))
        self.editor.setText("Show the editor" if self._editors.is_open(self.place) else "Open the editor")
        self.routing.refresh(insert, status)
        if status is None:
            return
        self.contents.refresh(insert, status)
        self.name.setText(status.name)
        if (parameters := () if problem else status.parameters) != self._parameters:
            self._parameters, self._params = parameters, None
            self._make_controls(_FIRST_CONTROLS)
        if insert.params is not self._params:
            self._params, self._given = insert.params, {}
            with contextlib.suppress(InputError):  # The engine names the fault.
                self._given = resolve_params(parameters, insert.params) if parameters else {}
        for symbol, control in self.controls.items():
            control.show_value(self._given.get(symbol, status.values.get(symbol, control.parameter.default)))

    def _problem(self, error: str) -> tuple[str, str]:
        """Why it does not run, and what can be done about it."""
        if self._is_untrusted():
            return "It is outside the standard folders, and is not loaded without your word.", "Load it…"
        if self._plugin in self._document.session.plugins.broken:
            return "It crashed or hung, and is bypassed. Its settings are kept.", "Try again"
        return error and f"{error[:1].upper()}{error[1:]} Its settings are kept.", ""

    def _is_untrusted(self) -> bool:
        return self._plugin in self._document.session.plugins.untrusted(self._document.preset)

    def _retry(self) -> None:
        (self._ask if self._is_untrusted() else self._document.session.allow_plugin)(self._plugin)

    def _choose_member(self, member: str) -> None:
        plugin = f"{self._plugin.partition('#')[0]}#{member}"
        self._document.session.allow_plugin(plugin)  # The file has been loaded already, to list them.
        self._document.edit(lambda preset: inserts.change(preset, self.place, plugin=plugin))

    def _make_controls(self, most: int) -> None:
        self._most_controls, words = most, self.search.text().casefold().split()
        found = [each for each in self._parameters if all(w in f"{each.name} {each.symbol}".casefold() for w in words)]
        actions = effect_class(self._plugin).actions
        found.sort(key=lambda each: (each.symbol not in actions, -each.prominence))
        old, self.controls = self.controls, {}
        previous: QWidget = self.search
        for index, parameter in enumerate(found[:most]):
            symbol = parameter.symbol
            if symbol in old and old[symbol].parameter == parameter:
                control = old.pop(symbol)
            else:
                control = ParameterControl(
                    parameter, self._document, partial(self._set, symbol), action=symbol in actions
                )
            self.controls[symbol] = control
            self._rows.insertWidget(index, control)
            for widget in filter(None, (control.slider, control.field)):
                self.setTabOrder(previous, widget)
                previous = widget
        for control in old.values():
            self._rows.removeWidget(control)
            control.hide()
            control.deleteLater()
        self.search.setVisible(len(self._parameters) > _FIRST_CONTROLS)
        self.search.setPlaceholderText(f"Search {len(self._parameters)} parameters")
        self.more.setVisible(len(found) > most)
        self.more.setText(f"Show more ({len(found) - most} left)")

    def _set(self, symbol: str, value: float) -> None:
        # A field that loses the focus as its card goes still reports what was typed in it.
        if not self._retired:
            change = partial(inserts.set_parameter, place=self.place, parameters=self._parameters)
            self._document.edit(lambda preset: change(preset, symbol=symbol, value=value), (self.place, symbol))

    def _switch(self, on: bool) -> None:
        self._document.edit(lambda preset: inserts.change(preset, self.place, bypass=not on))

    def _move(self, steps: int) -> None:
        self._document.edit(lambda preset: inserts.move(preset, self.place, steps))

    def retire(self) -> None:
        self._retired = True
        self.hide()
        self.deleteLater()
