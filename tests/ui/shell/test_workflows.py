"""Racks, corrections and the editing tools, with real mouse and key events, on a real JACK server."""

import shutil

import numpy as np
import pytest
import soundfile
from PyQt6.QtWidgets import QAbstractButton, QAbstractSpinBox, QComboBox, QSlider

from partita.engine import Band, Insert, Preset, load_preset, read_preset
from partita.engine.editing import inserts
from partita.engine.mixer.open_preset import OpenPreset
from support.jack_server import JackServer, Rig, wait_for_gain
from support.signals import click_db, tone
from support.window import entered, open_window

pytestmark = pytest.mark.server

LSP = "lv2:http://lsp-plug.in/plugins/lv2/para_equalizer_x32_stereo"


@pytest.fixture
def rig():
    with JackServer(), Rig(tone(1000, 1, channels=2)) as playing:
        yield playing


def gains(user):
    return [band.gain_db for band in user.preset.bands]


def test_a_rack_is_built_heard_and_drawn(display, rig, monkeypatch):
    monkeypatch.setattr("partita.ui.rack.browser.FORMATS", ("partita",))  # A first scan of all takes a minute.
    with open_window(display, Preset.from_edges([250, 4000])) as user:
        rack, overlays = user.window.rack, user.window.overlays
        rig.connect()
        user.click(user.at(1000, 10))
        assert rack.isHidden()
        user.click(user.on(user.window.rack_toggle.button))
        user.click(user.on(rack.add))
        user.wait_for(lambda: rack.browser.plugins.shown, "the plugins")
        user.do("type", "--args", 1, "gain", "key", "Return")
        control = user.wait_for(lambda: rack.cards and rack.cards[0].controls.get("gain_db"), "the controls")
        user.type_into(control.field, "-12 dB")
        wait_for_gain(rig, -12, within_db=0.1)
        user.wait_for(lambda: rack.cards[0].meter.reduction_db == 12, "the meter")
        user.wait_for(lambda: overlays.moving.curve and abs(np.interp(1000, *overlays.moving.curve) + 12) < 0.1, "it")
        assert overlays.inserts.marks == {1: "on"}
        assert np.interp([250, 1000, 4000], *overlays.inserts.crossover) == pytest.approx([-6, 0, -6], abs=0.1)
        x, y = user.on(control.slider)
        user.drag((x, y), (x - 20, y))
        assert user.preset.bands[1].inserts[0].params["gain_db"] < -24
        user.do("key", "ctrl+z")
        assert user.preset.bands[1].inserts[0].params == {"gain_db": -12}
        user.click(user.on(rack.cards[0].power))
        wait_for_gain(rig, 0)
        user.click(user.on(user.window.band_bar.dynamic))
        law_db = -(30 - 26.02) / 2
        wait_for_gain(rig, law_db, within_db=0.1)
        user.wait_for(
            lambda: overlays.moving.curve and abs(np.interp(1000, *overlays.moving.curve) - law_db) < 0.1, "it"
        )
        user.click(user.on(rack.cards[1].earlier))
        assert [each.plugin for each in user.preset.bands[1].inserts] == ["partita:dynamic", "partita:gain"]
        user.click(user.on(rack.cards[0].remove))
        assert not user.window.band_bar.dynamic.isChecked()
        user.click(user.on(user.window.rack_toggle.button))
        assert not user.window.state().show_rack


