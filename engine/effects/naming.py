"""From the words of a preset to a plugin's own presets and file properties."""

import difflib
import re
from collections.abc import Sequence

from partita.engine.effects.effect import FileProperty, PluginError

_MOST_NAMED = 16


def find_preset(labels: Sequence[str], wanted: str) -> str:
    """The label as the plugin spells it."""
    if found := [label for label in labels if _fold(label) == _fold(wanted)]:
        return wanted if wanted in found else found[0]
    if len(labels) <= _MOST_NAMED:
        raise PluginError(f"there is no preset {wanted!r}. Its presets are: {', '.join(labels) or 'none'}.")
    nearest = ", ".join(difflib.get_close_matches(wanted, labels, _MOST_NAMED // 2, 0))
    raise PluginError(f"there is no preset {wanted!r}. The nearest are: {nearest}. `partita plugins` lists them all.")


def find_file(files: Sequence[FileProperty], wanted: str) -> FileProperty:
    """By its URI, the end of its URI or its label, in any letter case."""
    key = _fold(wanted)
    for found in (
        [each for each in files if wanted in (each.uri, each.symbol)],
        [each for each in files if re.search(rf"(^|[#/:]){re.escape(key)}$", each.uri.casefold())],
        [each for each in files if _fold(each.label) == key],
        [each for each in files if key and each.uri.casefold().endswith(key)],
    ):
        if len(found) == 1:
            return found[0]
        if found:
            raise PluginError(f"{wanted!r} fits several files. Use one of: {', '.join(each.symbol for each in found)}.")
    known = ", ".join(f"{each.symbol} ({each.label})" for each in files)
    raise PluginError(f"there is no file property {wanted!r}. Its files are: {known or 'none'}.")


def _fold(text: str) -> str:
    return text.strip().casefold()
