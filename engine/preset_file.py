"""Presets as files, and the factory presets."""

import contextlib
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from partita import assets
from partita.engine.base import limits
from partita.engine.base.atomic import write_atomically
from partita.engine.base.errors import InputError, error_context
from partita.engine.base.strict_toml import convert_table, parse_table
from partita.engine.base.text import decode_text, read_bytes
from partita.engine.preset.references import with_files_from, with_files_relative_to
from partita.engine.preset.settings import Preset, check_preset

VERSION = 1

_FACTORY_FOLDER = Path(assets.__file__).with_name("presets")
# No other tool's file has such a line, and a preset that is broken elsewhere still does.
_PRESET_LINE = (
    r"""(?m)^[ \t]*(["']?(format["']?[ \t]*=[ \t]*["']?\d"""
    r"""|(preamp_db|gain_db|high_hz|filter_ms|auto_preamp)["']?[ \t]*=)"""
    r"|\[\[?[ \t]*(band|insert|move|correction|filter(?=\]\]))[\w.]*[ \t]*\])"
)
_COUNTED_SECTIONS = (
    ("bands", "band", limits.MAX_BANDS),
    ("inserts", r"(?:band\.)?insert", limits.MAX_INSERTS),
    ("filters", "filter", limits.MAX_FILTERS),
    ("moves", "move", limits.MAX_MOVES),
)
# One line for each point, and literal strings, which are read many times as fast as quoted ones.
_BULKY_ITEMS: dict[str, dict[str, Callable[[Any], str]]] = {
    "correction.chain.curve.": {"points": lambda point: f"    [{float(point[0])!r}, {float(point[1])!r}],\n"},
    "correction.chain.impulse.": {"samples": lambda data: f"    '{data}',\n"},
}


@dataclass(frozen=True)
class PresetFile:
    """A `preset`, the `paths` that were read for it (its own first), and whether it was `imported` from a tool."""

    preset: Preset
    paths: tuple[Path, ...]
    imported: bool


def factory_presets() -> dict[str, Path]:
    """Return the file of each factory preset, by its name.

    Example:
        >>> preset = load_preset(factory_presets()["voice"])
    """
    return {path.stem: path for path in sorted(_FACTORY_FOLDER.glob("*.toml"))}


def find_preset(source: str | os.PathLike[str]) -> Path:
    """The file for a path or a factory preset's name, in any letter case. A file of that name comes first."""
    path = Path(source)
    if os.path.lexists(path) and not path.is_dir():
        return path
    return find_factory_preset(str(source))


def find_factory_preset(name: str) -> Path:
    """The file of a factory preset, in any letter case, for a name that was not found as a file."""
    factory = factory_presets()
    if name.casefold() in factory:
        return factory[name.casefold()]
    raise InputError(f"{name}: there is no such file or factory preset. Those are: {', '.join(factory)}.")


def load_preset(source: str | os.PathLike[str], *, device: str | None = None) -> Preset:
    """Return the preset in a file, or a factory preset. Another tool's EQ file becomes a preset's correction.

    Args:
        source: A path, or a factory preset's name. The content decides the format.
        device: In a file with settings for several devices, a part of the name of the one to take, if not the first.
    Example:
        >>> preset = load_preset("voice")
    """
    return read_preset(source, device=device).preset


def read_preset(source: str | os.PathLike[str], *, device: str | None = None) -> PresetFile:
    """Return a `PresetFile`, which also tells where the preset came from.

    Args:
        source, device: As for `load_preset`.
    Example:
        >>> read_preset("ParametricEQ.txt").imported
        True
    """
    path = find_preset(source)
    data = read_bytes(path, limits.MAX_PRESET_BYTES)
    text = ""
    with contextlib.suppress(InputError):  # It may be sound.
        text = decode_text(data)
    is_named_so = path.suffix.casefold() == ".toml"
    if not _is_preset(text, is_named_so):
        from partita.engine.eqfiles.importing import FORMATS, import_file  # Only now is this import needed.

        if found := import_file(path, data, device):
            return PresetFile(*found, imported=True)
        if not is_named_so:
            raise InputError(f"{path}: no EQ settings were found in it. Partita reads {FORMATS}.")
    with error_context(path):
        return PresetFile(with_files_from(parse_preset(text), path.resolve().parent), (path,), imported=False)


