"""The still equaliser, against formulas and direct convolution."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import fftconvolve

from partita.engine import Band, Equaliser, InputError, Preset, design_filter, load_preset, render
from partita.engine.design.length import filter_length
from partita.engine.dsp.partition import Partition
from partita.engine.metering.curve import response_curve
from support.presets import random_third_octaves, shelf
from support.signals import db, error_db, noise, tone, tone_db

pytestmark = pytest.mark.usefixtures("either_build")

PHASES = pytest.mark.parametrize("phase", ["minimum", "linear"])


@PHASES
@pytest.mark.parametrize(
    ("rate_hz", "frames", "channels"), [(8_000, 1, 1), (44_100, 777, 2), (48_000, 100_001, 3), (192_000, 50_000, 8)]
)
@pytest.mark.parametrize("name", ["flat", "octave", "third-octave"])
def test_all_gains_at_0_db_change_nothing(name, rate_hz, frames, channels, phase):
    signal = noise(frames, channels)
    assert error_db(render(signal, load_preset(name).replace(phase=phase), rate_hz), signal) < -120


@PHASES
def test_the_full_length_filter_is_as_transparent(phase):
    """Equal gains take a short cut, so this makes them differ by a hair."""
    preset = Preset.from_edges(load_preset("third-octave").edges_hz, [1e-9] + [0] * 30).replace(phase=phase)
    signal = noise(100_000)
    assert design_filter(preset, 48_000).taps.shape[1] > 40_000
    assert error_db(render(signal, preset, 48_000, block_frames=256), signal) < -120


@PHASES
@pytest.mark.parametrize("block_frames", [None, 1, 64, 65, 441, 512, 8193])
def test_any_block_size_gives_the_direct_convolution(block_frames, phase):
    preset = random_third_octaves(phase=phase, filter_ms=300 if block_frames == 1 else None)
    signal = noise(20_000 if block_frames == 1 else 120_000)
    designed = design_filter(preset, 48_000)
    direct = fftconvolve(signal.astype(float), designed.taps.T, axes=0)[designed.latency_frames :][: len(signal)]
    assert error_db(render(signal, preset, 48_000, block_frames=block_frames), direct) < -116


@given(st.lists(st.integers(0, 3000), min_size=5, max_size=40), st.sampled_from([8_000, 44_100, 96_000]))
def test_a_varying_block_size_does_not_change_the_sound(sizes, rate_hz):
    preset, signal = shelf(80, filter_ms=250), noise(sum(sizes) + 1)
    equaliser = Equaliser(preset, rate_hz, 2)
    pieces = [equaliser.process(block) for block in np.split(signal, np.cumsum(sizes))]
    assert error_db(np.concatenate(pieces), render(signal, preset, rate_hz)) < -110


def rendered_gain_db(preset, frequencies_hz, rate_hz=48_000):
    impulse = np.zeros(3 * rate_hz)
    impulse[rate_hz] = 1
    heard = render(impulse, preset, rate_hz)
    times_s = np.arange(len(heard)) / rate_hz
    return db([np.sum(heard * np.exp(-2j * np.pi * frequency_hz * times_s)) for frequency_hz in frequencies_hz])


@PHASES
@pytest.mark.parametrize(("seed", "rate_hz"), [(0, 48_000), (1, 44_100), (2, 96_000), ("up", 48_000), ("down", 48_000)])
def test_third_octave_centres_hold_their_gains_from_40_hz(seed, rate_hz, phase):
    if isinstance(seed, str):
        gains_db = np.resize([12, -12] if seed == "up" else [-12, 12], 31)
        preset = Preset.from_edges(load_preset("third-octave").edges_hz, gains_db).replace(phase=phase)
    else:
        preset = random_third_octaves(seed, phase=phase)
    centres_hz = 1000 * 10 ** (np.arange(-14, 14) / 10)
    wanted_db = [band.gain_db for band in preset.bands[3:]]
    assert np.abs(rendered_gain_db(preset, centres_hz, rate_hz) - wanted_db).max() < 0.1


@PHASES
def test_the_stated_and_the_drawn_response_are_the_rendered_one(phase):
    preset = random_third_octaves(3, phase=phase, preamp_db=-4)
    designed = design_filter(preset, 48_000)
    frequencies_hz, drawn_db = response_curve(designed, 15, 24_000)
    heard_db = rendered_gain_db(preset, frequencies_hz[::10])
    assert np.abs(drawn_db[0, ::10] - heard_db).max() < 0.05
    assert np.abs(designed.gain_db(frequencies_hz[::10])[0] - heard_db).max() < 0.05


def test_the_lines_between_the_drawn_points_are_true_too():
    preset = random_third_octaves(4)
    designed = design_filter(preset, 48_000)
    frequencies_hz, drawn_db = response_curve(designed, 15, 24_000)
    between_hz = np.geomspace(20, 20_000, 5000)
    on_the_lines_db = np.interp(np.log(between_hz), np.log(frequencies_hz), drawn_db[0])
    assert np.abs(on_the_lines_db - designed.gain_db(between_hz)[0]).max() < 0.05


@PHASES
def test_an_edge_is_a_raised_cosine_over_log_frequency(phase):
    preset = Preset(phase=phase, filter_ms=500, bands=(Band(1000, edge_octaves=2), Band(mute=True)))
    octaves = np.linspace(-1, 0.8, 10)
    expected_db = db(0.5 - 0.5 * np.sin(np.pi * octaves / 2))
    assert np.abs(design_filter(preset, 48_000).gain_db(1000 * 2**octaves)[0] - expected_db).max() < 0.02


@pytest.mark.parametrize("edge_hz", [100.3, 1234.5, 15_000])
def test_a_sharp_edge_is_at_half_amplitude(edge_hz):
    preset = Preset(filter_ms=400, bands=(Band(edge_hz, edge_octaves=0), Band(mute=True)))
    assert design_filter(preset, 48_000).gain_db([edge_hz])[0, 0] == pytest.approx(-6.02, abs=0.05)


def test_transitions_take_their_default_widths_and_never_overlap():
    assert Partition.of([1000]).transitions_octaves == (1,)
    assert Partition.of([1000]).centres_hz == (500, 2000)
    assert Partition.of([100, 200, 6400]).transitions_octaves == (0.5, 0.5, 1)
    assert Partition.of([100, 200], [4, None]).transitions_octaves == (1.5, 0.5)
    assert Partition.of([100, 200], [4, 4]).transitions_octaves == (1, 1)


@PHASES
@pytest.mark.parametrize(
    ("flags", "passed_hz"),
    [
        (({}, {"mute": True}, {}), [95, 9500]),
        (({}, {"solo": True}, {}), [950]),
        (({"solo": True}, {"solo": True, "mute": True}, {}), [95]),
        (({"mute": True},) * 3, []),
    ],
)
def test_mute_and_solo(flags, passed_hz, phase):
    preset = Preset(
        phase=phase, bands=tuple(Band(hz, **flag) for hz, flag in zip((300, 3000, None), flags, strict=True))
    )
    for frequency_hz in (95, 950, 9500):
        heard_db = tone_db(render(tone(frequency_hz, 1, amplitude=1), preset, 48_000)[10_000:-10_000], frequency_hz)
        assert abs(heard_db) < 0.1 if frequency_hz in passed_hz else heard_db < -60


def test_bands_above_half_the_rate_are_inactive():
    signal = noise(5000)
    assert error_db(render(signal, shelf(4000, 0, 36), 8_000), signal) < -120


def test_256_bands_hold_their_gains():
    edges_hz, gains_db = np.geomspace(1000, 20_000, 255), np.random.default_rng(0).uniform(-12, 12, 256)
    designed = design_filter(Preset.from_edges(edges_hz, gains_db), 48_000)
    assert not designed.warnings
    assert np.abs(designed.gain_db(np.sqrt(edges_hz[1:] * edges_hz[:-1]))[0] - gains_db[1:-1]).max() < 0.1


@pytest.mark.parametrize("edges_hz", [[200], [5000], [100, 140, 3000], [700, 720]])
@pytest.mark.parametrize("window", ["chebyshev", "kaiser", "blackman-harris"])
def test_the_automatic_length_is_enough_and_little_more(edges_hz, window):
    def worst_miss_db(length_taps):
        misses_db = []
        for band, centre_hz in enumerate(Partition.of(edges_hz).centres_hz):
            gains_db = np.where(np.arange(len(edges_hz) + 1) == band, -12, 12)
            preset = Preset.from_edges(edges_hz, gains_db).replace(window=window)
            if 40 <= centre_hz < 24_000:
                misses_db.append(design_filter(preset, 48_000, length_taps=length_taps).gain_db([centre_hz])[0, 0] + 12)
        return np.abs(misses_db).max()

    length_taps = filter_length(Preset.from_edges(edges_hz).replace(window=window), 48_000)
    assert worst_miss_db(length_taps) < 0.1 < worst_miss_db(int(0.88 * length_taps) | 1)


@pytest.mark.parametrize(("edge_hz", "at_hz"), [(90, 39), (45, 22.5)])
def test_a_low_cut_beside_a_wide_band_works_though_its_centre_is_under_40_hz(edge_hz, at_hz):
    designed = design_filter(Preset.from_edges([edge_hz, 4000], [-12, 12, 12]), 48_000)
    assert designed.gain_db([at_hz])[0, 0] == pytest.approx(-12, abs=0.1)


def test_gains_never_change_the_length():
    assert filter_length(random_third_octaves(), 48_000) == filter_length(load_preset("third-octave"), 48_000)


def test_a_band_that_is_too_narrow_is_named():
    (warning,) = design_filter(Preset.from_edges([20, 49, 51, 1000]), 48_000).warnings
    assert "band 3 is too narrow" in warning


def test_minimum_phase_answers_at_once_and_linear_phase_after_half_the_filter():
    impulse = np.eye(1, 6000)[0]
    assert np.abs(Equaliser(shelf(), 48_000, 1).process(impulse)).argmax() == 0
    linear = Equaliser(shelf(phase="linear", filter_ms=100), 48_000, 1)
    assert np.abs(linear.process(impulse)).argmax() == linear.latency_frames == 2399


@pytest.mark.parametrize(("rate_hz", "channels"), [(7_999, 2), (192_001, 2), (48_000, 0), (48_000, 9)])
def test_a_stream_past_the_limits_is_refused(rate_hz, channels):
    with pytest.raises(InputError, match="must be from"):
        Equaliser(Preset(), rate_hz, channels)
