"""A partition that changes from frame to frame."""

import numpy as np
import pytest
from scipy import signal as sp

from partita.engine import InputError
from partita.engine.banks import Analyser, analyse, synthesise, window_bank
from support.signals import click_db, error_db, noise, tone

RATE_HZ = 48_000
NOISE = noise(12_000)


def sweep(time_s):
    return [200, 500 * 4 ** min(time_s / 0.2, 1), 6000]


def sweep_bank(**options):
    return window_bank(sweep(0), RATE_HZ, length_taps=1001, **{"visits_hz": [sweep(1)], **options})


@pytest.mark.parametrize("shape", ["hann", "bartlett"])
@pytest.mark.parametrize("precision", ["single", "double"])
def test_bands_add_up_to_120_db_while_edges_move(shape, precision):
    bank = sweep_bank(precision=precision, edge_octaves=None)
    bands = Analyser(bank, 2, edges_at=sweep, frame_shape=shape).finish(NOISE)
    assert error_db(sum(band.samples for band in bands), NOISE) < -120


@pytest.mark.parametrize("shape", ["hann", "bartlett"])
@pytest.mark.parametrize("is_complex", [False, True])
def test_each_frame_is_filtered_by_the_partition_of_its_time(shape, is_complex):
    signal, hop = NOISE[:, 0].astype(np.float64), 700
    padded, expected = np.pad(signal, (hop, 2 * hop)), np.zeros(len(signal) + 3 * hop + 1000, complex)
    for start in range(0, len(signal) + hop, hop):
        taps = window_bank(sweep(start / RATE_HZ), RATE_HZ, length_taps=1001, is_complex=is_complex).taps(1)
        frame = padded[start : start + 2 * hop] * sp.get_window(shape, 2 * hop)
        expected[start : start + 2 * hop + 1000] += np.convolve(frame, taps)
    bands = Analyser(sweep_bank(is_complex=is_complex), edges_at=sweep, frame_shape=shape, frame_hop=hop).finish(signal)
    assert error_db(bands[1].samples, expected[hop + 500 :][: len(signal)]) < -250


def test_an_edge_sweeps_through_a_tone_without_a_click():
    below = analyse(sweep_bank(), tone(1000, 0.4), edges_at=lambda time_s: sweep(max(time_s - 0.1, 0)))[1].samples
    assert np.abs(below[1000:4000]).max() < 1e-5 and np.abs(below[-4000:-1000]).max() > 0.0499
    assert click_db(below[1000:-1000]) < -80


@pytest.mark.parametrize("sampling", ["overlapping", "shifted"])
@pytest.mark.parametrize("edge_octaves", [0, None])
def test_a_band_keeps_one_rate_while_its_edges_move(sampling, edge_octaves):
    bank = sweep_bank(sampling=sampling, edge_octaves=edge_octaves)
    bands = analyse(bank, NOISE, edges_at=sweep)
    assert bands[1].rate_hz < RATE_HZ / 6
    assert error_db(synthesise(bank, bands, len(NOISE)), NOISE) < -80
    alone = [band.samples * (index == 1) for index, band in enumerate(bands)]
    expected = analyse(sweep_bank(edge_octaves=edge_octaves), NOISE, edges_at=sweep)[1].samples
    assert error_db(synthesise(bank, alone, len(NOISE)), expected) < -80


def test_a_band_that_outgrows_its_ifft_is_named():
    with pytest.raises(InputError, match=r"at 0.0106\d* s: band 2 has moved.*visits_hz"):
        analyse(sweep_bank(sampling="overlapping", visits_hz=[]), NOISE, edges_at=sweep)
