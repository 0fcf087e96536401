"""Presets that several tests use."""

import numpy as np

from partita.engine import Move, Preset, load_preset


def random_third_octaves(seed=0, **settings):
    gains_db = np.random.default_rng(seed).uniform(-12, 12, 31)
    return Preset.from_edges(load_preset("third-octave").edges_hz, gains_db).replace(**settings)


def shelf(edge_hz=500.0, low_db=-12.0, high_db=12.0, **settings):
    return Preset.from_edges([edge_hz], [low_db, high_db]).replace(**settings)


def edge_sweep(**settings):
    """A 24 dB step that passes through 1 kHz."""
    return shelf(moves=(Move(at_s=0.3, over_s=0.5, band=1, high_hz=2000),), **settings)


def gain_jump(**settings):
    return shelf(moves=(Move(at_s=0.5, band=2, gain_db=-12),), **settings)
