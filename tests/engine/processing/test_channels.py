"""Left, right, mid and side, and every other way in which channels mix."""

import numpy as np
import pytest
from scipy.signal import fftconvolve, lfilter

from partita.engine import (
    Band,
    ChannelFilter,
    Correction,
    Equaliser,
    InputError,
    Preset,
    correction_gain_db,
    design_filter,
    load_preset,
    render,
    save_preset,
)
from partita.engine.dsp.segments import Layout, Segments, StreamShape
from partita.engine.dsp.stream_filter import CompiledFilter
from partita.engine.preset.correction import Chain, Iir, Impulse, Send, true_stereo
from partita.engine.processing.processor import BlockProcessor
from partita.engine.processing.program import Program
from support.allocation import thread_peak_bytes
from support.presets import random_third_octaves
from support.signals import click_db, error_db, noise, tone, tone_db

PHASES = pytest.mark.parametrize("phase", ["minimum", "linear"])
BLOCKS = pytest.mark.parametrize("block_frames", [None, 100])
FLAT = Band(gain_db=1, left_db=-3, right_db=2, mid_db=4, side_db=-9)
RESPONSES = noise(6000, 4, seed=5, rms=0.02)
ROOM = Impulse(48_000, tuple(row.tobytes() for row in RESPONSES.T))


def factor(gain_db):
    return 10 ** (gain_db / 20)


def corrected(*chains, **settings):
    return Preset(correction=Correction(chains=chains), **settings)


def through_matrix(signal, matrix):
    return np.transpose([fftconvolve(signal.T.astype(float), row, axes=1).sum(axis=0)[: len(signal)] for row in matrix])


def wide(seed=0, **settings):
    preset, sides_db = random_third_octaves(seed, **settings), np.random.default_rng(seed + 9).uniform(-6, 6, 31)
    return preset.replace(bands=tuple(b.replace(side_db=s) for b, s in zip(preset.bands, sides_db, strict=True)))


@PHASES
@BLOCKS
@pytest.mark.parametrize("channels", [2, 3, 6])
def test_flat_gains_follow_the_formula(channels, block_frames, phase):
    signal = noise(10_000, channels).astype(float)
    mid, side = factor(4) * (signal[:, 0] + signal[:, 1]) / 2, factor(-9) * (signal[:, 0] - signal[:, 1]) / 2
    expected = factor(1) * np.column_stack([factor(-3) * (mid + side), factor(2) * (mid - side), signal[:, 2:]])
    preset = Preset(bands=(FLAT.replace(high_hz=300), FLAT), phase=phase)
    assert error_db(render(signal, preset, 48_000, block_frames=block_frames), expected) < -120


def test_mono_takes_the_left_and_mid_settings():
    bells = tuple(
        ChannelFilter("peak", 1000, gain, 1, channels=(name,)) for name, gain in zip("LRMS", (1, 2, 4, 8), strict=True)
    )
    designed = design_filter(Preset(bands=(FLAT,), filters=bells), 48_000, 1)
    assert designed.gain_db([1000])[0, 0] == pytest.approx(1 - 3 + 4 + 1 + 4, abs=0.05)
    assert [warning[:18] for warning in designed.warnings] == ["filter 2 is unused", "filter 4 is unused"]


@PHASES
@pytest.mark.parametrize(
    ("hz", "sign", "left_db", "right_db"), [(60, 1, 0, -2), (60, -1, -30, -32), (3000, 1, 5, 0), (3000, -1, 11, 6)]
)
def test_each_band_and_filter_acts_on_its_own_part(hz, sign, left_db, right_db, phase):
    bands = (Band(300, right_db=-2, side_db=-30), Band(left_db=5))
    preset = Preset(bands=bands, filters=(ChannelFilter("peak", 3000, 6, 2, channels=("S",)),), phase=phase)
    heard = render(tone(hz, 1, amplitude=1) * [1, sign], preset, 48_000)[12_000:36_000]
    assert [tone_db(row, hz) for row in heard.T] == pytest.approx([left_db, right_db], abs=0.1)


def test_what_does_not_mix_keeps_the_plain_path():
    assert design_filter(Preset(bands=(Band(mid_db=3, side_db=3),)), 48_000).taps.shape == (1, 1)
    apart = design_filter(Preset(bands=(Band(left_db=-1),)), 48_000)
    assert (apart.mixes, apart.gain_db([100])[:, 0].tolist()) == (False, pytest.approx([-1, 0]))


@pytest.mark.usefixtures("either_build")
@pytest.mark.parametrize("channels", [2, 3, 4, 7, 8])
def test_a_full_matrix_is_direct_convolution_through_a_change_and_allocates_nothing(channels):
    stream = StreamShape(48_000, channels, Layout.live(48_000, 9000))
    signal, matrix = noise(24_000, channels), noise(9000, channels**2, 1, 0.01).T.reshape(channels, channels, -1)
    matrix[0, -1] = 0
    cross = {(out, source): matrix[out, source] for out, source in np.ndindex(channels, channels) if out != source}
    del cross[0, channels - 1]
    mixing = Program(CompiledFilter(Segments.of(matrix.diagonal().T, stream.layout, channels, cross)))
    plain = Program(CompiledFilter(Segments.of(np.ones((1, 1)), stream.layout, channels)))
    processor, heard = BlockProcessor(stream, plain, precomputes_tails=True), np.empty_like(signal)
    for start in range(0, len(signal), 250):
        if start in (10_000, 20_000):
            processor.load(mixing if start == 10_000 else plain)
        processor.process(signal[start : start + 250], heard[start : start + 250])
    assert error_db(heard[10_512:20_000], through_matrix(signal, matrix)[10_512:20_000]) < -115
    assert error_db(heard[20_512:], signal[20_512:]) < -120
    processor.load(mixing)
    assert thread_peak_bytes(lambda: processor.process(signal, heard)) < 4096


