"""The feedback guard, in simulated rooms and on loud sound that is no feedback."""

import numpy as np
import pytest

from partita.engine.live.loop_evidence import FRAME_S
from support import room
from support.room import MICROPHONES, RATE_HZ, echo, reverberation, run_room
from support.signals import db, tone

NO_LOOP = echo(0, 0.01)
RESONANCE = np.hanning(201) * np.cos(2 * np.pi * 1800 / RATE_HZ * np.arange(201)) / 50


def assert_ducked_within_a_second(run):
    assert len(run.ducked_s) == 1
    assert run.ducked_s[0] < run.loud_s + 1 or np.abs(run.played).max() <= 0.25
    assert db(run.played[-4800:]).max() < -40


@pytest.mark.parametrize("microphone", MICROPHONES)
@pytest.mark.parametrize("colour", [(1.0,), RESONANCE], ids=["flat", "resonant"])
@pytest.mark.parametrize(("loop_gain", "delay_s"), [(1.05, 0.005), (1.2, 0.02), (1.5, 0.1), (2, 0.005), (4, 0.05)])
def test_feedback_is_ducked_within_a_second_of_being_loud(loop_gain, delay_s, colour, microphone):
    assert_ducked_within_a_second(run_room(echo(loop_gain, delay_s, colour), microphone=microphone, seconds=3.5))


@pytest.mark.parametrize("microphone", MICROPHONES)
@pytest.mark.parametrize(("loop_gain", "delay_s", "decay_s"), [(2, 0.01, 0.5), (2, 0.06, 0.3), (4, 0.02, 0.6)])
def test_so_is_feedback_in_a_reverberant_room(loop_gain, delay_s, decay_s, microphone):
    response = reverberation(loop_gain, delay_s, decay_s, seed=0)
    assert_ducked_within_a_second(run_room(response, microphone=microphone, seconds=6))


def test_so_is_feedback_that_follows_loud_music():
    music = np.pad(room.master(4), ((0, 3 * RATE_HZ), (0, 0)))
    run = run_room(echo(2, 0.02), music, loop_from_s=4)
    assert len(run.ducked_s) == 1
    assert 4 < run.ducked_s[0] < 5


@pytest.mark.parametrize("drive", [1, 3])
@pytest.mark.parametrize("instrument", [room.bass, room.master, room.organ, room.guitar, room.square])
def test_loud_music_passes_within_half_a_decibel(instrument, drive):
    sound = np.clip(drive * instrument(10), -1, 1)
    played = run_room(NO_LOOP, sound).played
    played_db, sound_db = (db(np.linalg.norm(each.reshape(-1, 960)[1:], axis=1)) for each in (played, sound))
    assert np.abs(played_db - sound_db).max() < 0.5


def held_note(amplitude):
    time_s = np.arange(3 * RATE_HZ) / RATE_HZ
    phase = 2 * np.pi * 220 * time_s + 1.5 * np.sin(2 * np.pi * 5.5 * time_s)
    shape = (1 - np.exp(-time_s / 0.08)) * (1 + 0.1 * np.sin(2 * np.pi * 4 * time_s))
    return (amplitude * shape * sum(np.sin(order * phase) / order for order in range(1, 6)) / 1.8)[:, None]


@pytest.mark.parametrize(
    "sound",
    [tone(1000, 3, amplitude=0.1), tone(1000, 3, amplitude=0.88), tone(60, 3, amplitude=0.8), held_note(0.7)],
    ids=["quiet", "loud", "hum", "note"],
)
@pytest.mark.parametrize("loop_gain", [0, 0.01])
def test_a_steady_tone_or_a_held_note_is_left_alone(sound, loop_gain):
    assert not run_room(echo(loop_gain, 0.01), sound).gains_db.any()


@pytest.mark.parametrize(
    "sound",
    [
        tone(1000, 3, amplitude=3),
        tone(1000, 3, amplitude=1),
        held_note(3),
        tone(440, 3, amplitude=1) * 10 ** (np.minimum(np.arange(3 * RATE_HZ) / RATE_HZ - 2, 0) - 0.3)[:, None],
    ],
    ids=["overload", "full-scale", "loud-note", "swell"],
)
def test_one_that_looks_like_feedback_is_only_nudged(sound):
    ducked_s, _, gains_db = run_room(NO_LOOP, sound)
    assert not ducked_s
    assert gains_db.min() >= -0.5
    assert np.count_nonzero(gains_db) * FRAME_S < 1
