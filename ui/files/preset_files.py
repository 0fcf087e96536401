"""Opening, importing, saving and exporting from the window."""

import contextlib
import os
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QDropEvent
from PyQt6.QtWidgets import QFileDialog, QMessageBox, QWidget

from partita.engine import PartitaError, Preset, factory_presets, load_preset, read_preset, save_preset
from partita.engine.base import limits
from partita.engine.base.text import read_text
from partita.engine.eqfiles import export_preset, list_devices
from partita.engine.mixer.open_preset import OpenPreset, stamp_of
from partita.engine.preset.insert import Insert
from partita.engine.preset_file import format_preset
from partita.ui.document import Document
from partita.ui.files.device_dialog import ask_device
from partita.ui.files.export_dialog import ExportDialog
from partita.ui.files.preset_browser import PresetBrowser
from partita.ui.files.targets import SaveTargets, is_same_file
from partita.ui.kit.dialogs import ask_which
from partita.ui.kit.menu import Menu
from partita.ui.kit.notices import NoticeBanner

_PRESET_FILTER = "Partita presets (*.toml)"
_MOST_RECENT = 10


def new_preset() -> Preset:
    """What new work starts from. Gentle crossovers delay the bass little."""
    return load_preset("octave").replace(crossover_db_per_octave=24)


@cache
def loaded_factory_presets() -> tuple[tuple[Preset, Path], ...]:
    """Each factory preset and its file, read once for all the lists that offer them."""
    return tuple((load_preset(path), path) for path in factory_presets().values())


def dropped_paths(event: QDropEvent) -> list[Path]:
    data = event.mimeData()
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()] if data else []


