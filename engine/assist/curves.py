"""Spectra and gain curves over log frequency."""

import math

import numpy as np
from numpy.typing import ArrayLike

from partita.engine.base.arrays import SILENCE_DB, Floats, from_db, to_db
from partita.engine.base.errors import InputError
from partita.engine.preset.settings import Preset

_LOWEST_HZ = 10.0


def on_octaves(frequencies_hz: ArrayLike, levels_db: ArrayLike, step_octaves: float) -> tuple[Floats, Floats]:
    """Even steps of log2(Hz), and the levels there. A step that covers several points takes the highest."""
    given_hz, given_db = np.asarray(frequencies_hz, np.float64), np.asarray(levels_db, np.float64)
    if given_hz.ndim != 1 or given_hz.shape != given_db.shape or not (np.diff(given_hz) > 0).all():
        raise InputError("a spectrum needs rising frequencies, and one level for each.")
    usable = np.isfinite(given_hz) & (given_hz >= _LOWEST_HZ)
    given = np.log2(given_hz[usable])
    if len(given) < 2 or given[-1] - given[0] < 1:
        raise InputError(f"a spectrum must cover at least an octave above {_LOWEST_HZ:g} Hz.")
    given_db = np.nan_to_num(given_db[usable], nan=SILENCE_DB).clip(SILENCE_DB, -SILENCE_DB)
    octaves: Floats = np.arange(given[0], given[-1], step_octaves)
    levels: Floats = np.interp(octaves, given, given_db)
    np.maximum.at(levels, np.rint((given - given[0]) / step_octaves).astype(np.intp).clip(0, len(levels) - 1), given_db)
    return octaves, levels


def smoothed(values: Floats, deviation_points: float) -> Floats:
    """A Gaussian blur that continues the end values outwards."""
    reach = math.ceil(3 * deviation_points)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / deviation_points) ** 2)
    return np.asarray(np.convolve(np.pad(values, reach, "edge"), bell / bell.sum(), "valid"), np.float64)


def drawn_gain_db(preset: Preset, frequencies_hz: Floats) -> Floats:
    """The curve of the bands' gains and transitions alone: no mute, solo, preamp, correction or filter length."""
    partition = preset.partition
    amplitudes = [from_db(band.gain_db) for band in preset.bands]
    curve = np.full(len(frequencies_hz), amplitudes[0])
    for edge, step in enumerate(np.diff(amplitudes)):
        curve += step * partition.rise(edge, frequencies_hz, bin_hz=1e-6)
    return to_db(curve)