def test_strange_missing_and_large_plugins_in_a_small_window(display, rig, tmp_path):
    shutil.copy("/usr/lib/clap/ZamEQ2.clap", tmp_path)
    missing = Insert("lv2:urn:<b>gone</b>", {"depth": 3.0}, state="AAAA")
    chain = (missing, Insert(f"clap:{next(tmp_path.glob('*.clap'))}"))
    preset = Preset(bands=(Band(500, inserts=chain), Band()), inserts=(Insert(LSP),))
    with open_window(display, preset, (1024, 640), preset_path=str(tmp_path / "p.toml")) as user:
        window, rack = user.window, user.window.rack
        user.wait_for(lambda: "<b>gone</b>" in rack.cards[0].problem.text(), "the reason")
        assert "outside the standard" in window.trust.label.text()
        assert window.document.status((0, 1)).error
        user.wait_for(lambda: window.overlays.inserts.marks == {0: "failed"}, "the mark")
        user.click(user.on(window.trust.button))
        user.wait_for(lambda: rack.cards[1].controls, "the trusted plugin")
        user.do("key", "ctrl+s")
        user.wait_for((tmp_path / "p.toml").exists, "the file")
        saved = load_preset(tmp_path / "p.toml")
        assert saved.bands[0].inserts[0] == missing
        assert saved.inserts[0].state
        assert not window.document.modified
        user.click(user.on(rack.sum))
        card = rack.cards[0]
        user.wait_for(lambda: len(card.controls) == 10, "the first of hundreds")
        user.click(user.on(card.search))
        user.do("type", "frequency 31")
        user.type_into(card.controls["f_31"].field, "1.5k")
        user.wait_for(lambda: window.document.status((None, 0)).values["f_31"] == 1500, "the plugin")
        assert (window.width(), window.height()) == (1024, 640)
        for kind in (QAbstractButton, QAbstractSpinBox, QComboBox, QSlider):
            assert all(each.accessibleName() for each in window.findChildren(kind) if each.isVisible())


def test_an_eq_file_goes_under_the_bands_and_is_never_written_over(display, rig, tmp_path):
    foreign, text = tmp_path / "cans.txt", "Filter 1: ON PK Fc 1000 Hz Gain -6 dB Q 1\nVSTPlugin: Library hum.dll\n"
    foreign.write_text(text)
    assert OpenPreset.from_file(read_preset(foreign)).path is None
    preset = inserts.add(Preset.from_edges([100, 8000], [0, 2, 0]), None, Insert("partita:gain"))
    with open_window(display, preset, (1024, 640)) as user:
        window, layer = user.window, user.window.overlays.correction
        rig.connect()
        user.drop(foreign)
        curve = user.wait_for(lambda: layer.curve, "the correction")
        assert np.interp(1000, curve[0], curve[1][0]) == pytest.approx(-6, abs=0.01)
        wait_for_gain(rig, -4)
        user.wait_for(lambda: "VSTPlugin" in window.notice.label.text(), "the warning")
        user.click(user.on(window.edit_bar.correction))
        wait_for_gain(rig, 2)
        user.do("key", "ctrl+k")
        assert layer.curve is curve
        wav = ("key", "End", "Tab", "type", "--args", 1, "44100", "key", "Return")
        user.answer_dialogs(("key", "ctrl+e"), wav, entered(tmp_path / "out.wav"))
        user.wait_for(lambda: "inserts cannot be exported" in window.notice.label.text(), "the export")
        taps, rate_hz = soundfile.read(tmp_path / "out.wav", always_2d=True)
        assert rate_hz == 44_100
        assert 20 * np.log10(abs(np.fft.rfft(taps[:, 0], 44_100)[1000])) == pytest.approx(-4, abs=0.05)
        user.answer_dialog(("key", "ctrl+s"), *entered(tmp_path / "mine"))
        assert load_preset(tmp_path / "mine.toml").correction == load_preset(foreign).correction
        window.document.mark_saved(foreign, user.preset)  # As the settings of an older version may have it.
        user.answer_dialog(("key", "ctrl+s"), "key", "Escape")
        assert foreign.read_text() == text
        assert window.state().recent_files == (str(tmp_path / "mine.toml"), str(foreign))
        user.answer_dialog(("key", "ctrl+p"), "type", "--args", 1, "de-ess", "key", "Return")
        user.wait_for(lambda: user.preset == load_preset("de-esser"), "the preset")