class PresetFiles:
    """The File menu's commands, and the lists of recent and own presets."""

    def __init__(
        self,
        parent: QWidget,
        document: Document,
        notice: NoticeBanner,
        targets: SaveTargets,
        recent: Sequence[str],
        own: Sequence[str],
        folder: str,
    ) -> None:
        self._parent, self._document, self._targets = parent, document, targets
        self._say, self._say_of_preset = notice.tell, notice.about(lambda: document.preset)
        self._imported: set[Path] = set()
        self._imported_inserts: tuple[Insert, ...] = ()
        self.recent = [Path(name) for name in recent[:_MOST_RECENT]]
        self.own = list(dict.fromkeys(map(Path, (*own, *(name for name in recent if name.endswith(".toml"))))))
        self.folder = Path(folder) if folder else None

    def fill(self, menu: Menu) -> None:
        menu.add("&New", "Ctrl+N", self.start_afresh)
        menu.add("&Open…", "Ctrl+O", self.ask_and_open)
        recent = menu.submenu("Open &recent")
        recent.aboutToShow.connect(lambda: self._fill_recent(recent))
        menu.add("&Browse presets…", "Ctrl+P", self.browse)
        menu.addSeparator()
        menu.add("&Save", "Ctrl+S", self.save)
        menu.add("Save &as…", "Ctrl+Shift+S", self.save_as)
        menu.add("&Export…", "Ctrl+E", self.export)

    def own_presets(self) -> list[Path]:
        """The presets that were ever saved or opened here, or are in the chosen folder, and that still exist."""
        found = list(self.own)
        with contextlib.suppress(OSError):
            found += self.folder.glob("*.toml") if self.folder else ()
        return sorted(filter(os.path.isfile, set(found)), key=lambda path: (path.stem.casefold(), path))

    def start_afresh(self) -> None:
        if self._may_discard():
            self._document.open(OpenPreset.new(new_preset()))

    def ask_and_open(self) -> None:
        filters = f"Presets and EQ files (*);;{_PRESET_FILTER}"
        name, _ = QFileDialog.getOpenFileName(self._parent, "Open a preset or EQ file", str(self._start()), filters)
        if name:
            self.open(Path(name))

    def browse(self) -> None:
        browser = PresetBrowser(self._parent, self.recent, self.folder)
        path = browser.path if browser.ask() else None
        self.folder = browser.folder
        if path:
            self.open(path)

    def open(self, path: Path) -> None:
        """A preset takes the place of the present one. Another tool's file goes under the present bands."""
        try:
            devices = list_devices(path) if path.is_file() else ()  # First, since one device's part may be broken.
            device = ask_device(self._parent, path, devices) if len(devices) > 1 else None
            if len(devices) > 1 and device is None:
                return
            found = read_preset(path, device=device)
        except PartitaError as error:
            self._say(str(error))
            return
        if found.imported:
            self._take_imported(found.preset, path)
        elif self._may_discard():
            self._document.open(OpenPreset.from_file(found))
        else:
            return
        self.remember(found.paths, imported=found.imported)

    def _take_imported(self, new: Preset, path: Path) -> None:
        """Its inserts take the place of those that the last import brought, unless they were changed since."""
        kept = tuple(each for each in self._document.preset.inserts if each not in self._imported_inserts + new.inserts)
        self._document.edit(lambda preset: preset.replace(correction=new.correction, inserts=(*new.inserts, *kept)))
        if self._document.preset.correction != new.correction:  # The edit was refused, and that has been said.
            return
        self._imported_inserts = new.inserts
        more = ", and its other effects are in the rack" * bool(new.inserts)
        self._say_of_preset(f"“{path.name}” is now the correction under the bands{more}.")

    def remember(self, paths: Sequence[Path], *, imported: bool) -> None:
        """List a preset's file among the recent ones, and keep what was imported from being written over."""
        if paths[0] not in factory_presets().values():
            self._imported.update(path.absolute() for path in paths if imported)
            self._note(paths[0].absolute(), is_own=not imported)

    def save(self) -> bool:
        path = self._document.path
        if (
            path
            and not self._document.modified
            and stamp_of(path) not in ("", self._document.opened.stamp)
            and self._document.strip.reload()
        ):
            return True
        if not path or self._is_foreign(path):
            return self.save_as()
        if not (loss := self._loss_at(path)):
            return self._write(path)
        answer = ask_which(self._parent, "Save the preset", loss, "Save &as…", "&Overwrite")
        return self._write(path) if answer == "&Overwrite" else bool(answer) and self.save_as()

    def save_as(self) -> bool:
        suggested = (self._document.path or self._start() / "preset").with_suffix(".toml")
        path = self._targets.ask("Save the preset", suggested, _PRESET_FILTER, own=self._document.path)
        if path and self._is_foreign(path):
            self._say(f"{path}: this is another tool's file, and would be lost. Choose another name.")
            return False
        return path is not None and self._write(path)

    def end_comparison(self) -> None:
        """Keep the side that is playing."""
        other = self._document.opened.other
        if other and other.modified and other.preset != self._document.preset:
            question = f"Side {other.side} has changes that are not saved."
            answer = ask_which(self._parent, "Keep this side only", question, f"&Go to {other.side}", "&Discard them")
            if answer != "&Discard them":
                if answer:
                    self._document.switch_side()
                return
        self._document.end_comparison()

    def in_use(self) -> dict[Path, str]:
        return dict.fromkeys(self._imported, "the correction came from this file")

    def export(self) -> None:
        document = self._document
        dialog = ExportDialog(self._parent, document.preset.phase)
        if not dialog.ask():
            return
        kind, rate_hz, phase = dialog.choices()
        suggested = self._start() / f"{document.path.stem if document.path else 'partita'}-export{kind.suffix}"
        if not (path := self._targets.ask("Export to", suggested, f"{kind.label} (*{kind.suffix})")):
            return
        try:
            warnings = export_preset(document.preset.replace(phase=phase), path, kind.name, rate_hz=rate_hz)
        except PartitaError as error:
            self._say(str(error))
        else:
            self._say(f"Exported “{path.name}”.", *(f"Warning: {warning}" for warning in warnings))

    def _fill_recent(self, menu: Menu) -> None:
        menu.clear()
        for path in self.recent:
            menu.add(str(path).replace("&", "&&"), "", partial(self.open, path))
        menu.addSeparator()
        menu.add("Clear the list", "", self.recent.clear).setEnabled(bool(self.recent))

    def _is_foreign(self, path: Path) -> bool:
        if any(is_same_file(path, each) for each in self._imported):
            return True
        with contextlib.suppress(PartitaError):
            return os.path.isfile(path) and read_preset(path).imported  # noqa: PTH113
        return False

    def _loss_at(self, path: Path) -> str:
        """What saving over the preset's own file would destroy."""
        if stamp_of(path) not in ("", self._document.opened.stamp):
            return f"“{path.name}” was changed outside Partita. Overwriting it loses that change."
        with contextlib.suppress(PartitaError):
            if read_text(path, limits.MAX_PRESET_BYTES).count("#") > format_preset(read_preset(path).preset).count("#"):
                return f"“{path.name}” has comments, which Partita does not write. Overwriting it loses them."
        return ""

    def _write(self, path: Path) -> bool:
        preset = self._document.with_plugin_states()
        if path != self._document.path:
            preset = preset.replace(name=path.stem)
        try:
            save_preset(preset, path)
        except PartitaError as error:
            self._say(str(error))
            return False
        self._document.mark_saved(path, preset)
        self._note(path, is_own=True)
        return True

    def _note(self, path: Path, *, is_own: bool) -> None:
        if is_own and path not in self.own:
            self.own.append(path)
        self.recent = list(dict.fromkeys([path, *self.recent]))[:_MOST_RECENT]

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

    def _start(self) -> Path:
        path = self._document.path or next(iter(self.recent), None)
        return path.parent if path else self.folder or Path.home()
