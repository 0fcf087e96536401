"""The watcher against each way in which editors save."""

import os

import pytest

from partita.engine import load_preset, read_preset
from partita.engine.base.atomic import write_atomically
from partita.engine.base.file_watcher import FileWatcher


def watch(path, complain=pytest.fail, **options):
    watcher = FileWatcher(path, read_preset, complain, includes=lambda found: found.paths[1:], **options)
    assert watcher.poll()
    return watcher


def polled(watcher, polls=120):
    return [found.preset for _ in range(polls) if (found := watcher.poll())]


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "p.toml").write_text("format = 1\npreamp_db = -1\n")
    return path


def test_half_of_a_file_is_not_taken(path):
    watcher = watch(path)
    path.write_text("format = 1\n")
    assert (watcher.poll(), watcher.is_changing) == (None, True)
    path.write_text("format = 1\npreamp_db = -12\n")
    assert [preset.preamp_db for preset in polled(watcher)] == [-12]
    assert not watcher.is_changing


@pytest.mark.parametrize(("at_once", "polls"), [(False, 2), (True, 1)])
def test_a_replacement_of_the_same_size_and_time_is_noticed(path, at_once, polls):
    watcher, old = watch(path, at_once=at_once), path.stat()
    write_atomically(path, b"format = 1\npreamp_db = -2\n")
    os.utime(path, ns=(old.st_atime_ns, old.st_mtime_ns))
    assert [preset.preamp_db for preset in polled(watcher, polls)] == [-2]


def test_a_file_that_is_away_for_a_moment_brings_no_complaint(path):
    watcher = watch(path)
    path.unlink()
    assert polled(watcher, 5) == []
    path.write_text("format = 1\npreamp_db = -12\n")
    assert [preset.preamp_db for preset in polled(watcher)] == [-12]


@pytest.mark.parametrize(
    ("spoil", "words"), [(os.remove, "no such file"), (lambda path: path.write_text("preamp_db = -3\n"), "format = 1.")]
)
def test_a_lasting_fault_is_told_once(path, spoil, words):
    complaints = []
    watcher = watch(path, complaints.append)
    spoil(path)
    assert (polled(watcher, 250), watcher.is_changing) == ([], False)
    (complaint,) = complaints
    assert words in complaint
    assert complaint.endswith(". The old settings stay.")
    assert ".." not in complaint


def test_saving_an_included_file_changes_the_preset(tmp_path):
    main, complaints = tmp_path / "config.txt", []
    main.write_text("Include: a.txt\n")
    (tmp_path / "a.txt").write_text("Preamp: -3 dB\n")
    watcher = watch(main, complaints.append)
    assert polled(watcher) == []
    (tmp_path / "a.txt").write_text("Preamp: -12 dB\n")
    assert polled(watcher) == [load_preset(main)]
    main.write_text("Include: later.txt\n")
    assert (polled(watcher), len(complaints)) == ([], 1)
    (tmp_path / "later.txt").write_text("Preamp: -6 dB\n")
    assert polled(watcher) == [load_preset(main)]


@pytest.mark.timeout(20)
@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
def test_a_pipe_is_never_opened(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    watcher = FileWatcher(pipe, read_preset, pytest.fail)
    os.utime(pipe, (1, 1))
    assert polled(watcher) == []
