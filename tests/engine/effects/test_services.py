"""Block sizes, files, presets, tempo and side chains, with real plugins against formulas and other hosts."""

import json
import shutil
import struct
import subprocess

import numpy as np
import pytest
import soundfile

from partita.engine.effects import PluginError
from partita.engine.effects.catalogue import is_outside_standard_folders, list_plugins
from partita.engine.effects.hosting import folders
from partita.engine.effects.plugin_formats import open_effect
from support.command import partita
from support.plugins import build_moving, build_probe, ready, through
from support.signals import db, error_db, noise, tone, tone_db

pytestmark = pytest.mark.usefixtures("own", "warm")

LSP, X42 = "lv2:http://lsp-plug.in/plugins/lv2/", "lv2:http://gareus.org/oss/lv2/"
ZAM, CALF = "lv2:urn:zamaudio:", "lv2:http://calf.sourceforge.net/plugins/"
CONVOLVER = X42 + "zeroconvolv#CfgMono"
NOISE = noise(12_288)


def by_lv2file(plugin, sound, folder, *options):
    soundfile.write(folder / "in.wav", sound, 48_000, "FLOAT")
    command = ["lv2file", "-i", folder / "in.wav", "-o", folder / "out.wav", "--ignore-clipping", *options, plugin[4:]]
    subprocess.run(command, check=True, capture_output=True)
    return soundfile.read(folder / "out.wav", always_2d=True)[0]


@pytest.fixture
def room(tmp_path):
    path = tmp_path / "a 100% room é #1.wav"
    soundfile.write(path, noise(3000, seed=5, rms=0.02) * np.geomspace(1, 0.01, 3000)[:, None], 48_000, "FLOAT")
    return path


def convolved(sound, path, channel=0):
    return np.convolve(sound, soundfile.read(path, always_2d=True)[0][:, channel])[: len(sound)]


@pytest.mark.parametrize("frames", [64, 256, 2048])
@pytest.mark.parametrize("plugin", [ZAM + "ZamVerb", "clap:com.zamaudio.ZamVerb"])
def test_zamverb_is_wet_at_any_block_size(plugin, frames, tmp_path):
    expected = by_lv2file(ZAM + "ZamVerb", NOISE, tmp_path, "-b", "512", "-p", "wetdry:100", "-p", "master:-30")
    with ready(plugin, {"Wet / Dry": 100, "Master level": -30}, most_frames=frames) as effect:
        assert (effect.whole_blocks, effect.power_of_two_blocks) == (True, True)
        assert error_db(through(effect, NOISE, (frames,)), expected) < -80
    assert error_db(expected, NOISE) > -3


def test_an_oscillator_starts_from_one_phase_at_the_usual_block_sizes():
    heard = []
    for frames in (64, 480, 1024):
        with ready(CALF + "Pulsator", most_frames=frames) as effect:
            heard.append(through(effect, noise(15_360), (frames,)))
    assert max(error_db(each, heard[0]) for each in heard[1:]) < -80 < error_db(heard[0], noise(15_360))


@pytest.mark.parametrize("frames", [64, 1024])
@pytest.mark.parametrize(
    ("plugin", "name", "params"),
    [
        (CONVOLVER, "ir", {"buffered": 0}),
        (CONVOLVER, "IMPULSE response", {}),
        (X42 + "convoLV2#Mono", "impulse", {}),
        (LSP + "impulse_responses_mono", "ifn", {"dry": 0, "cs": 1}),
    ],
)
def test_an_impulse_file_is_heard_from_the_first_frame(plugin, name, params, frames, room):
    gain = 0.5 if "convoLV2" in plugin else 1
    if "convoLV2" in plugin:  # It takes only as many channels as it has outputs.
        soundfile.write(room, soundfile.read(room)[0][:, 0], 48_000, "FLOAT")
    with ready(plugin, params, files={name: room}, most_frames=frames) as effect:
        for _ in range(2):
            heard, delay = through(effect, NOISE, (frames,)), effect.latency_frames
            assert error_db(heard[delay:, 1] / gain, convolved(NOISE[: len(NOISE) - delay, 1], room)) < -80
            effect.reset()
        state = effect.save_state()
    with ready(plugin, state=state) as effect:
        assert effect.get_file(name) == room


def test_a_mono_to_stereo_plugin_keeps_its_right_output(room):
    with ready(CONVOLVER + "ToStereo", {"buffered": 0}, files={"ir": room}) as effect:
        heard = through(effect, NOISE)
    assert max(error_db(heard[:, side], convolved(NOISE[:, side], room, side)) for side in (0, 1)) < -80


