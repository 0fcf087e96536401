"""Partita's sound engine. The names in `__all__` are the public library; docs/library.md describes them."""

from partita.engine.design import Filter, design_filter
from partita.engine.equaliser import Equaliser
from partita.engine.errors import InputError, PartitaError
from partita.engine.insert import Insert
from partita.engine.moves import Move
from partita.engine.preset import Band, Preset
from partita.engine.preset_file import factory_presets, load_preset, save_preset
from partita.engine.rendering import RenderResult, render, render_file

__all__ = [
    "Band",
    "Equaliser",
    "Filter",
    "InputError",
    "Insert",
    "Move",
    "PartitaError",
    "Preset",
    "RenderResult",
    "design_filter",
    "factory_presets",
    "load_preset",
    "render",
    "render_file",
    "save_preset",
]
