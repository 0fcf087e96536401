"""The plugin formats, by the prefix that a preset gives them."""

import importlib
from typing import Protocol, cast

from partita.engine.effects.effect import Effect, PluginError

_MODULES = {
    "partita": "builtin",
    "python": "entry_points",
    "lv2": "lv2",
    "ladspa": "ladspa",
    "clap": "clap",
    "vst3": "vst3",
    "au": "audio_unit",
}
FORMATS = tuple(_MODULES)


class PluginFormat(Protocol):
    """What each format's module offers. Both may run third-party code."""

    def discover(self) -> list[str]:
        """The names of the installed plugins, without the prefix."""

    def open_effect(self, name: str) -> Effect:
        """Make one, not yet prepared, or raise PluginError."""


def plugin_format(prefix: str) -> PluginFormat:
    if prefix not in _MODULES:
        raise PluginError(f"{prefix!r} is not a plugin format. They are: {', '.join(FORMATS)}.")
    return cast(PluginFormat, importlib.import_module(f"partita.engine.effects.{_MODULES[prefix]}"))


def open_effect(plugin: str) -> Effect:
    """Make the effect that a preset names as FORMAT:NAME."""
    prefix, _, name = plugin.partition(":")
    return plugin_format(prefix.casefold()).open_effect(name)