def test_undo_a_b_and_listening_are_heard_with_no_click(display, rig, tmp_path):
    with open_window(display, load_preset("octave"), preset_path=str(tmp_path / "p.toml")) as user:
        rig.connect()
        wait_for_gain(rig, 0)
        start = rig.frames
        user.drag(user.at(1000, 0), user.at(1000, 9))
        gain_db = gains(user)[5]
        user.do("key", "ctrl+z")
        assert user.preset == load_preset("octave")
        wait_for_gain(rig, 0)
        user.do("key", "ctrl+shift+z")
        wait_for_gain(rig, gain_db)
        user.do("key", "x", "Prior", "Prior")
        assert gains(user)[5] == pytest.approx(gain_db + 6)
        user.wait_for(lambda: user.window.session.design.static.preamp_db == pytest.approx(-6, abs=0.05), "the match")
        wait_for_gain(rig, gain_db, within_db=0.1)
        user.do("key", "ctrl+s")
        assert load_preset(tmp_path / "p.toml").preamp_db == 0
        user.click(user.on(user.window.top_bar.match))
        wait_for_gain(rig, gain_db + 6)
        user.do("key", "x")
        wait_for_gain(rig, gain_db)
        user.do("key", "Home", "keydown", "l")
        try:
            user.wait_for(lambda: np.abs(rig.take(0.05)[0]).max() < 1e-4, "silence")
        finally:
            user.do("keyup", "l")
        wait_for_gain(rig, gain_db)
        clicks_db = click_db(rig.between(start, rig.frames)[0][:, 0])
        print(f"clicks: {clicks_db:.0f} dB")
        assert clicks_db < -80


def test_many_bands_are_shaped_by_mouse_and_keys(display, rig):
    with open_window(display, load_preset("octave"), (1024, 640)) as user:
        window, document = user.window, user.window.document
        user.click(user.at(250, 10))
        user.do("keydown", "shift", "mousemove", *user.at(1000, 10), "click", 1, "keyup", "shift")
        user.drag(user.at(500, 0), user.at(500, 6))
        assert gains(user) == pytest.approx([0] * 3 + [6] * 3 + [0] * 4, abs=0.3)
        before_hz = np.array(user.preset.edges_hz)
        user.drag(user.at(707, -10), user.at(900, -10))
        assert user.preset.edges_hz / before_hz == pytest.approx([1] * 2 + [900 / 707] * 4 + [1] * 3, rel=0.02)
        user.do("key", "ctrl+z", "Escape", "mousemove", *user.at(2700, -10), "click", "--repeat", 4, "--delay", 20, 5)
        assert user.preset.bands[6].edge_octaves == pytest.approx(0.25, abs=0.002)
        user.do("key", "ctrl+z", "ctrl+z")
        assert user.preset == load_preset("octave")
        user.press("alt+e", "s", "n")
        user.drag(user.at(354, -10), user.at(445, -10))
        assert user.preset.edges_hz[3] == 440
        user.do("key", "Up", "shift+Up", "ctrl+Right", "m")
        assert user.preset.bands[3] == Band(466.16, 0.6, mute=True)
        user.press("m", "alt+e", "l", "t")
        assert len(user.preset.bands) == 31
        assert gains(user)[12] == pytest.approx(0.6, abs=0.05)
        document.edit(lambda _: Preset.from_edges(np.geomspace(30, 18_000, 255)).replace(filter_ms=50))
        user.do("key", "w")
        user.drag(user.at(100, -9), user.at(10_000, 9), steps=6)
        centres_hz = np.array(user.preset.partition.centres_hz)
        under = (centres_hz > 105) & (centres_hz < 9500)
        assert np.array(gains(user))[under] == pytest.approx(9 * np.log10(centres_hz[under] / 1000), abs=0.4)
        user.do("key", "ctrl+z")
        assert not any(gains(user))
        user.answer_dialog(("key", "F1"), "key", "Escape")
        assert (window.width(), window.height()) == (1024, 640)
