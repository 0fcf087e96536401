"""Frequencies to snap to, and the standard layouts."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from partita.engine.banks import layouts
from partita.engine.preset import adjust
from partita.engine.preset.drawn import mean_gains
from partita.engine.preset.insert import Insert
from partita.engine.preset.references import with_keys_on_edges
from partita.engine.preset.settings import Preset

Snap = Literal["off", "notes", "standard"]

LAYOUTS = {
    "Octave": layouts.octave_edges(1, 30),
    "Third octave": layouts.octave_edges(3),
    "Bark": layouts.bark_edges(),
    "ERB": layouts.erb_edges(),
}

# The preferred numbers R20, which hold the nominal centres and edges of third-octave bands.
_R20 = (100, 112, 125, 140, 160, 180, 200, 224, 250, 280, 315, 355, 400, 450, 500, 560, 630, 710, 800, 900)
_GRIDS_HZ: dict[str, list[float]] = {
    "notes": [round(440 * 2 ** (semitones / 12), 2) for semitones in range(-105, 94)],
    "standard": [number * 10**decade / 100 for decade in range(5) for number in _R20],
}
_KEY_STEP_RATIO = 2 ** (1 / 24)
_PROBES = 9


def snapped_hz(frequency_hz: float, snap: Snap) -> float:
    """With snapping off, keep to digits that a saved preset can show without clutter."""
    if snap == "off":
        return float(f"{frequency_hz:.4g}")
    return min(_GRIDS_HZ[snap], key=lambda grid_hz: abs(math.log(grid_hz / frequency_hz)))


def stepped_hz(frequency_hz: float, snap: Snap, direction: int) -> float:
    """The next frequency of the grid above (1) or below (-1), or a quarter tone away with snapping off."""
    if snap == "off":
        return snapped_hz(frequency_hz * _KEY_STEP_RATIO**direction, snap)
    beyond = (hz for hz in _GRIDS_HZ[snap][::direction] if direction * math.log(hz / frequency_hz) > 1e-4)
    return next(beyond, frequency_hz)


def with_layout(preset: Preset, edges_hz: Sequence[float]) -> Preset:
    """New edges, with the gains that the old curve has over the middle half of each new band.

    Inserts go to the band that holds their old band's centre. Moves name bands that are gone, and are dropped.
    """
    fresh = Preset.from_edges(snapped_hz(edge_hz, "off") for edge_hz in edges_hz)
    preset = with_keys_on_edges(preset, fresh.edges_hz)
    centres_hz = np.array(fresh.partition.centres_hz)
    half_widths = np.array([*(fresh.edges_hz / centres_hz[:-1]), centres_hz[-1] / fresh.edges_hz[-1]])
    probes_hz = centres_hz[:, None] * half_widths[:, None] ** np.linspace(-0.5, 0.5, _PROBES)
    inserts: list[tuple[Insert, ...]] = [()] * len(fresh.bands)
    for old, centre_hz in zip(preset.bands, preset.partition.centres_hz, strict=True):
        inserts[adjust.band_at(fresh, centre_hz)] += old.inserts
    bands = []
    for new, centre_hz, gains, chain in zip(
        fresh.bands, centres_hz, mean_gains(preset, probes_hz), inserts, strict=True
    ):
        old = preset.bands[adjust.band_at(preset, centre_hz)]
        bands.append(new.replace(mute=old.mute, solo=old.solo, inserts=chain, **gains))
    return preset.replace(bands=tuple(bands), moves=())
