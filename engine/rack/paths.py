"""Which way each insert of a band takes. An effect that only sets gains needs the band's level, not its signal."""

from partita.engine.preset.insert import Insert
from partita.engine.preset.settings import Band, Preset

_DYNAMIC = "partita:dynamic"
_SHAPERS = ("partita:denoise", "partita:smooth")


def is_dynamic(insert: Insert) -> bool:
    return insert.plugin.casefold() == _DYNAMIC


def needs_crossover(band: Band) -> bool:
    """The dynamic bands' one filter is the same for all channels, and hears only the band that it turns."""
    return any(
        insert.plugin.casefold() not in _SHAPERS and not (is_dynamic(insert) and _is_plain(insert))
        for insert in band.inserts
    )


def _is_plain(insert: Insert) -> bool:
    return insert.mix == 1 and insert.channels == "all" and not (insert.sidechain or insert.preset or insert.files)


def dynamic_bands(preset: Preset) -> tuple[int, ...]:
    """The indices of the bands that the one moving filter serves."""
    return tuple(
        index
        for index, band in enumerate(preset.bands)
        if any(map(is_dynamic, band.inserts)) and not needs_crossover(band)
    )
