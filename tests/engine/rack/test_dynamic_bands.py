"""Dynamic bands, which need no crossover: against their law, and against the same preset without them."""

import sys

import numpy as np
import pytest
from scipy import signal as sp

from partita.engine import Equaliser, Insert, render
from partita.engine.effects import PluginError
from partita.engine.processing.processor import BlockProcessor
from partita.engine.rack import crossover_db, dynamic_gain_db
from support.allocation import thread_peak_bytes
from support.rack import RATE_HZ, STREAM, banded, built_in, play, program
from support.signals import click_db, db, error_db, noise, tone, tone_db

THIRDS_HZ = [1000 * 2 ** ((step - 16.5) / 3) for step in range(30)]
MOST_HZ = np.geomspace(20, 20_000, 255).tolist()
QUICK = built_in("dynamic", threshold_db=-40, range_db=-18, ratio=4, attack_ms=0.1, release_ms=1)


def everywhere(edges_hz, insert, **settings):
    return banded(edges_hz, {band: [insert] for band in range(len(edges_hz) + 1)}, **settings)


def at_level(frequency_hz, level_db, seconds=1.0, rate_hz=RATE_HZ):
    return tone(frequency_hz, seconds, rate_hz, 10 ** (level_db / 20))


def bursts(frames, channels=2):
    return noise(frames, channels, rms=0.2) * (np.sin(np.arange(frames, dtype=np.float32) / 900) ** 8)[:, None]


@pytest.mark.parametrize("phase", ["minimum", "linear"])
@pytest.mark.parametrize("edges_hz", [[], [178, 224], THIRDS_HZ, MOST_HZ], ids=len)
def test_idle_bands_change_no_sample_and_add_no_latency(edges_hz, phase):
    settings = {"gains_db": [3 * (-1) ** band for band in range(len(edges_hz) + 1)], "phase": phase, "filter_ms": 50}
    idle, plain = (
        everywhere(edges_hz, built_in("dynamic", threshold_db=0), **settings),
        banded(edges_hz, {}, **settings),
    )
    first, second = (Equaliser(preset, RATE_HZ, 2) for preset in (idle, plain))
    assert np.array_equal(first.process(noise(9000)), second.process(noise(9000)))
    assert first.latency_frames == second.latency_frames


