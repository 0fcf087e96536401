"""What the inserts of a preset are, over all of its chains."""

from partita.engine.preset.settings import Preset


def has_inserts(preset: Preset) -> bool:
    return bool(preset.inserts) or any(band.inserts for band in preset.bands)


def plugin_names(preset: Preset) -> set[str]:
    return {insert.plugin for chain in (preset.inserts, *(band.inserts for band in preset.bands)) for insert in chain}


def has_foreign_plugins(preset: Preset) -> bool:
    return any(not name.startswith("partita:") for name in plugin_names(preset))
