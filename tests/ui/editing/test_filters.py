"""Filters, channels and the preset's settings, with real mouse and key events, heard on a real JACK server."""

import numpy as np
import pytest
from PyQt6.QtWidgets import QApplication

from partita.engine import ChannelFilter, Preset, load_preset
from partita.engine.control import Target
from partita.engine.mixer.open_preset import OpenPreset
from support.jack_server import JackServer, Rig, wait_for_gain
from support.signals import click_db, tone
from support.window import open_window

pytestmark = pytest.mark.server

TONE = tone(1000, 1, channels=2)


@pytest.fixture(scope="module")
def stage(display):
    with JackServer(), Rig(TONE) as rig, open_window(display, Preset()) as user:
        rig.connect()
        yield user, rig


@pytest.fixture
def user(stage):
    user = stage[0]
    user.window.document.end_comparison()
    user.window.document.open(OpenPreset.new(load_preset("octave")))
    user.press("Escape", "Escape")
    return user


@pytest.fixture
def rig(stage, user):
    wait_for_gain(stage[1], 0)
    return stage[1]


def pick_at(user, point, *texts):
    user.click(point, button=3)
    for text in texts:
        user.pick(user.wait_for(QApplication.activePopupWidget, "the menu"), text)


def test_a_bell_takes_one_gesture_and_is_dragged_through_a_tone_with_no_click(user, rig, record_property):
    start = rig.frames
    user.add_filter(300, 9)
    (bell,) = user.preset.filters
    assert (bell.type, bell.frequency_hz, bell.gain_db) == (
        "peak",
        pytest.approx(300, rel=0.01),
        pytest.approx(9, abs=0.2),
    )
    user.drag(user.at(300, 9), user.at(3000, 9), steps=30)
    user.drag(user.at(3000, 9), user.at(1000, -6))
    wait_for_gain(rig, user.preset.filters[0].gain_db, within_db=0.05)
    assert user.preset.filters[0].gain_db == pytest.approx(-6, abs=0.3)
    record_property("clicks_db", clicks_db := click_db(rig.between(start, rig.frames)[0][:, 0]))
    assert clicks_db < -80
    user.click(user.at(1000, -6), button=4, times=4)
    assert user.preset.filters[0].q == pytest.approx(2, abs=0.02)
    assert user.preset.bands == load_preset("octave").bands
    user.type_into(user.window.filter_bar.frequency, "1k")
    user.type_into(user.window.filter_bar.gain, "4")
    wait_for_gain(rig, 4)
    user.wait_for(lambda: user.window.top_bar.headroom.text() == "Headroom −4.0 dB", "the headroom")
    user.click(user.on(user.window.top_bar.auto))
    wait_for_gain(rig, 0)
    user.wait_for(lambda: user.window.top_bar.headroom.text() == "Headroom 0.0 dB", "the headroom")
    user.press(*["ctrl+z"] * 7)
    assert user.preset == load_preset("octave")


def test_a_high_pass_takes_two_gestures_and_has_a_slope_a_channel_and_a_controller(user, rig):
    pick_at(user, user.at(2000, 6), "Add a high-pass")
    user.type_into(user.window.filter_bar.frequency, "2000")
    ratio = np.tan(np.pi * 2000 / 48_000) / np.tan(np.pi * 1000 / 48_000)
    wait_for_gain(rig, -10 * np.log10(1 + ratio**8), within_db=0.1)
    user.click(user.at(2000, 0), button=5, times=2)
    wait_for_gain(rig, -10 * np.log10(1 + ratio**4), within_db=0.1)
    pick_at(user, user.at(2000, 0), "Channel", "Side")
    assert user.preset.filters == (ChannelFilter("high-pass", 2000, db_per_octave=12, channels=("S",)),)
    wait_for_gain(rig, 0)
    user.wait_for(lambda: [name for name, _ in user.window.plot.key()][-2:] == ["Mid", "Side"], "the two curves")
    assert np.interp(2000, *user.heard_curve("Side")) == pytest.approx(-3.01, abs=0.1)
    user.press("alt+c", "q")
    assert user.window.remote.midi.learning == Target.of_filter("filter-q", user.preset, (None, 0))
    user.window.remote.learn(None)
    user.press("Delete")
    assert user.preset == load_preset("octave")


