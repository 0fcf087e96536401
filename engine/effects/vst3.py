"""VST3 plugins, named as PATH, or as PATH#NAME where a bundle holds several."""

from pathlib import Path

from partita.engine.effects.effect import Effect
from partita.engine.effects.hosting import index, pedal
from partita.engine.effects.hosting.folders import existing_path


def discover() -> list[str]:
    return index.installed_names("vst3")


def open_effect(name: str) -> pedal.Pedal:
    pedal.plugin_class("VST3Plugin")  # A missing library is the first thing to tell.
    return pedal.Pedal("VST3Plugin", *existing_path("vst3", name))


def names_in(source: Path) -> dict[str, Path]:
    return pedal.names_in("VST3Plugin", source)


def open_from(source: Path, name: str) -> Effect:
    return open_effect(name)
