"""MIDI in the window: polls it, and lets the user learn and forget controllers."""

import contextlib
from functools import partial

from PyQt6.QtCore import Qt, QTimer

from partita.engine import InputError
from partita.engine.control import Binding, MidiControl, Target
from partita.engine.control.bindings import Kind
from partita.engine.editing import inserts
from partita.ui.document import Document
from partita.ui.kit.dialogs import Dialog, SearchEntry, SearchList
from partita.ui.kit.menu import Menu
from partita.ui.kit.notices import Say
from partita.ui.kit.widgets import Banner

_POLL_MS = 10
_REMOTE = "midi"
_GAIN_KINDS: dict[str, Kind] = {"": "gain", "L": "left", "R": "right", "M": "mid", "S": "side"}


class RemoteControl:
    """The window's MIDI, for the strip on show. It takes processes of its own, so it starts only at need."""

    def __init__(
        self,
        document: Document,
        menu: Menu,
        banner: Banner,
        say: Say,
        bindings: tuple[Binding, ...],
    ) -> None:
        self._document, self._banner, self._say = document, banner, say
        self.midi = MidiControl(bindings)
        self.midi_started = False
        self._running = contextlib.ExitStack()
        self._timer = QTimer(banner)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._poll)
        document.leaving.connect(lambda: document.strip.end_drag(_REMOTE))
        self._fill_menu(menu)
        if bindings:
            self._start_midi()

    def learn(self, target: Target | None) -> None:
        self.midi.learn(target)
        if target:
            self._start_midi()
        else:
            self._banner.hide()

    def close(self) -> None:
        self._timer.stop()
        self._running.close()

    def _fill_menu(self, menu: Menu) -> None:
        document = self._document
        menu.add("MIDI learn the selected &gain", "Ctrl+L", self._learn_gain)
        menu.add(
            "MIDI learn the band's upper &edge",
            "Ctrl+Shift+L",
            lambda: self.learn(Target("edge", document.selected + 1)),
            lambda: document.selected < len(document.preset.edges_hz),
        )
        menu.add(
            "MIDI learn the filter's freq&uency",
            "",
            lambda: self._learn_filter("filter-frequency"),
            lambda: document.filter,
        )
        menu.add(
            "MIDI learn the filter's &Q or slope", "", lambda: self._learn_filter("filter-q"), lambda: document.filter
        )
        menu.add("MIDI learn the prea&mp", "", lambda: self.learn(Target("preamp", 0)))
        menu.add("MIDI learn an effect's p&arameter…", "", self._ask_parameter, self._parameters)
        self.forget_menu = menu.submenu("&Forget a controller")
        self.forget_menu.aboutToShow.connect(self._fill_forget)
        menu.addSeparator()

    def _learn_gain(self) -> None:
        """The filter's, or the band's on the channel that is being edited."""
        if self._document.filter:
            self._learn_filter("filter-gain")
        else:
            self.learn(Target(_GAIN_KINDS[self._document.channel], self._document.selected + 1))

    def _learn_filter(self, kind: Kind) -> None:
        if place := self._document.filter:
            try:
                self.learn(Target.of_filter(kind, self._document.preset, place))
            except InputError as error:
                self._say(str(error))

    def _fill_forget(self) -> None:
        menu, midi = self.forget_menu, self.midi
        menu.clear()
        for each in midi.bindings:
            menu.add(_describe(each).replace("&", "&&"), "", partial(midi.forget, each.target))
        menu.addSeparator()
        menu.add("&All of them", "", partial(setattr, midi, "bindings", ())).setEnabled(bool(midi.bindings))

    def _parameters(self) -> list[tuple[str, str, Target]]:
        """Those of the selected band's inserts and of the sum's."""
        document = self._document
        return [
            (each.name, status.name, Target.of_parameter(place, insert.plugin, each.symbol))
            for place, insert in inserts.placed(document.preset)
            if place[0] in (document.selected, None) and (status := document.status(place))
            for each in status.parameters
        ]

    def _ask_parameter(self) -> None:
        found, choices = self._parameters(), SearchList("parameters")
        choices.offer(
            [SearchEntry(name, owner, target.label, str(at)) for at, (name, owner, target) in enumerate(found)]
        )
        dialog = Dialog(self._banner, "MIDI learn", choices, "Learn")
        choices.chosen.connect(lambda _: dialog.accept())
        choices.setFocus()
        if dialog.ask() and (entry := choices.current):
            self.learn(found[int(entry.value)][2])

    def _start_midi(self) -> None:
        if not self.midi_started:
            self.midi_started = True
            self._running.enter_context(self.midi)
            self._timer.start(_POLL_MS)

    def _poll(self) -> None:
        midi, was_learning = self.midi, self.midi.learning
        if changes := midi.poll(self._document.preset, self._document.session.plugins.status):
            self._document.strip.apply(changes, _REMOTE)
        if midi.learning:
            lack = "" if midi.ports else f" No MIDI input has been found yet. {midi.problem}"
            text = f"Move a knob or a fader for {midi.learning.label}.{lack}"
            if self._banner.isHidden() or text != self._banner.label.text():
                self._banner.say(text, "Cancel", lambda: self.learn(None))
        elif was_learning:
            self._banner.hide()
            self._say(f"{_describe(midi.bindings[-1])}. It takes hold once it passes the present value.")


def _describe(binding: Binding) -> str:
    return f"Controller {binding.controller} on channel {binding.channel} sets {binding.target.label}"