def test_a_change_of_width_does_not_click_and_bypass_stops_the_mixing():
    signal = tone(1000, 1) * np.float32([1, 0])
    equaliser = Equaliser(Preset(), 48_000, 2)
    parts = [equaliser.process(signal[:16_000])]
    equaliser.set_preset(Preset(bands=(Band(side_db=-60),)))
    parts.append(equaliser.process(signal[16_000:32_000]))
    equaliser.set_bypass(True)
    heard = np.concatenate([*parts, equaliser.process(signal[32_000:])])
    assert error_db(heard[17_000:32_000, 1], 0.4995 * signal[17_000:32_000, 0]) < -110
    assert error_db(heard[33_000:], signal[33_000:]) < -120
    assert max(click_db(row[2000:]) for row in heard.T) < -80


@BLOCKS
def test_true_stereo_in_series_with_other_filters(block_frames):
    before, after = Chain(channels=("R",), gain_db=-6, delay_frames=7), Chain(channels=("L",), delay_frames=3)
    preset, signal = corrected(before, *true_stereo(ROOM), after, bands=wide().bands), noise(60_000)
    expected = render(signal, wide(), 48_000).astype(float)
    expected[:, 1] = factor(-6) * np.pad(expected[:-7, 1], (7, 0))
    expected = through_matrix(expected, RESPONSES.T.reshape(2, 2, -1).swapaxes(0, 1))
    expected[:, 0] = np.pad(expected[:-3, 0], (3, 0))
    assert error_db(render(signal, preset, 48_000, block_frames=block_frames), expected) < -110


def test_mono_is_fed_to_both_sides_of_a_correction_that_mixes():
    signal = noise(10_000, 1)
    expected = fftconvolve(signal, RESPONSES[:, :1] + RESPONSES[:, 2:3].astype(float))[:10_000]
    assert error_db(render(signal, corrected(*true_stereo(ROOM)), 48_000), expected) < -110
    assert error_db(render(signal, corrected(Chain(sends=(Send("R", "L"), Send("L", "R")))), 48_000), signal) < -120


def test_sends_act_at_once_and_in_their_place_with_spare_channels():
    smooth = Iir((0.5, 0.3, 0.2), (1,))
    preset = corrected(
        Chain(sends=(Send("L", "V1"), Send("R", "L"), Send("L", "R", -1)), channels=("V1",), iirs=(smooth,)),
        Chain(gain_db=-6),
        Chain(sends=(Send("V1", 3, 0.5), Send(3, 3), Send("L", 4, 0))),
        filter_ms=10,
    )
    left, right, centre, _ = (signal := noise(5000, 4).astype(float)).T
    expected = [
        factor(-6) * right,
        -factor(-6) * left,
        factor(-6) * centre + 0.5 * lfilter(smooth.b, 1, left),
        0 * left,
    ]
    assert error_db(render(signal, preset, 48_000), np.transpose(expected)) < -120


def test_a_missing_source_is_silent_and_named():
    preset = corrected(Chain(sends=(Send("L", "L"), Send("C", "L"))))
    designed = design_filter(preset, 48_000)
    assert designed.taps.tolist() == [[1]]
    assert designed.warnings == ("the correction's mix of channel C is left out: this sound has no such channel.",)
    assert correction_gain_db(preset.correction, [100], 48_000, 3)[:, 0] == pytest.approx([6.02, 0, 0], abs=0.01)


def test_sends_that_branch_without_end_are_refused():
    fork = Chain(sends=(Send("L", "L", 0.5), Send("R", "L", 0.5), Send("L", "R", 0.5), Send("R", "R", -0.5)))
    chains = [chain for n in range(12) for chain in (fork, Chain(channels=("L",), delay_frames=2**n))]
    with pytest.raises(InputError, match="ways through the correction's sends"):
        design_filter(corrected(*chains), 48_000)


def test_every_new_key_is_stored(tmp_path):
    filters = (ChannelFilter("high-pass", 80, db_per_octave=24), ChannelFilter("peak", 900, 3, 0.7, channels=("S", 3)))
    preset = corrected(*true_stereo(ROOM), bands=(FLAT,), filters=filters, auto_preamp=True)
    save_preset(preset, tmp_path / "p.toml")
    assert load_preset(tmp_path / "p.toml") == preset


@pytest.mark.parametrize(
    ("settings", "peak_db"),
    [
        ({"preamp_db": -2, "filters": (ChannelFilter("peak", 1234.5, 9, 30),)}, 7),
        ({"bands": (Band(1000, 3, right_db=2), Band())}, 5),
        ({"bands": (Band(1000, side_db=6, left_db=1), Band(side_db=-60))}, 7),
        ({"correction": Correction(chains=(Chain(gain_db=-6.1),)), "preamp_db": 8}, 1.9),
        ({"correction": Correction(chains=(Chain(sends=(Send(1, 1), Send(2, 1), Send(3, 1, -1))),))}, 9.54),
        ({"bands": (Band(1000, -3), Band(gain_db=-5))}, -3),
    ],
)
def test_auto_preamp_takes_away_just_what_rises_above_0_db(settings, peak_db):
    plain, auto = (design_filter(Preset(auto_preamp=on, **settings), 48_000, 3) for on in (False, True))
    assert plain.headroom_db == pytest.approx(-peak_db, abs=0.05)
    assert (auto.auto_preamp_db, auto.headroom_db) == pytest.approx((min(-peak_db, 0), max(-peak_db, 0)), abs=0.05)
    assert error_db(auto.matrix(3), factor(auto.auto_preamp_db) * plain.matrix(3)) < -200
