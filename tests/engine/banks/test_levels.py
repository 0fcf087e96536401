"""Band levels, against formulas and against the full-rate bands."""

import numpy as np
import pytest
from scipy import signal as sp

from partita.engine import Band, Move, Preset, load_preset
from partita.engine.banks import LevelMeter, analyse, preset_bank, preset_edges
from partita.engine.banks.meter import band_meter
from partita.engine.banks.meter.scan import search_for
from support.allocation import peak_bytes
from support.signals import db, noise

pytestmark = pytest.mark.usefixtures("either_build")

THIRDS = load_preset("third-octave")
SHARP = Preset(bands=(Band(500, edge_octaves=0), Band(2000, edge_octaves=0), Band(9000, edge_octaves=0), Band()))
MOVING = Preset.from_edges([300, 1000, 6000]).replace(moves=(Move(at_s=0.1, over_s=0.2, band=2, high_hz=3000),))
PRESETS = {
    "thirds": THIRDS.replace(filter_ms=1000),
    "octave": load_preset("octave").replace(filter_ms=250),
    "flat": load_preset("flat"),
    "sharp": SHARP,
    "sharp and long": SHARP.replace(filter_ms=300),
    "wide and long": Preset.from_edges([100, 3000]).replace(filter_ms=500, window="kaiser"),
    "moving": MOVING,
}


def levels(signal, preset, rate_hz=48_000, cuts=()):
    meter = LevelMeter(preset, rate_hz, signal.shape[1] if signal.ndim == 2 else 1)
    for block in np.split(signal, cuts):
        meter.process(block)
    return np.array([(band.rms_dbfs, band.peak_dbfs) for band in meter.finish()]).T


def full_rate_levels(signal, preset):
    bands = analyse(preset_bank(preset, 48_000), signal, edges_at=preset_edges(preset))
    # The lowest bands have samples enough, and still ring at the ends, where resampling would overshoot.
    finer = (
        sp.resample(band.samples.astype(np.float32), 8 * len(signal)) if high_hz > 500 else band.samples
        for band, high_hz in zip(bands, [*preset.edges_hz, 24_000], strict=True)
    )
    return db([np.sqrt(np.mean(band.samples**2)) for band in bands]), db([np.abs(band).max() for band in finer])


@pytest.mark.parametrize(("name", "rate_hz"), [("third-octave", 48_000), ("octave", 44_100), ("octave", 192_000)])
def test_tones_at_band_centres_read_within_0_1_db_rms_and_0_3_db_peak(name, rate_hz):
    preset = load_preset(name)
    fade = sp.windows.tukey(4 * rate_hz, 0.6)
    centres_hz = np.array(preset.partition.centres_hz)
    for first in (0, 1):  # Every second band at once, so that those between show the leakage.
        turns = np.outer(centres_hz[first::2] / rate_hz, np.arange(len(fade)))
        rms_db, peak_db = levels(fade * np.sin(2 * np.pi * turns + 1).sum(axis=0), preset, rate_hz)
        np.testing.assert_allclose(rms_db[first::2], -3.0103 + db(np.sqrt(np.mean(fade**2))), atol=0.1)
        np.testing.assert_allclose(peak_db[first::2], 0, atol=0.3)
        assert rms_db[1 - first :: 2][centres_hz[1 - first :: 2] > 150].max() < -80


@pytest.mark.parametrize("name", PRESETS)
@pytest.mark.parametrize("kind", ["noise", "clicks", "square"])
def test_levels_are_those_of_the_full_rate_bands(name, kind):
    frames = 2**15
    signal = {
        "noise": noise(frames, 1)[:, 0],
        "clicks": np.bincount([11_111, 17_003], [0.9, -1], frames),
        "square": sp.square(2 * np.pi * 110.3 * np.arange(frames) / 48_000) + noise(frames, 1, rms=0.01)[:, 0],
    }[kind]
    # The peak between samples has no one value for sound that is near half the rate, or that is cut off.
    signal = np.convolve(signal, sp.firwin(101, 0.75), "same") * sp.windows.tukey(frames, 0.2)
    (rms_db, peak_db), expected = levels(signal, PRESETS[name]), full_rate_levels(signal, PRESETS[name])
    np.testing.assert_allclose(rms_db, expected[0], atol=0.1)
    np.testing.assert_allclose(peak_db, expected[1], atol=0.2)


