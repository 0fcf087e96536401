"""What inserts do to a steady preset's sound."""

import numpy as np
import pytest
from scipy import signal as sp

from partita.engine import Equaliser, Move, design_filter, load_preset, render
from partita.engine.rack import crossover_db
from support.rack import RATE_HZ, banded, built_in, probe
from support.signals import db, error_db, noise, tone, tone_db

PHASES = pytest.mark.parametrize("phase", ["minimum", "linear"])
UNITY, CUT = built_in("gain"), built_in("gain", gain_db=-12)
THIRDS_HZ = [22.3 * 2 ** (step / 3) for step in range(30)]
SWEEP_HZ = np.geomspace(20, 20_000, 200)


def response(preset, frequencies_hz, rate_hz=RATE_HZ):
    impulse = np.zeros(3 * rate_hz, np.float32)
    impulse[rate_hz] = 1
    spectrum = np.abs(np.fft.rfft(render(impulse, preset, rate_hz).astype(float), 12 * rate_hz))
    return db(np.interp(frequencies_hz, np.arange(len(spectrum)) / 12, spectrum))


@PHASES
@pytest.mark.parametrize(
    ("edges_hz", "bands"),
    [([], [0]), ([200, 2000], [1]), ([30, 500, 510, 23_900], [0, 2, 4]), (THIRDS_HZ, range(31)), ([2, 90], [1])],
)
def test_a_unity_insert_leaves_the_curve_alone(phase, edges_hz, bands):
    gains_db = list(np.random.default_rng(1).uniform(-12, 12, len(edges_hz) + 1))
    plain = banded(edges_hz, {}, gains_db, phase=phase)
    racked = banded(edges_hz, {band: [UNITY] for band in (*bands, None)}, gains_db, phase=phase)
    worst_db = np.abs(response(racked, SWEEP_HZ) - response(plain, SWEEP_HZ)).max()
    print(f"unity: {worst_db:.4f} dB")
    assert worst_db < 0.1


@pytest.mark.parametrize("rate_hz", [8000, 48_000])
@pytest.mark.parametrize(
    ("phase", "edges_hz"),
    [
        ("minimum", [100, 566, 3200]),
        ("minimum", [500, 1000, 2000]),
        ("minimum", [1000, 1260, 1587]),
        ("linear", [100, 566, 3200]),
        ("linear", [100, 126, 159]),
    ],
)
def test_an_insert_changes_its_own_band_alone(phase, edges_hz, rate_hz):
    for band in range(4):
        preset = banded(edges_hz, {band: [CUT]}, phase=phase)
        centres_hz = np.array([centre_hz for centre_hz in preset.partition.centres_hz if centre_hz < rate_hz / 2])
        worst_db = np.abs(response(preset, centres_hz, rate_hz) + 12 * (np.arange(len(centres_hz)) == band)).max()
        print(f"cut: {worst_db:.4f} dB")
        assert worst_db < 0.2


def test_the_most_bands_with_an_insert_on_each_still_sum_flat():
    preset = banded(np.geomspace(20, 20_000, 255).tolist(), {band: [UNITY] for band in range(256)})
    output = render(np.eye(1, 50_000)[0], preset, RATE_HZ)
    assert np.abs(db(np.fft.rfft(output))[20:21_000]).max() < 0.1


def test_the_crossover_is_an_eighth_order_linkwitz_riley():
    signal, sections = noise(9000), sp.butter(4, 800, fs=RATE_HZ, output="sos")
    highs = sp.butter(4, 800, "high", fs=RATE_HZ, output="sos")
    low, high = (sp.sosfilt(np.vstack([sos, sos]), signal, axis=0) for sos in (sections, highs))
    only_edge = banded([800, 30_000], {1: [CUT]})
    assert error_db(render(signal, only_edge, RATE_HZ), low + 10 ** (-12 / 20) * high) < -110


@PHASES
def test_the_drawn_crossover_is_what_the_insert_gets(phase, probes):
    def curve(factor):
        return 10 ** (response(banded([300, 900], {1: [probe(factor=factor)]}, phase=phase), SWEEP_HZ) / 20)

    drawn_db = crossover_db(banded([300, 900], {}, phase=phase), 1, RATE_HZ, SWEEP_HZ)
    assert np.abs(10 ** (drawn_db / 20) - (curve(2) - curve(1))).max() < 1e-3


