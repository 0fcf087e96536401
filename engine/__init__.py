"""Partita's sound engine. The names in `__all__` are the public library; docs/library.md describes them."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from partita.engine.base.errors import InputError, PartitaError
    from partita.engine.base.progress import RenderResult
    from partita.engine.design.filter import Filter, correction_gain_db, design_filter
    from partita.engine.offline.rendering import render, render_file
    from partita.engine.preset.correction import ChannelFilter, Correction
    from partita.engine.preset.insert import Insert
    from partita.engine.preset.moves import Move
    from partita.engine.preset.settings import Band, Preset
    from partita.engine.preset_file import PresetFile, factory_presets, load_preset, read_preset, save_preset
    from partita.engine.processing.equaliser import Equaliser

    __version__: str

__all__ = [
    "Band",
    "ChannelFilter",
    "Correction",
    "Equaliser",
    "Filter",
    "InputError",
    "Insert",
    "Move",
    "PartitaError",
    "Preset",
    "PresetFile",
    "RenderResult",
    "correction_gain_db",
    "design_filter",
    "factory_presets",
    "load_preset",
    "read_preset",
    "render",
    "render_file",
    "save_preset",
]

_HOMES = (
    "base.errors",
    "base.progress",
    "preset.insert",
    "preset.moves",
    "preset.correction",
    "preset.settings",
    "preset_file",
    "design.filter",
    "processing.equaliser",
    "offline.rendering",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import on first use, so that a child process that only looks for a device need not load NumPy and FFTW."""
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("partita")
        if name in __all__:
            for home in _HOMES:
                if value := getattr(importlib.import_module(f"{__name__}.{home}"), name, None):
                    return value
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
