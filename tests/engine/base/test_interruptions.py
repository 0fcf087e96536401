"""Ctrl-C and SIGTERM arrive as an exception between any two steps. Here one is raised at each step in turn."""

import gc
import itertools
import sys

import pytest
import soundfile

from partita.engine import Preset, render_file, save_preset
from partita.engine.banks import split_file
from support.signals import noise

PRESET = Preset.from_edges([1000], [0, -6])
WRITERS = ("atomic_file", "_create", "_new_files")


def interrupt_at(step, action):
    """Whether the action got as far as that line or return within the writers."""
    steps = itertools.count()

    def count(frame, event, _):
        yields = event == "return" and frame.f_code.co_name != "_create"  # No signal is handled within a yield.
        if not yields and next(steps) == step:
            raise KeyboardInterrupt
        return count

    sys.settrace(lambda frame, *_: count if frame.f_code.co_name in WRITERS else None)
    try:
        action()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(None)
    return False


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.is_file() and path.stat().st_size for path in folder.rglob("*")}


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")  # A file that only the collector closes.
@pytest.mark.parametrize(
    "write",
    [
        lambda source, folder: save_preset(PRESET, folder / "old.wav"),
        lambda source, folder: render_file(source, folder / "old.wav", PRESET),
        lambda source, folder: split_file(source, folder, PRESET),
        lambda source, folder: split_file(source, folder / "new", PRESET),
    ],
    ids=["preset", "render", "split into a folder", "split into a new folder"],
)
def test_an_interruption_at_any_step_leaves_all_or_nothing(tmp_path, write):
    soundfile.write(tmp_path / "in.wav", noise(100), 8000)
    outcomes = []
    for step in itertools.count():
        folder = tmp_path / str(step)
        folder.mkdir()
        (folder / "old.wav").write_text("old")
        interrupted = interrupt_at(step, lambda folder=folder: write(tmp_path / "in.wav", folder))
        gc.collect(1)
        outcomes.append(contents(folder))
        if not interrupted:
            break
    assert len(outcomes) > 10
    assert [each for each in outcomes if each not in ({"old.wav": 3}, outcomes[-1])] == []
