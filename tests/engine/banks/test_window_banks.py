"""Banks with filters: accuracy, streaming, shapes, layouts and errors."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal as sp

from partita.engine import InputError, Preset, render
from partita.engine.banks import (
    Analyser,
    Synthesiser,
    analyse,
    bark_edges,
    erb_edges,
    mel_edges,
    octave_edges,
    preset_bank,
    shape_bank,
    synthesise,
    window_bank,
)
from support.signals import db, error_db, noise, tone, tone_db

RATE_HZ = 48_000
EDGES_HZ = [300, 1200, 5000, 15_000]
REAL = noise(20_000)
COMPLEX = REAL + 1j * noise(20_000, seed=1)
KINDS = pytest.mark.parametrize("signal", [REAL, COMPLEX], ids=["real", "complex"])
PRECISIONS = pytest.mark.parametrize("precision", ["single", "double"])


def bank_for(signal, **options):
    return window_bank(EDGES_HZ, RATE_HZ, is_complex=np.iscomplexobj(signal), **options)


def convolved(signal, taps):
    return np.column_stack([np.convolve(channel.astype(np.complex128), taps) for channel in signal.T])


@KINDS
@PRECISIONS
@pytest.mark.parametrize("edge_octaves", [0, None, [0.1, 0, 2, None]])
def test_full_rate_bands_add_up_to_120_db(signal, precision, edge_octaves):
    bands = analyse(bank_for(signal, precision=precision, edge_octaves=edge_octaves), signal)
    assert error_db(sum(band.samples for band in bands), signal) < -120
    assert {(band.rate_hz, band.delay_frames) for band in bands} == {(RATE_HZ, 0)}
    assert bands[0].samples.dtype == np.result_type(signal, {"single": np.float32, "double": np.float64}[precision])


@KINDS
@PRECISIONS
@pytest.mark.parametrize("phase", ["zero", "causal"])
def test_a_band_is_direct_convolution_to_110_db(signal, precision, phase):
    bank = bank_for(signal, precision=precision, phase=phase, length_taps=501)
    for index, band in enumerate(analyse(bank, signal[:6000])):
        expected = convolved(signal[:6000], bank.taps(index))
        assert error_db(band.samples, expected if phase == "causal" else expected[250:-250]) < -110
        assert band.delay_frames == (250 if phase == "causal" else 0)


@KINDS
def test_a_downsampled_band_is_one_continuous_signal_at_its_stated_rate_and_delay(signal):
    bank = bank_for(signal, sampling="overlapping", ifft_sizes="power-of-two", edge_octaves=None)
    for index, band in enumerate(analyse(bank, signal)):
        early = band.delay_frames - bank.length_taps // 2
        expected = np.pad(convolved(signal, bank.taps(index)), ((early, 0), (0, 0)))[:: round(RATE_HZ / band.rate_hz)]
        assert error_db(band.samples if signal is COMPLEX else band.samples.real, expected) < -110


@pytest.mark.parametrize("window", ["chebyshev", "monotonic-chebyshev", "kaiser", "blackman-harris"])
def test_the_engine_in_linear_phase_is_the_sum_of_gain_times_band_to_110_db(window):
    gains_db = [6, -12, 3, -60, 12]
    preset = Preset.from_edges(EDGES_HZ, gains_db).replace(phase="linear", window=window)
    bands = analyse(preset_bank(preset, RATE_HZ), REAL)
    expected = sum(10 ** (gain_db / 20) * band.samples for gain_db, band in zip(gains_db, bands, strict=True))
    assert error_db(render(REAL, preset, RATE_HZ), expected) < -110


@pytest.mark.parametrize("sampling", ["overlapping", "shifted"])
def test_changed_downsampled_bands_rebuild_as_changed_full_rate_ones(sampling):
    gains = [2, 0, -1, 0.3, 1]
    expected = sum(gain * band.samples for gain, band in zip(gains, analyse(bank_for(REAL), REAL), strict=True))
    bank = bank_for(REAL, sampling=sampling)
    changed = [gain * band.samples for gain, band in zip(gains, analyse(bank, REAL), strict=True)]
    assert error_db(synthesise(bank, changed, len(REAL)), expected) < -90


def test_a_shifted_band_is_real_and_moved_down_by_its_shift():
    bank = bank_for(REAL, sampling="shifted")
    band = analyse(bank, tone(9000, 0.5, amplitude=1))[3]
    moved_hz = 9000 - bank.bands[3].shift_bins * RATE_HZ / bank.fft_size
    assert np.isrealobj(band.samples) and moved_hz < 5000
    assert tone_db(band.samples[2000:-2000], moved_hz, band.rate_hz) == pytest.approx(0, abs=0.001)


@given(
    edges_hz=st.lists(st.integers(1, 119), max_size=5, unique=True).map(lambda steps: [200 * n for n in sorted(steps)]),
    sampling=st.sampled_from(["full", "overlapping", "shifted"]),
    sizes=st.sampled_from(["fast", "power-of-two"]),
    fft_size=st.sampled_from([256, 480, 1024, 1600]),
    phase=st.sampled_from(["zero", "causal"]),
    is_complex=st.booleans(),
    channels=st.sampled_from([1, 3, 11]),
    frames=st.integers(0, 3000),
    cuts=st.lists(st.integers(0, 3000), max_size=5).map(sorted),
)
def test_any_bank_streams_in_any_blocks(edges_hz, sampling, sizes, fft_size, phase, is_complex, channels, frames, cuts):
    is_complex &= sampling != "shifted"
    options = {"sampling": sampling, "ifft_sizes": sizes, "fft_size": fft_size, "phase": phase}
    bank = window_bank(edges_hz, RATE_HZ, length_taps=fft_size // 4 | 1, is_complex=is_complex, **options)
    signal = noise(frames, channels) + (1j * noise(frames, channels, seed=1) if is_complex else 0)
    analyser, synthesiser = Analyser(bank, channels), Synthesiser(bank, channels, frames=frames)
    pieces = [*(analyser.process(block) for block in np.split(signal, cuts)), analyser.finish()]
    for index, whole in enumerate(analyse(bank, signal)):
        np.testing.assert_array_equal(np.concatenate([piece[index].samples for piece in pieces]), whole.samples)
    rebuilt = np.concatenate([*map(synthesiser.process, pieces), synthesiser.finish()])
    assert rebuilt.shape == signal.shape
    assert not frames or error_db(rebuilt, signal) < -80


def test_fast_sizes_hold_fewer_samples_than_powers_of_two():
    fast, powers = (
        [
            band.ifft_size
            for band in window_bank(octave_edges(), RATE_HZ, sampling="overlapping", ifft_sizes=sizes).bands
        ]
        for sizes in ("fast", "power-of-two")
    )
    assert sum(fast) < 0.8 * sum(powers)
    assert all(size.bit_count() == 1 for size in powers)


@pytest.mark.parametrize("sampling", ["full", "overlapping"])
@KINDS
def test_any_shapes_that_add_up_make_a_bank(signal, sampling):
    is_complex = signal is COMPLEX
    hz = np.linspace(0, RATE_HZ, 960, endpoint=False) if is_complex else np.linspace(0, RATE_HZ / 2, 481)
    corners_hz = [0, 2000, 5000, 11_000, 24_000]
    shapes = [np.interp(hz, corners_hz, 3 * row, period=RATE_HZ if is_complex else None) for row in np.eye(5)]
    bank = shape_bank(shapes, RATE_HZ, length_taps=1001, is_complex=is_complex, sampling=sampling)
    _, response = sp.freqz(bank.taps(2), worN=[1000, 3000, 8000, 15_000], fs=RATE_HZ)
    np.testing.assert_allclose(np.abs(response), [0, 1 / 3, 1 / 2, 0], atol=1e-4)
    assert error_db(synthesise(bank, analyse(bank, signal), len(signal)), signal) < -120
    assert sampling == "full" or bank.bands[2].rate_hz < RATE_HZ / 4


def test_octave_layouts_are_centred_on_1_khz():
    np.testing.assert_allclose(octave_edges(1, 500, 2000), [707.107, 1414.214], atol=0.001)
    np.testing.assert_allclose(octave_edges(3, 850, 1200), [890.899, 1122.462], atol=0.001)


@pytest.mark.parametrize(
    ("layout", "scale"),
    [
        (bark_edges, lambda hz: 26.81 * hz / (1960 + hz) - 0.53),
        (erb_edges, lambda hz: 21.4 * np.log10(1 + 0.00437 * hz)),
        (mel_edges, lambda hz: 2595 * np.log10(1 + hz / 700)),
    ],
)
def test_auditory_layouts_are_even_on_their_scales_and_keep_their_bands_apart(layout, scale):
    edges_hz = layout(12, 50, 16_000)
    np.testing.assert_allclose(scale(np.array(edges_hz)), np.linspace(scale(50), scale(16_000), 13))
    bank = window_bank(edges_hz, RATE_HZ)
    centres_hz = [(low + high) / 2 for low, high in itertools.pairwise(edges_hz)]
    gains = np.abs([sp.freqz(bank.taps(index), worN=centres_hz, fs=RATE_HZ)[1] for index in range(1, 13)])
    assert db(gains - np.eye(12)).max() < -80


def test_bands_above_half_the_rate_are_left_out():
    assert [band.high_hz for band in window_bank(EDGES_HZ, 10_000).bands] == [300, 1200, 5000]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: window_bank([100, 110], RATE_HZ, fft_size=256), "band 2 .*under one bin.*fft_size of 8192"),
        (lambda: window_bank([200, 100], RATE_HZ), "edge 2 is 100 Hz.*must rise"),
        (lambda: window_bank([np.nan], RATE_HZ), "edge 1 is nan"),
        (lambda: window_bank([50_000], RATE_HZ, is_complex=True), "under the sample rate"),
        (lambda: window_bank([900], RATE_HZ, length_taps=100), "must be odd"),
        (lambda: window_bank([900], RATE_HZ, length_taps=301, fft_size=256), "must be larger"),
        (lambda: window_bank([900], RATE_HZ, window="hann"), "one of: chebyshev"),
        (lambda: window_bank([900], RATE_HZ, sampling="half"), "one of: full"),
        (lambda: window_bank([900], RATE_HZ, residual=False), "two edges"),
        (lambda: window_bank([900], RATE_HZ, ifft_sizes=[64]), "1 values for 2 bands"),
        (lambda: shape_bank([[1, 0], [0, 2]], RATE_HZ), "between 1 and 2.*constant"),
        (lambda: analyse(bank_for(REAL), COMPLEX), "is_complex=True"),
        (lambda: Analyser(bank_for(REAL), 3).process(REAL), r"must be \(frames, 3\)"),
        (lambda: synthesise(bank_for(REAL), [REAL]), "1 bands were given to a bank of 5"),
    ],
)
def test_a_wrong_call_says_what_would_work(call, message):
    with pytest.raises(InputError, match=message):
        call()