@pytest.mark.parametrize("plugin", [CONVOLVER, X42 + "convoLV2#Mono", LSP + "impulse_responses_mono"])
def test_a_file_that_is_missing_or_no_sound_is_named(plugin, room, tmp_path):
    name = open_effect(plugin).files[0].symbol
    with ready(plugin, files={name: room}) as effect:
        state = effect.save_state()
    moved = room.rename(tmp_path / "moved.wav")
    for source in ({"state": state}, {"files": {name: room}}):
        with pytest.raises(PluginError, match=f"{room} is missing"), ready(plugin, **source):
            pass
    with ready(plugin, state=state, files={name: moved}) as effect:
        assert b"moved.wav" in effect.save_state()
    room.write_text("This is no sound.")
    with pytest.raises(PluginError, match=f"could not load {room}"), ready(plugin, state=state):
        pass


@pytest.mark.parametrize(
    ("plugin", "source", "reason"),
    [
        (CONVOLVER, {"files": {"room": "x"}}, r"Its files are: ir \(Impulse Response\)"),
        (LSP + "impulse_reverb_mono", {"files": {"Impulse file": "x"}}, "Its files are: ifn0 .* ifn3"),
        (ZAM + "ZamComp", {"preset": "Snare"}, "Its presets are: Zero, PoppySnare, VocalLeveller"),
        ("partita:gain", {"preset": "Loud"}, "no presets"),
    ],
)
def test_a_wrong_name_tells_the_right_ones(plugin, source, reason):
    with pytest.raises(PluginError, match=reason), ready(plugin, **source):
        pass


@pytest.mark.parametrize("plugin", [ZAM + "ZamComp", "vst3:ZamComp.vst3"])
def test_a_preset_sounds_as_in_lv2file_and_parameters_override_it(plugin, tmp_path):
    loud, poppy_snare = noise(24_576, 1, rms=0.3), "att:10,rel:10,kn:1,rat:5,thr:-18,slew:20,mak:1"
    expected = by_lv2file(ZAM + "ZamComp", loud, tmp_path, "-p", poppy_snare, "-c", "1:lv2_audio_in_1")
    with ready(plugin, {"Makeup": 1}, preset="poppysnare", channels=1) as effect:
        assert error_db(through(effect, loud)[-4096:], expected[-4096:]) < -60
    assert error_db(expected, loud * 10 ** (1 / 20)) > -20


def test_port_values_in_a_state_outlive_a_reset_and_a_save():
    lv2, presets = "http://lv2plug.in/ns/lv2core#", "http://lv2plug.in/ns/ext/presets#"
    ports = ", ".join(
        f'[ <{lv2}symbol> "{key}" ; <{presets}value> {value} ]' for key, value in (("mak", 6), ("rat", 1.0))
    )
    state = f"<urn:x> a <{presets}Preset> ; <{lv2}appliesTo> <urn:zamaudio:ZamComp> ; <{lv2}port> {ports} .".encode()
    for params, gain_db in (({"mak": 2}, 2), ({}, 6)):
        with ready(ZAM + "ZamComp", params, state=state) as effect:
            through(effect, NOISE)
            effect.reset()
            assert error_db(through(effect, NOISE), NOISE * 10 ** (gain_db / 20)) < -80
            state = effect.save_state()


@pytest.mark.parametrize("plugin", [ZAM + "ZamDelay", "clap:com.zamaudio.ZamDelay"])
def test_an_echo_follows_the_tempo(plugin):
    click = np.zeros((48_128, 1))
    click[4096] = 1
    with ready(plugin, {"Sync BPM": 1, "Divisor": 3, "Dry/Wet": 1}, channels=1, bpm=96) as effect:
        for bpm in (96, 150):
            effect.set_tempo(bpm)
            assert np.argmax(abs(through(effect, click))) - 4096 == pytest.approx(48_000 * 60 / bpm, abs=8)


def test_a_port_for_the_tempo_follows_it_unless_it_is_set():
    for params, bpm in (({}, 96), ({"bpm_host": 70}, 70)):
        with ready(CALF + "VintageDelay", params, bpm=96) as effect:
            assert effect.get_parameter("bpm_host") == bpm


