"""Recording drags as moves, playing them and clearing them."""

import time

from partita.engine import Preset
from partita.engine.control import MoveRecorder
from partita.ui.document import Document
from partita.ui.kit.menu import Menu
from partita.ui.kit.notices import Say
from partita.ui.kit.widgets import Banner


class MoveCommands:
    """The commands for moves. A playing file starts again with them, so that they stand where a render puts them."""

    def __init__(self, document: Document, menu: Menu, banner: Banner, say: Say) -> None:
        self._document, self._banner, self._say = document, banner, say
        self._recorder: MoveRecorder | None = None
        menu.switch("&Record moves", "Ctrl+Shift+R", lambda: self._recorder, self.record)
        menu.add("&Play the moves again", "Ctrl+Shift+P", self.play, lambda: document.preset.moves)
        menu.add("&Clear the moves", "", self.clear, lambda: document.preset.moves)
        document.changed.connect(self._follow)
        document.leaving.connect(lambda: self.record(False))

    def record(self, on: bool) -> None:
        recorder, self._recorder = self._recorder, None
        if on:
            self.clear()
            self.play()
            self._recorder = MoveRecorder(self._document.preset, time.monotonic())
            self._banner.say("Recording moves. Drag the bands' gains and edges.", "Stop", lambda: self.record(False))
        elif recorder:
            self._banner.hide()
            result = recorder.result()
            if not result.moves:
                self._say("Nothing was moved, so nothing is recorded.")
                return
            self._document.edit(lambda preset: with_recording(preset, result))
            self.play()
            full = ["A preset has no room for more, so the recording stopped."] if recorder.full else []
            self._say("The moves are playing, and are saved with the preset. Ctrl+Shift+P plays them again.", *full)

    def play(self) -> None:
        session = self._document.session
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


def with_recording(preset: Preset, recorded: Preset) -> Preset:
    """What was changed meanwhile and cannot move, such as filters and inserts, stays as it is now."""
    bands = recorded.bands
    if len(bands) == len(preset.bands):
        bands = tuple(
            now.replace(high_hz=first.high_hz, gain_db=first.gain_db, mute=first.mute, solo=first.solo)
            for now, first in zip(preset.bands, bands, strict=True)
        )
    return preset.replace(bands=bands, moves=recorded.moves)
