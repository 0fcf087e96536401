"""Partita as a node of a real PipeWire's graph."""

import shlex

import numpy as np
import pytest

from partita.engine import Band, Preset, save_preset
from support.command import wait_for
from support.desktop import lag_frames, link, pactl, playing, playing_noise, plays_on, rows, settles_at, wait_for_device
from support.live import Live, strips
from support.pipewire_ports import objects, playing_on_ports, ports_db
from support.pipewire_server import only_on

pytestmark = [pytest.mark.server, only_on("pipewire", "newer-pipewire")]


def node(name):
    return next((each["info"] for each in objects(name) if each.get("type", "").endswith(":Node")), None)


def test_neither_switch_adds_a_frame_at_any_quantum(server, tmp_path):
    """The noise goes through Partita to the left channel, and by a bare link to the right."""
    with (
        Live(tmp_path, "--system", "--preset", "6.toml", "--virtual-mic") as live,
        playing_noise(tmp_path, "--client-name=music"),
        playing_noise(tmp_path, "--client-name=voice", "--device=room"),
    ):
        plays_on("music", "partita_system")
        wait_for_device("sources", "partita_mic")
        link("music:output_FL", "speakers:playback_FR")
        link("room:monitor_FL", "partita_mic:input_FR")
        for quantum in (128, 256, 512, 1024, 2048):
            server.set_clock("force-quantum", quantum)
            assert (lag_frames("speakers.monitor"), lag_frames("partita_mic")) == (0, 0), quantum
        assert "node.latency" not in node("partita_system_equaliser")["props"]
        assert live.stop()["block_frames"] == 2048


def test_the_modules_get_only_the_arguments_that_pipewire_knows(server, tmp_path):
    """From 1.7 it refuses any other, where earlier releases make a property of it."""
    known = {"sink_name", "sink_properties", "format", "rate", "channels", "channel_map"}
    with Live(tmp_path, "--system", "--virtual-mic"):
        wait_for_device("sinks", "partita_system")
        wait_for_device("sources", "partita_mic")
        loaded = [row["argument"] for row in rows("modules") if row["name"] == "module-null-sink"]
    assert len(loaded) == 3
    assert {word.partition("=")[0] for line in loaded for word in shlex.split(line)} <= known


def test_an_output_of_one_channel_gets_the_mean_of_both(server, tmp_path):
    server.add_sink("headset", "channels=1", "channel_map=mono")
    (tmp_path / "p.txt").write_text("Channel: L\nPreamp: -100 dB\n")
    with playing(tmp_path, 200, "--device=room"), Live(tmp_path, "--preset", "p.txt", "--no-feedback-guard"):
        wait_for(lambda: node("Partita"), "the node")
        pactl("set-default-sink", "headset")
        settles_at("headset.monitor", 200, -6)


@pytest.mark.parametrize("layout", ["channels=4", "channel_map=front-left,front-right,front-left,front-right"])
@pytest.mark.parametrize("how", ["named", "default", "system"])
def test_channels_with_no_names_of_their_own_are_taken_in_their_order(server, tmp_path, layout, how):
    """Tones on the first two inputs of one such device must reach the first two outputs of another, and no more."""
    for name in ("interface", "desk"):
        server.add_sink(name, layout)
    pactl("set-default-sink", "interface")
    pactl("set-default-source", "desk.monitor")
    words = {"named": ("--input", "desk.monitor", "--output", "interface"), "default": (), "system": ("--system",)}
    with Live(tmp_path, "--preset", "6.toml", "--no-feedback-guard", *words[how]):
        if how == "system":
            wait_for_device("sinks", "partita_system")
        with playing_on_ports(tmp_path, "partita_system" if how == "system" else "desk", [300, 700]):
            wait_for(lambda: all(ports_db("interface", 4, [300, 700]).diagonal() > -6.1), "both tones")
            levels_db = ports_db("interface", 4, [300, 700])
    assert levels_db.diagonal() == pytest.approx([-6, -6], abs=0.5)
    assert np.count_nonzero(levels_db > -30) == 2


def test_it_rests_beside_a_program_that_is_left_alone_and_an_engine_that_freezes_then_is_found_out(server, tmp_path):
    with (
        playing(tmp_path, 440, "--client-name=studio") as studio,
        Live(tmp_path, "--system", "--preset", "6.toml", "--exclude", "studio") as live,
    ):
        wait_for_device("sinks", "partita_system")
        wait_for(lambda: strips()["output"]["resting"], "rest")
        settles_at("speakers.monitor", 440, 0)
        with playing(tmp_path, 1000, "--client-name=music"):
            settles_at("speakers.monitor", 1000, -6)
        studio.terminate()
        studio.wait()
        wait_for(lambda: rows("sinks")["partita_system"]["state"] == "SUSPENDED", "the sink to sleep")
        live.engine().suspend()
        with playing(tmp_path, 1000, "--client-name=music"):
            settles_at("speakers.monitor", 1000, -6)
    # The other way to find it out is that it "does not answer", which takes ten seconds.
    assert "has stopped" in live.said.splitlines()[0]


def test_plain_sound_follows_the_defaults_and_the_graph_s_rate_and_tells_its_delay(server, tmp_path):
    preset = Preset(bands=(Band(high_hz=950, gain_db=-12), Band()), phase="linear")
    save_preset(preset, tmp_path / "p.toml")
    server.add_sink("phones")
    with playing(tmp_path, 200, "--device=room"), Live(tmp_path, "--preset", "p.toml", "--no-feedback-guard") as live:
        settles_at("speakers.monitor", 200, -12)
        pactl("set-default-sink", "phones")
        settles_at("phones.monitor", 200, -12)
        settles_at("speakers.monitor", 200, None)
        first = live.engine()
        server.set_clock("force-rate", 96_000)
        wait_for(lambda: not first.is_running(), "an engine for the new rate")
        settles_at("phones.monitor", 200, -12)
        told = wait_for(lambda: [each for each in node("Partita")["params"]["ProcessLatency"] if each["rate"]], "delay")
        report = live.stop()
    assert (report["rate_hz"], report["added_latency_frames"]) == (96_000, told[0]["rate"])
