"""split, merge and analyze, and the folders between them."""

import os
import subprocess

import numpy as np
import pytest
import soundfile

from partita.engine import InputError, Move, Preset, load_preset, save_preset
from partita.engine.banks import measure_file, merge_folder, split_file
from support.allocation import peak_bytes
from support.command import csv_rows, partita
from support.signals import db, error_db, noise, tone

NOISE = noise(48_000)
THREE = Preset.from_edges([500, 4000])
BOTH = pytest.mark.parametrize("downsample", [False, True], ids=["full", "downsampled"])


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("in.wav", NOISE)


def write(path, signal, rate_hz=48_000, subtype="FLOAT"):
    soundfile.write(path, signal, rate_hz, subtype)


def read(path):
    return soundfile.read(path, always_2d=True)[0]


def merged(folder="bands"):
    merge_folder(folder, "out.wav")
    return read("out.wav")


def test_split_writes_ten_float_bands_that_add_up_and_merge(tmp_path):
    partita("split", "in.wav", "bands")
    names = [f"band-{number:02d}.wav" for number in range(1, 11)]
    assert sorted(path.name for path in (tmp_path / "bands").iterdir()) == [*names, "manifest.toml"]
    assert {soundfile.info(f"bands/{name}").subtype for name in names} == {"FLOAT"}
    assert error_db(sum(read(f"bands/{name}") for name in names), NOISE) < -120
    partita("merge", "bands", "out.wav")
    assert error_db(read("out.wav"), NOISE) < -120


@pytest.mark.parametrize("rate_hz", [44_100, 48_000, 96_000])
def test_a_downsampled_folder_is_under_3_times_even_a_16_bit_input_and_merges_to_80_db(tmp_path, rate_hz):
    write("in.wav", noise(2 * rate_hz), rate_hz, "PCM_16")
    partita("split", "in.wav", "bands", "--downsample")
    assert sum(path.stat().st_size for path in tmp_path.glob("bands/*")) < 3 * (tmp_path / "in.wav").stat().st_size
    assert error_db(merged(), read("in.wav")) < -80


def test_bands_are_zero_phase_and_before_the_gains():
    write("in.wav", np.eye(1, 4001, 2000).T)
    split_file("in.wav", "plain", THREE)
    split_file("in.wav", "loud", Preset.from_edges([500, 4000], [9, -9, 3]).replace(preamp_db=-6, phase="minimum"))
    band = read("loud/band-02.wav")
    assert error_db(band[::-1], band) < -120
    np.testing.assert_array_equal(band, read("plain/band-02.wav"))


@BOTH
@pytest.mark.parametrize("name", ["flat", "octave"])
@pytest.mark.parametrize("frames", [0, 1, 100])
def test_the_shortest_files_come_back(frames, name, downsample):
    write("in.wav", NOISE[:frames])
    split_file("in.wav", "bands", load_preset(name), downsample=downsample)
    assert merged().shape == (frames, 2)
    np.testing.assert_allclose(merged(), NOISE[:frames], atol=1e-6)
    assert all(band.rms_dbfs < band.peak_dbfs + 3.1 for band in measure_file("in.wav", load_preset(name)).levels)


@BOTH
def test_bands_follow_the_moves(downsample):
    signal = tone(1000, 1) + noise(48_000, 1, rms=1e-4)
    write("in.wav", signal)
    preset = THREE.replace(moves=(Move(at_s=0.4, over_s=0.2, band=1, high_hz=2000),))
    low, high, _ = split_file("in.wav", "bands", preset, downsample=downsample).files
    assert error_db(merged(), signal) < (-80 if downsample else -120)
    for path, (loud, quiet) in ((low, (8, 2)), (high, (2, 8))):
        tenths_db = [db(np.abs(part).max() / 0.05) for part in np.array_split(read(path), 10)]
        assert tenths_db[loud] > -1 and tenths_db[quiet] < -40


@BOTH
def test_bands_above_half_the_rate_are_left_out_unless_a_move_brings_them_down(downsample):
    write("in.wav", NOISE[:8000], 8000)
    assert len(split_file("in.wav", "still", THREE, downsample=downsample).files) == 2
    assert [band.high_hz for band in measure_file("in.wav", THREE).levels] == [500, 4000]
    moving = Preset.from_edges([500, 9000]).replace(moves=(Move(at_s=0.3, over_s=0.2, band=2, high_hz=2000),))
    assert len(split_file("in.wav", "moving", moving, downsample=downsample).files) == 3
    assert len(measure_file("in.wav", moving).levels) == 3
    assert error_db(merged("still"), NOISE[:8000]) < -100 and error_db(merged("moving"), NOISE[:8000]) < -100


@pytest.mark.parametrize("options", [[], ["--downsample"]])
def test_256_bands_need_few_open_files(tmp_path, options):
    resource = pytest.importorskip("resource", reason="only POSIX has this limit")

    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (100, 100))

    write("in.wav", NOISE[:3000])
    save_preset(Preset.from_edges(np.geomspace(100, 20_000, 255)).replace(filter_ms=20), "many.toml")
    assert (
        "too narrow" in partita("split", "in.wav", "bands", "--preset", "many.toml", *options, preexec_fn=limit).stderr
    )
    assert {"band-01.wav", "band-100.wav", "band-256.wav"} < {path.name for path in tmp_path.glob("bands/*")}
    partita("merge", "bands", "out.wav", preexec_fn=limit)
    assert error_db(read("out.wav"), NOISE[:3000]) < (-80 if options else -120)


