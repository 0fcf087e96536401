"""The rack, with real plugins and real mouse events, heard through a real JACK server."""

import numpy as np
import pytest
import soundfile
from PyQt6.QtCore import QPoint

from partita.engine import Insert
from partita.ui.kit.style import switch_theme
from support.jack_server import JackServer, Rig, wait_for_gain
from support.plugins import build_ladspa, build_strict_clap
from support.rack import banded, built_in
from support.signals import db, tone
from support.window import entered, open_window

pytestmark = pytest.mark.server

LSP = Insert("lv2:http://lsp-plug.in/plugins/lv2/sc_compressor_stereo")
CONVOLVER = "lv2:http://gareus.org/oss/lv2/zeroconvolv#CfgMonoToStereo"


@pytest.fixture(scope="module")
def rig():
    with JackServer(), Rig(tone(1000, 1, channels=2)) as playing:
        yield playing


def running(user, position=0):
    cards = user.window.rack
    user.wait_for(lambda: len(cards.cards) > position and cards.cards[position].controls, "the controls")
    user.settle()
    return cards.cards[position]


def test_a_plugins_main_controls_come_first_in_db_and_it_is_wired_in(display, rig):
    with open_window(display, banded([300], {1: [LSP]})) as user:
        rig.connect()
        user.window.top_bar.set_muted(False)
        card, rack = running(user), user.window.rack
        names = [control.parameter.name for control in card.controls.values()]
        assert "Attack threshold" in names
        assert not any("graph" in name for name in names)
        assert card.controls["al"].field.text() == "-12 dB"
        user.type_into(card.controls["mk"].field, "-12")
        wait_for_gain(rig, -12)
        user.click(user.on(card.routing.opener))
        user.type_into(card.routing.mix.field, "50")
        wait_for_gain(rig, db(0.5 + 0.5 * 10 ** (-12 / 20)))
        user.choose(card.routing.side_chain, "The whole input")
        user.choose(card.routing.channels, "Side")
        user.wait_for(lambda: user.preset.bands[1].inserts[0].channels == "side", "the edit")
        wait_for_gain(rig, 0)
        user.type_into(rack.tempo, "96")
        (insert,) = user.preset.bands[1].inserts
        assert (insert.mix, insert.sidechain, user.preset.tempo_bpm) == (0.5, "input", 96)
        user.photograph("rack")
        grip = user.on(rack.grip)
        user.drag(grip, (grip[0] - 200, grip[1]))
        assert rack.width() == pytest.approx(500, abs=3)
        assert card.controls["al"].slider.width() > 150
        switch_theme("light")
        user.photograph("rack-wide")
        switch_theme("dark")


def test_a_missing_file_is_named_and_replaced_and_a_preset_is_chosen(display, rig, tmp_path, monkeypatch):
    monkeypatch.setenv("DISPLAY", display.name)
    soundfile.write(tmp_path / "room & co.wav", np.pad([0.25], (0, 99)), 48_000, "FLOAT")
    lost = Insert(CONVOLVER, files={"ir": str(tmp_path / "gone.wav")})
    with open_window(display, banded([], {None: [lost, Insert("lv2:urn:zamaudio:ZamComp", {"mak": 6})]})) as user:
        rig.connect()
        user.window.top_bar.set_muted(False)
        second, first = running(user, 1), user.window.rack.cards[0]
        assert "gone.wav" in first.problem.text()
        assert user.window.document.with_plugin_states().inserts[0] == lost
        user.photograph("rack-files")
        (row,) = first.contents.files
        user.answer_dialog(("mousemove", *user.on(row.pick), "click", 1), *entered(tmp_path / "room & co.wav"))
        wait_for_gain(rig, db(0.25) + 6)
        assert user.preset.inserts[0].files == {"ir": str(tmp_path / "room & co.wav")}
        running(user)
        user.wait_for(user.window.notice.isHidden, "the notice to go")
        user.choose(second.contents.presets, "PoppySnare")
        assert user.preset.inserts[1] == Insert("lv2:urn:zamaudio:ZamComp", preset="PoppySnare")
        user.wait_for(lambda: second.controls["rat"].field.value() == 5, "the preset's ratio")
        user.click(user.on(second.editor))
        user.wait_for(lambda: user.editor_window((None, 1)), "the editor")


