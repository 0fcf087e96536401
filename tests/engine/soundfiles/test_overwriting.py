"""A file is never replaced by a render of less than all of it, nor by something that was made with it."""

import os
import shlex
import subprocess
from pathlib import Path

import pytest
import soundfile

from partita.engine import InputError, Preset, load_preset, render_file, save_preset
from partita.engine.banks import merge_folder, split_file
from support.command import PARTITA, partita
from support.presets import edge_sweep
from support.signals import noise
from support.sounds import ffmpeg


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", noise(100_000), 48_000)


def all_files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def assert_refused(source, target, words):
    before = all_files()
    with pytest.raises(InputError, match=f"was not replaced.*{words}"):
        render_file(source, target, Preset())
    assert all_files() == before


@pytest.mark.parametrize("suffix", ["wav", "w64", "aiff", "caf", "mp3", "opus", "m4a"])
def test_a_cut_off_file_is_not_replaced(suffix):
    name = f"a.{suffix}"
    ffmpeg(f"-i in.wav -movflags faststart {name}")
    os.truncate(name, os.path.getsize(name) * 3 // 4)
    assert_refused(name, name, "cut off")
    assert "cut off" in render_file(name, f"b.{suffix}", Preset()).warnings[0]


@pytest.mark.parametrize(
    ("name", "options"), [("a.oga", "-c:a flac"), ("a.mp3", "-f wav"), ("a.m4a", "-f mov -c:a pcm_s16le")]
)
def test_lossless_sound_is_not_replaced_by_lossy(name, options):
    ffmpeg(f"-i in.wav {options} {name}")
    assert_refused(name, name, "lossless")


def test_no_other_name_for_the_file_gets_round_the_rule():
    os.truncate("in.wav", 100_000)
    os.mkdir("folder")
    os.symlink("in.wav", "soft.flac")
    os.symlink(".", "here")
    os.link("in.wav", "hard.wav")
    for name in ("soft.flac", "hard.wav", "here/in.wav", "folder/../in.wav", os.path.abspath("in.wav")):
        assert_refused("in.wav", name, "cut off")
        assert_refused(name, "in.wav", "cut off")


@pytest.mark.parametrize("line", ["{} - in.wav < in.wav", "cat in.wav | {} - in.wav", "{} in.wav - >> in.wav"])
def test_nor_does_the_shell(line):
    os.truncate("in.wav", 100_000)
    before = all_files()
    done = subprocess.run(line.format(shlex.join([*PARTITA, "render"])), shell=True, capture_output=True, timeout=60)
    assert (done.returncode, all_files()) == (2, before)


@pytest.mark.parametrize(
    ("options", "name", "words"),
    [
        ("-f lavfi -i testsrc=s=32x32:d=1 -c:v mpeg4 -f mp4", "a.m4a", "video"),
        ("-f lavfi -i testsrc=s=32x32:d=1 -c:v libtheora", "a.ogg", "video"),
        ("-map 0 -map 0", "a.m4a", "other sound track"),
        ("-map 0 -map 0", "a.ogg", "other sound track"),
        ("-f lavfi -i testsrc=s=32x32:d=0.04 -map 0 -map 1 -f mp3", "a.wav", "cover picture"),
    ],
)
def test_a_file_with_a_picture_or_a_second_track_is_not_replaced(options, name, words):
    ffmpeg(f"-i in.wav {options} {name}")
    assert_refused(name, name, words)
    assert words in render_file(name, "b.wav", Preset()).warnings[-1]


def test_a_file_with_bytes_that_were_not_understood_is_not_replaced():
    ffmpeg("-i in.wav -write_peak on a.wav b.au")
    Path("a.wav").write_bytes(Path("a.wav").read_bytes() * 2)
    with open("b.au", "r+b") as file:
        file.seek(8)
        file.write((4000).to_bytes(4))
    Path("c.wav").write_bytes(Path("in.wav").read_bytes() * 2)
    for name in ("a.wav", "b.au", "c.wav"):
        assert_refused(name, name, "bytes of the file")


def test_a_file_that_is_still_being_recorded_is_not_replaced():
    def record_more(*_):
        with open("in.wav", "ab") as file:
            file.write(b"\1" * 4000)

    with pytest.raises(InputError, match="changed while it was read"):
        render_file("in.wav", "in.wav", Preset(), progress=record_more)
    assert Path("in.wav").read_bytes().endswith(b"\1" * 4000)


@pytest.mark.parametrize(
    "arguments",
    [
        "render in.wav link.wav --preset room/in.wav",
        "render in.wav room/ --preset room/in.wav",
        "render in.wav room/in.wav --preset apo.txt",
        "analyze in.wav --plot link.png",
        "match room/in.wav in.wav link.toml",
        "match in.wav in.wav moving.toml --preset moving.toml",
    ],
)
def test_no_command_writes_over_another_file_that_it_reads(arguments):
    os.mkdir("room")
    soundfile.write("room/in.wav", [1.0, 0.5], 48_000, "FLOAT")
    Path("apo.txt").write_text("Convolution: room/in.wav\n")
    save_preset(edge_sweep(), "moving.toml")
    for target, link in (("room/in.wav", "link.wav"), ("in.wav", "link.png"), ("in.wav", "link.toml")):
        os.symlink(target, link)
    before = all_files()
    assert "is being read" in partita(*arguments.split(), status=2).stderr
    assert all_files() == before


def test_merging_spares_its_folder_and_splitting_what_is_there():
    os.mkdir("bands")
    os.link("in.wav", "bands/mine.wav")
    split_file("in.wav", "bands", load_preset("octave"))
    os.symlink("bands/manifest.toml", "manifest.wav")
    os.link("bands/band-02.wav", "band.wav")
    before = all_files()
    for target in ("manifest.wav", "band.wav", "bands/../bands/band-01.wav"):
        with pytest.raises(InputError, match="is being read"):
            merge_folder("bands", target)
    with pytest.raises(InputError, match="replaces no file"):
        split_file("bands/band-01.wav", "bands", load_preset("octave"))
    assert all_files() == before and before[Path("bands/mine.wav")] == before[Path("in.wav")]
