"""The window, with real mouse and key events, on a real JACK server."""

import numpy as np
import pytest
from PyQt6.QtWidgets import QLabel

from partita.engine import Preset, load_preset, save_preset
from partita.engine.live.link.devices import DeviceRequest
from support.jack_server import JackServer, Rig, wait_for_gain
from support.presets import shelf
from support.signals import click_db, tone
from support.window import entered, open_window

pytestmark = pytest.mark.server


@pytest.fixture
def rig():
    with JackServer(), Rig(tone(1000, 1, channels=2)) as playing:
        yield playing


def drawn_db(user, frequency_hz):
    user.wait_for_filter()
    return np.interp(frequency_hz, *user.heard_curve())


def test_dragging_a_gain_is_heard_as_it_is_drawn_with_no_click(display, rig):
    with open_window(display, load_preset("octave")) as user:
        rig.connect()
        wait_for_gain(rig, 0)
        start = rig.frames
        user.drag(user.at(1000, 0), user.at(1000, -9), release=False)
        readout = user.window.plot.findChild(QLabel, "readout")
        assert readout.isVisible()
        assert readout.text() == f"−{-user.preset.bands[5].gain_db:.1f} dB   707.1 Hz to 1.414 kHz"
        user.do("mouseup", 1)
        assert [band.gain_db for band in user.preset.bands] == pytest.approx([0] * 5 + [-9] + [0] * 4, abs=0.2)
        wait_for_gain(rig, drawn_db(user, 1000))
        assert drawn_db(user, 1000) == pytest.approx(-9, abs=0.2)
        assert click_db(rig.between(start, rig.frames)[0][:, 0]) < -80


@pytest.mark.parametrize("phase", ["minimum", "linear"])
def test_dragging_an_edge_through_a_tone_is_heard_with_no_click(display, rig, phase):
    with open_window(display, shelf(phase=phase)) as user:
        rig.connect()
        wait_for_gain(rig, 12)
        start, latency_frames = rig.frames, user.window.session.engine_status.latency_frames
        user.drag(user.at(500, 5), user.at(2000, 5), steps=40, release=False)
        assert user.preset.edges_hz[0] == pytest.approx(2000, rel=0.01)
        wait_for_gain(rig, -12, within_db=0.1)
        assert user.window.session.engine_status.latency_frames == latency_frames
        user.do("mouseup", 1)
        wait_for_gain(rig, drawn_db(user, 1000))
        assert click_db(rig.between(start, rig.frames)[0][:, 0]) < -80


def test_edges_stop_split_and_join(display, rig):
    with open_window(display, Preset.from_edges([200, 2000], [0, 6, 0])) as user:
        user.drag(user.at(200, -10), user.at(9000, -10))
        assert 1950 < user.preset.edges_hz[0] < user.preset.edges_hz[1] == 2000
        user.double_click(user.at(100, 10))
        assert user.preset.edges_hz[0] == pytest.approx(100, rel=0.01)
        assert len(user.preset.bands) == 4
        user.double_click(user.at(100, -10))
        assert len(user.preset.bands) == 3
        user.click(user.at(500, 10))
        user.do("key", "Delete")
        assert user.preset.edges_hz == (2000,)


def test_typed_values_mute_bypass_and_phase_are_heard(display, rig):
    with open_window(display, Preset.from_edges([200, 500])) as user:
        window = user.window
        rig.connect()
        user.click(user.at(300, 10))
        user.type_into(window.band_bar.high, "4.5k")
        user.type_into(window.band_bar.gain, "-7,25")
        assert user.preset == Preset.from_edges([200, 4500], [0, -7.25, 0])
        wait_for_gain(rig, -7.25)
        user.click(user.on(window.top_bar.bypass))
        wait_for_gain(rig, 0)
        assert drawn_db(user, 1000) == 0
        user.click(user.on(window.top_bar.bypass))
        user.choose(window.settings.phase, "Linear")
        user.wait_for(lambda: window.session.engine_status.latency_frames, "the latency")
        latency_ms = window.session.engine_status.latency_frames / 48
        user.wait_for(lambda: f"Latency {latency_ms:.1f} ms" in window.status_line.figures.text(), "the status")
        assert "Load" in window.status_line.figures.text()
        assert "Xruns" in window.status_line.figures.text()
        user.click(user.on(window.band_bar.mute))
        user.wait_for(lambda: np.abs(rig.take(0.05)[0]).max() < 1e-4, "silence")


def test_a_microphone_is_metered_but_not_heard_until_the_user_says_so(display, rig):
    with open_window(display, load_preset("octave"), hear_microphone=False) as user:
        rig.connect()
        levels = lambda: user.window.plot.meters.levels  # noqa: E731
        user.wait_for(lambda: abs(levels().level_db[5] - (-26.02 - 3.01)) < 0.3, "the meter")
        assert levels().held_db[5] >= -26.1
        assert not rig.take(0.2)[0].any()
        assert "howl" in user.window.advice.label.text()
        user.click(user.on(user.window.advice.button))
        wait_for_gain(rig, 0)


def test_with_no_input_it_says_why_and_offers_the_demo(display):
    with open_window(display, load_preset("octave"), devices=DeviceRequest(input="unplugged", output="none")) as user:
        assert "no input device called 'unplugged'" in user.window.advice.label.text()
        user.click(user.on(user.window.advice.button))
        user.wait_for(lambda: user.window.plot.meters.levels.level_db.min() > -80, "the demo on every meter")


def test_with_no_output_it_still_monitors_and_devices_can_be_picked(display, rig):
    with open_window(display, load_preset("octave")) as user:
        session, bar = user.window.session, user.window.device_bar
        user.choose(bar.output, "None: monitor only")
        user.wait_for(lambda: session.shared_state and session.route.sink is None, "monitoring")
        user.choose(bar.input, "Demo signal")
        user.choose(bar.rate, "96 kHz")
        user.wait_for(lambda: session.shared_state and session.shared_state.rate_hz == 96_000, "the new rate")
        assert session.design.filter.rate_hz == 96_000


def test_presets_are_saved_and_opened_through_the_dialogs(display, rig, tmp_path):
    save_preset(shelf(name="<b>Shelf</b>"), tmp_path / "shelf.toml")
    (tmp_path / "bad.toml").write_text("format = 1\nloud = true")

    with open_window(display, load_preset("voice")) as user:
        rig.connect()
        user.answer_dialog(("key", "ctrl+s"), *entered(tmp_path / "mine"))
        user.wait_for((tmp_path / "mine.toml").exists, "the file")
        assert load_preset(tmp_path / "mine.toml") == load_preset("voice").replace(name="mine")
        user.answer_dialog(("key", "ctrl+o"), *entered(tmp_path / "bad.toml"))
        assert "unknown key 'loud'" in user.window.notice.label.text()
        user.answer_dialog(("key", "ctrl+o"), *entered(tmp_path / "shelf.toml"))
        wait_for_gain(rig, 12)
        user.wait_for(lambda: user.window.windowTitle() == "<b>Shelf</b> – Partita", "the title")
