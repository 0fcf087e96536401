"""The devices of the desktop's strips: the output with its tie and its programs, and the microphone."""

from collections.abc import Callable

from PyQt6.QtWidgets import QBoxLayout

from partita.engine.mixer.mixer import Mixer
from partita.ui.document import Document
from partita.ui.kit.notices import Say
from partita.ui.kit.widgets import Bar, Choice, button, plain_tip
from partita.ui.system.programs import ProgramList

_DEMO = "(demo)"


class SystemBar(Bar):
    """The controls for the strip on show, if that is one of the desktop's."""

    def __init__(self, mixer: Mixer, document: Document, set_tie: Callable[[bool], None], say: Say) -> None:
        super().__init__(margins_px=(0, 0), spacing_px=0)
        self._mixer, self._document = mixer, document
        self.output, self.input = Choice(26), Choice(26)
        self.tie = button("Tie preset", "", set_tie, checkable=True)
        hint = "Hear the virtual microphone too, on these devices. Headphones are safest."
        self.monitor = button("Monitor", hint, mixer.microphone.monitor, checkable=True)
        self.row.setDirection(QBoxLayout.Direction.TopToBottom)
        self._system, self._microphone = Bar(""), Bar("")
        self._system.add(self.output, "Play to", stretch=1)
        self._system.add(self.tie)
        self._microphone.add(self.input, "Microphone", stretch=1)
        self._microphone.add(self.monitor)
        self.programs = ProgramList(mixer, document.show, say)
        for part in (self._system, self.programs, self._microphone):
            self.add(part)
        self.output.chosen.connect(mixer.output.route.choose_output)
        self.input.chosen.connect(self._choose_input)
        self.hide()

    def refresh(self) -> None:
        mixer, strip = self._mixer, self._document.strip
        self._system.setVisible(strip is mixer.output)
        self.programs.setVisible(strip is mixer.output or strip in mixer.programs)
        self._microphone.setVisible(strip is mixer.microphone)
        self.setVisible(strip not in (mixer.input, mixer.file))
        self.programs.refresh()
        self._show_output()
        self._show_microphone()

    def summary(self) -> str:
        """The route of the strip on show, in a few words."""
        mixer, strip = self._mixer, self._document.strip
        if strip is mixer.microphone:
            return f"{used.label if (used := mixer.microphone.route.input) else 'Microphone'} → Partita"
        if strip is mixer.output:
            return f"System → {used.label if (used := mixer.output.route.output) else '…'}"
        return f"{strip.title} → System sound"

    def _show_output(self) -> None:
        strip, route = self._mixer.output, self._mixer.output.route
        self.output.offer([(each.label, each) for each in route.outputs], route.output)
        self.output.setEnabled(route.is_ready)
        self.tie.setEnabled(route.is_ready)
        self.tie.setChecked(bool(strip.tied))
        self.tie.setText("Preset tied" if strip.tied else "Tie preset")
        self.tie.setToolTip(
            plain_tip(f"{strip.tied} loads with this output. Click to untie it.")
            if strip.tied
            else "Load this preset whenever the sound goes to this output"
        )

    def _show_microphone(self) -> None:
        strip, route = self._mixer.microphone, self._mixer.microphone.route
        used, named = route.input if route.is_ready else None, strip.devices.input
        items: list[tuple[str, str | None]] = [(f"Default: {used.label}" if used and not named else "Default", None)]
        items += [(each.label, each.name) for each in route.inputs]
        current = used.name if used and named else named
        if strip.devices.demo:
            items, current = [("Demo signal", _DEMO), *items], _DEMO
        elif current not in (name for _, name in items):
            items.append((f"{current} (not connected)" if route.inputs else f"{current}", current))
        self.input.offer(items, current)
        self.monitor.setChecked(strip.is_monitored)

    def _choose_input(self, name: str | None) -> None:
        strip = self._mixer.microphone
        if name != _DEMO:
            strip.set_devices(strip.devices.replace(input=name, demo=False))
