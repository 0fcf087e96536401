"""The prototype windows, and the stopbands of the filters that they make."""

import subprocess
import sys
from typing import get_args

import numpy as np
import pytest
from scipy import optimize

from partita.engine import Preset, design_filter, load_preset
from partita.engine.banks import preset_bank, window_bank
from partita.engine.dsp.windows import WindowName, prototype
from support.signals import db

NAMES = pytest.mark.parametrize("name", get_args(WindowName))


def leakage_db(bank, index, low_hz, high_hz):
    size = 1 << (8 * bank.length_taps).bit_length()
    hz, spread_hz = np.fft.rfftfreq(size, 1 / bank.rate_hz), bank.transition_bins * bank.rate_hz / bank.fft_size
    return db(np.fft.rfft(bank.taps(index), size)[(hz < low_hz - spread_hz) | (hz > high_hz + spread_hz)]).max()


@NAMES
@pytest.mark.parametrize("stopband_db", [30, 47, 60, 80, 100, 101, 140, 180])
@pytest.mark.parametrize("length_taps", [255, 2001, 8191])
def test_bands_of_any_width_reach_the_stopband(name, stopband_db, length_taps):
    edges_hz = np.cumsum([2.5, 1, 2, 3, 4.5, 7, 11, 30])  # At this rate, a hertz is one cycle in the filter's length.
    bank = window_bank(edges_hz, length_taps, length_taps=length_taps, window=name, stopband_db=stopband_db)
    for index, band in enumerate(bank.bands):
        assert leakage_db(bank, index, band.low_hz, band.high_hz) < -stopband_db


@NAMES
@pytest.mark.parametrize("length_taps", [47_999, 191_999])
def test_long_filters_reach_the_stopband(name, length_taps):
    bank = window_bank([1000, 1002], 48_000, length_taps=length_taps, window=name)
    assert leakage_db(bank, 1, 1000, 1002) < -100


@NAMES
def test_a_presets_bands_leak_under_100_db_beyond_their_transitions(name):
    preset = load_preset("octave").replace(window=name)
    bank = preset_bank(preset, 48_000)
    for index, band in enumerate(bank.bands):
        assert leakage_db(bank, index, band.low_hz / 2**0.25, band.high_hz * 2**0.25) < -100


@pytest.mark.parametrize("length_taps", [3, 127, 47_999, 1_919_999])
@pytest.mark.parametrize("stopband_db", [30, 80, 180])
def test_the_monotonic_window_never_rises_towards_its_ends(length_taps, stopband_db):
    half = prototype("monotonic-chebyshev", length_taps, stopband_db)[length_taps // 2 :]
    assert half[0] == 1 and half[-1] >= 0 and np.diff(half).max() <= 0


@pytest.mark.parametrize("length_taps", [127, 47_999])
def test_the_monotonic_windows_own_side_lobes_reach_the_stopband(length_taps):
    transform = np.abs(np.fft.rfft(prototype("monotonic-chebyshev", length_taps, 80), 32 * length_taps))
    assert db(transform[np.argmax(np.diff(transform) > 0) :].max() / transform[0]) < -79.8


def test_the_monotonic_window_is_within_1_db_of_the_optimum_for_its_taps():
    window = prototype("monotonic-chebyshev", 127, 80)
    transform = np.abs(np.fft.rfft(window, 16_384)) / window.sum()
    first = int(np.argmax(transform < 1e-4))
    twice = np.array([1, *[2] * 63])
    cosines = 1e4 * np.cos(np.outer(np.linspace(first / 8192 * np.pi, np.pi, 900), np.arange(64))) * twice
    rows = [np.c_[cosines, -np.ones(900)], np.c_[-cosines, -np.ones(900)], np.c_[np.diff(np.eye(64), axis=0), [0] * 63]]
    best = optimize.linprog([0] * 64 + [1e-4], np.vstack(rows), np.zeros(1863), [[*twice, 0]], [1])
    assert 0 <= db(transform[first:].max()) - db(best.fun) < 1


def test_a_drag_solves_the_linear_program_no_more(monkeypatch):
    preset = Preset.from_edges([100], [6, 0]).replace(window="monotonic-chebyshev")
    design_filter(preset, 48_000)
    monkeypatch.delattr(optimize, "linprog")
    for length_taps in (48_001, 48_003, 96_001):
        assert design_filter(preset, 48_000, length_taps=length_taps).gain_db([50]) == pytest.approx(6, abs=0.01)


def test_the_banks_import_neither_the_solver_nor_qt():
    heavy = {"scipy.optimize", "scipy.signal", "PyQt6"}
    code = f"import sys, partita.engine.banks; sys.exit(bool({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
