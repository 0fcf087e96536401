"""Recording drags as moves, playing them and clearing them."""

import time
from typing import TYPE_CHECKING

from partita.engine.control import MoveRecorder
from partita.ui.kit.widgets import Banner

if TYPE_CHECKING:
    from partita.ui.shell.window import MainWindow


class Moves:
    """A file that is the input starts again with the moves, so that they stand where a render puts them."""

    def __init__(self, window: "MainWindow", banner: Banner) -> None:
        self._window, self._document, self._banner = window, window.document, banner
        self._recorder: MoveRecorder | None = None
        menu, document = window.menus.control, window.document
        menu.switch("&Record moves", "Ctrl+Shift+R", lambda: self._recorder, self.record)
        menu.add("&Play the moves again", "Ctrl+Shift+P", self.play, lambda: document.preset.moves)
        menu.add("&Clear the moves", "", self.clear, lambda: document.preset.moves)
        document.changed.connect(self._follow)

    def record(self, on: bool) -> None:
        recorder, self._recorder = self._recorder, None
        if on:
            self.clear()
            self.play()
            self._recorder = MoveRecorder(self._document.preset, time.monotonic())
            self._banner.say("Recording moves. Drag gains and edges.", "Stop", lambda: self.record(False))
        elif recorder:
            self._banner.hide()
            result = recorder.result()
            if not result.moves:
                self._window.say("Nothing was moved, so nothing is recorded.")
                return
            self._document.edit(lambda _: result)
            self.play()
            full = ["A preset has no room for more, so the recording stopped."] * recorder.full
            self._window.say(
                "The moves are playing, and are saved with the preset. Ctrl+Shift+P plays them again.", *full
            )

    def play(self) -> None:
        session = self._window.session
        if session.request.file:
            session.play_file(playing=True, from_s=0)
        session.restart_moves()

    def clear(self) -> None:
        self._document.edit(lambda preset: preset.replace(moves=()))

    def _follow(self) -> None:
        if self._recorder:
            self._recorder.add(time.monotonic(), self._document.preset)
            if self._recorder.full:
                self.record(False)
