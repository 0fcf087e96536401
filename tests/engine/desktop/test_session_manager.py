"""Living with WirePlumber's own rules for defaults, new streams and Bluetooth, on real PipeWire servers."""

import json
import signal
import subprocess

import numpy as np
import pytest
import soundfile

from support.command import wait_for
from support.desktop import (
    AMPLITUDE,
    RATE_HZ,
    RECORD,
    names,
    pactl,
    playing,
    plays_on,
    rows,
    settles_at,
    sources_of,
    started,
)
from support.live import Live, strips
from support.pipewire_server import only_on

pytestmark = pytest.mark.server

SPEAKERS = "speakers.monitor"
SYSTEM = "--system", "--preset", "12.toml"
on_pipewire = only_on("pipewire", "newer-pipewire")


def default_sink():
    return pactl("get-default-sink").strip()


def test_choosing_partita_s_sink_once_does_not_cost_a_headset_its_place(server, tmp_path):
    plug = server.add_sink("headset")
    pactl("set-default-sink", "headset")
    with playing(tmp_path, 1000), Live(tmp_path, *SYSTEM):
        settles_at("headset.monitor", 1000, -12)
        for chosen in ("partita_system", "headset"):
            pactl("set-default-sink", chosen)
            wait_for(lambda: default_sink() == "headset", "the real output")
        pactl("unload-module", plug)
        settles_at(f"{wait_for(lambda: {default_sink()} & {'speakers', 'room'}, 'another').pop()}.monitor", 1000, -12)
        server.add_sink("headset")
        settles_at("headset.monitor", 1000, -12)
        assert default_sink() == "headset"


@on_pipewire
@pytest.mark.parametrize("words", [SYSTEM, ("--preset", "12.toml", "--no-feedback-guard")], ids=["system", "plain"])
def test_the_default_is_followed_after_a_client_has_given_up_while_connecting(server, tmp_path, words):
    server.add_sink("phones")
    device = [] if "--system" in words else ["--device=room"]
    with playing(tmp_path, 1000, *device), Live(tmp_path, *words):
        settles_at(SPEAKERS, 1000, -12)
        server.make_deaf()
        for sink in ("phones", "speakers"):
            pactl("set-default-sink", sink)
            settles_at(f"{sink}.monitor", 1000, -12)


@on_pipewire
def test_programs_play_on_when_all_of_partita_is_killed(server, tmp_path):
    with playing(tmp_path, 1000), Live(tmp_path, *SYSTEM) as live:
        settles_at(SPEAKERS, 1000, -12)
        for each in (family := live.family()):
            each.suspend()
        for each in family:
            each.kill()
        settles_at(SPEAKERS, 1000, 0)
    assert names("sinks") == ["room", "speakers"]


@only_on("pipewire")
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=["quit", "killed"])
def test_wireplumber_outlives_the_removal_of_an_idle_sink(server, tmp_path, how):
    """Its timer for suspending that sink runs out before that of the speakers, which become idle later."""
    with playing(tmp_path, 1000), Live(tmp_path, *SYSTEM) as live:
        settles_at(SPEAKERS, 1000, -12)
        live.process.send_signal(how)
        wait_for(lambda: names("sinks") == ["room", "speakers"], "Partita's sink to go")
    wait_for(lambda: rows("sinks")["speakers"]["state"] == "SUSPENDED", "WirePlumber")


@only_on("newer-pipewire")
def test_nothing_of_a_new_program_gets_out_unprocessed(server, tmp_path):
    burst = AMPLITUDE * np.sin(2 * np.pi * 1000 * np.arange(RATE_HZ // 10) / RATE_HZ)
    soundfile.write(tmp_path / "burst.wav", np.column_stack([burst, burst]), RATE_HZ)
    with Live(tmp_path, *SYSTEM) as live, open(tmp_path / "out.raw", "wb") as raw:
        with playing(tmp_path, 440):
            settles_at(SPEAKERS, 440, -12)
        with started(*RECORD, f"--device={SPEAKERS}", "--client-name=listener", stdout=raw):
            wait_for(lambda: sources_of("listener") == [rows("sources")[SPEAKERS]["index"]], "the recorder")
            for number in range(10):
                for player in (["pw-play", f"--media-role=a{number}"], ["paplay", f"--client-name=b{number}"]):
                    subprocess.run([*player, tmp_path / "burst.wav"], check=True, timeout=30)
        live.stop()
    assert abs(np.fromfile(tmp_path / "out.raw", np.float32)).max() == pytest.approx(AMPLITUDE / 4, rel=0.02)


@on_pipewire
def test_a_recording_stream_is_on_the_microphone_while_a_call_needs_it(server, tmp_path):
    """That is what WirePlumber 0.5 looks for before it turns a Bluetooth headset's microphone on."""

    def streams_on_it():
        found = json.loads(subprocess.check_output(["pw-dump"]).split(b"\n]\n")[0] + b"]")
        props = {each["id"]: each["info"]["props"] for each in found if (each.get("info") or {}).get("props")}
        ends = ((each.get("link.output.node"), each.get("link.input.node")) for each in props.values())
        peers = [props.get(to, {}) for source, to in ends if props.get(source, {}).get("node.name") == "headset"]
        return [each for each in peers if each.get("media.class") == "Stream/Input/Audio"]

    values = "media.class=Audio/Source/Virtual bluez5.loopback=true priority.driver=1000"
    pactl("load-module", "module-null-sink", "sink_name=headset", f"sink_properties='{values}'")
    wait_for(lambda: "headset" in names("sources"), "the headset")
    with Live(tmp_path, "--virtual-mic", "--input", "headset"):
        for _ in range(2):
            wait_for(lambda: strips().get("microphone", {}).get("resting") and not streams_on_it(), "rest")
            with started(*RECORD, "--device=partita_mic", stdout=subprocess.DEVNULL):
                assert "node.link-group" not in wait_for(streams_on_it, "the stream")[0]


@on_pipewire
def test_a_call_does_not_reach_the_speakers_while_a_headset_changes_its_profile(server, tmp_path):
    plug = server.add_sink("bluez_output.1")
    pactl("set-default-sink", "bluez_output.1")
    with playing(tmp_path, 1000, "--client-name=call"), Live(tmp_path, *SYSTEM):
        settles_at("bluez_output.1.monitor", 1000, -12)
        plays_on("call", "partita_system")
        pactl("unload-module", plug)
        links = subprocess.check_output(["pw-link", "--links"], text=True)
        assert "speakers:" not in links and "room:" not in links
        settles_at(f"{wait_for(lambda: {default_sink()} & {'speakers', 'room'}, 'another').pop()}.monitor", 1000, -12)
