"""The bands' curve as it is drawn, before any filter is designed."""

from collections.abc import Sequence

import numpy as np

from partita.engine.base import limits
from partita.engine.base.arrays import Floats, from_db, to_db
from partita.engine.preset.adjust import GAIN_KEYS
from partita.engine.preset.settings import Preset


def bands_amplitude(preset: Preset, frequencies_hz: Floats, amplitudes: Sequence[float]) -> Floats:
    """The bands' ideal curve at any frequencies above 0 Hz."""
    partition = preset.partition
    curve = np.full(len(frequencies_hz), amplitudes[0])
    for edge, step in enumerate(np.diff(amplitudes)):
        if step:
            curve += step * partition.rise(edge, frequencies_hz, 1e-6)
    return curve


def drawn_gain_db(preset: Preset, frequencies_hz: Floats, key: str = "gain_db") -> Floats:
    """The curve of one of the bands' gains alone: no mute, solo, preamp, filters, correction or filter length."""
    return to_db(bands_amplitude(preset, frequencies_hz, [from_db(getattr(band, key)) for band in preset.bands]))


def mean_gains(preset: Preset, probes_hz: Floats) -> list[dict[str, float]]:
    """For each row of frequencies, the gains of a new band that keeps the curve there, on every channel."""
    columns = [
        drawn_gain_db(preset, probes_hz.ravel(), key).reshape(probes_hz.shape).mean(axis=1).clip(*limits.GAIN_DB)
        for key in GAIN_KEYS.values()
    ]
    return [dict(zip(GAIN_KEYS.values(), row, strict=True)) for row in (np.transpose(columns).round(2) + 0.0).tolist()]
