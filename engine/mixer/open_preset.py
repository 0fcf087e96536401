"""A preset as a strip has it open: with its file, its undo history and the other side of a comparison."""

import contextlib
import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Self

from partita.engine.base import limits
from partita.engine.base.errors import InputError
from partita.engine.base.text import read_bytes
from partita.engine.editing.history import UndoHistory
from partita.engine.editing.learning import LearntStates
from partita.engine.mixer.state import PresetText, StoredPreset
from partita.engine.preset.settings import Preset
from partita.engine.preset_file import PresetFile, factory_presets
from partita.engine.rack.status import Place


def stamp_of(path: Path | None) -> str:
    """What tells whether a file has changed since. It is empty for one that cannot be read."""
    with contextlib.suppress(InputError):
        return hashlib.sha256(read_bytes(path, limits.MAX_PRESET_BYTES)).hexdigest() if path else ""
    return ""


@dataclass(eq=False)
class OpenPreset:
    """An open preset. It is `side` A or B of a comparison with `other`, if there is one.

    `saved` is what its file held, which had this `stamp`, or None if this is the only copy. It came from `source`, and
    Save may write to `path`. A factory preset or another tool's file has no `path`.
    """

    preset: Preset
    saved: Preset | None
    path: Path | None = None
    stamp: str = ""
    source: Path | None = None
    side: Literal["A", "B"] = "A"
    other: "OpenPreset | None" = None
    history: UndoHistory = field(default_factory=UndoHistory)
    insert_gains_db: dict[Place, float] = field(default_factory=dict)
    learnt_states: LearntStates = field(default_factory=dict)

    @classmethod
    def new(cls, preset: Preset) -> Self:
        return cls(preset, preset)

    @classmethod
    def from_file(cls, found: PresetFile) -> Self:
        source = found.paths[0].absolute()
        if not source.is_file():  # A pipe gives its text once.
            return cls.new(found.preset)
        path = None if found.imported or source in factory_presets().values() else source
        return cls(found.preset, found.preset, path, stamp_of(source), source)

    @classmethod
    def restore(cls, stored: StoredPreset) -> Self:
        preset = stored.text.preset
        path, source = (Path(name) if name else None for name in (stored.path, stored.source))
        other = cls.restore(stored.other) if stored.other else None
        return cls(preset, None if stored.modified else preset, path, stored.stamp, source or path, stored.side, other)

    @property
    def modified(self) -> bool:
        return self.preset is not self.saved and self.preset != self.saved

    @property
    def has_edits(self) -> bool:
        """On either side."""
        return self.modified or bool(self.other and self.other.modified)

    @property
    def title(self) -> str:
        return self.preset.name or (self.source.stem if self.source else "Untitled")

    def stored(self, preset: Preset | None = None) -> StoredPreset:
        """`preset` is its own with the plugins' newest states, which count as no edit."""
        path, source = str(self.path or ""), str(self.source or "") if self.source != self.path else ""
        other = self.other.stored() if self.other else None
        return StoredPreset(
            PresetText(preset or self.preset), path, self.modified, self.stamp, source, self.side, other
        )