def _is_preset(text: str, is_named_so: bool) -> bool:
    """Scripts and other tools' settings may have one of a preset's keys somewhere, but do not begin with them."""
    if is_named_so and f"\nformat = {VERSION}\n" in f"\n{text[:1000]}":
        return True  # The patterns below take milliseconds to compile.
    keys = "|".join(("format", *Preset.__struct_encode_fields__))
    lines = re.findall(r"(?m)^[ \t]*+([^#\s].{0,80})", text[:100_000])
    are_ours = [re.match(rf"""(?i)[\["' \t]*+(?:{keys})(?:["' \t]*+=|[\w. \t]*+\])""", line) for line in lines[:9]]
    if re.search(_PRESET_LINE, text):
        return is_named_so or any(are_ours[:3])
    return bool(are_ours) and all(are_ours)


def parse_preset(text: str) -> Preset:
    for name, pattern, most in _COUNTED_SECTIONS:  # Parsing is slow, so a huge file is refused before it.
        if text.count("[[") > most:
            limits.check_count(name, len(re.findall(rf"(?m)^\[\[{pattern}\]\]", text)), most)
    table = parse_table(text, VERSION)
    _settle_case(table)
    return convert_table(table, Preset)


def _settle_case(table: dict[str, Any]) -> None:
    """The words that a preset chooses among may be typed in any letter case."""
    filters = table.get("filter")
    for each in (table, *(filters if isinstance(filters, list) else ())):
        for key, value in each.items() if isinstance(each, dict) else ():
            if key in ("phase", "window", "type", "mode") and isinstance(value, str):
                each[key] = value.lower()
            elif key == "channels" and isinstance(value, list):
                each[key] = [name.upper() if isinstance(name, str) else name for name in value]


def save_preset(preset: Preset, path: str | os.PathLike[str]) -> None:
    """Write a preset atomically, as TOML in UTF-8.

    Args:
        preset, path: The preset and its file. The paths of its inserts' files are stored relative to that.
    Example:
        >>> save_preset(Preset.from_edges([200], [-6, 0]), "less-bass.toml")
    """
    check_preset(preset)
    preset = with_files_relative_to(preset, Path(path).resolve().parent)
    write_atomically(Path(path), format_preset(preset).encode())


def format_preset(preset: Preset) -> str:
    """The TOML for a preset. Keys at their defaults are left out."""
    return _format_table({"format": VERSION, **msgspec.to_builtins(preset, enc_hook=_plain_number)}, "")


def _plain_number(value: object) -> object:
    """An insert's parameters may be NumPy's numbers."""
    if isinstance(value, np.bool_ | np.integer | np.floating):
        return value.item()
    raise InputError(f"{value!r:.60} cannot be saved in a preset. Give a number, text, True or False.")


def _format_table(table: dict[str, Any], prefix: str) -> str:
    """Write lists of tables as [[band]] sections, which the library would do only for long ones."""
    import tomli_w  # Reading a preset should not pay for this import.

    sections = {key: value for key, value in table.items() if _is_sections(value) or isinstance(value, dict)}
    bulky = {key: table[key] for key in _BULKY_ITEMS.get(prefix, {})}
    parts = [tomli_w.dumps({key: value for key, value in table.items() if key not in sections and key not in bulky})]
    for key, items in bulky.items():
        parts += [f"{key} = [\n", *map(_BULKY_ITEMS[prefix][key], items), "]\n"]
    for key, value in sections.items():
        name = prefix + key
        if isinstance(value, dict):
            gap = "" if prefix else "\n"
            parts.append(f"{gap}[{name}]\n{_format_table(value, name + '.')}")
        else:
            parts.extend(f"\n[[{name}]]\n{_format_table(item, name + '.')}" for item in value)
    return "".join(parts)


def _is_sections(value: object) -> bool:
    return isinstance(value, list | tuple) and bool(value) and isinstance(value[0], dict)
