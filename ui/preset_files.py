"""Opening and saving presets from the window."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFileDialog, QMessageBox, QWidget

from partita.engine import PartitaError, factory_presets, load_preset, save_preset
from partita.ui.document import Document

_PRESET_FILTER = "Partita presets (*.toml)"


def own_path(path: Path) -> Path | None:
    """Where Save may write a preset that was read from `path`. A factory preset must be saved elsewhere."""
    return None if path in factory_presets().values() else path.absolute()


def ask_save_path(parent: QWidget, title: str, suggested: Path, name_filter: str) -> Path | None:
    dialog = QFileDialog(parent, title, str(suggested), name_filter)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suggested.suffix)  # Before the dialog asks about overwriting, not after.
    chosen = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
    dialog.deleteLater()
    return chosen


class PresetFiles:
    def __init__(self, parent: QWidget, document: Document, complain: Callable[[str], None]) -> None:
        self._parent, self._document, self._complain = parent, document, complain

    def ask_and_open(self) -> None:
        filters = f"{_PRESET_FILTER};;All files (*)"
        name, _ = QFileDialog.getOpenFileName(self._parent, "Open a preset", str(self._folder()), filters)
        if name:
            self.open(Path(name))

    def open(self, path: Path) -> None:
        try:
            preset = load_preset(path)
        except PartitaError as error:
            self._complain(str(error))
            return
        if self._may_discard():
            self._document.open(preset, own_path(path))

    def save(self) -> bool:
        return self._write(self._document.path) if self._document.path else self.save_as()

    def save_as(self) -> bool:
        suggested = self._document.path or self._folder() / "preset.toml"
        path = ask_save_path(self._parent, "Save the preset", suggested, _PRESET_FILTER)
        if path and path != self._document.path:
            self._document.edit(lambda preset: preset.replace(name=path.stem))
        return path is not None and self._write(path)

    def _write(self, path: Path) -> bool:
        try:
            save_preset(self._document.preset, path)
        except PartitaError as error:
            self._complain(str(error))
            return False
        self._document.mark_saved(path)
        return True

    def _may_discard(self) -> bool:
        if not self._document.modified:
            return True
        buttons = QMessageBox.StandardButton
        box = QMessageBox(self._parent)
        box.setWindowTitle("Unsaved changes")
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText("Save your changes before another preset takes their place?")
        box.setStandardButtons(buttons.Save | buttons.Discard | buttons.Cancel)
        answer = box.exec()
        box.deleteLater()
        return self.save() if answer == buttons.Save else answer == buttons.Discard

    def _folder(self) -> Path:
        return self._document.path.parent if self._document.path else Path.home()
