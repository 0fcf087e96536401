"""Partita's sound engine. The names in `__all__` are the public library; docs/library.md describes them."""

from partita.engine.correction import Correction
from partita.engine.design import Filter, correction_gain_db, design_filter
from partita.engine.equaliser import Equaliser
from partita.engine.errors import InputError, PartitaError
from partita.engine.insert import Insert
from partita.engine.moves import Move
from partita.engine.preset import Band, Preset
from partita.engine.preset_file import PresetFile, factory_presets, load_preset, read_preset, save_preset
from partita.engine.rendering import RenderResult, render, render_file

__all__ = [
    "Band",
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
