import numpy as np
import pytest

from partita.engine.metering.notes import nearest_note
from support.metering import Bench
from support.signals import noise, tone


def drawn_db(analysis, frequency_hz, per_octave=3):
    spectrum = analysis.sides[0].spectrum
    return np.interp(frequency_hz, spectrum.frequencies_hz, spectrum.levels_db(per_octave))


@pytest.mark.parametrize("rate_hz", [44_100, 48_000, 192_000])
def test_the_cursor_reads_a_tone_within_0_2_db_and_1_percent(rate_hz):
    for frequency_hz in np.geomspace(40, 16_000, 14):
        sound = tone(frequency_hz, 1.2, rate_hz, 0.1) + noise(round(1.2 * rate_hz), 1, rms=0.001)
        analysis = Bench(rate_hz, 1).play(sound, gain=0.5, frame_s=0.2)
        for per_octave, beside in ((1, 0.98), (24, 1.02)):
            reading = analysis.reading(beside * frequency_hz, 1 / 24, per_octave)
            assert reading.frequency_hz == pytest.approx(frequency_hz, rel=0.001)
            assert (reading.input_db, reading.output_db) == pytest.approx((-20, -26.02), abs=0.05)


def test_on_noise_the_cursor_stays_put_and_reads_the_curve():
    analysis = Bench().play(noise(96_000), averaging_s=0.6)
    reading = analysis.reading(3000, 1 / 24, 3)
    assert (reading.is_tone, reading.frequency_hz) == (False, 3000)
    assert reading.input_db == pytest.approx(drawn_db(analysis, 3000))


@pytest.mark.parametrize("rate_hz", [8_000, 44_100, 48_000])
def test_noise_reads_its_power_in_each_band_with_no_seam(rate_hz):
    analysis = Bench(rate_hz, 4).play(noise(20 * rate_hz, 4), frame_s=0.04, averaging_s=100)
    frequencies_hz = np.geomspace(150, 0.4 * rate_hz, 300)
    widths_hz = frequencies_hz * (2 ** (1 / 12) - 2 ** (-1 / 12))
    expected_db = 10 * np.log10(2 * 0.1**2 * widths_hz / (rate_hz / 2))
    assert np.abs(drawn_db(analysis, frequencies_hz, 6) - expected_db).max() < 0.5


def test_tones_10_hz_apart_in_the_bass_are_two_peaks():
    analysis = Bench().play(tone(50, 1.2) + tone(60, 1.2))
    low_db, between_db, high_db = drawn_db(analysis, [50, 55, 60], 24)
    assert min(low_db, high_db) - between_db > 20


def test_the_treble_answers_within_50_ms():
    bench = Bench()
    bench.play(np.zeros((48_000, 2), np.float32))
    assert drawn_db(bench.play(tone(5000, 0.05, amplitude=0.1), frame_s=0.025), 5000) > -23.5


@pytest.mark.parametrize(("channel", "amplitude"), [("left", 0.3), ("right", 0.1), ("mid", 0.1), ("side", 0.2)])
def test_left_right_mid_and_side(channel, amplitude):
    bench = Bench()
    bench.analysis.choose_channel(channel)
    analysis = bench.play(tone(1000, 1.2, amplitude=1) * np.float32([0.3, -0.1]))
    assert drawn_db(analysis, 1000) == pytest.approx(20 * np.log10(amplitude), abs=0.05)


def test_averaging_falls_at_its_time_constant():
    bench = Bench()
    bench.play(tone(5000, 2), averaging_s=0.6)
    silence = np.zeros((28_800, 1), np.float32)
    first_db, second_db = (drawn_db(bench.play(silence, averaging_s=0.6), 5000) for _ in range(2))
    assert first_db - second_db == pytest.approx(10 * np.log10(np.e), abs=0.01)


def test_the_long_term_spectrum_remembers_what_the_present_one_has_lost():
    bench = Bench()
    bench.play(tone(750, 4, amplitude=0.1), frame_s=0.1)
    spectrum = bench.play(tone(3000, 4, amplitude=0.1), frame_s=0.1).sides[0].spectrum
    assert np.interp(750, *spectrum.fine()) < -120
    assert np.interp([750, 3000], *spectrum.fine(long_term=True)) == pytest.approx([-23, -23], abs=0.6)


def test_frozen_spectra_stand_still_while_the_loudness_goes_on():
    bench = Bench()
    analysis = bench.play(tone(1000, 1.2, amplitude=0.1))
    analysis.frozen = True
    bench.play(tone(1000, 3.2, amplitude=0.01))
    assert drawn_db(analysis, 1000) == pytest.approx(-20, abs=0.05)
    assert analysis.sides[0].loudness.short_term_lufs == pytest.approx(-40, abs=0.1)


@pytest.mark.parametrize(
    ("frequency_hz", "note"), [(440, ("A4", 0)), (261.63, ("C4", 0)), (60, ("B1", -49)), (1000, ("B5", 21))]
)
def test_the_nearest_note(frequency_hz, note):
    assert nearest_note(frequency_hz) == note
