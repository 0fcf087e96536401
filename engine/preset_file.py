"""Presets as files, and the factory presets."""

import os
from pathlib import Path
from typing import Any

import msgspec

from partita import assets
from partita.engine import limits
from partita.engine.atomic import write_atomically
from partita.engine.errors import InputError
from partita.engine.preset import Preset
from partita.engine.strict_toml import convert_table, parse_table
from partita.engine.text import read_text

FORMAT = 1

_FACTORY_FOLDER = Path(assets.__file__).with_name("presets")


def factory_presets() -> dict[str, Path]:
    """Each factory preset's name and file."""
    return {path.stem: path for path in sorted(_FACTORY_FOLDER.glob("*.toml"))}


def find_preset(source: str | os.PathLike[str]) -> Path:
    """The file for a path or a factory preset's name, in any letter case. A file of that name comes first."""
    path = Path(source)
    if os.path.lexists(path) and not path.is_dir():
        return path
    factory = factory_presets()
    if str(source).casefold() in factory:
        return factory[str(source).casefold()]
    raise InputError(f"{source}: there is no such file or factory preset. Those are: {', '.join(factory)}.")


def load_preset(source: str | os.PathLike[str]) -> Preset:
    """Read a preset file, or a factory preset by its name."""
    path = find_preset(source)
    text = read_text(path, limits.MAX_PRESET_BYTES)
    try:
        return parse_preset(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def parse_preset(text: str) -> Preset:
    return convert_table(parse_table(text, FORMAT), Preset)


def save_preset(preset: Preset, path: str | os.PathLike[str]) -> None:
    """Write a preset atomically, as UTF-8."""
    write_atomically(Path(path), format_preset(preset).encode())


def format_preset(preset: Preset) -> str:
    """The TOML for a preset. Keys at their defaults are left out."""
    return _format_table({"format": FORMAT, **msgspec.to_builtins(preset)}, "")


def _format_table(table: dict[str, Any], prefix: str) -> str:
    """Write lists of tables as [[band]] sections, which the library would do only for long ones."""
    import tomli_w  # Reading a preset should not pay for this import.

    sections = {key: value for key, value in table.items() if _is_sections(value) or isinstance(value, dict)}
    parts = [tomli_w.dumps({key: value for key, value in table.items() if key not in sections})]
    for key, value in sections.items():
        name = prefix + key
        if isinstance(value, dict):
            parts.append(f"[{name}]\n{_format_table(value, name + '.')}")
        else:
            parts.extend(f"\n[[{name}]]\n{_format_table(item, name + '.')}" for item in value)
    return "".join(parts)


def _is_sections(value: object) -> bool:
    return isinstance(value, list | tuple) and bool(value) and isinstance(value[0], dict)
