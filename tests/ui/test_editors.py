"""Real plugins' own windows, with real mouse events, heard through a real JACK server."""

import contextlib
import signal

import numpy as np
import pytest
import soundfile

from partita.engine import Insert, Preset, render
from partita.engine.editing import inserts
from partita.engine.effects.editors import process
from support.editors import FIRST, Musician, is_drawn, picture_of
from support.jack_server import JackServer, Rig, wait_for_gain
from support.live import is_gone
from support.signals import db, tone, tone_db
from support.window import open_window

pytestmark = pytest.mark.server

ZAMCOMP = "lv2:urn:zamaudio:ZamComp"
TRIM, METER = (660, 82), np.s_[10:30, 485:790]  # In ZamComp's editor.


@pytest.fixture(scope="module")
def rig():
    with JackServer(), Rig(tone(1000, 1, channels=2)) as playing:
        yield playing


@pytest.fixture
def play(display, rig, monkeypatch):
    monkeypatch.setenv("DISPLAY", display.name)
    with contextlib.ExitStack() as stack:

        def start(*chain):
            musician = Musician(stack.enter_context(open_window(display, Preset(inserts=chain))))
            rig.connect()
            return musician

        yield start


def rendered_gain_db(preset):
    return tone_db(render(tone(1000, 0.5, channels=2), preset, 48_000)[-4800:, 0], 1000) - db(0.05)


@pytest.mark.parametrize(
    ("plugin", "symbol"), [(ZAMCOMP, "mak"), ("clap:ZamComp.clap", "makeup"), ("vst3:ZamComp.vst3", "makeup")]
)
def test_a_drag_is_heard_saved_and_undone_in_one_step(plugin, symbol, play, rig):
    musician = play(Insert(plugin))
    user, document = musician.user, musician.document
    musician.open()
    knob = np.s_[TRIM[1] - 15 : TRIM[1] + 15, TRIM[0] - 15 : TRIM[0] + 15]
    before = musician.pixels()
    musician.turn(TRIM, 60)
    (insert,) = user.preset.inserts
    assert (list(insert.params), insert.state) == ([symbol], "")
    gain_db = insert.params[symbol]
    assert gain_db > 5
    wait_for_gain(rig, gain_db)
    assert rendered_gain_db(document.with_plugin_states()) == pytest.approx(gain_db, abs=0.05)
    user.wait_for(lambda: (musician.pixels()[METER] != before[METER]).any(), "the editor's meter to rise")
    assert (musician.pixels()[knob] != before[knob]).any()
    musician.photograph(f"editor-{plugin[:3]}")
    document.undo()
    assert (user.preset.inserts, document.history.can_undo) == ((Insert(plugin),), False)
    wait_for_gain(rig, 0)
    user.wait_for(lambda: (musician.pixels()[knob] == before[knob]).all(), "the knob to turn back")
    assert (user.preset.inserts, musician.said) == ((Insert(plugin),), [])


def test_a_file_chosen_in_an_editor_is_heard_shown_and_undone(play, rig, tmp_path, monkeypatch):
    (folder := tmp_path / "rooms").mkdir()
    soundfile.write(folder / "half.wav", np.eye(1, 4800)[0] / 2, 48_000, "FLOAT")
    monkeypatch.chdir(folder)  # The editor's chooser starts here.
    musician = play(Insert("lv2:http://lsp-plug.in/plugins/lv2/impulse_responses_mono", {"cs": 1, "wet": 0.5}))
    user, waveform = musician.user, np.s_[130:170, 10:200]
    musician.open(shows=lambda pixels: (pixels[10:40, 10:70] & 0xFF > 0x90).mean() > 0.25)  # Its blue logo.
    empty = musician.pixels()[waveform]
    user.click((300, 165))
    (dialog,) = user.wait_for(lambda: user.display.find_windows("Load Audio File"), "the editor's chooser")
    user.wait_for(lambda: is_drawn(picture_of(int(dialog))), "its list")
    for point in ((256, 94), (664, 444)):
        user.do("sleep", 0.3, "mousemove", "--window", dialog, *point, "sleep", 0.1, "click", 1)
    user.wait_for(lambda: user.preset.inserts[0].files and not musician.document.dragging, "the choice")
    assert user.preset.inserts[0].files == {"ifn": str(folder / "half.wav")}
    gain_db = rendered_gain_db(user.preset)
    assert gain_db > 1.5
    wait_for_gain(rig, gain_db)
    user.wait_for(lambda: (musician.pixels()[waveform] != empty).any(), "the editor to draw the file")
    musician.photograph("editor-file")
    musician.document.undo()
    wait_for_gain(rig, 0)
    user.wait_for(lambda: (musician.pixels()[waveform] == empty).all(), "the editor to drop the file")


def test_an_editor_that_crashes_or_hangs_costs_no_sound_and_no_setting(play, rig, monkeypatch):
    musician = play(Insert(ZAMCOMP))
    user, board = musician.user, musician.session.board
    for how, words in ((signal.SIGSEGV, "crashed (Segmentation fault)"), (signal.SIGSTOP, "hung")):
        musician.open()
        before = user.preset
        user.drag(TRIM, (TRIM[0], TRIM[1] - 20), steps=1, release=False)  # One step, so that no other is on its way.
        user.wait_for(lambda before=before: musician.document.dragging and user.preset != before, "the drag")
        helper, preset = musician.helper(), user.preset
        wait_for_gain(rig, gain_db := preset.inserts[0].params["mak"])
        start = rig.frames
        helper.send_signal(how)
        monkeypatch.setattr(process, "_HANG_S", 1.5 if words == "hung" else 10)
        user.wait_for(lambda: not musician.editors.is_open(FIRST), "the editor's end")
        user.do("mouseup", 1)
        assert words in musician.said.pop()
        assert (user.preset, musician.document.dragging, musician.session.board) == (preset, False, board)
        heard, sent = rig.between(start, rig.frames)
        assert heard[:, 0] == pytest.approx(sent * 10 ** (gain_db / 20), abs=1e-4)
        user.wait_for(lambda helper=helper: is_gone(helper), "the process to go")


def test_an_editor_follows_its_insert_and_goes_with_it(play):
    musician = play(Insert(ZAMCOMP), Insert("partita:gain"))
    user, document = musician.user, musician.document
    musician.open()
    helper = musician.helper()
    document.edit(lambda preset: inserts.move(preset, FIRST, 1))
    musician.turn(TRIM, 30)
    user.wait_for(lambda: "mak" in user.preset.inserts[1].params, "the edit")
    document.edit(lambda preset: inserts.remove(preset, (None, 1)))
    user.wait_for(lambda: is_gone(helper), "the editor to close")
    assert musician.said == []


def test_where_no_editor_can_be_shown_the_reason_is_told(play, monkeypatch):
    reasons = {
        "lv2:http://calf.sourceforge.net/plugins/Compressor": "its editor is a GtkUI",
        "lv2:http://gareus.org/oss/lv2/nodelay": "it has no editor of its own",
        "ladspa:amp": "LADSPA plugins have no editors",
        ZAMCOMP: "need an X11 display",
    }
    musician = play(*map(Insert, reasons))
    for position, (plugin, reason) in enumerate(reasons.items()):
        if plugin == ZAMCOMP:
            monkeypatch.delenv("DISPLAY")
        musician.user.wait_for(lambda place=(None, position): musician.document.status(place), "the plugin")
        musician.editors.open((None, position))
        assert reason in musician.user.wait_for(lambda: musician.said and musician.said.pop(), "a reason")
        assert not musician.editors.is_open((None, position))
