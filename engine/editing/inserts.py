"""Edits to a preset's inserts. A band of None is the sum."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from partita.engine.base.errors import InputError
from partita.engine.effects.effect import Parameter
from partita.engine.preset import adjust
from partita.engine.preset.insert import Insert
from partita.engine.preset.settings import Preset
from partita.engine.rack.params import resolve_params
from partita.engine.rack.status import Place

DYNAMIC = "partita:dynamic"

_FILE_FORMATS = {".clap": "clap", ".vst3": "vst3", ".component": "au"}


def chain(preset: Preset, band: int | None) -> tuple[Insert, ...]:
    return preset.inserts if band is None else preset.bands[band].inserts


def placed(preset: Preset) -> Iterator[tuple[Place, Insert]]:
    for band in (*range(len(preset.bands)), None):
        for position, insert in enumerate(chain(preset, band)):
            yield (band, position), insert


def set_chain(preset: Preset, band: int | None, inserts: Sequence[Insert]) -> Preset:
    if band is None:
        return preset.replace(inserts=tuple(inserts))
    return adjust.change_band(preset, band, inserts=tuple(inserts))


def add(preset: Preset, band: int | None, insert: Insert) -> Preset:
    return set_chain(preset, band, (*chain(preset, band), insert))


def remove(preset: Preset, place: Place) -> Preset:
    inserts = list(chain(preset, place[0]))
    del inserts[place[1]]
    return set_chain(preset, place[0], inserts)


def move(preset: Preset, place: Place, steps: int) -> Preset:
    """Move an insert along its chain, stopping at the ends."""
    inserts = list(chain(preset, place[0]))
    inserts.insert(max(place[1] + steps, 0), inserts.pop(place[1]))
    return set_chain(preset, place[0], inserts)


def change(preset: Preset, place: Place, **changes: Any) -> Preset:
    inserts = list(chain(preset, place[0]))
    inserts[place[1]] = inserts[place[1]].replace(**changes)
    return set_chain(preset, place[0], inserts)


def set_parameter(preset: Preset, place: Place, parameters: Sequence[Parameter], symbol: str, value: float) -> Preset:
    """Set one value. A key that spells the same parameter in another way makes way for it."""
    params = {
        key: given
        for key, given in chain(preset, place[0])[place[1]].params.items()
        if key == symbol or symbol not in resolve_params(parameters, {key: given})
    }
    parameter = next(each for each in parameters if each.symbol == symbol)
    params[symbol] = value > parameter.minimum if parameter.toggle and not parameter.choices else float(value)
    resolve_params(parameters, {symbol: params[symbol]})
    return change(preset, place, params=params)


def with_states(preset: Preset, states: Mapping[Place, str]) -> Preset:
    """Take in the plugins' own states. An insert that gave none keeps what it has."""
    for place, insert in list(placed(preset)):
        if states.get(place, insert.state) != insert.state:
            preset = change(preset, place, state=states[place])
    return preset


def is_dynamic(preset: Preset, band: int) -> bool:
    return any(insert.plugin.casefold() == DYNAMIC for insert in chain(preset, band))


def set_dynamic(preset: Preset, band: int, on: bool) -> Preset:
    if on:
        return preset if is_dynamic(preset, band) else add(preset, band, Insert(DYNAMIC))
    return set_chain(preset, band, [insert for insert in chain(preset, band) if insert.plugin.casefold() != DYNAMIC])


def members_offered(error: str) -> list[str]:
    """The plugins that a host has named in refusing a file that holds several."""
    found = re.search(r" holds: (.+)\. Name one as PATH#", error)
    return found[1].split(", ") if found and found[1] != "no plugin" else []


def plugin_in_file(path: Path) -> str:
    """FORMAT:PATH for a plugin's file or bundle, or for any file inside a bundle."""
    for each in (*reversed(path.parents), path):
        if (prefix := _FILE_FORMATS.get(each.suffix.casefold())) and each.name != each.suffix:
            return f"{prefix}:{each}"
    raise InputError(
        f"{path}: this is no .clap, .vst3 or .component. LV2 and LADSPA plugins are found through their standard "
        "folders, LV2_PATH and LADSPA_PATH."
    )
