"""`--system` and `--virtual-mic` on real PulseAudio and PipeWire servers, heard with paplay and parec."""

import json
import signal
import time

import pytest

from support.command import partita, wait_for
from support.desktop import names, pactl, playing, routing, settles_at, wait_for_device
from support.live import Live, is_gone

pytestmark = pytest.mark.server

MUSIC_HZ, VOICE_HZ, LATER_HZ = 1000, 440, 2500
SPEAKERS = "speakers.monitor"
AWKWARD = "Bob’s $(true) `x` ; наушники 耳机"


def guardians(live):
    found = live.children(lambda word: word.endswith("guardian.py"))
    assert found
    return found


def is_as(before):
    wait_for(lambda: routing() == before, f"the routing {before}", 10)


def test_both_at_once_each_with_its_preset_and_the_volume_applies_once(server, tmp_path):
    pactl("set-sink-volume", "speakers", "0.5")  # A linear factor: -6.02 dB.
    before = routing()
    with playing(tmp_path, MUSIC_HZ), playing(tmp_path, VOICE_HZ, "--device=room"):
        settles_at(SPEAKERS, MUSIC_HZ, -6.02)
        with Live(tmp_path, "--system", "--preset", "6.toml", "--virtual-mic", "--mic-preset", "12.toml") as live:
            settles_at(SPEAKERS, MUSIC_HZ, -12.02)
            pactl("set-sink-volume", "@DEFAULT_SINK@", "1.0")
            settles_at(SPEAKERS, MUSIC_HZ, -6)
            with playing(tmp_path, LATER_HZ):
                settles_at(SPEAKERS, LATER_HZ, -6)
            assert "\tDescription: Partita\n" in pactl("list", "sources")
            settles_at("partita_mic", VOICE_HZ, -12)
            settles_at("partita_mic", MUSIC_HZ, None)
            settles_at(SPEAKERS, VOICE_HZ, None)

            pactl("set-default-sink", "partita_system")  # Neither choice may close a loop.
            pactl("set-default-source", "partita_mic")
            wait_for(lambda: routing()["source"] == "partita_mic" and routing()["sink"] == "speakers", "the defaults")
            settles_at("partita_mic", VOICE_HZ, -12)
            pactl("set-sink-volume", "@DEFAULT_SINK@", "0.25")
            settles_at(SPEAKERS, MUSIC_HZ, -18.04)
            watching = guardians(live)
            live.stop(signal.SIGINT)
        assert all(map(is_gone, watching))
        is_as(before)
        settles_at(SPEAKERS, MUSIC_HZ, -12.04)


def test_two_processes_and_the_ends_by_sigterm_and_sigkill(server, tmp_path):
    before = routing()
    with playing(tmp_path, MUSIC_HZ), playing(tmp_path, VOICE_HZ, "--device=room"):
        with (
            Live(tmp_path, "--system", "--preset", "3.toml") as system,
            Live(tmp_path, "--virtual-mic", "--monitor", "--no-feedback-guard", "--preset", "6.toml") as microphone,
        ):
            wait_for_device("sources", "partita_mic")
            settles_at("partita_mic", VOICE_HZ, -6)
            settles_at(SPEAKERS, MUSIC_HZ, -3)
            settles_at(SPEAKERS, VOICE_HZ, -9)
            assert "another Partita" in partita("live", "--system", status=2).stderr
            microphone.stop(signal.SIGTERM)
            settles_at(SPEAKERS, MUSIC_HZ, -3)
            watching = guardians(system)
            system.process.kill()
            settles_at(SPEAKERS, MUSIC_HZ, 0)
        wait_for(lambda: all(map(is_gone, watching)), "the guardian to end")
        is_as(before)


def test_the_next_start_clears_up_when_the_guardian_died_too(server, tmp_path):
    before = routing()
    with Live(tmp_path, "--system", "--virtual-mic") as live:
        wait_for_device("sources", "partita_mic")
        for guardian in guardians(live):
            guardian.kill()
        live.process.kill()
    assert "partita_mic" in names("sources")
    partita("live", "--system", "--output", "room", "--seconds", "0.1")
    is_as(before)


def test_it_follows_headphones_with_their_preset_and_outlives_the_server(server, tmp_path):
    with Live(tmp_path, "--system", "--preset", "6.toml") as live:
        with playing(tmp_path, MUSIC_HZ):
            settles_at(SPEAKERS, MUSIC_HZ, -6)
        server.kill()
        live.wait_to_hear("the sound server has gone")
        server.start()
        with playing(tmp_path, MUSIC_HZ):
            settles_at(SPEAKERS, MUSIC_HZ, -6)
            label = f"sink_properties='device.description=\"{AWKWARD}\"'"
            plug = pactl("load-module", "module-null-sink", "sink_name=phones", "rate=48000", label).strip()
            wait_for_device("sinks", "phones")
            listed = json.loads(
                partita("outputs", "--tie", "12.toml", "--output", "耳机", "--json", cwd=tmp_path).stdout
            )
            assert {row["name"]: row["preset"] for row in listed} == {
                "speakers": "",
                "room": "",
                "phones": str(tmp_path / "12.toml"),
            }
            assert AWKWARD in [row["label"] for row in listed]
            pactl("set-default-sink", "phones")
            settles_at("phones.monitor", MUSIC_HZ, -12)
            pactl("unload-module", plug)
            fallback = wait_for(lambda: {routing()["sink"]} & {"speakers", "room"}, "another output").pop()
            settles_at(f"{fallback}.monitor", MUSIC_HZ, -6)
            chosen = "room" if fallback == "speakers" else "speakers"
            pactl("set-default-sink", chosen)
            settles_at(f"{chosen}.monitor", MUSIC_HZ, -6)
            live.stop()
            wait_for(lambda: names("sinks") == ["room", "speakers"], "Partita's sink to go")
            assert routing()["sink"] == chosen
            settles_at(f"{chosen}.monitor", MUSIC_HZ, 0)


def test_the_same_engine_plays_on_after_each_underrun(server, tmp_path):
    with playing(tmp_path, MUSIC_HZ), Live(tmp_path, "--system", "--preset", "6.toml") as live:
        settles_at(SPEAKERS, MUSIC_HZ, -6)
        engine = live.engine()
        for stall_s in (0.05, 0.07, 0.1, 0.15):
            engine.suspend()
            time.sleep(stall_s)  # The stall itself.
            engine.resume()
            settles_at(SPEAKERS, MUSIC_HZ, -6)
        assert live.engine() == engine
        assert live.stop()["xruns"] > 0