def test_the_left_channel_goes_down_in_two_gestures_and_a_dot_moves_its_band(user, rig):
    user.click(user.on(user.window.edit_bar.channels["L"]))
    user.type_into(user.window.edit_bar.level, "-1")

    def gains_db():
        return 20 * np.log10(rig.take(0.1)[0].std(axis=0) / TONE.std())

    user.wait_for(lambda: gains_db() == pytest.approx([-1, 0], abs=0.02), "the left channel")
    user.drag(user.at(1000, -1), user.at(1000, -7))
    band = user.preset.bands[5]
    assert (band.gain_db, band.left_db, band.high_hz) == (
        0,
        pytest.approx(-7, abs=0.2),
        load_preset("octave").edges_hz[5],
    )
    user.wait_for(lambda: gains_db() == pytest.approx([band.left_db, 0], abs=0.05), "the band")
    user.press("1")
    before_hz = np.array(user.preset.edges_hz)
    user.drag(user.at(1000, 0), user.at(1300, 0))
    assert user.preset.edges_hz / before_hz == pytest.approx([1] * 4 + [1.3] * 2 + [1] * 3, rel=0.01)


def test_an_imported_filter_is_listed_and_changed_in_one_gesture(user, rig, tmp_path):
    window = user.window
    (tmp_path / "cans.txt").write_text("Preamp: -6.1 dB\nFilter 1: ON PK Fc 1000 Hz Gain 3 dB Q 1\n")
    user.drop(tmp_path / "cans.txt")
    wait_for_gain(rig, -3.1)
    user.wait_for(lambda: window.top_bar.headroom.text() == "Headroom 3.1 dB", "the headroom")
    assert window.top_bar.preamp.text() == "-6.1 dB"
    user.drag(user.at(1000, -3.1), user.at(1000, -12))
    (changed,) = user.preset.correction.chains[0].filters
    assert (changed.frequency_hz, changed.gain_db) == (1000, pytest.approx(-5.9, abs=0.3))
    wait_for_gain(rig, changed.gain_db - 6.1)
    user.on(window.filter_list.table)
    assert [window.filter_list.table.topLevelItem(0).text(column) for column in (1, 2, 4)] == ["Bell", "1 kHz", "Q 1"]


def test_a_warning_leads_to_the_setting_that_cures_it(user):
    window = user.window
    window.document.open(OpenPreset.new(Preset.from_edges([100, 130], [0, -20, 0]).replace(filter_ms=20)))
    user.wait_for(lambda: "filter_ms" in window.notice.label.text(), "the warning")
    user.click(user.on(window.notice.button))
    assert window.settings.isVisible()
    user.type_into(window.settings.length, "auto")
    user.wait_for(lambda: not window.session.design.filter.warnings, "a longer filter")
    assert user.preset.filter_ms is None


def test_a_name_that_is_being_typed_outlasts_other_changes_and_follows_undo(user):
    window, old = user.window, user.preset.name
    user.click(user.on(window.settings.name))
    user.do("key", "ctrl+a", "type", "Cel")
    window.document.edit(lambda preset: preset.replace(preamp_db=-1), "osc")
    user.do("type", "--args", 1, "lo", "key", "Return")
    assert user.preset.name == "Cello"
    window.document.undo()
    assert window.settings.name.text() == old


def test_copying_to_the_other_side_again_adds_no_step_of_undo(user):
    document = user.window.document
    user.press("x", "Up", "x", "shift+x", "shift+x", "x")
    assert (document.side, user.preset) == ("B", load_preset("octave"))
    user.press("ctrl+z")
    assert user.preset.bands[document.selected].gain_db == 0.5
