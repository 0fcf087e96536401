"""Third-octave RMS and peak levels, against a bank of SciPy's sosfilt band-passes.

Both sides measure the same stereo noise at 48 kHz in the same 31 bands, in turns. Partita runs on all cores, on one,
and without its kernel. SciPy runs in double precision, which its low bands need and which it does no slower than
single. Its peaks are sample peaks, which are less work than Partita's true peaks. The outputs are checked before any
time counts.
"""

import time
from unittest import mock

import numpy as np
from scipy import signal as sp

from benchmarks._figures import on_one_core, report, spread
from partita.engine import load_preset
from partita.engine.banks import LevelMeter, preset_bank
from partita.engine.banks.meter.kernel import library
from support.signals import db, noise

RATE_HZ = 48_000
SECONDS = 120
ORDERS = (3, 6)  # Of the Butterworth prototype: that many second-order sections in each band.
ROUNDS = 5
NOISE_RMS = 0.1
BLOCK_FRAMES = 2**16
PRESET = load_preset("third-octave")


def partita_levels(signal):
    """The levels, and the seconds spent on design and on the signal."""
    start = time.perf_counter()
    meter = LevelMeter(PRESET, RATE_HZ, signal.shape[1])
    designed = time.perf_counter()
    for first in range(0, len(signal), BLOCK_FRAMES):
        meter.process(signal[first : first + BLOCK_FRAMES])
    levels = np.array([(band.rms_dbfs, band.peak_dbfs) for band in meter.finish()])
    return levels, designed - start, time.perf_counter() - designed


def scipy_bank(order):
    edges_hz = PRESET.edges_hz
    shapes = [(edges_hz[0], "lowpass")]
    shapes += [(edges_hz[index : index + 2], "bandpass") for index in range(len(edges_hz) - 1)]
    shapes += [(edges_hz[-1], "highpass")]
    return [sp.butter(order, hz, kind, fs=RATE_HZ, output="sos") for hz, kind in shapes]


def scipy_levels(signal, order):
    start = time.perf_counter()
    bank = scipy_bank(order)
    designed = time.perf_counter()
    states = [np.zeros((len(sections), signal.shape[1], 2)) for sections in bank]
    energies, peaks = np.zeros(len(bank)), np.zeros(len(bank))
    for first in range(0, len(signal), BLOCK_FRAMES):
        rows = np.ascontiguousarray(signal[first : first + BLOCK_FRAMES].T, np.float64)
        for index, sections in enumerate(bank):
            band, states[index] = sp.sosfilt(sections, rows, zi=states[index])
            energies[index] += np.vdot(band, band)
            peaks[index] = max(peaks[index], band.max(), -band.min())
    levels = np.column_stack([db(np.sqrt(energies / signal.size)), db(peaks)])
    return levels, designed - start, time.perf_counter() - designed


def check(levels, responses):
    """White noise must read as the band's impulse response says, to within chance, and with the crest of noise."""
    expected_db = db([NOISE_RMS * np.linalg.norm(response) for response in responses])
    assert np.abs(levels[:, 0] - expected_db).max() < 0.5, levels[:, 0] - expected_db
    crests_db = levels[:, 1] - levels[:, 0]
    assert crests_db.min() > 10 and crests_db.max() < 16, crests_db


def main():
    print("with the kernel" if library.installed() else "without the kernel")
    signal = noise(SECONDS * RATE_HZ, rms=NOISE_RMS)
    our_responses = list(map(preset_bank(PRESET, RATE_HZ).taps, range(len(PRESET.bands))))
    for order in ORDERS:
        their_responses = [sp.sosfilt(sections, sp.unit_impulse(2 * RATE_HZ)) for sections in scipy_bank(order)]
        running, alone, whole, plain = [], [], [], []
        for _ in range(ROUNDS):
            ours, design_s, run_s = partita_levels(signal)
            ours_alone, _, alone_s = on_one_core(lambda: partita_levels(signal))
            with mock.patch.object(library, "installed", lambda: None):
                ours_plain, _, plain_s = partita_levels(signal)
            theirs, their_design_s, their_run_s = scipy_levels(signal, order)
            check(ours, our_responses)
            check(ours_alone, our_responses)
            check(ours_plain, our_responses)
            check(theirs, their_responses)
            running.append(their_run_s / run_s)
            alone.append(their_run_s / alone_s)
            plain.append(their_run_s / plain_s)
            whole.append((their_design_s + their_run_s) / (design_s + run_s))
        report(f"{order} sections a band, speed, of SciPy's", running, at_least=50, digits=0)
        print(
            f"  on one core {spread(alone, digits=0)}, with filter design {spread(whole, digits=0)}, "
            f"without the kernel {spread(plain, digits=0)}. "
            f"Partita {1000 * design_s:.0f} + {1000 * run_s:.0f} ms, SciPy {1000 * their_run_s:.0f} ms."
        )
