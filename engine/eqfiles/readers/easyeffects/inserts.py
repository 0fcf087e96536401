"""An effect's settings as an insert, held to what the installed version of its plugin takes."""

import math
import os
from collections.abc import Mapping

from partita.engine.base.arrays import from_db
from partita.engine.effects.catalogue import PluginInfo, list_plugins
from partita.engine.effects.effect import Parameter
from partita.engine.effects.hosting import jobs
from partita.engine.effects.hosting.index import read_index
from partita.engine.eqfiles import tables
from partita.engine.eqfiles.draft import Draft
from partita.engine.eqfiles.readers.easyeffects.convolver import OFF_DB
from partita.engine.eqfiles.readers.easyeffects.plugins import Plugin, Port
from partita.engine.eqfiles.tables import Table
from partita.engine.preset.insert import Insert

_SILENT = 1e-3  # As factors, any two values under this are alike.
_MOST_NAMED = 8


def installed(plugin: str) -> PluginInfo | None:
    """Only this plugin is looked at, in a child process: listing all of them would take many seconds."""
    prefix, _, name = plugin.partition(":")
    if prefix == "partita":
        return next((info for info in list_plugins([prefix]) if info.plugin == plugin and not info.problem), None)
    if not (file := read_index(prefix).sources.get(name)):
        return None
    (answer,) = jobs.answers(prefix, "describe", [jobs.Job(os.fsencode(file), jobs.stamp([file]), os.fsencode(name))])
    return None if answer.problem else PluginInfo(plugin, answer.title, answer.parameters)


def plugin_insert(name: str, plugin: PluginInfo, wanted: Plugin, settings: Table, draft: Draft) -> Insert:
    sidechains = [tables.table(settings, "sidechain", {}).get("type"), settings.get("sidechain-type")]
    if any(str(kind).casefold() in ("external", "link") for kind in sidechains):
        draft.note(f"{name} listens to its own input, and not to the external sidechain.")
    if wanted.plugin.endswith("StereoTools") and (
        tables.number(settings, "dry", OFF_DB) > OFF_DB or tables.number(settings, "wet", 0)
    ):
        draft.note(f"the dry and wet levels of {name} were left out.")
    values = {port.symbol: value for port in wanted.ports if (value := _value(port, settings)) is not None}
    keys = {port.symbol: ".".join(port.key) for port in wanted.ports}
    return fitted_insert(name, plugin, values, draft, keys)


def _value(port: Port, settings: Table) -> float | None:
    *parents, key = port.key
    for parent in parents:
        settings = tables.table(settings, parent, {})
    if key not in settings and port.default is None:
        return None
    written = tables.text(settings, key, port.default)
    if port.labels:
        numbers = {label: number for number, labels in enumerate(port.labels) for label in labels.split("|")}
        return tables.choice({key: written.partition(" (")[0]}, key, numbers, 0)
    if written.casefold() in ("true", "false"):
        return written.casefold() == "true"
    value = tables.number({key: written}, key, allowed=(-1000, 200) if port.in_db else None)
    return value if not port.in_db else from_db(value) if value > OFF_DB else 0


def fitted_insert(
    name: str, plugin: PluginInfo, values: Mapping[str, float], draft: Draft, keys: Mapping[str, str] | None = None
) -> Insert:
    """Values at the plugin's defaults are left out. A note names those that it cannot take, by their `keys`."""
    parameters = {parameter.symbol: parameter for parameter in plugin.parameters}
    params: dict[str, float | bool | str] = {}
    missed = []
    for symbol, value in values.items():
        parameter = parameters.get(symbol)
        held = _held(parameter, value) if parameter else 0.0
        if not math.isclose(held, value, rel_tol=0.01, abs_tol=_SILENT):
            missed.append((keys or {}).get(symbol, symbol))
        if parameter and not math.isclose(held, parameter.default, rel_tol=1e-6):
            params[symbol] = held
    if missed:
        listed = ", ".join(missed[:_MOST_NAMED]) + ", ..." * (len(missed) > _MOST_NAMED)
        draft.note(
            f"{name}: the installed {plugin.name} cannot be set as the file asks, and comes nearest in: {listed}."
        )
    return Insert(plugin.plugin, params)


def _held(parameter: Parameter, value: float) -> float:
    low, high = sorted((parameter.minimum, parameter.maximum))
    if parameter.choices:
        return float(min((number for _, number in parameter.choices), key=lambda number: abs(number - value)))
    if parameter.toggle:
        return high if value > low else low
    return float(min(max(round(value) if parameter.integer else value, low), high))