@BOTH
def test_merge_uses_a_band_that_sox_has_edited_and_renamed(downsample):
    middle = read(split_file("in.wav", "reference", THREE).files[1])
    band = split_file("in.wav", "bands", THREE, downsample=downsample).files[1]
    subprocess.run(["sox", band, "-b", "24", "edited.wav", "vol", "0.25"], check=True)
    band.unlink()
    (band.parent.parent / "edited.wav").rename(band.with_name("Band-02.WAV"))
    assert error_db(merged(), NOISE - 0.75 * middle) < -100


@BOTH
@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path, rate_hz: path.unlink(), "it is missing"),
        (lambda path, rate_hz: write(path, read(path)[:-1], rate_hz), "its length in frames is"),
        (lambda path, rate_hz: write(path, read(path), 22_050), "its sample rate in Hz is 22050"),
        (lambda path, rate_hz: write(path, read(path)[:, 0], rate_hz), "its number of channels is 1. It must be 2"),
        (lambda path, rate_hz: path.write_text("no sound"), "it cannot be read as sound"),
    ],
)
def test_merge_names_a_wrong_band_and_writes_nothing(tmp_path, downsample, damage, message):
    band = split_file("in.wav", "bands", THREE, downsample=downsample).files[1]
    damage(band, soundfile.info(band).samplerate)
    with pytest.raises(InputError, match=f"band-02.wav: {message}"):
        merged()
    assert not (tmp_path / "out.wav").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "Install a newer Partita"),
        ("channels =", "chanels =", "unknown key 'chanels'"),
        ("shift_bins = 0", "shift_bins = -1", "band 1: shift_bins is -1"),
        ("shift_bins = 0", "", "band 1: with .* it needs"),
        ("frames = 48000", "frames = 4800000", "band 1: frames is"),
    ],
)
def test_the_manifest_is_strict(tmp_path, old, new, message):
    split_file("in.wav", "bands", THREE, downsample=True)
    manifest = tmp_path / "bands/manifest.toml"
    manifest.write_text(manifest.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"manifest.toml: .*{message}"):
        merged()


def test_a_folder_written_from_the_formats_description_merges(tmp_path):
    """A band of 1 kHz to 3 kHz at 4 kHz, in which a tone of 700 Hz stands for one of 1,700 Hz."""
    (tmp_path / "bands").mkdir()
    write("bands/band-01.wav", tone(700, 1, 4000), 4000)
    text = (
        "format = 1\nrate_hz = 8000\nchannels = 1\nframes = 8000\n"
        "[downsampling]\nfft_size = 800\nguard_bins = 10\ndelay_frames = 0\n"
        "[[band]]\nlow_hz = 1200\nhigh_hz = 2800\nrate_hz = 4000\nframes = 4000\n"
        "ifft_size = 400\nshift_bins = 100\nskipped_frames = 0\n"
    )
    (tmp_path / "bands/MANIFEST.TOML").write_text(text, "utf-16", newline="\r\n")
    assert error_db(merged()[1000:-1000], tone(1700, 1, 8000)[1000:-1000]) < -110


def test_split_adds_to_a_folder_but_replaces_nothing(tmp_path):
    split_file("in.wav", ".", THREE)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert "already holds band-01.wav" in partita("split", "in.wav", ".", status=2).stderr
    assert "it is a file" in partita("split", "in.wav", "in.wav", status=2).stderr
    assert "one of the bands" in partita("merge", ".", "band-02.wav", status=2).stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before and len(before) == 5


@pytest.mark.parametrize("folder", [".", "new/bands"])
def test_an_interrupted_split_leaves_nothing(tmp_path, folder):
    def interrupt(*_):
        assert [path.name for path in tmp_path.glob("[!.]*")] == ["in.wav"]
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        split_file("in.wav", folder, THREE, progress=interrupt)
    assert [path.name for path in tmp_path.iterdir()] == ["in.wav"]


def test_samples_that_are_no_numbers_are_silence_with_a_warning():
    signal = NOISE.copy()
    signal[100] = np.nan, np.inf
    write("in.wav", signal)
    assert "2 samples were NaN" in split_file("in.wav", "bands", THREE).warnings[0]
    assert "2 samples were NaN" in measure_file("in.wav", THREE).warnings[0]
    assert error_db(merged(), np.nan_to_num(signal, posinf=0)) < -120


@BOTH
def test_ten_times_the_length_takes_the_same_memory(downsample):
    def peaks_bytes(frames):
        write("in.wav", noise(frames, 1))
        jobs = (
            lambda: split_file("in.wav", str(frames), THREE, downsample=downsample),
            lambda: merge_folder(str(frames), "out.wav"),
            lambda: measure_file("in.wav", THREE),
        )
        return np.array([peak_bytes(job) for job in jobs])

    short_bytes = peaks_bytes(300_000)
    assert (peaks_bytes(3_000_000) < 1.1 * short_bytes).all()


def test_analyze_prints_third_octaves_and_draws_them(tmp_path):
    write("in.wav", tone(1000, 2, amplitude=1))
    rows = csv_rows(partita("analyze", "in.wav", "--plot", "levels.png", env={**os.environ, "DISPLAY": ""}).stdout)
    assert list(rows[0]) == ["band", "low_hz", "high_hz", "rms_dbfs", "peak_dbfs"]
    assert (len(rows), rows[0]["low_hz"], rows[-1]["high_hz"]) == (31, "0", "24000")
    assert (rows[17]["band"], float(rows[17]["rms_dbfs"])) == ("18", pytest.approx(-3.01, abs=0.1))
    assert (tmp_path / "levels.png").read_bytes().startswith(b"\x89PNG")
