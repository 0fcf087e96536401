"""An insert's mix, channels, side chain, preset and files, and the tempo."""

import numpy as np
import pytest
import soundfile

from partita.engine import Equaliser, InputError, Insert, render
from partita.engine.preset_file import format_preset, parse_preset
from support.rack import RATE_HZ, Probe, banded, built_in, play, probe
from support.signals import click_db, db, error_db, noise, tone, tone_db

SQUEEZE = built_in("compressor", threshold_db=-40, ratio=4, knee_db=0)
ZAM = Insert("lv2:urn:zamaudio:ZamComp", {"thr": -40, "rat": 10})
LSP = Insert("lv2:http://lsp-plug.in/plugins/lv2/sc_compressor_mono", {"al": 0.01, "cr": 10})
CONVOLVER = "lv2:http://gareus.org/oss/lv2/zeroconvolv#CfgMonoToStereo"


def on_sum(*inserts, **settings):
    return banded([], {None: inserts}, **settings)


def test_the_keys_are_saved_and_wrong_ones_are_named():
    insert = Insert("x:y", preset="A", files={"ir": "a.wav"}, sidechain="band:2", mix=0.25, channels="side")
    assert parse_preset(format_preset(preset := banded([500], {0: [insert]}))) == preset
    assert insert.replace(sidechain="Band: 2", channels="SIDE") == insert
    for line, words in {
        "mix = 50": "insert 1: mix is 50. It must be from 0 to 1",
        'channels = "middle"': "It must be one of: all, mid, side, left, right",
        'sidechain = "band:0"': 'It must be "input", or a band such as "band:1"',
    }.items():
        with pytest.raises(InputError, match=words):
            parse_preset(f'format = 1\n[[insert]]\nplugin = "x:y"\n{line}')
    with pytest.raises(InputError, match="insert 1: partita:compressor: sidechain is 'band:2', and the preset has no"):
        render(noise(9), on_sum(SQUEEZE.replace(sidechain="band:2")), RATE_HZ)
    with pytest.raises(InputError, match="it has no side chain"):
        render(noise(9), on_sum(built_in("gain").replace(sidechain="input")), RATE_HZ)


@pytest.mark.parametrize(
    "insert", [probe(late=333, factor=3), Insert("lv2:http://gareus.org/oss/lv2/balance", {"trim": db(3)})]
)
def test_mix_is_lined_up_with_the_latency(insert, probes):
    signal = noise(9000)
    assert error_db(render(signal, on_sum(insert.replace(mix=0.25)), RATE_HZ), 1.5 * signal) < -80


@pytest.mark.parametrize("channels", [1, 2, 3])
@pytest.mark.parametrize("part", ["mid", "side", "left", "right"])
def test_an_insert_gets_one_part_as_mono(part, channels, probes):
    signal = noise(5000, channels)
    matrix = np.eye(channels)
    if channels == 1:
        matrix += part in ("mid", "left")
    else:
        shapes = {"mid": [[1, 1], [1, 1]], "side": [[1, -1], [-1, 1]], "left": [[2, 0], [0, 0]]}
        matrix[:2, :2] += np.array(shapes.get(part, [[0, 0], [0, 2]])) / 2
    insert = probe(late=100, factor=3).replace(channels=part, mix=0.5)
    assert error_db(render(signal, on_sum(insert), RATE_HZ), signal @ matrix) < -110
    assert len(probes[0].past) == 1


@pytest.mark.parametrize("phase", ["minimum", "linear"])
@pytest.mark.parametrize("key", ["band:1", "input"])
def test_the_bass_ducks_the_treble_even_while_it_is_muted(key, phase):
    signal = tone(100, 1, amplitude=0.1) + tone(5000, 1, amplitude=1e-4)
    dynamic = built_in("dynamic", threshold_db=-40, ratio=4, range_db=-30)
    for insert in (SQUEEZE, dynamic):
        preset = banded([700], {1: [insert.replace(sidechain=key)]}, phase=phase)
        preset = preset.replace(bands=(preset.bands[0].replace(mute=True), preset.bands[1]))
        assert tone_db(render(signal, preset, RATE_HZ)[24_000:36_000, 0], 5000) == pytest.approx(-80 - 15, abs=0.1)


@pytest.mark.parametrize("name", ["gate", "expander"])
def test_a_key_opens_a_gate(name):
    preset = banded([700], {1: [built_in(name).replace(sidechain="band:1")]})
    treble = tone(5000, 1, amplitude=0.1)
    assert tone_db(render(treble + tone(100, 1), preset, RATE_HZ)[12_000:, 0], 5000) == pytest.approx(-20, abs=0.1)
    assert tone_db(render(treble, preset, RATE_HZ)[36_000:, 0], 5000) < -43


@pytest.mark.parametrize("insert", [ZAM, LSP], ids=["zam", "lsp"])
def test_a_real_plugin_listens_to_its_side_chain(insert):
    signal = tone(100, 1, amplitude=0.3) + tone(5000, 1, amplitude=1e-3)
    alone, keyed = (
        tone_db(render(signal, banded([700], {1: [insert.replace(sidechain=key)]}), RATE_HZ)[24_000:, 0], 5000)
        for key in ("", "band:1")
    )
    assert alone == pytest.approx(-60, abs=0.1)
    assert keyed < -80