def test_a_crest_between_two_samples_is_found():
    signal = np.sin(np.pi / 2 * np.arange(9600) + np.pi / 4) * sp.windows.hann(9600)
    assert db(signal).max() < -3
    assert levels(signal, load_preset("flat"))[1] == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("preset", [THIRDS, MOVING])
def test_block_sizes_do_not_change_the_levels(preset):
    signal = noise(300_000)
    np.testing.assert_allclose(levels(signal, preset, cuts=[0, 1, 5000, 250_001]), levels(signal, preset), atol=0.05)


def test_rms_is_the_mean_over_channels_and_the_peak_is_the_highest():
    mono = noise(30_000, 1)
    rms_db, peak_db = levels(np.hstack([0 * mono, mono]), THIRDS) - levels(mono, THIRDS)
    np.testing.assert_allclose(rms_db, -3.0103, atol=0.001)
    np.testing.assert_allclose(peak_db, 0, atol=0.05)


@pytest.mark.parametrize("preset", [THIRDS, MOVING])
@pytest.mark.parametrize("frames", [0, 1, 1000])
def test_silence_reads_200_db_down(preset, frames):
    assert (levels(np.zeros(frames), preset) == -200).all()


@pytest.mark.parametrize("preset", [THIRDS, SHARP])
def test_a_long_signal_reads_the_same_on_one_core_as_on_two(preset, monkeypatch):
    signal = noise(2_000_000) * np.linspace(0.5, 1, 2_000_000, dtype=np.float32)[:, None]
    read = []
    for cores in (1, 2):
        monkeypatch.setattr("partita.engine.base.threads.usable_cores", lambda cores=cores: cores)
        read.append(levels(signal, preset))
    np.testing.assert_array_equal(*read)


def test_a_lone_crest_is_found_wherever_it_falls_in_a_long_noise():
    burst = np.sin(2 * np.pi * 10_000 * np.arange(480) / 48_000) * sp.windows.hann(480)
    band = np.searchsorted(THIRDS.edges_hz, 10_000)
    for start in np.random.default_rng(3).integers(0, 899_000, 6):
        signal = noise(900_000, rms=0.001)
        signal[start : start + len(burst), start % 2] += 0.5 * burst
        assert levels(signal, THIRDS)[1, band] == pytest.approx(db(0.5), abs=0.1)


def test_passing_over_unlikely_places_loses_no_crest_of_a_tone_that_is_cut_off(monkeypatch):
    preset = Preset.from_edges([1240])
    tones = [np.sin(radians * np.arange(3001) + 1) for radians in np.linspace(0.1, 2.6, 150)[::3]]
    found_db = [levels(tone, preset)[1] for tone in tones]
    everywhere = {"most_rise": 100, "most_rough_rise": 100, "worth_a_look": 0}
    monkeypatch.setattr(band_meter, "search_for", lambda *a, **named: search_for(*a, **named)._replace(**everywhere))
    # A place is worth a look from 0.04 dB over the peak, and the interpolation ripples by as much.
    np.testing.assert_allclose(found_db, [levels(tone, preset)[1] for tone in tones], atol=0.1)


@pytest.mark.parametrize("name", ["flat", "thirds"])
def test_ten_times_the_length_takes_the_same_memory(name):
    signal = noise(3_000_000, 1)
    short_bytes = peak_bytes(lambda: levels(signal[:300_000], PRESETS[name]))
    assert peak_bytes(lambda: levels(signal, PRESETS[name])) < 1.1 * short_bytes
