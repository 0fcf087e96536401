"""A VST3 plugin's editor. pedalboard makes the window and runs the event loop."""

from collections.abc import Callable
from types import SimpleNamespace

from partita.engine.effects import vst3
from partita.engine.effects.editors.twin import TwinEditor
from partita.engine.effects.editors.x11 import Frame


class Vst3Editor(TwinEditor):
    def __init__(self, name: str) -> None:
        self._pedal = vst3.open_effect(name)
        super().__init__(self._pedal)

    def run(self, step: Callable[[], bool]) -> None:
        # It asks its event at every turn of its loop, which lets our work stay on the main thread.
        self._pedal.show_editor(SimpleNamespace(is_set=lambda: not step()))

    def present(self, frame: Frame) -> bool:
        return frame.adopt_other_window()

    def _serve(self) -> bool:
        return False
