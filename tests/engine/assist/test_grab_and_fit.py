"""Spectrum grab and fitted edges, on spectra that SciPy measured and checked on the real filter."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal as sp

from partita.engine import InputError, Insert, Preset, design_filter, load_preset, render
from partita.engine.assist import cut_resonance, find_resonance, fit_bands
from partita.engine.preset import adjust
from support.presets import random_third_octaves, shelf
from support.signals import noise, tone, tone_db

AUDIBLE_HZ = np.geomspace(30, 18_000, 500)


def spectrum_of(samples, frames=32_768):
    frequencies_hz, power = sp.welch(np.ravel(samples), 48_000, "blackmanharris", frames, scaling="spectrum")
    return frequencies_hz, 10 * np.log10(power + 1e-30)


def bell(frequencies_hz, centre_hz, height_db, octaves):
    return height_db * 0.5 ** ((2 * np.log2(np.maximum(frequencies_hz, 1) / centre_hz) / octaves) ** 2)


def pink_with(shape_db, seconds=6):
    bins = np.fft.rfft(noise(48_000 * seconds, 1)[:, 0])
    frequencies_hz = np.arange(len(bins)) / seconds
    return np.fft.irfft(bins * 10 ** (shape_db(frequencies_hz) / 20) * np.sqrt(100 / np.maximum(frequencies_hz, 10)))


def curve_db(preset, frequencies_hz=AUDIBLE_HZ):
    return design_filter(preset, 48_000).gain_db(frequencies_hz)[0]


@pytest.mark.parametrize("name", ["flat", "octave", "third-octave", "voice"])
@pytest.mark.parametrize(("hum_hz", "frames"), [(50, 32_768), (60, 32_768), (50, 8192), (60, 65_536)])
def test_a_hum_goes_and_its_second_harmonic_stays(name, hum_hz, frames):
    sound = noise(4 * 48_000, 1, rms=0.01) + tone(hum_hz, 4) + tone(2 * hum_hz, 4, amplitude=0.02)
    preset, found = load_preset(name), find_resonance(*spectrum_of(sound, frames), hum_hz * 1.07)
    assert found.centre_hz == pytest.approx(hum_hz, rel=0.02)
    before, after = (render(sound, each, 48_000)[96_000:] for each in (preset, cut_resonance(preset, found)))
    assert tone_db(after, hum_hz) - tone_db(before, hum_hz) < -30
    assert tone_db(after, 2 * hum_hz) == pytest.approx(tone_db(before, 2 * hum_hz), abs=0.5)


@pytest.mark.parametrize(("centre_hz", "height_db", "octaves"), [(300, 10, 1), (3000, 8, 1.5), (6500, 12, 0.33)])
@pytest.mark.parametrize("off_octaves", [-0.2, 0.15])
def test_a_broad_resonance_in_pink_noise_is_levelled(centre_hz, height_db, octaves, off_octaves):
    sound = pink_with(lambda hz: bell(hz, centre_hz, height_db, octaves))
    found = find_resonance(*spectrum_of(sound), centre_hz * 2**off_octaves)
    assert abs(np.log2(found.centre_hz / centre_hz)) < octaves / 8
    left_db = curve_db(cut_resonance(Preset(), found)) + bell(AUDIBLE_HZ, centre_hz, height_db, octaves)
    assert np.abs(left_db).max() < 0.3 * height_db


@pytest.mark.parametrize(
    ("preset", "within_db"),
    [
        (random_third_octaves(), 0.2),
        (load_preset("loudness"), 1),
        (load_preset("voice"), 1),
        (shelf(1000, -6, 6), 1),
        (shelf(800, -12, 12, filter_ms=500), 1),
        (shelf(800, -12, 12), 2),
    ],
)
@pytest.mark.parametrize("tone_hz", [200, 930, 1000, 7000])
def test_the_rest_of_the_curve_stays(preset, within_db, tone_hz):
    found = find_resonance(*spectrum_of(noise(96_000, 1, rms=0.01) + tone(tone_hz, 2)), tone_hz)
    changed_db = curve_db(cut_resonance(preset, found)) - curve_db(preset)
    assert np.abs(changed_db[np.abs(np.log2(AUDIBLE_HZ / tone_hz)) > 1 / 4]).max() < within_db


def test_a_second_grab_changes_nothing_and_inserts_still_cover_their_range():
    found = find_resonance(*spectrum_of(noise(96_000, 1, rms=0.01) + tone(440, 2)), 440)
    insert = Insert("partita:gain", {"gain_db": -6})
    once = cut_resonance(adjust.change_band(shelf(5000), 0, inserts=(insert,)), found)
    assert [band.inserts for band in once.bands] == [(insert,)] * 3 + [()]
    assert cut_resonance(once, found) == once


@pytest.mark.parametrize("sound", [np.zeros(96_000), pink_with(np.zeros_like)], ids=["silence", "pink"])
def test_no_resonance_is_said_so(sound):
    with pytest.raises(InputError, match="no resonance near 2000 Hz"):
        find_resonance(*spectrum_of(sound), 2000)


@given(st.floats(12, 23_000), st.floats(0.02, 2), st.sampled_from(["flat", "octave", "third-octave", "podcast-voice"]))
def test_any_peak_gets_one_band_that_cuts(centre_hz, octaves, name):
    frequencies_hz = np.geomspace(1, 48_000, 4000)
    found = find_resonance(frequencies_hz, bell(frequencies_hz, centre_hz + 20, 15, octaves), centre_hz + 20)
    old = load_preset(name)
    new = cut_resonance(old, found)
    band = adjust.band_at(new, found.centre_hz)
    assert new.edges_hz[band - 1 : band + 1] == pytest.approx((found.low_hz, found.high_hz))
    assert new.bands[band].gain_db < max(each.gain_db for each in old.bands) - 2


def test_edges_land_in_the_valleys():
    valleys_hz = [110, 380, 1900, 5200]
    sound = pink_with(lambda hz: sum(bell(hz, valley_hz, -12, 0.5) for valley_hz in valleys_hz))
    assert fit_bands(Preset(), *spectrum_of(sound), 5).edges_hz == pytest.approx(valleys_hz, rel=0.06)


def test_fitting_keeps_the_curve_and_the_inserts():
    old = adjust.change_band(load_preset("loudness"), 1, inserts=(Insert("partita:gain"),))
    new = fit_bands(old, *spectrum_of(pink_with(np.zeros_like)), 40)
    assert np.abs(curve_db(new) - curve_db(old)).max() < 1
    assert [band.inserts for band in new.bands if band.inserts] == [old.bands[1].inserts]


@pytest.mark.parametrize("count", [1, 2, 31, 256])
@pytest.mark.parametrize("level_db", [-np.inf, np.nan, -20])
def test_any_count_fits_even_on_silence(count, level_db):
    assert len(fit_bands(shelf(), np.geomspace(10, 4000, 300), np.full(300, level_db), count).bands) == count
