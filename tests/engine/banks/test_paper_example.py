"""The paper's example: an FFT of 256 and a 127-point Chebyshev window at 80 dB. At 256 Hz, a bin is 1 Hz."""

import numpy as np
import pytest
from scipy import signal as sp

from partita.engine import InputError
from partita.engine.banks import analyse, dyadic_edges, synthesise, window_bank
from support.signals import db, error_db, noise

NOISE = noise(4000).astype(np.float64) @ [1, 1j]


def paper_bank(edges_hz=None, *, tight=False, is_complex=True, **options):
    design = {"fft_size": 256, "length_taps": 127, "stopband_db": 80, "is_complex": is_complex}
    if edges_hz is None:
        transition_bins = window_bank([], 256, **design).transition_bins
        edges_hz = dyadic_edges(256, 256, transition_bins, is_complex=is_complex, tight=tight)
    return window_bank(edges_hz, 256, **design, **{"sampling": "overlapping", "ifft_sizes": "power-of-two", **options})


def from_one(bins):
    return [bins.start + 1, bins.stop]


def test_the_transition_is_6_35_bins():
    assert paper_bank().transition_bins == pytest.approx(6.35, abs=0.005)


def test_the_narrowest_channel_is_15_bins_in_an_ifft_of_16():
    assert paper_bank([99.5, 100.5]).bands[1].ifft_size == 16
    with pytest.raises(InputError, match=r"band 2 \(99.5 to 100.5 Hz\).* take 15 bins.* has 8.* from 16 to 256"):
        paper_bank([99.5, 100.5], ifft_sizes=[256, 8])


def test_passbands_and_ifft_bands():
    octaves = paper_bank().bands[1:]
    assert [from_one(band.passband) for band in octaves] == [[8, 15], [16, 31], [32, 63], [64, 127], [128, 248]]
    assert [from_one(band.ifft_band) for band in octaves] == [[1, 32], [9, 40], [25, 88], [57, 184], [1, 256]]
    assert [band.rate_hz for band in octaves] == [32, 32, 64, 128, 256]


def test_the_residual_band_has_15_bins_in_an_ifft_of_32():
    residual = paper_bank().bands[0]
    assert (len(residual.passband), residual.ifft_size) == (15, 32)


def test_quasi_octaves_fill_their_iffts():
    bank = paper_bank(tight=True)
    assert [(len(band.passband), band.ifft_size) for band in bank.bands[1:]] == [
        (2, 16),
        (18, 32),
        (50, 64),
        (114, 128),
    ]


@pytest.mark.parametrize("tight", [False, True])
@pytest.mark.parametrize("is_complex", [False, True])
def test_downsampled_bands_rebuild_the_input_to_80_db(tight, is_complex):
    bank, signal = paper_bank(tight=tight, is_complex=is_complex), NOISE if is_complex else NOISE.real
    assert error_db(synthesise(bank, analyse(bank, signal), len(signal)), signal) < -80


@pytest.mark.parametrize("is_complex", [False, True])
def test_leakage_beyond_the_transitions_is_under_80_db(is_complex):
    bank = paper_bank(is_complex=is_complex, sampling="full")
    impulse = np.eye(1, 4096, 1000)[0]
    hz = np.arange(4096) / 16
    for band, signal in zip(bank.bands, analyse(bank, impulse), strict=True):
        middle, reach = (band.low_hz + band.high_hz) / 2, (band.high_hz - band.low_hz) / 2 + 7
        outside = (np.abs((hz - middle + 128) % 256 - 128) > reach) & (is_complex | (hz <= 128))
        assert db(np.fft.fft(signal.samples)[outside]).max() < -80


def worst_alias_db(bank):
    """The most that any steady tone leaves in a band besides itself at the filter's gain, or in the rebuilt signal."""
    worst = 0
    for hz in np.arange(0.3, 256, 1.7):
        tone = np.exp(2j * np.pi * hz * np.arange(2048) / 256)
        bands = analyse(bank, tone)
        worst = max(worst, np.abs(synthesise(bank, bands, 2048) - tone)[768:1280].max())
        for band, signal in zip(bank.bands, bands, strict=True):
            middle, reach = (band.low_hz + band.high_hz) / 2, (band.high_hz - band.low_hz) / 2 + 7
            if abs((hz - middle + 128) % 256 - 128) > reach:
                worst = max(worst, np.abs(signal.samples[2 * band.ifft_size : 6 * band.ifft_size]).max())
    return db(worst)


def test_overlapping_ifft_bands_keep_aliasing_under_80_db():
    assert worst_alias_db(paper_bank()) < -80


def test_critical_sampling_aliases_the_transitions():
    bank = paper_bank([7.5, 15.5, 31.5, 63.5, 127.5, 247.5], sampling="critical")
    assert [band.ifft_size for band in bank.bands] == [16, 8, 16, 32, 64, 120]
    assert worst_alias_db(bank) > -15


def test_a_critically_sampled_band_is_every_nth_sample_of_the_filtered_signal():
    bank = paper_bank(sampling="critical", phase="causal")
    for index in range(1, 5):
        expected = np.convolve(NOISE, bank.taps(index))[:: 256 // bank.bands[index].ifft_size]
        assert error_db(analyse(bank, NOISE)[index].samples, expected) < -250


@pytest.mark.filterwarnings("ignore:This window is not suitable")
def test_a_real_band_is_the_textbook_window_method():
    expected = sp.firwin(127, [14.5, 30.5], window=("chebwin", 80), pass_zero=False, scale=False, fs=256)
    assert error_db(paper_bank(is_complex=False).taps(2), expected) < -90


@pytest.mark.parametrize("is_complex", [False, True])
def test_dropping_the_residual_loses_only_its_part(is_complex):
    signal = NOISE if is_complex else NOISE.real
    whole = analyse(paper_bank(is_complex=is_complex, sampling="full"), signal)
    bank = paper_bank(is_complex=is_complex, residual=False)
    expected = sum(band.samples for band in (whole[1:] if is_complex else whole[1:-1]))
    assert error_db(synthesise(bank, analyse(bank, signal), len(signal)), expected) < -80