@pytest.mark.parametrize("rate_hz", [44_100, 48_000, 96_000])
@pytest.mark.parametrize("bands", [(10, 11, 12), (10, 17, 26), (16, 17, 18), (27, 28, 29)])
@pytest.mark.parametrize(
    ("range_db", "ratio", "levels_db"),
    [(-12, 2, (-10, -45, -25)), (-12, 2, (-34, -12, -44)), (9, 2, (-30, -50, -15)), (-12, 4, (-8, -38, -8))],
)
def test_three_tones_each_get_the_law_of_their_own_third_octave(rate_hz, bands, range_db, ratio, levels_db):
    law = built_in("dynamic", threshold_db=-40, range_db=range_db, ratio=ratio, release_ms=30)
    preset = everywhere(THIRDS_HZ, law, filter_ms=1)
    tones = [(preset.partition.centres_hz[band], level_db) for band, level_db in zip(bands, levels_db, strict=True)]
    equaliser = Equaliser(preset, rate_hz, 1, bulk=True)
    output = equaliser.process(sum(at_level(*each, 1.0, rate_hz) for each in tones))[-rate_hz * 2 // 5 :]
    for band, (frequency_hz, level_db) in zip(bands, tones, strict=True):
        law_db = np.sign(range_db) * np.clip((level_db + 40) * (1 - 1 / ratio), 0, abs(range_db))
        print(f"law: {abs(tone_db(output, frequency_hz, rate_hz) - level_db - law_db):.3f} dB")
        assert tone_db(output, frequency_hz, rate_hz) - level_db == pytest.approx(law_db, abs=0.5)
        assert equaliser.insert_status()[band, 0].gain_db == pytest.approx(law_db, abs=0.5)


@pytest.mark.usefixtures("either_build")
@pytest.mark.parametrize(
    ("edges_hz", "band"), [((4500, 11_000), 1), ((200,), 0), ((200,), 1), ((900, 1130), 1), ((), 0)]
)
def test_noise_is_turned_down_as_far_as_behind_a_crossover(edges_hz, band):
    """A second insert brings back the crossover and the sample-by-sample law, which stored presets were set by."""
    dynamic, signal = built_in("dynamic", threshold_db=-50, range_db=-30), noise(48_000)

    def mean_gain_db(inserts):
        equaliser, gains_db = Equaliser(banded(edges_hz, {band: inserts}), RATE_HZ, 2, bulk=True), []
        for piece in np.split(signal, 20):
            equaliser.process(piece)
            gains_db.append(equaliser.insert_status()[band, 0].gain_db)
        return np.mean(gains_db[4:])

    direct_db, split_db = mean_gain_db([dynamic]), mean_gain_db([dynamic, built_in("gain")])
    print(f"noise: {direct_db:.2f} against {split_db:.2f} dB")
    assert split_db < -6
    assert direct_db == pytest.approx(split_db, abs=0.5)


@pytest.mark.parametrize(("frequency_hz", "most_ms"), [(100, 100), (200, 50), (1000, 12), (4000, 6), (16_000, 6)])
def test_a_third_octave_acts_as_soon_as_the_manual_says(frequency_hz, most_ms):
    law = built_in("dynamic", threshold_db=-30, range_db=-12, ratio=2, attack_ms=0.1)
    preset = banded([frequency_hz * 2 ** (-1 / 6), frequency_hz * 2 ** (1 / 6)], {1: [law]}, filter_ms=1)
    levels = np.repeat([10 ** (-36 / 20), 10 ** (-18 / 20)], RATE_HZ)
    turns = 2 * np.pi * frequency_hz * np.arange(2 * RATE_HZ) / RATE_HZ
    equaliser = Equaliser(preset, RATE_HZ, 2)
    signal = np.float32(levels[:, None] * np.c_[np.cos(turns), np.sin(turns)])
    gain_db = db(np.hypot(*equaliser.process(signal).T) / levels)[RATE_HZ:]
    half_way_ms = 1000 * np.argmax(gain_db < -3) / RATE_HZ
    print(f"half way at {frequency_hz} Hz: {half_way_ms:.1f} ms, ending at {gain_db[-1]:.2f} dB")
    assert 0 < half_way_ms < most_ms
    assert gain_db[-1] == pytest.approx(-6, abs=0.5)


def test_attack_and_release_are_time_constants_of_the_gain():
    preset = banded([3000], {1: [built_in("dynamic", range_db=-12, ratio=100, attack_ms=50, release_ms=200)]})
    equaliser, gains_db = Equaliser(preset, RATE_HZ, 1), []
    for piece in np.split(np.vstack([at_level(9000, -6, 0.8), at_level(9000, -50, 0.8)]), 600):
        equaliser.process(piece)
        gains_db.append(equaliser.insert_status()[1, 0].gain_db)
    share = np.array(gains_db) / -12
    assert (1 - share[100]) / (1 - share[28]) == pytest.approx(np.exp(-192 / 50), rel=0.01)
    assert share[572] / share[500] == pytest.approx(np.exp(-192 / 200), rel=0.01)


def test_a_working_band_hardly_delays_its_neighbours():
    preset = banded([178, 224], {1: [built_in("dynamic", threshold_db=-60, range_db=-6)]}, filter_ms=1)
    steady, tick = at_level(200, -20, 1.5), np.zeros((72_000, 1), np.float32)
    tick[48_000] = 1e-3
    response = (render(steady + tick, preset, RATE_HZ) - render(steady, preset, RATE_HZ))[48_000:, 0] * 1e3
    delays_frames = sp.group_delay((response[:9000].astype(float), 1), [60, 100, 1000], fs=RATE_HZ)[1]
    assert np.abs(delays_frames).max() < 0.0005 * RATE_HZ


@pytest.mark.parametrize("edges_hz", [[], [500, 2000], THIRDS_HZ, MOST_HZ], ids=len)
def test_the_quickest_settings_do_not_click(edges_hz):
    swell = 0.003 + 0.3 * np.sin(np.pi * 12 * np.arange(24_000) / RATE_HZ) ** 8
    signal = np.float32(tone(1000, 0.5, amplitude=1) * swell[:, None])
    output = render(signal, everywhere(edges_hz, QUICK, filter_ms=1), RATE_HZ)
    print(f"click: {click_db(output[9000:]):.1f} dB")
    assert click_db(output[9000:]) < -80
    assert error_db(output, signal) > -10


@pytest.mark.usefixtures("either_build")
@pytest.mark.parametrize("edges_hz", [[4500, 11_000], THIRDS_HZ, MOST_HZ], ids=len)
def test_block_size_does_not_change_the_sound(edges_hz):
    preset, signal = everywhere(edges_hz, QUICK, filter_ms=5), bursts(9000)
    whole = render(signal, preset, RATE_HZ)
    assert error_db(whole, signal) > -20
    for block_frames in (37, 256, 441, 8193):
        residue_db = error_db(render(signal, preset, RATE_HZ, block_frames=block_frames), whole)
        print(f"blocks: {residue_db:.1f} dB")
        assert residue_db < -110


@pytest.mark.parametrize("edges_hz", [[4500, 11_000], [178, 224], [999, 1001]])
def test_the_drawn_curve_is_what_is_heard(edges_hz):
    preset = banded(edges_hz, {1: [built_in("dynamic", threshold_db=-60, range_db=-15)]}, filter_ms=1)
    centre_hz = preset.partition.centres_hz[1]
    probes_hz = centre_hz * np.array([0.5, 0.7, 1, 1.4, 2])
    output = render(
        at_level(centre_hz, -6, 1.5) + sum(at_level(hz, -60, 1.5) for hz in probes_hz[[0, 1, 3, 4]]), preset, RATE_HZ
    )
    heard_db = [tone_db(output[-30_000:], hz) for hz in probes_hz] - np.array([-60, -60, -6, -60, -60])
    assert heard_db == pytest.approx(dynamic_gain_db(preset, RATE_HZ, {1: -15}, probes_hz), abs=0.1)
    assert heard_db[2] == pytest.approx(-15, abs=1.5 if centre_hz < 1001 < 2 * centre_hz else 0.1)


def test_the_drawn_detector_is_what_the_band_hears():
    preset = banded([1000, 3000], {1: [built_in("dynamic", threshold_db=-60, range_db=-36, release_ms=10)]})
    for frequency_hz in (800, 1000, 1700, 3000, 3600):
        equaliser = Equaliser(preset, RATE_HZ, 1)
        equaliser.process(at_level(frequency_hz, -10, 0.3))
        level_db = -60 - 2 * equaliser.insert_status()[1, 0].gain_db
        assert level_db + 10 == pytest.approx(crossover_db(preset, 1, RATE_HZ, frequency_hz)[0], abs=0.1)


def test_a_second_insert_hears_the_first_and_a_bypassed_one_does_nothing():
    first, second = built_in("dynamic", range_db=-4), built_in("dynamic", range_db=-30)
    equaliser = Equaliser(banded([300], {1: [first, QUICK.replace(bypass=True), second]}), RATE_HZ, 1)
    output = equaliser.process(at_level(2000, -10))
    assert tone_db(output[-9000:], 2000) == pytest.approx(-10 - 4 - 8, abs=0.1)
    assert [each.gain_db for each in equaliser.insert_status().values()] == pytest.approx([-4, 0, -8], abs=0.1)


def test_a_bad_parameter_is_named_and_live_it_stops_that_band_alone():
    preset = banded([300], {0: [Insert("partita:dynamic", {"ratio": 0})], 1: [QUICK]})
    with pytest.raises(PluginError, match="band 1: insert 1: partita:dynamic: ratio is 0"):
        Equaliser(preset, RATE_HZ, 1)
    processor, signal = BlockProcessor(STREAM, program(preset), lenient=True), at_level(2000, -6, 0.3)
    processor.process(signal, signal)
    assert tone_db(signal[-6000:], 2000) == pytest.approx(-24, abs=0.1)
    assert "ratio is 0" in processor.insert_status()[0, 0].error


def test_no_change_clicks_and_a_drag_keeps_the_gain():
    slow = built_in("dynamic", threshold_db=-60, range_db=-12, attack_ms=20)

    def at(low_hz, high_hz, *more, **settings):
        return banded([low_hz, high_hz], {1: [slow, *more]}, filter_ms=20, **settings)

    drag = {80 + 2 * step: at(low_hz, 3000) for step, low_hz in enumerate(np.geomspace(30, 800, 30))}
    changes = {
        10: at(30, 3000),
        **drag,
        150: at(800, 3000, built_in("gain")),
        190: everywhere(THIRDS_HZ, slow, filter_ms=20),
        230: lambda equaliser: equaliser.set_bypass(True),
        233: lambda equaliser: equaliser.set_bypass(False),
        270: at(1500, 3000),
        290: banded([], {}),
    }
    signal = tone(1000, 1.8)
    output = play(signal, banded([], {}), changes)
    print(f"changes: {click_db(output):.1f} dB")
    assert click_db(output) < -80
    peaks_db = db(np.abs(output[80 * 256 : 125 * 256]).reshape(-1, 96).max(axis=1) / 0.05)
    assert peaks_db == pytest.approx(-12, abs=0.3)
    assert error_db(output[-4000:], signal[-4000:]) < -120


def test_a_drag_keeps_the_gain_wherever_in_it_a_block_falls():
    held = built_in("dynamic", threshold_db=-70, range_db=-18, attack_ms=20)
    first, second = (program(banded([low_hz, 5000], {1: [held]}, filter_ms=20)) for low_hz in (600, 590))
    processor, cycles, heard = BlockProcessor(STREAM, first), tone(2000, 0.006), []

    def play_block():
        heard.append(np.empty_like(cycles))
        processor.process(cycles, heard[-1])

    def before_each_line(frame, event, _):
        play_block()
        return before_each_line

    for _ in range(60):
        play_block()
    tracer = sys.gettrace()
    sys.settrace(lambda frame, *_: before_each_line if frame.f_globals["__name__"].endswith("rack.dynamic") else None)
    try:
        processor.load(second)
    finally:
        sys.settrace(tracer)
    assert len(heard) > 70
    assert db(np.abs(heard[50:]).max(axis=(1, 2)) / 0.05) == pytest.approx(-18, abs=0.3)


@pytest.mark.usefixtures("either_build")
def test_the_audio_thread_allocates_no_sample_buffer_even_as_the_bands_change():
    equaliser = Equaliser(everywhere(MOST_HZ, QUICK, filter_ms=1), RATE_HZ, 3, auto_idle=False)
    block, out = noise(2000, 3), np.empty((2000, 3), np.float32)
    equaliser.process(block, out)
    assert thread_peak_bytes(lambda: equaliser.process(block, out)) < 6000
    equaliser.set_preset(everywhere([3000], QUICK, filter_ms=1))
    assert thread_peak_bytes(lambda: equaliser.process(block, out)) < 6000
