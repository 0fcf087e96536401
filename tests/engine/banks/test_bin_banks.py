"""Partitions of plain FFT frames."""

import numpy as np
import pytest

from partita.engine import InputError
from partita.engine.banks import analyse, bin_bank, synthesise
from support.signals import error_db, noise

REAL = noise(1000).astype(np.float64)
COMPLEX = REAL + 1j * noise(1000, seed=1)
KINDS = [(REAL, {}), (REAL, {"rotate": True}), (COMPLEX, {"is_complex": True})]


@pytest.mark.parametrize("padding", [1, 1.37, 2, "full"])
@pytest.mark.parametrize(("signal", "options"), KINDS)
def test_the_round_trip_reaches_250_db(signal, options, padding):
    bank = bin_bank([4, 8, 19, 32, 64], 256, 256, padding=padding, **options)
    assert error_db(synthesise(bank, analyse(bank, signal), len(signal)), signal) < -250


def test_the_octaves_of_an_fft_of_8():
    bank = bin_bank([0.5, 1.5, 3.5, 7.5], 8, 8, is_complex=True)
    assert [list(band.passband) for band in bank.bands] == [[0], [1], [2, 3], [4, 5, 6, 7]]
    assert sum(band.samples.size for band in analyse(bank, COMPLEX)) == COMPLEX.size


@pytest.mark.parametrize("padding", [1, 2, "full"])
def test_a_band_is_its_bins_of_each_frame_downsampled(padding):
    frames = COMPLEX[:960, 0].reshape(-1, 64)
    kept = (np.arange(64) >= 5) & (np.arange(64) < 13)
    expected = np.fft.ifft(np.fft.fft(frames) * kept).ravel()
    band = analyse(bin_bank([5, 13], 64, 64, padding=padding, is_complex=True), frames.ravel())[1]
    assert error_db(band.samples, expected[:: round(64 / band.rate_hz)]) < -250
    assert band.rate_hz == {1: 8, 2: 16, "full": 64}[padding]


def test_rotation_gives_a_real_signal_octaves_that_are_powers_of_two():
    bank = bin_bank([1, 2, 4, 8, 16], 64, 64, rotate=True)
    assert [band.ifft_size for band in bank.bands] == [1, 1, 2, 4, 8, 16]


def test_a_rotated_band_holds_the_frequencies_between_the_bins():
    tone = np.cos(2 * np.pi * 7.5 * np.arange(256) / 64 + 1)
    bands = analyse(bin_bank([4, 8], 64, 64, rotate=True, padding="full"), tone)
    assert error_db(bands[1].samples, tone) < -250


@pytest.mark.parametrize(("signal", "options"), KINDS)
def test_full_rate_bands_add_up(signal, options):
    bands = analyse(bin_bank([10, 50], 256, 256, padding="full", **options), signal)
    assert error_db(sum(band.samples for band in bands), signal) < -250


def test_a_band_under_one_bin_is_named():
    with pytest.raises(InputError, match=r"band 2 \(100 to 110 Hz\).*under one bin.*187.5 Hz.*fft_size of 8192"):
        bin_bank([100, 110], 48_000, 256)
