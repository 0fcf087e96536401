"""A preset's own bells, shelves, notches and cuts."""

import subprocess

import numpy as np
import pytest

from partita.engine import ChannelFilter, Equaliser, InputError, Preset, design_filter, render
from partita.engine.design.length import filter_length
from partita.engine.preset_file import parse_preset
from support.presets import random_third_octaves
from support.signals import click_db, db, error_db, noise, tone

PHASES = pytest.mark.parametrize("phase", ["minimum", "linear"])
PROBES_HZ = np.unique(np.geomspace(20, 22_000, 600).round())
SOX = {
    "equalizer 3000 0.7q 6": ChannelFilter("peak", 3000, 6, 0.7),
    "equalizer 60 4q -12": ChannelFilter("peak", 60, -12, 4),
    "equalizer 15000 1o 9": ChannelFilter("peak", 15_000, 9, width_octaves=1),
    "bass 8 100 0.7q": ChannelFilter("low-shelf", 100, 8, 0.7),
    "treble -10 6000 1q": ChannelFilter("high-shelf", 6000, -10, 1),
    "highpass 80 1.2q": ChannelFilter("high-pass", 80, q=1.2),
    "lowpass 5000 0.5q": ChannelFilter("low-pass", 5000, q=0.5),
    "bandpass 700 2q": ChannelFilter("band-pass", 700, q=2),
    "bandreject 1000 2q": ChannelFilter("notch", 1000, q=2),
    "allpass 500 1q": ChannelFilter("all-pass", 500, q=1),
}


def sox_taps(effect):
    raw = ["-t", "f64", "-r", "48000", "-c", "1", "-"]
    impulse = np.eye(1, 48_000).ravel() / 8
    done = subprocess.run(
        ["sox", "-D", *raw, *raw, *effect.split()], input=impulse.tobytes(), capture_output=True, check=True
    )
    return 8 * np.frombuffer(done.stdout)


def worst_db(preset, wanted_db):
    designed = design_filter(preset, 48_000)
    return np.abs(designed.gain_db(PROBES_HZ)[0] - wanted_db)[wanted_db > -40].max()


@PHASES
@pytest.mark.parametrize("effect", SOX)
def test_a_filter_has_the_gain_of_sox_s_biquad(effect, phase):
    wanted_db = db(np.fft.rfft(sox_taps(effect))[PROBES_HZ.astype(int)])
    assert worst_db(Preset(filters=(SOX[effect],), phase=phase), wanted_db) < 0.1


def test_in_minimum_phase_filters_have_sox_s_waveform_too():
    effects = ["equalizer 3000 0.7q 6", "highpass 80 1.2q", "allpass 500 1q"]
    preset = Preset(filters=tuple(SOX[effect] for effect in effects), filter_ms=300)
    assert error_db(design_filter(preset, 48_000).taps[0, :9600], sox_taps(" ".join(effects))[:9600]) < -110


@PHASES
@pytest.mark.parametrize("db_per_octave", [6, 12, 18, 24, 54, 96])
@pytest.mark.parametrize(("kind", "hz"), [("high-pass", 30), ("high-pass", 80), ("low-pass", 200), ("low-pass", 9000)])
def test_a_cut_follows_butterworth_s_formula(kind, hz, db_per_octave, phase):
    ratio = np.tan(np.pi * PROBES_HZ / 48_000) / np.tan(np.pi * hz / 48_000)
    wanted_db = -10 * np.log10(1 + ratio ** (db_per_octave / (3 if kind == "low-pass" else -3)))
    assert (
        worst_db(Preset(filters=(ChannelFilter(kind, hz, db_per_octave=db_per_octave),), phase=phase), wanted_db) < 0.1
    )


@PHASES
def test_filters_add_to_the_bands_in_one_filter(phase):
    bands, filters = random_third_octaves(phase=phase), tuple(SOX.values())[:5]
    apart = [design_filter(each, 48_000) for each in (bands, Preset(filters=filters, phase=phase))]
    assert worst_db(bands.replace(filters=filters), sum(each.gain_db(PROBES_HZ)[0] for each in apart)) < 0.1
    assert design_filter(bands.replace(filters=filters), 48_000).latency_frames == max(
        each.latency_frames for each in apart
    )


def test_linear_phase_filters_are_symmetric_about_the_latency():
    heard = render(np.eye(1, 9601, 4800).T, Preset(filters=(SOX["highpass 80 1.2q"],), phase="linear"), 48_000)
    assert error_db(heard, heard[::-1]) < -120


@pytest.mark.parametrize("block_frames", [64, 8193])
def test_block_size_does_not_change_filters(block_frames):
    signal, preset = noise(30_000), Preset(filters=tuple(SOX.values())[:4])
    assert error_db(render(signal, preset, 48_000, block_frames=block_frames), render(signal, preset, 48_000)) < -110


@pytest.mark.parametrize("part", [ChannelFilter("peak", 500, 18, 4), ChannelFilter("high-pass", 500, db_per_octave=48)])
def test_dragging_a_filter_through_a_tone_does_not_click(part):
    equaliser, heard = Equaliser(Preset(filters=(part,)), 48_000, 1), []
    for hz, block in zip(np.geomspace(500, 2000, 25), np.split(tone(1000, 1), 25), strict=True):
        equaliser.set_preset(Preset(filters=(part.replace(frequency_hz=hz),)))
        heard.append(equaliser.process(block))
    levels_db = [db(block[1000:]).max() for block in heard[1:]]
    assert np.ptp(levels_db) > 15
    assert click_db(np.concatenate(heard[2:])) < -80


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("type = 'high-pass'\ndb_per_octave = 20", "filter 1: db_per_octave is 20. It must be from 6 to 96, in steps"),
        ("type = 'high-pass'\ndb_per_octave = 24\nq = 1", "db_per_octave stands in place of q"),
        ("type = 'peak'\ndb_per_octave = 24", "peak takes no db_per_octave"),
        ("type = 'high-pass'", "takes one of db_per_octave, q"),
        ("type = 'notch'\nq = 1\nchannels = ['V1']", "a channel's name is 'V1'. It must be one of: L, .* M, S"),
    ],
)
def test_a_wrong_filter_is_refused_with_its_cause(lines, message):
    with pytest.raises(InputError, match=message):
        parse_preset(f"format = 1\n[[filter]]\nfrequency_hz = 80\n{lines}")


def test_the_quick_length_of_a_drag_grows_to_hold_the_filter():
    narrow = Preset(filters=(ChannelFilter("peak", 50, 12, 4),))
    length_taps = filter_length(narrow, 48_000, from_taps=63)
    assert filter_length(narrow, 48_000) <= length_taps < 48_000
    assert filter_length(narrow, 48_000, from_taps=length_taps) == length_taps
    assert design_filter(narrow, 48_000, length_taps=length_taps).gain_db([50])[0, 0] == pytest.approx(12, abs=0.05)


def test_types_and_channels_may_be_in_any_letter_case():
    text = "format = 1\nphase = 'Linear'\n[[filter]]\ntype = 'NOTCH'\nfrequency_hz = 80\nq = 1\nchannels = ['s', 3]"
    assert parse_preset(text) == Preset(phase="linear", filters=(ChannelFilter("notch", 80, q=1, channels=("S", 3)),))