def test_an_insert_is_dragged_copied_and_pasted(display, rig, monkeypatch):
    monkeypatch.setattr("partita.ui.rack.browser.FORMATS", ("partita",))
    cut, gate = built_in("gain", gain_db=-6), built_in("gate")

    def chains():
        return [list(chain) for chain in (*(band.inserts for band in user.preset.bands), user.preset.inserts)]

    with open_window(display, banded([300], {0: [cut, gate]})) as user:
        rack = user.window.rack
        user.drag(user.on(running(user, 1).name), user.on(rack.cards[0].name))
        assert chains() == [[gate, cut], [], []]
        user.drag(user.on(running(user, 1).name), user.at(3000, 6))
        assert (chains(), user.window.document.selected) == ([[gate], [cut], []], 1)
        card = running(user)
        user.click(user.on(card.options))
        user.pick(card.menu, "Copy")
        user.click(user.on(rack.sum))
        user.focus("key", "ctrl+shift+v")
        assert chains() == [[gate], [cut], [cut]]
        user.do("keydown", "ctrl")
        user.drag(user.on(running(user).name), user.at(100, 6))
        user.do("keyup", "ctrl")
        assert chains() == [[gate, cut], [cut], [cut]]
        user.window.document.undo()
        assert chains() == [[gate], [cut], [cut]]
        user.click(user.on(rack.add))
        categories = rack.browser.categories
        user.wait_for(lambda: categories.count() > 1, "the categories")
        user.choose(categories, next(text for text in map(categories.itemText, range(9)) if "Dynamics" in text))
        names = {entry.name for entry in rack.browser.plugins.shown}
        assert {"Compressor", "Gate"} <= names
        assert "Delay" not in names
        user.photograph("rack-browser")


def test_learning_and_listening_come_first(display, rig):
    with open_window(display, banded([], {None: [built_in("denoise"), built_in("smooth")]})) as user:
        first, second = running(user), running(user, 1)
        assert {"learn", "listen"} <= {*list(first.controls)[:3]}
        assert next(iter(second.controls)) == "listen"
        user.click(user.on(first.controls["learn"].field))
        assert user.preset.inserts[0].params == {"learn": True}
        user.photograph("rack-denoise")


def test_a_plugin_that_hangs_as_it_loads_is_shown_and_given_up(display, rig, tmp_path, monkeypatch):
    monkeypatch.setenv("LADSPA_PATH", str(build_ladspa(tmp_path, "hang_on_load")))
    hanging = f"ladspa:{tmp_path / 'hang_on_load.so'}#hang_on_load"
    monkeypatch.setattr("partita.engine.live.watchdog._LOAD_S", 1000)
    with open_window(display, banded([], {None: [built_in("gain")]})) as user:
        rack, session = user.window.rack, user.window.session
        running(user)
        session.allow_plugin(hanging)
        user.window.document.edit(lambda preset: preset.replace(inserts=(*preset.inserts, Insert(hanging))))
        user.wait_for(rack.loading.isVisible, "word that it is loading")
        user.photograph("rack-loading")
        shared_state = session.shared_state
        user.click(user.on(rack.loading.button))
        user.wait_for(lambda: session.shared_state not in (None, shared_state), "the sound")
        user.wait_for(lambda: rack.loading.isHidden() and rack.cards[1].retry.isVisible(), "the offer to try again")
        assert (session.plugins.broken, user.preset.inserts[1]) == ({hanging}, Insert(hanging))


def test_a_drag_ends_when_its_plugin_crashes(display, rig, tmp_path, monkeypatch):
    monkeypatch.setenv("LADSPA_PATH", str(build_ladspa(tmp_path, "crash_on_run")))
    preset = banded([], {None: [Insert("ladspa:crash_on_run", {"After (s)": 1000})]})
    with open_window(display, preset) as user:
        window, (slider,) = user.window, (control.slider for control in running(user).controls.values())
        user.drag(handle_of(slider), (user.on(slider)[0] - slider.width(), user.on(slider)[1]), release=False)
        user.wait_for(lambda: window.session.plugins.broken and not window.rack.cards[0].controls, "the crash")
        user.do("mouseup", 1)
        assert not window.document.dragging
        user.wait_for(lambda: "ladspa:crash_on_run crashed" in window.notice.label.text(), "the notice")
        user.press("ctrl+z")
        assert user.preset == preset


def handle_of(slider):
    x_px = 6 + (slider.width() - 12) * slider.value() // slider.maximum()
    point = slider.mapToGlobal(QPoint(x_px, slider.height() // 2))
    return point.x(), point.y()


def test_a_file_with_several_plugins_offers_them(display, rig, tmp_path, monkeypatch):
    path = build_strict_clap(tmp_path)
    monkeypatch.setenv("CLAP_PATH", str(tmp_path))
    with open_window(display, banded([], {None: [Insert(f"clap:{path}")]})) as user:
        user.wait_for(lambda: user.window.rack.cards and user.window.rack.cards[0].members.isVisible(), "the choice")
        user.choose(user.window.rack.cards[0].members, "test.strict.clap")
        assert user.preset.inserts[0].plugin == f"clap:{path}#test.strict.clap"
        running(user)
