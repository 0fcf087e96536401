"""Filter-chains, written and read, against a real PipeWire that plays them."""

import subprocess

import numpy as np
import pytest
import soundfile

from partita.engine import Band, ChannelFilter, Preset, load_preset, render
from partita.engine.eqfiles import export_preset, list_devices
from support.command import wait_for
from support.eq_files import AUDIBLE_HZ, click, heard, imported, spectrum, worst_db
from support.pipewire_server import PipeWireServer
from support.signals import db, error_db, noise

PRESET = Preset(
    name='My "wide" one',
    bands=(Band(300, 2, side_db=-9), Band(4000, left_db=-3), Band()),
    filters=(ChannelFilter("high-shelf", 3000, -4, 0.5),),
)
# Shelves with a Q of 0.707 and no passes, since only those are the same in every version.
MODULE = """{{ name = libpipewire-module-filter-chain args = {{ node.description = "{0}" filter.graph = {{ {1} }}
    audio.position = [ FL FR ] capture.props = {{ node.name = effect_input.{0} media.class = Audio/Sink }}
    playback.props = {{ node.name = effect_output.{0} node.passive = true }} }} }}"""
ROW = """nodes = [
    { type = builtin name = a label = bq_highshelf control = { "Freq" = 0.0 "Q" = 1.0 "Gain" = -3.0 } }
    { type = builtin name = b label = bq_lowshelf control = { "Freq" = 150.0 "Q" = 0.7071 "Gain" = 4.0 } }
    { type = builtin name = c label = bq_peaking control = { "Freq" = 900.0 "Q" = 2.0 "Gain" = -6.0 } }
    { type = builtin name = d label = bq_notch control = { "Freq" = 4000.0 "Q" = 3.0 } }
    { type = builtin name = e label = bq_highshelf control = { "Freq" = 8000.0 "Q" = 0.7071 "Gain" = 3.0 } } ]
    links = [ { output = "a:Out" input = "b:In" } { output = "b:Out" input = "c:In" }
    { output = "c:Out" input = "d:In" } { output = "d:Out" input = "e:In" } ]"""
WEB = """nodes = [ { type = builtin name = l label = copy }
    { type = builtin name = r label = bq_allpass control = { "Freq" = 700.0 "Q" = 0.8 } }
    { type = builtin name = b label = bq_bandpass control = { "Freq" = 500.0 "Q" = 0.7 } }
    { type = builtin name = c label = convolver
      config = { filename = "FOLDER/ir.wav" channel = 1 gain = 0.5 delay = 9 } }
    { type = builtin name = m label = mixer control = { "Gain 1" = 0.8 "Gain 2" = 0.25 } } ]
    links = [ { output = "l:Out" input = "b:In" } { output = "l:Out" input = "c:In" }
    { output = "r:Out" input = "m:In 1" } { output = "b:Out" input = "m:In 2" } ]
    inputs = [ "l:In" "r:In" ] outputs = [ "c:Out" "m:Out" ]"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chains")
    export_preset(PRESET, folder / "ours.conf")
    soundfile.write(folder / "ir.wav", np.array([[1, 0.7], [0, 0.2], [0, -0.1]]), 48_000, "FLOAT")
    modules = (MODULE.format("row", ROW), MODULE.format("web", WEB.replace("FOLDER", str(folder))))
    (folder / "theirs.conf").write_text(f"context.modules = [ {' '.join(modules)} ]")
    settings = {f"pipewire/pipewire.conf.d/{path.name}": path.read_text() for path in folder.glob("*.conf")}
    with PipeWireServer(settings=settings):
        yield folder


def played(folder, name, sound):
    """What a chain makes of a sound, with some silence around it."""
    soundfile.write(folder / "in.wav", np.pad(sound, ((24_000, 24_000), (0, 0))), 48_000, "FLOAT")
    taken = folder / f"{name}.raw"
    options = ["--raw", "--format=float32le", "--rate=48000", "--channels=2", "--latency-msec=200"]
    with (
        taken.open("wb") as file,
        subprocess.Popen(["parec", "-d", "speakers.monitor", *options], stdout=file) as recorder,
    ):
        try:
            wait_for(lambda: taken.stat().st_size, "the recorder")
            subprocess.run(
                ["pw-play", "--latency=8192", f"--target=effect_input.{name}", folder / "in.wav"],
                check=True,
                timeout=30,
            )
            size = taken.stat().st_size
            wait_for(lambda: taken.stat().st_size > size + 8 * 24_000, "the end of the sound")
        finally:
            recorder.terminate()
    samples = np.fromfile(taken, "<f4")
    return samples[: len(samples) // 2 * 2].reshape(-1, 2)


def onset(samples):
    return int((np.abs(samples).max(axis=1) > 1e-3).argmax())


@pytest.mark.server
def test_an_exported_chain_plays_what_render_gives(folder, record_property):
    sound = noise(6000)
    expected, recorded = render(sound, PRESET, 48_000), played(folder, "ours", sound)
    error = error_db(recorded[onset(recorded) - onset(expected) :][: len(sound)], expected)
    record_property("error_db", error)
    assert error < -100


@pytest.mark.server
@pytest.mark.parametrize("name", ["row", "web"])
def test_a_chain_is_read_as_pipewire_plays_it(folder, name, record_property):
    assert list_devices(folder / "theirs.conf") == ("row", "web")
    preset, recorded = (
        load_preset(folder / "theirs.conf", device=name),
        played(folder, name, click(48_000, 2, 0.01, 0.25)),
    )
    answer = 4 * recorded[onset(recorded) - 100 :][:20_000]
    error = worst_db(db(heard(preset, channels=2, seconds=1)), db(spectrum(answer, AUDIBLE_HZ, 48_000)))
    record_property("worst_db", error)
    assert error < 0.1
    assert preset.correction.notes == ()


def test_of_virtual_surround_the_front_pair_is_read(tmp_path):
    responses = '{ filename = "/ir:48000,0.5" } { filename = "/dirac" gain = 0 }'
    nodes = "".join(
        f"{{ name = {name} label = convolver2 config = {{ impulses = [ {responses} ] }} }}" for name in "lr"
    )
    graph = f'nodes = [ {nodes} ] inputs = [ "l:In" "r:In" "l:In" "r:In" ] outputs = [ "l:Out 1" "r:Out 1" ]'
    ends = "capture.props = { audio.position = [ FL FR RL RR ] } playback.props = { audio.position = [ FL FR ] }"
    preset = imported(tmp_path, f"filter.graph = {{ {graph} }} {ends}")
    assert error_db(render(noise(100), preset, 48_000), 0.5 * noise(100)) < -100
    assert "Only the two front ones" in preset.correction.notes[0]
