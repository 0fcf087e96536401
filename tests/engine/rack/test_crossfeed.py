"""Crossfeed against the law in the manual."""

import numpy as np
import pytest
from scipy.signal import lfilter

from partita.engine import Insert, Preset, render
from partita.engine.effects import builtin
from support.signals import click_db, error_db, noise, tone, tone_db


def crossfeed(**params):
    return Preset(inserts=(Insert("partita:crossfeed", params),))


@pytest.mark.parametrize("rate_hz", [8000, 48_000, 192_000])
@pytest.mark.parametrize(("cutoff_hz", "feed_db"), [(700, 4.5), (300, 1), (2000, 15)])
def test_both_paths_follow_the_law(cutoff_hz, feed_db, rate_hz):
    signal, pole, share = noise(20_000, 3), np.exp(-2 * np.pi * cutoff_hz / rate_hz), 1 / (1 + 10 ** (feed_db / 20))
    far = share * lfilter([1 - pole], [1, -pole], signal[:, :2], axis=0)
    expected = np.column_stack([signal[:, :2] - far + far[:, ::-1], signal[:, 2]])
    assert error_db(render(signal, crossfeed(cutoff_hz=cutoff_hz, feed_db=feed_db), rate_hz), expected) < -120


def test_the_far_ear_s_bass_lies_feed_db_under_the_near_ear_s():
    near, far = render(tone(30, 1) * [1, 0], crossfeed(), 48_000).T
    assert tone_db(near, 30) - tone_db(far, 30) == pytest.approx(4.5, abs=0.05)


@pytest.mark.parametrize("channels", [1, 2])
def test_mono_sound_is_unchanged(channels):
    signal = np.tile(noise(5000, 1), channels)
    assert error_db(render(signal, crossfeed(), 48_000), signal) < -120


def test_a_jump_of_both_parameters_does_not_click_on_a_sound_at_one_side():
    effect, sound = builtin.open_effect("crossfeed"), np.ascontiguousarray((tone(1000, 0.5) * np.float32([1, 0])).T)
    effect.prepare(48_000, 2, 12_000)
    effect.process(sound[:, :12_000])
    effect.set_parameter("cutoff_hz", 2000)
    effect.set_parameter("feed_db", 1)
    effect.process(sound[:, 12_000:])
    assert max(click_db(row[2000:]) for row in sound) < -80
