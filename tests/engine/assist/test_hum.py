"""Finding a hum, and removing it."""

import subprocess

import numpy as np
import pytest

from partita.engine import ChannelFilter, Preset, design_filter, render
from partita.engine.assist import Hum, find_hum, remove_hum
from support.signals import db, noise, tone, tone_db
from support.speech import HELD_OUT_VOICES, SPEECH_DB, TUNING_VOICES, at_level, recording, voice


def found_in(signal):
    return find_hum(signal, 48_000)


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


@pytest.fixture(params=[*TUNING_VOICES, *HELD_OUT_VOICES, "eSpeak"])
def stretches(request, tmp_path):
    """Of 3 and 10 s, at 8 kHz. eSpeak is the hardest, as its pitch stays near 100 Hz."""
    if request.param == "eSpeak":
        words = "Six sisters sat beside the sea, and we all heard them sing a long slow song about the summer sun."
        subprocess.run(["espeak-ng", "-w", tmp_path / "said.wav", words], check=True)
        speech = at_level(recording(tmp_path / "said.wav", 8000), SPEECH_DB)
    else:
        speech = voice(request.param, 8000)
    starts = np.linspace(0, len(speech), 8, endpoint=False, dtype=int)
    return [np.resize(np.roll(speech, -start), seconds * 8000)[:, None] for start in starts for seconds in (3, 10)]


def test_speech_is_no_hum(stretches):
    assert {find_hum(each, 8000) for each in stretches} == {None}


@pytest.mark.parametrize("mains_hz", [50.1, 59.9])
def test_a_hum_under_speech_is_found_with_nothing_of_the_voice(stretches, mains_hz):
    numbers = (1, 2, 3, 5, 7)
    hum = sum(tone(number * mains_hz, 10, 8000, amplitude=0.02) for number in numbers)
    found = [find_hum(each + hum[: len(each)], 8000) for each in stretches]
    assert {number for each in found for number in each.harmonics} == {*numbers}
    assert min(len(each.harmonics) for each in found[::2]) >= 4  # In 3 s the voice may cover one throughout.
    assert {each.harmonics for each in found[1::2]} == {numbers}
    assert [each.mains_hz for each in found] == pytest.approx([mains_hz] * len(found), abs=0.05)


def test_a_tone_that_comes_and_goes_is_no_harmonic():
    note = tone(450, 4, amplitude=0.3) * (np.arange(192_000) < 96_000)[:, None]
    assert found_in(buzz(50, (1, 2)) + note + noise(192_000, 1, rms=0.003)).harmonics == (1, 2)


def test_silence_and_a_moment_of_sound_have_no_hum():
    assert [found_in(each) for each in (np.zeros((192_000, 2)), buzz(50, (1, 2))[:48_000])] == [None, None]


def test_a_new_hum_replaces_the_old_notches_and_no_others():
    own = Preset(filters=(ChannelFilter("notch", 100, q=8),))
    assert remove_hum(remove_hum(own, Hum(50.2, (1, 2, 40))), Hum(60)) == remove_hum(own, Hum(60))
    assert remove_hum(own, Hum(60)).filters[0] == own.filters[0]