@pytest.mark.parametrize("phase", ["minimum", "linear"])
@pytest.mark.parametrize("whole_blocks", [False, True])
def test_a_key_is_as_late_as_the_sound_that_it_steers(phase, whole_blocks, probes, monkeypatch):
    def play_the_key(self, block, key):
        block[...] = key

    monkeypatch.setattr(Probe, "process_keyed", play_the_key)
    monkeypatch.setattr(Probe, "whole_blocks", whole_blocks)
    signal, silence = noise(9000), probe(late=777, factor=0)
    inserts = {0: [probe(late=55)], None: [silence, probe().replace(sidechain="input")]}
    assert error_db(render(signal, banded([900], inserts, phase=phase), RATE_HZ), signal) < -110
    keyed, plain = ([silence, probe().replace(sidechain="band:2")], [built_in("gain")])
    outputs = [render(signal, banded([900], {1: each}, phase=phase), RATE_HZ) for each in (keyed, plain)]
    assert error_db(*outputs) < -100


def test_listening_to_a_band_changes_nothing_in_the_sound():
    signal, idle = noise(9000), built_in("compressor", threshold_db=0).replace(sidechain="band:2")
    assert error_db(render(signal, banded([200, 900], {None: [idle]}), RATE_HZ), signal) < -110


@pytest.mark.parametrize(
    "change", [{"mix": 0.3}, {"channels": "side"}, {"channels": "mid"}, {"sidechain": "band:1"}, {"sidechain": "input"}]
)
@pytest.mark.parametrize("insert", [SQUEEZE, built_in("dynamic", threshold_db=-50)], ids=["compressor", "dynamic"])
def test_changing_a_key_does_not_click_and_arrives(insert, change):
    first, second = (banded([300], {1: [each]}) for each in (insert, insert.replace(**change)))
    signal = tone(1000, 1.5)
    output = play(signal, first, {50: second, 220: first})
    assert click_db(output[10_000:]) < -80
    assert error_db(output[52_000:56_000], play(signal, second, {})[52_000:56_000]) < -50


def test_a_plugins_own_preset_lies_under_the_params():
    insert = Insert(ZAM.plugin, {"rat": 7}, preset="poppysnare")
    with Equaliser(on_sum(insert), RATE_HZ, 1) as equaliser:
        status = equaliser.insert_status()[None, 0]
        defaults = {each.symbol: each.default for each in status.parameters}
        assert "PoppySnare" in status.presets
        assert status.values["rat"] == 7
        assert status.values["thr"] != defaults["thr"]
        equaliser.set_preset(on_sum(insert.replace(params={})))
        assert equaliser.insert_status()[None, 0].values["rat"] not in (7, defaults["rat"])


def test_a_file_is_heard_changed_with_no_click_and_named_when_it_is_missing(tmp_path):
    def with_file(name):
        return on_sum(Insert(CONVOLVER, files={"ir": str(tmp_path / name)}))

    for name, gain in (("a.wav", 0.5), ("b.wav", -0.25)):
        soundfile.write(tmp_path / name, np.pad([gain], (7, 300)), RATE_HZ, "FLOAT")
    signal = tone(1000, 1)
    output = play(signal, with_file("a.wav"), {50: with_file("b.wav")})
    with Equaliser(with_file("a.wav"), RATE_HZ, 1) as equaliser:
        late = np.roll(signal, 7 + equaliser.latency_frames)
    assert error_db(output[2000:9000], 0.5 * late[2000:9000]) < -80
    assert error_db(output[-9000:], -0.25 * late[-9000:]) < -80
    assert click_db(output[2000:]) < -80
    with pytest.raises(InputError, match=r"insert 1: .*gone\.wav"):
        render(signal, with_file("gone.wav"), RATE_HZ)


def test_plugins_are_told_the_tempo_and_share_one_transport(probes, monkeypatch):
    told = []
    monkeypatch.setattr(Probe, "set_tempo", lambda self, tempo_bpm: told.append(tempo_bpm))
    monkeypatch.setattr(Probe, "locate", lambda self, beats: told.append(beats))
    changes = {75: on_sum(probe(), tempo_bpm=60), 150: on_sum(probe(), probe(late=1), tempo_bpm=60)}
    play(noise(48_000, 1), on_sum(probe()), changes)
    assert told == pytest.approx([120, 0, 60, 60, 0.4 * 2 + 0.4])


def test_gain_reduction_is_measured_where_the_plugin_cannot_tell():
    insert = Insert("lv2:http://calf.sourceforge.net/plugins/Compressor", {"threshold": 0.01, "ratio": 4})
    signal = tone(1000, 1, amplitude=0.15, channels=2)
    with Equaliser(on_sum(insert), RATE_HZ, 2) as equaliser:
        real_db = db(0.15 / np.abs(equaliser.process(signal)[-2000:]).max())
        assert real_db > 14
        assert equaliser.insert_status()[None, 0].gain_reduction_db == pytest.approx(real_db, abs=0.2)


def test_learnt_noise_survives_a_change_of_way_through_the_rack():
    denoise, states = built_in("denoise"), []
    changes = {
        2: banded([500], {1: [built_in("denoise", learn=True)]}),
        150: banded([500], {1: [denoise]}),
        170: lambda equaliser: states.append(equaliser.insert_states()[1, 0]),
        171: banded([500], {1: [denoise, SQUEEZE]}),
        180: lambda equaliser: states.append(equaliser.insert_states()[1, 0]),
    }
    play(noise(48_000, 1), banded([500], {1: [denoise]}), changes)
    assert states[0] == states[1] != ""
