"""Finding a hum, and removing it."""

import numpy as np
import pytest

from partita.engine import ChannelFilter, Preset, design_filter, render
from partita.engine.assist import Hum, LongTermSpectrum, find_hum, remove_hum
from support.signals import db, noise, tone, tone_db


def found_in(signal):
    spectrum = LongTermSpectrum(48_000, 1)
    spectrum.add(signal)
    return find_hum(spectrum.frequencies_hz, db(np.sqrt(spectrum.power())))


def buzz(mains_hz, numbers):
    return sum(tone(number * mains_hz, 4, amplitude=0.05 / number) for number in numbers)


@pytest.mark.parametrize("mains_hz", [49.9, 60.07])
def test_every_harmonic_goes_and_the_sound_between_them_stays(mains_hz):
    numbers = range(1, 13)
    hum = found_in(buzz(mains_hz, numbers) + noise(192_000, 1, rms=0.01))
    assert (hum.mains_hz, hum.harmonics) == (pytest.approx(mains_hz, abs=0.01), tuple(numbers))
    preset = remove_hum(Preset(), hum)
    heard = render(buzz(mains_hz, numbers), preset, 48_000)[48_000:]
    assert max(tone_db(heard, number * mains_hz) - db(0.05 / number) for number in numbers) < -40
    designed = design_filter(preset, 48_000)
    assert designed.warnings == ()
    assert np.abs(designed.gain_db((np.array(numbers) + 0.5) * mains_hz)).max() < 0.5


@pytest.mark.parametrize(("mains_hz", "numbers"), [(50, (2, 4, 6, 12)), (60, (1, 5, 10, 33)), (50.3, (1,))])
def test_only_the_harmonics_that_are_there_are_named(mains_hz, numbers):
    hum = found_in(buzz(mains_hz, numbers) + noise(192_000, 1, rms=0.003))
    assert (hum.mains_hz, hum.harmonics) == (pytest.approx(mains_hz, abs=0.03), numbers)


@pytest.mark.parametrize("note_hz", [0, 55, 82.4, 110, 440])
def test_noise_and_notes_are_no_hum(note_hz):
    assert found_in(buzz(note_hz, (1, 2)) + noise(192_000, 1, rms=0.01)) is None


def test_a_new_hum_replaces_the_old_notches_and_no_others():
    own = Preset(filters=(ChannelFilter("notch", 100, q=8),))
    assert remove_hum(remove_hum(own, Hum(50.2, (1, 2, 40))), Hum(60)) == remove_hum(own, Hum(60))
    assert remove_hum(own, Hum(60)).filters[0] == own.filters[0]
