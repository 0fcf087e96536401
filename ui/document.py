"""The preset being edited, and the selected band. Every edit passes through here to the sound."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import QObject, pyqtSignal

from partita.engine import InputError, Preset
from partita.engine.live.session import LiveSession


class Document(QObject):
    changed = pyqtSignal(arguments=[])
    refused = pyqtSignal(str, arguments=["reason"])

    def __init__(self, session: LiveSession, path: Path | None, *, modified: bool) -> None:
        super().__init__()
        self._session = session
        self.preset = session.preset
        self.path = path
        self._saved = None if modified else self.preset
        self.selected = 0
        self.dragging = False

    @property
    def modified(self) -> bool:
        return self.preset != self._saved

    @property
    def title(self) -> str:
        return self.preset.name or (self.path.stem if self.path else "Untitled")

    def edit(self, change: Callable[[Preset], Preset]) -> None:
        """Apply a change, or say why it cannot be made."""
        try:
            preset = change(self.preset)
        except InputError as error:
            self.refused.emit(str(error))
            return
        if preset != self.preset:
            self.preset = preset
            self._announce()

    def begin_drag(self) -> None:
        self.dragging = True

    def end_drag(self) -> None:
        self.dragging = False
        self._announce()

    def select(self, band: int) -> None:
        self.selected = min(max(band, 0), len(self.preset.bands) - 1)
        self.changed.emit()

    def open(self, preset: Preset, path: Path | None) -> None:
        self.preset = self._saved = preset
        self.path = path
        self._session.restart_moves()
        self._announce()

    def mark_saved(self, path: Path) -> None:
        self.path, self._saved = path, self.preset
        self.changed.emit()

    def _announce(self) -> None:
        self._session.set_preset(self.preset, dragging=self.dragging)
        self.select(self.selected)
