"""The window writes over nothing unasked, and its notices go when they stop being true."""

import pytest
import soundfile

from partita.engine import Preset, load_preset, save_preset
from partita.engine.live.link.devices import DeviceRequest
from support.signals import tone
from support.window import entered, open_mixer, open_window

pytestmark = pytest.mark.server

QUIET = DeviceRequest(demo=True, output="none")


def test_a_file_is_followed_until_there_are_edits_and_then_save_asks_also_after_a_restart(display, tmp_path):
    path = tmp_path / "p.toml"
    save_preset(Preset(), path)
    with open_window(display, Preset(), devices=QUIET, preset_path=str(path)) as user:
        window = user.window
        path.write_text("format = 1\npreamp_db = = -2\n")
        user.wait_for(lambda: "p.toml" in window.notice.label.text(), "the fault")
        path.write_text("format = 1\npreamp_db = -2\n")
        user.wait_for(lambda: user.preset.preamp_db == -2, "the editor's change")
        assert not window.document.modified
        user.do("key", "Up")
        assert not window.notice.isVisible()
        edited, state = user.preset, window.mixer.state()
    path.write_text("format = 1\npreamp_db = -5\n")
    with open_mixer(display, state) as user:
        user.wait_for(lambda: "changed outside" in user.window.notice.label.text(), "the notice")
        user.answer_dialog(("key", "ctrl+s"), "key", "Escape")
        assert (load_preset(path).preamp_db, user.preset) == (-5, edited)
        user.answer_dialog(("key", "ctrl+s"), "key", "alt+o")
        assert load_preset(path) == edited
        user.wait_for(user.window.notice.isHidden, "the notice to go")

        path.write_text("# For the attic.\nformat = 1\n")
        user.wait_for(lambda: user.preset == Preset(), "the editor's change")
        user.answer_dialog(("key", "Up", "ctrl+s"), "key", "Escape")
        assert "attic" in path.read_text()
        user.do("key", "ctrl+z")
        path.unlink()
        user.wait_for(lambda: user.window.document.modified, "the only copy to count as unsaved")


def test_a_file_in_use_or_an_edited_side_is_not_lost_and_a_warning_goes_with_its_cause(display, tmp_path):
    path = tmp_path / "take.wav"
    soundfile.write(path, tone(1000, 3), 48_000)
    before = path.read_bytes()
    with open_window(display, Preset(filter_ms=50), devices=QUIET.replace(file=str(path))) as user:
        window, document, replace = user.window, user.window.document, ("key", "alt+y")
        user.answer_dialogs(("key", "ctrl+e"), ("key", "End", "Return"), entered(path), replace)
        user.wait_for(lambda: "is being played" in window.notice.label.text(), "the refusal")
        user.do("key", "Escape")
        user.answer_dialogs(("key", "ctrl+r"), entered(path), replace)
        user.wait_for(lambda: "is being played" in window.notice.label.text(), "the refusal")
        assert (path.read_bytes(), window.session.recorder) == (before, None)

        user.do("key", "Escape", "Up", "x", "Up")
        user.press("alt+e")
        user.answer_dialog(("key", "k"), "key", "Return")
        assert (document.comparing, document.side) == (True, "A")

        document.edit(lambda _: Preset.from_edges([100, 101], [0, -20, 0]).replace(filter_ms=50))
        user.wait_for(lambda: "too narrow" in window.notice.label.text(), "the warning")
        user.do("key", "ctrl+z")
        user.wait_for(window.notice.isHidden, "the warning to go")
