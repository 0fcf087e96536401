"""Recordings whose headers are wrong, and what lies beside their sound."""

import io
import os
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from partita.engine import InputError, Preset, load_preset, render_file
from partita.engine.assist import match_spectrum, measure_spectrum
from partita.engine.banks import measure_file, merge_folder, split_file
from support.command import PARTITA, partita
from support.signals import error_db, noise
from support.sounds import decoded, ffmpeg, from_file, probed, read_by, tags_of

SOUND = np.round(noise(24_000) * 2**15) / 2**15
FORMATS = ["WAV", "RF64", "W64", "AIFF", "CAF"]
W64_GUID = bytes.fromhex("f3acd3118cd100c04f8edb8a")
BEXT = b"Take 3".ljust(338, b"\0") + struct.pack("<QH", 172_800_000, 1) + bytes(254) + b"A=PCM\r\n"
CUE = struct.pack("<III4sIII", 1, 1, 12_000, b"data", 0, 0, 12_000)
SMPL = struct.pack("<15I", 0, 0, 20_833, 60, 0, 0, 0, 1, 0, 1, 0, 100, 20_000, 0, 0)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def chunk(name, body, container="WAV"):
    if container == "W64":
        return name + W64_GUID + struct.pack("<Q", 24 + len(body)) + body + bytes(-len(body) % 8)
    if container == "CAF":
        return name + struct.pack(">Q", len(body)) + body
    return name + struct.pack(">I" if container == "AIFF" else "<I", len(body)) + body + bytes(len(body) % 2)


def trailer(container):
    name, body = {"AIFF": (b"ANNO", b"notes"), "CAF": (b"free", b"x" * 9)}.get(container, (b"iXML", b"<BWFXML/>"))
    return chunk(name, body, container) + chunk(b"abcd", b"\x7f" * 400, container)


def recording(container, stated_frames=None, *, sound=SOUND, after=b"", is_form_true=False, subtype="PCM_16"):
    """The header is that of the file's first `stated_frames`, as a recorder leaves it when it is stopped."""

    def whole(frames):
        file = io.BytesIO()
        soundfile.write(file, sound[:frames], 48_000, subtype, format=container)
        return file.getvalue()

    data, header_bytes = whole(None) + after, len(whole(0))
    data = bytearray(whole(stated_frames)[:header_bytes] + data[header_bytes:])
    if is_form_true and container != "CAF":
        place, form, less = {"WAV": (4, "<I", 8), "RF64": (20, "<Q", 8), "W64": (16, "<Q", 0), "AIFF": (4, ">I", 8)}[
            container
        ]
        struct.pack_into(form, data, place, len(data) - less)
    Path("a").write_bytes(data)
    return "a"


def with_chunks(name, before=b"", after=b""):
    data = Path(recording("WAV")).read_bytes()
    body = data[8:36] + before + data[36:] + after
    Path(name).write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)


def chunks_of(name):
    data, position, found = Path(name).read_bytes(), 12, []
    while position < len(data):
        size = int.from_bytes(data[position + 4 : position + 8], "little")
        size = int.from_bytes(data[28:36], "little") if size == 2**32 - 1 else size
        found.append((data[position : position + 4], data[position + 8 : position + 8 + size]))
        position += 8 + size + size % 2
    assert position == len(data) == 8 + int.from_bytes(data[20:28] if b"RF64" in data[:4] else data[4:8], "little")
    return found


@pytest.mark.parametrize(
    ("container", "route"),
    [*((each, "file") for each in FORMATS), ("WAV", "pipe"), ("RF64", "named pipe"), ("AIFF", "named pipe")],
)
def test_all_the_sound_is_read_whatever_the_header_states_and_no_chunk(container, route):
    for stated_frames in (0, 1, 10_000, len(SOUND) - 1, None):
        for after in (b"", trailer(container), b"TAG" + b"x" * 125):
            for is_form_true in (False, True):
                name = recording(container, stated_frames, after=after, is_form_true=is_form_true)
                sound, warnings = read_by(route, name)
                np.testing.assert_array_equal(sound, SOUND, str((stated_frames, after[:4], is_form_true)))
                assert ["header is unfinished" in each for each in warnings] == [True] * (stated_frames is not None)


@pytest.mark.parametrize("container", FORMATS)
@pytest.mark.parametrize(("subtype", "channels"), [("PCM_24", 1), ("FLOAT", 3), ("ULAW", 2)])
def test_an_unfinished_file_of_any_sample_format_can_be_sought(container, subtype, channels):
    whole = soundfile.read(recording(container, sound=noise(9001, channels), subtype=subtype), always_2d=True)[0]
    with from_file(recording(container, 0, sound=noise(9001, channels), subtype=subtype)) as reader:
        assert (reader.frames, len(reader.warnings)) == (9001, 1)  # Both are known before any is read.
        reader.seek(5000)
        np.testing.assert_array_equal(next(reader.blocks(9000)), whole[5000:9001])


