"""`partita gui` as a process of its own: what it remembers, and what it survives."""

import os
import signal
import subprocess
import tomllib

import pytest

from partita.engine import load_preset
from partita.engine.preset_file import parse_preset
from support.command import partita, wait_for
from support.desktop import started
from support.display import Display
from support.live import Live, is_gone

pytestmark = pytest.mark.server

FIRST = load_preset("octave").replace(crossover_db_per_octave=24)
QUIET = "--demo", "--output", "none"


@pytest.fixture
def display(monkeypatch):
    with Display() as screen:
        for key, value in screen.environment.items():
            monkeypatch.setenv(key, value)
        yield screen


@pytest.fixture
def settings(private_folders):
    return private_folders / "config/partita/settings.toml"


def record(path):
    return tomllib.loads(path.read_text())["mixer"]["strips"]["input"]["preset"]


def stored(path):
    return parse_preset(record(path)["text"]) if path.exists() else None


def test_an_edit_survives_a_crash_and_a_second_window(tmp_path, display, settings):
    with Live(tmp_path, *QUIET, command="gui") as first:
        wait_for(lambda: display.find_windows() and stored(settings) == FIRST, "the first start")
        display.do("mousemove", 500, 300, "mousedown", 1, "mousemove", 500, 250)
        wait_for(lambda: display.find_windows(r"Octave \*"), "the drag")
        display.do("mouseup", 1)
        wait_for(lambda: stored(settings) != FIRST, "the edit")
        edited, engine = stored(settings), first.engine()
        partita("gui", *QUIET, "--preset", "voice", "--seconds", 0.2)
        assert stored(settings.with_name("settings-2.toml")) == load_preset("voice")
        first.process.kill()
        wait_for(lambda: is_gone(engine), "the engine's end")
    assert stored(settings) == edited
    with Live(tmp_path, *QUIET, command="gui") as again:
        wait_for(lambda: display.find_windows(r"Octave \*"), "the edited preset's title")
        assert again.stop(signal.SIGTERM)["rate_hz"] == 48_000
    assert stored(settings) == edited
    assert "unsaved changes" in partita("gui", *QUIET, "--preset", "flat", "--seconds", 0).stderr
    assert load_preset(settings.with_name("unsaved-preset.toml")) == edited


def test_both_sides_survive_a_crash_and_no_unsaved_work_is_written_over(tmp_path, display, settings):
    def sides():
        other = record(settings).get("other")
        return other and (
            other.get("side", "A"),
            parse_preset(other["text"]).bands[0].gain_db,
            stored(settings).bands[0].gain_db,
        )

    with Live(tmp_path, *QUIET, command="gui") as first:
        window = wait_for(lambda: stored(settings) and display.find_windows(), "the first start")[0]
        # The window hears of its focus and of the keys in one queue, in this order.
        display.do("windowfocus", "--sync", window, "key", "Prior", "x", "Next", "Next")
        wait_for(lambda: sides() == ("A", 3, -3), "both sides")
        first.process.kill()
    partita("gui", *QUIET, "--seconds", 0)
    assert sides() == ("A", 3, -3)
    partita("gui", *QUIET, "--preset", "flat", "--seconds", 0)
    assert sorted(load_preset(path).bands[0].gain_db for path in settings.parent.glob("unsaved-*")) == [-3, 3]


def test_a_corrupt_settings_file_is_set_aside_with_a_notice(display, settings):
    settings.parent.mkdir(parents=True)
    settings.write_bytes(b"\0\1garbage")
    assert "settings.bad" in partita("gui", *QUIET, "--seconds", 0).stderr
    assert settings.with_suffix(".bad").read_bytes() == b"\0\1garbage"
    assert stored(settings) == FIRST


def test_a_wrong_device_is_an_error_and_is_not_remembered(display, settings):
    assert "no input device called 'nope'" in partita("gui", "--input", "nope", status=2).stderr
    assert not os.path.exists(settings)


def test_a_plain_second_start_raises_the_first_window_and_starts_nothing(tmp_path, display, settings):
    with Live(tmp_path, *QUIET, command="gui") as first:
        (window,) = wait_for(display.find_windows, "the window")
        with started("openbox", env=os.environ | display.environment, stderr=subprocess.DEVNULL):

            def is_minimised():
                display.do("windowminimize", window)
                return not display.find_windows()

            wait_for(is_minimised, "the window to go")
            partita("gui", "--hidden")
            assert not display.find_windows()
            partita()
            assert wait_for(display.find_windows, "the window") == [window]
        assert [path.name for path in settings.parent.glob("*.toml")] == ["settings.toml"]
        partita("ctl", "quit")
        first.wait()


def test_ctl_steers_a_window_and_displaces_no_edit_for_good(tmp_path, display, settings):
    with Live(tmp_path, *QUIET, command="gui"):
        wait_for(display.find_windows, "the window")
        partita("ctl", "set", "/band/3/gain_db", "-6")
        wait_for(lambda: display.find_windows(r"Octave \*"), "the edit")
        partita("ctl", "load", "voice")
        wait_for(lambda: stored(settings) == load_preset("voice"), "the preset")
    assert load_preset(settings.with_name("unsaved-preset.toml")).bands[2].gain_db == -6