@pytest.mark.parametrize(
    ("plugin", "params"),
    [
        (ZAM + "ZamComp", {"Threshold": -30, "Ratio": 4}),
        ("clap:com.zamaudio.ZamCompX2", {"Threshold": -30, "Ratio": 4}),
        (LSP + "sc_compressor_stereo", {"al": 0.03, "cr": 4}),
        ("ladspa:sc2", {"threshold_level": -30, "ratio_1_n": 4}),
    ],
)
def test_a_key_turns_down_a_quiet_sound_as_far_as_it_would_be_turned_down_itself(plugin, params):
    loud, quiet = tone(1000, 1.024, amplitude=0.5, channels=2), tone(300, 1.024, amplitude=0.001, channels=2)
    with ready(plugin, params) as effect:
        expected_db = tone_db(through(effect, loud)[-4800:, 0], 1000) - db(0.5)
        for symbol, value in effect.side_chain_settings.items():
            effect.set_parameter(symbol, value)
        effect.reset()
        block, key = (np.array(sound.T, np.float32, order="C") for sound in (quiet, loud))
        effect.process_keyed(block, key)
        assert effect.has_side_chain
    assert expected_db < -10
    assert tone_db(block[1, -4800:], 300) - db(0.001) == pytest.approx(expected_db, abs=0.5)


def test_a_meter_of_unknown_unit_is_left_to_be_measured():
    with ready(CALF + "Compressor") as effect:
        assert effect.gain_reduction_db is None


@pytest.mark.parametrize(
    ("plugin", "threshold"), [(LSP + "compressor_stereo", "al"), (CALF + "Compressor", "threshold")]
)
def test_the_main_controls_and_the_factors_are_marked(plugin, threshold):
    effect = open_effect(plugin)
    first = {each.symbol: each for each in sorted(effect.parameters, key=lambda each: -each.prominence)[:10]}
    assert first[threshold].factor
    assert [each.factor for each in first.values() if each.name == "Ratio"] == [False]
    assert "pause" not in first
    assert effect.category == "Dynamics"


def test_a_clap_plugins_parameters_may_change():
    with ready("clap:test.strict", state=struct.pack("d", -1)) as effect:
        assert [each.name for each in effect.parameters] == ["Gain", "Extra"]
        effect.set_parameter("gain", 3.5)
        through(effect, NOISE)
        assert [each.name for each in effect.parameters] == ["Gain", "Renamed"]


@pytest.mark.parametrize("kind", ["clap", "vst3"])
def test_a_latency_that_changes_is_followed(kind, tmp_path):
    with ready(build_moving(tmp_path, kind)) as effect:
        for invert, delay in ((1, 240), (0, 480)):
            assert not effect.wants_reset
            effect.set_parameter("invert", invert)
            through(effect, NOISE)
            if effect.wants_reset:
                effect.reset()
            assert effect.latency_frames == delay
            assert error_db(through(effect, NOISE)[delay:], (1 - 2 * invert) * NOISE[:-delay]) < -110


def test_a_ladspa_name_may_include_its_file_and_the_first_folder_wins(tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "_default_folders", lambda *_: [])
    first, second, outside = (tmp_path / name for name in ("z", "a", "outside"))
    build_probe(first, "twin", ["In"], ["Out"])
    (first / "twin.so").rename(first / "pack.so")
    build_probe(second, "twin", ["In", "Sidechain"], ["Out"])
    shutil.copytree(second, outside)
    monkeypatch.setenv("LADSPA_PATH", f"{first}:{second}")
    assert {info.plugin for info in list_plugins(["ladspa"]) if not info.problem} == {
        "ladspa:twin",
        "ladspa:twin.so#twin",
    }
    names = {"twin": 1, "pack#twin": 1, "twin.so#twin": 101, "twin.so:twin": 101, f"{outside}/twin.so#twin": 101}
    for name, gain in names.items():
        with ready(f"ladspa:{name}") as effect:
            assert error_db(through(effect, NOISE), gain * NOISE) < -120
        assert is_outside_standard_folders(f"ladspa:{name}") == name.startswith("/")


def test_the_command_lists_files_presets_and_categories(tmp_path, monkeypatch):
    for bundle in ("ZamComp.lv2", "zeroconvo.lv2"):
        (tmp_path / bundle).symlink_to(f"/usr/lib/lv2/{bundle}")
    monkeypatch.setenv("LV2_PATH", str(tmp_path))
    listing = partita("plugins", "--format", "lv2").stdout
    assert "  preset: PoppySnare\n" in listing
    assert "  file: ir  Impulse Response\n" in listing
    (record,) = json.loads(partita("plugins", "--format", "lv2", "--json", "dynamics").stdout)
    assert (record["name"], record["presets"][1], record["files"]) == ("ZamComp", "PoppySnare", [])