@pytest.mark.parametrize("route", ["file", "pipe"])
@pytest.mark.parametrize("container", ["WAV", "RF64", "AIFF"])
def test_the_padding_after_8_bit_sound_is_no_click(container, route):
    sound = noise(1001, 1)
    found, _ = read_by(route, recording(container, 0, sound=sound, subtype="PCM_U8", after=trailer(container)))
    assert np.abs(found - sound).max() < 2**-6


@pytest.mark.parametrize("route", ["file", "pipe"])
@pytest.mark.parametrize("stated_frames", [0, 10_000])
@pytest.mark.parametrize("is_form_true", [False, True])
def test_sound_that_looks_like_a_chunk_is_sound(route, stated_frames, is_form_true):
    for lookalike in (
        chunk(b"LIST", b"INFO" + chunk(b"INAM", b"Name")),
        chunk(b"abcd", b""),
        b"data" + struct.pack("<I", 2**20),
        b"JUNK" + struct.pack("<I", 2**22),
        bytes(4 * 14_000),
    ):
        samples = (SOUND * 2**15).astype("<i2")
        for frame in (stated_frames, 20_000)[: 1 + (len(lookalike) < 100)]:
            samples.ravel()[2 * frame : 2 * frame + len(lookalike) // 2] = np.frombuffer(lookalike, "<i2")
        name = recording("WAV", stated_frames, sound=samples, is_form_true=is_form_true)
        np.testing.assert_array_equal(read_by(route, name)[0], samples / 2**15)


@pytest.mark.parametrize("route", ["file", "pipe"])
def test_an_empty_file_with_chunks_and_a_whole_one_with_padding_are_in_order(route):
    sound, warnings = read_by(route, recording("WAV", sound=SOUND[:0], after=trailer("WAV"), is_form_true=True))
    assert (len(sound), warnings) == (0, ())
    for after in (bytes(300), b"ID3\3\0\0\0\0\0\x14" + b"x" * 20, trailer("WAV") + bytes(100)):
        sound, warnings = read_by(route, recording("WAV", after=after))
        assert (len(sound), warnings) == (len(SOUND), ())


@pytest.mark.parametrize(
    "writer",
    [
        *(f"ffmpeg -v fatal -i a -f {each} -" for each in ("wav", "wav -rf64 always", "w64", "aiff", "caf", "au")),
        *(f"tail -c +45 a | sox -V0 -t s16 -r 48k -c 2 - -t {each} -" for each in ("wav", "w64", "aiff", "caf")),
    ],
)
def test_what_ffmpeg_and_sox_write_to_a_pipe_is_read_whole(writer):
    recording("WAV")
    subprocess.run(f"{writer} | cat > b", shell=True, check=True)
    for route in ("file", "pipe"):
        np.testing.assert_array_equal(read_by(route, "b")[0], SOUND)


def test_an_unfinished_wav_gives_what_ffmpeg_and_sox_read_and_is_mended_in_place():
    os.rename(recording("WAV", 0), "a.wav")
    by_ffmpeg = decoded("a.wav")
    subprocess.run(["sox", "--ignore-length", "a.wav", "sox.wav"], check=True)
    assert "a.wav: the header is unfinished" in partita("render", "a.wav", "a.wav").stderr
    assert error_db(soundfile.read("a.wav")[0], by_ffmpeg) < -120
    assert error_db(soundfile.read("a.wav")[0], soundfile.read("sox.wav")[0]) < -120


def test_measuring_splitting_merging_and_matching_take_an_unfinished_file_whole():
    octave = load_preset("octave")
    levels = measure_file(recording("AIFF"), octave).levels
    measured, split = measure_file(recording("AIFF", 100), octave), split_file("a", "bands", octave)
    assert measured.levels == levels
    with open("bands/band-02.wav", "r+b") as band:
        band.seek(band.read(200).index(b"data") + 4)
        band.write(bytes(4))
    merged = merge_folder("bands", "merged.wav")
    assert error_db(soundfile.read("merged.wav")[0], SOUND) < -110
    matched = match_spectrum(octave, measure_spectrum("a"), measure_spectrum("merged.wav"))
    assert all("unfinished" in "".join(result.warnings) for result in (measured, split, merged, matched))


def test_a_wav_that_has_outgrown_4_gib_is_read_to_its_end():
    data = Path(recording("WAV", 1000)).read_bytes()
    with open("a", "r+b") as file:
        file.seek(44 + 2**32)  # The gap takes no room on the disk.
        file.write(data[44:])
    with from_file("a") as reader:
        assert reader.frames == 2**30 + len(SOUND)
        reader.seek(2**30)
        np.testing.assert_array_equal(next(reader.blocks(30_000)), SOUND)


@pytest.mark.parametrize("route", ["file", "pipe"])
@pytest.mark.parametrize("container", FORMATS)
def test_a_cut_off_file_gives_what_is_there_with_a_warning(container, route):
    os.truncate("a", os.path.getsize(recording(container)) - 4001)
    sound, warnings = read_by(route, "a")
    np.testing.assert_array_equal(sound, SOUND[:-1001])
    assert warnings == ("a: the file seems to be cut off. The sound that it has was used.",)


def test_no_whole_file_of_libsndfile_s_gets_a_warning():
    checked = 0
    for container in sorted(set(soundfile.available_formats()) - {"RAW", "SD2"}):
        for subtype in soundfile.available_subtypes(container):
            try:
                soundfile.write("a", noise(3001, 1), 8000, subtype, format=container)
                with soundfile.SoundFile("a") as file:
                    expected = file.read(file.frames, always_2d=True)
            except (soundfile.LibsndfileError, AssertionError):  # It lists some that it cannot write or read.
                continue
            sound, warnings = read_by("file", "a")
            assert (sound.shape, warnings) == (expected.shape, ()), (container, subtype)
            checked += 1
    assert checked > 100


def test_a_flac_that_holds_more_than_it_counts_is_read_whole():
    soundfile.write("a.flac", SOUND, 48_000)
    data = Path("a.flac").read_bytes()
    Path("joined").write_bytes(data * 2)
    np.testing.assert_array_equal(read_by("file", "joined")[0], np.tile(SOUND, (2, 1)))
    for stated_frames in (1, 4096, 23_999):
        Path("a").write_bytes(data[:22] + struct.pack(">I", stated_frames) + data[26:])
        sound, warnings = read_by("file", "a")
        np.testing.assert_array_equal(sound, SOUND)
        assert "states only" in warnings[0]


def marked_wav():
    labels = b"adtl" + chunk(b"labl", struct.pack("<I", 1) + b"Chorus\0")
    info = b"INFO" + chunk(b"INAM", b"Name\0") + chunk(b"IENG", b"Someone\0")
    kept = [(b"bext", BEXT), (b"LIST", info), (b"cue ", CUE), (b"LIST", labels), (b"smpl", SMPL), (b"iXML", b"<a/> ")]
    framed = [chunk(*each) for each in kept]
    with_chunks("a.wav", b"".join(framed[:2]), b"".join(framed[2:]))
    return kept


@pytest.mark.parametrize("target", ["a.wav", "b.wav", "b.rf64", "from a pipe", "into a pipe"])
def test_markers_loops_and_the_broadcast_extension_are_kept_from_wav_to_wav(target):
    kept = marked_wav()
    chapters = probed("a.wav")["chapters"]
    if "pipe" in target:
        arguments = ["-", "b.wav"] if "from" in target else ["a.wav", "-"]
        done = subprocess.run([*PARTITA, "render", *arguments], input=Path("a.wav").read_bytes(), capture_output=True)
        assert (done.returncode, done.stderr) == (0, b"")
        if done.stdout:
            Path("b.wav").write_bytes(done.stdout)
    else:
        assert render_file("a.wav", target, Preset()).warnings == ()
    name = "b.wav" if "pipe" in target else target
    found = chunks_of(name)
    assert [each for each in found if each[0] not in (b"fmt ", b"ds64", b"JUNK", b"data")] == kept
    assert [name for name, _ in found if name in (b"bext", b"data")] == [b"bext", b"data"]
    assert (tags_of(name)["time_reference"], probed(name)["chapters"]) == ("172800000", chapters)
    assert chapters[0]["tags"]["title"] == "Chorus"
    assert error_db(decoded(name), SOUND) < -120
    assert int(subprocess.check_output(["sox", "--i", "-s", name])) == len(SOUND)


def test_large_chunks_and_those_of_an_unfinished_file_are_kept():
    with_chunks("a.wav", chunk(b"iXML", b"x" * 200_001), chunk(b"cue ", CUE))
    data = Path("a.wav").read_bytes()
    Path("a.wav").write_bytes(data.replace(b"data" + struct.pack("<I", 96_000), b"data" + bytes(4)))
    assert render_file("a.wav", "a.wav", Preset()).frames == len(SOUND)
    assert chunks_of("a.wav")[-2:] == [(b"iXML", b"x" * 200_001), (b"cue ", CUE)]


def test_the_old_loudness_and_unknown_chunks_are_dropped_by_name():
    loud = BEXT[:346] + b"\2\0" + BEXT[348:412] + struct.pack("<5h", -2300, 500, -100, -1800, -2000) + BEXT[422:]
    with_chunks("a.wav", chunk(b"bext", loud), chunk(b"ovwf", b"peaks"))
    (warning,) = render_file("a.wav", "b.wav", Preset()).warnings
    assert warning == "b.wav: it does not keep the input's old loudness figures and “ovwf” chunk."
    assert dict(chunks_of("b.wav"))[b"bext"] == loud[:412] + b"\xff\x7f" * 5 + loud[422:]


@pytest.mark.parametrize("suffix", ["flac", "ogg", "mp3", "m4a", "aiff", "caf", "w64", "au"])
def test_another_format_names_the_markers_that_it_drops(suffix):
    marked_wav()
    (warning,) = render_file("a.wav", f"b.{suffix}", Preset()).warnings
    assert all(words in warning for words in ("broadcast extension", "markers", "loops", "XML notes", "IENG"))


def test_an_aiff_keeps_its_markers_and_names_them_elsewhere():
    mark = chunk(b"MARK", struct.pack(">HHI", 1, 1, 500) + b"\5Start", "AIFF")
    os.rename(recording("AIFF", after=mark, is_form_true=True), "a.aiff")
    assert render_file("a.aiff", "a.aiff", Preset()).warnings == ()
    data = Path("a.aiff").read_bytes()
    assert data.endswith(mark) and int.from_bytes(data[4:8]) == len(data) - 8
    assert error_db(decoded("a.aiff"), SOUND) < -120
    assert "markers" in render_file("a.aiff", "b.wav", Preset()).warnings[0]


@pytest.mark.parametrize(
    ("source", "suffixes"),
    [("a.wav", "flac aiff m4a"), ("a.flac", "wav mp3 caf"), ("a.mp3", "m4a w64"), ("a.m4a", "opus"), ("a.webm", "mp3")],
)
def test_each_tag_is_either_kept_or_named(source, suffixes):
    tags = {key: key.title() + "ü" for key in ("title", "artist", "album", "genre", "comment", "copyright")}
    tags |= {"date": "1999", "track": "7"} | ({} if source == "a.wav" else {"composer": "One"})
    ffmpeg(f"-i {recording('WAV')} {' '.join(f'-metadata {key}={text}' for key, text in tags.items())} {source}")
    for suffix in suffixes.split():
        warnings = "".join(render_file(source, f"b.{suffix}", Preset()).warnings)
        data, found = Path(f"b.{suffix}").read_bytes(), tags_of(f"b.{suffix}").values()
        # FFmpeg does not show all of an AIFF's or a CAF's.
        kept = {key for key, text in tags.items() if text in found or (len(text) > 4 and text.encode() in data[:400])}
        assert {key for key in tags if key in warnings} == set(tags) - kept, suffix
        assert suffix not in ("flac", "opus", "mp3", "m4a") or not warnings


@pytest.mark.parametrize("container", FORMATS)
def test_a_header_that_is_spoilt_anywhere_is_rendered_or_refused(container):
    name = recording(container, sound=SOUND[:500], after=trailer(container), is_form_true=True)
    whole, chance, outcomes = Path(name).read_bytes(), np.random.default_rng(0), set()
    for _ in range(60):
        data = bytearray(whole[: chance.choice([len(whole), len(whole), chance.integers(20, len(whole))])])
        start = chance.choice([chance.integers(4, 110), len(data) - chance.integers(1, 450)])
        data[start : start + 4] = [bytes(4), b"\xff" * 4, chance.bytes(4), b""][chance.integers(4)]
        Path(name).write_bytes(data)
        try:
            outcomes.add(len(read_by("pipe", name)[0]) == render_file(name, "b.wav", Preset()).frames)
        except InputError as error:
            assert str(error).startswith("a: ")
            outcomes.add("refused")
    assert {True, "refused"} <= outcomes


@pytest.mark.parametrize(("frames", "has_threads"), [(48_000, False), (600_000, True)])
def test_only_a_long_render_pays_for_threads(frames, has_threads):
    soundfile.write("in.wav", noise(frames), 48_000, "PCM_16")
    code = "import sys; from partita.app.cli import main; main(['render', 'in.wav', 'out.wav']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert ("concurrent.futures" in loaded) == has_threads
    np.testing.assert_array_equal(soundfile.read("out.wav")[0], soundfile.read("in.wav")[0])