@PHASES
@pytest.mark.parametrize("block_frames", [None, 100])
def test_a_plugin_that_only_delays_is_compensated(phase, block_frames, probes):
    signal = noise(20_000)
    late = banded([300, 3000], {1: [probe(late=777), probe(late=5000)], 2: [UNITY], None: [probe(late=9)]}, phase=phase)
    unity = banded([300, 3000], {1: [UNITY], 2: [UNITY]}, phase=phase)
    residue_db = error_db(render(signal, late, RATE_HZ, block_frames=block_frames), render(signal, unity, RATE_HZ))
    print(f"compensation: {residue_db:.1f} dB")
    assert residue_db < -100
    assert all(effect.closed for effect in probes)


def test_latency_is_that_of_the_latest_band_plus_that_of_the_sum(probes):
    def latency_frames(inserts, **settings):
        return Equaliser(banded([300, 30_000], inserts, **settings), RATE_HZ, 2).latency_frames

    assert latency_frames({0: [built_in("compressor")], 1: [built_in("delay")], None: [UNITY]}) == 0
    assert (
        latency_frames({0: [probe(late=70)], 1: [probe(late=30)] * 2, 2: [probe(late=999)], None: [probe(late=5)]})
        == 75
    )
    assert latency_frames({None: [UNITY]}, phase="linear") == latency_frames({}, phase="linear")
    assert latency_frames({0: [UNITY]}, phase="linear") == 2 * latency_frames({}, phase="linear")


def test_a_band_gain_comes_after_its_inserts_and_before_those_of_the_sum():
    limiter, loud = built_in("limiter", ceiling_db=-20), tone(1000, 0.5, amplitude=1)
    for place, level_db in ((1, -14), (None, -20)):
        output = render(loud, banded([100, 10_000], {place: [limiter]}, [0, 6, 0]), RATE_HZ)
        assert tone_db(output[9000:18_000], 1000) == pytest.approx(level_db, abs=0.1)


@pytest.mark.parametrize("silenced", [{1: {"mute": True}}, {2: {"solo": True}}])
def test_a_silenced_band_spills_no_harmonics(silenced):
    preset = banded([100, 2000], {1: [built_in("saturation", drive_db=24)]})
    bands = tuple(band.replace(**silenced.get(index, {})) for index, band in enumerate(preset.bands))
    signal = tone(1100, 0.5, amplitude=0.5)
    assert tone_db(render(signal, preset, RATE_HZ)[9000:], 3300) > -50
    assert tone_db(render(signal, preset.replace(bands=bands), RATE_HZ)[9000:], 3300) < -120


@PHASES
def test_bypass_is_the_input_at_the_same_latency(phase, probes):
    preset = banded(
        [500], {0: [probe(late=300, factor=3)], None: [built_in("limiter", input_db=20)]}, [6, 0], phase=phase
    )
    equaliser, signal = Equaliser(preset, RATE_HZ, 2), noise(30_000)
    latency_frames = equaliser.latency_frames
    equaliser.set_bypass(True)
    output = equaliser.process(signal)
    assert equaliser.latency_frames == latency_frames > 0
    assert error_db(output[-9000:], signal[-9000 - latency_frames : -latency_frames]) < -110


@pytest.mark.parametrize("name", ["de-esser", "three-band-compressor", "podcast-voice"])
@pytest.mark.parametrize("moving", [False, True])
def test_block_size_does_not_change_a_factory_preset(name, moving):
    preset, signal = load_preset(name), noise(12_000, rms=0.2)
    if moving:
        preset = preset.replace(moves=(Move(at_s=0.05, over_s=0.05, band=2, high_hz=preset.edges_hz[1] * 1.2),))
    whole = render(signal, preset, RATE_HZ)
    for block_frames in (37, 8193):
        assert error_db(render(signal, preset, RATE_HZ, block_frames=block_frames), whole) < -110


def test_the_factory_presets_do_what_they_say():
    def gains_db(name, levels_db):
        signal = sum(tone(hertz, 1, amplitude=10 ** (level_db / 20)) for hertz, level_db in levels_db.items())
        output = render(signal, load_preset(name), RATE_HZ)[-12_000:]
        return [tone_db(output, hertz) - level_db for hertz, level_db in levels_db.items()]

    assert gains_db("de-esser", {500: -10, 7000: -12}) == pytest.approx([0, -10], abs=0.2)
    assert gains_db("de-esser", {500: -10, 7000: -40}) == pytest.approx([0, 0], abs=0.2)
    assert gains_db("three-band-compressor", {60: -5, 800: -40, 9000: -11}) == pytest.approx([-8, 2, -7], abs=0.2)
    assert db(np.abs(render(noise(48_000, rms=1), load_preset("podcast-voice"), RATE_HZ)).max()) < -0.999
    for name in ("de-esser", "three-band-compressor", "podcast-voice"):
        assert not design_filter(load_preset(name), RATE_HZ).warnings
