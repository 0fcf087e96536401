"""Devices that come, go and differ, and programs with wishes of their own, on real PulseAudio and PipeWire servers."""

import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile

from support.command import partita, wait_for
from support.desktop import (
    AMPLITUDE,
    RATE_HZ,
    RECORD,
    heard,
    level_db,
    move,
    names,
    pactl,
    playing,
    plays_on,
    recording,
    routing,
    rows,
    settles_at,
    sink_of,
    sources_of,
    started,
    stream_of,
    wait_for_device,
)
from support.live import Live
from support.pipewire_server import only_on
from support.pulse_server import PulseServer
from support.signals import db

pytestmark = pytest.mark.server

SPEAKERS = "speakers.monitor"
SIDES = "front-left,front-right,front-center,lfe,side-left,side-right"
PINNED_PLAYER = """
import sys
import numpy as np
from partita.engine.live.backends.pulse.libpulse import DONT_MOVE, PlaybackStream, PulseMainLoop
from partita.engine.live.link.devices import RouteEnd
loop = PulseMainLoop()
output = PlaybackStream(loop, RouteEnd(None, 1, 48_000, ("mono",)), sys.argv[1], DONT_MOVE, 24_000, 4800, 4800)
tone = (0.25 * np.sin(2 * np.pi * int(sys.argv[2]) * np.arange(4800) / 48_000)).astype(np.float32)
while True:
    output.write(tone) if output.wanted_frames() > 0 else loop.wait()
"""


def pinned(program, sink, tone_hz):
    """No tool of the servers' own asks not to be moved."""
    command = sys.executable, "-c", PINNED_PLAYER, sink, tone_hz
    return started("env", f"PULSE_PROP_OVERRIDE=application.name={program}", *command)


def test_a_call_keeps_the_virtual_microphone_while_the_real_one_is_unplugged(server, tmp_path):
    plug = server.add_sink("headset")
    with (
        playing(tmp_path, 2500, "--device=room"),
        Live(tmp_path, "--virtual-mic", "--input", "headset", "--preset", "6.toml") as live,
    ):
        wait_for_device("sources", "partita_mic")
        ours = rows("sources")["partita_mic"]["index"]
        with started(*RECORD, "--device=partita_mic", "--client-name=call", stdout=subprocess.DEVNULL):
            wait_for(lambda: sources_of("call") == [ours], "the call")
            with playing(tmp_path, 440, "--device=headset"):
                settles_at("partita_mic", 440, -6)
            pactl("unload-module", plug)
            live.wait_to_hear("silent until it is back")
            settles_at("partita_mic", 2500, None)
            server.add_sink("headset")
            live.wait_to_hear("the microphone is back")
            with playing(tmp_path, 440, "--device=headset"):
                settles_at("partita_mic", 440, -6)
            assert sources_of("call") == [ours]


def test_it_follows_the_output_s_layout_and_rate_and_a_program_keeps_its_own_choice(server, tmp_path):
    server.add_sink("hdmi", "channels=6", f"channel_map={SIDES}", rate_hz=44_100)
    tones_hz, seconds = [300, 500, 700, 100, 1100, 1300], np.arange(RATE_HZ) / RATE_HZ
    film = np.tile(AMPLITUDE * np.sin(2 * np.pi * np.outer(seconds, tones_hz)), (60, 1))
    soundfile.write(tmp_path / "film.wav", film, RATE_HZ)
    (tmp_path / "p.txt").write_text("Preamp: -6 dB\nChannel: C\nPreamp: -6 dB\n")

    def layout():
        return rows("sinks").get("partita_system", {}).get("channel_map")

    def each_speaker_has_its_own():
        sound = heard("hdmi.monitor", 0.2, SIDES)[-4800:]
        levels = np.array([[level_db(channel, hz) for hz in tones_hz] for channel in sound.T])
        return np.allclose(levels.diagonal(), [-6, -6, -12, -6, -6, -6], atol=0.3) and (levels > -50).sum() == 6

    with (
        started("pacat", "--device=hdmi", "--rate=44100", "/dev/zero"),  # An idle PulseAudio sink changes its rate.
        Live(tmp_path, "--system", "--preset", "p.txt") as live,
        playing(tmp_path, 2500, "--client-name=radio"),
    ):
        settles_at(SPEAKERS, 2500, -6)
        with playing(tmp_path, 4000, "--client-name=tv"):
            settles_at(SPEAKERS, 4000, -6)
            move("tv", "hdmi")
            settles_at(SPEAKERS, 4000, None)
            pactl("set-default-sink", "hdmi")
            with started("paplay", f"--channel-map={SIDES}", "--latency-msec=200", tmp_path / "film.wav"):
                wait_for(each_speaker_has_its_own, "surround")
            plays_on("tv", "partita_system")
            if type(server) is PulseServer:  # PipeWire's graph has one rate for all.
                assert "44100Hz" in stream_of("Partita")["sample_specification"]
            pactl("set-default-sink", "speakers")
            wait_for(lambda: layout() == "front-left,front-right", "a stereo sink")
            settles_at(SPEAKERS, 2500, -6)
            plays_on("tv", "hdmi")

            pactl("set-default-sink", "hdmi")
            plays_on("tv", "partita_system")
            live.stop()
            pactl("set-default-sink", "speakers")
            plays_on("radio", "speakers")
            assert sink_of("tv") == "hdmi"


def test_a_change_of_layout_lets_nothing_out_unprocessed_and_an_earlier_choice_is_kept(server, tmp_path):
    server.add_sink("headset", "channels=1", "channel_map=mono")
    with playing(tmp_path, 440, "--client-name=phone"):
        plays_on("phone", "speakers")
        move("phone", "headset")
    with playing(tmp_path, 1000), Live(tmp_path, "--system", "--preset", "12.toml") as live:
        settles_at(SPEAKERS, 1000, -12)
        with recording("headset.monitor") as sound:
            sound.read(8)
            pactl("set-default-sink", "headset")
            first = np.frombuffer(sound.read(8 * 2 * RATE_HZ), np.float32)  # Later, a slow engine is given up.
        assert abs(first).max() < AMPLITUDE / 2
        # Older PipeWire adds 3 dB as it mixes the program down, ahead of Partita.
        wait_for(lambda: round(level_db(heard("headset.monitor", 0.2)[-4800:, 0], 1000)) in (-12, -9), "the sound")
        assert "partita_waiting" not in names("sinks")
        with playing(tmp_path, 440, "--client-name=phone"):
            plays_on("phone", "partita_system")
            pactl("set-default-sink", "speakers")
            plays_on("phone", "headset")
        live.stop()


def test_a_stream_that_may_not_be_moved_holds_the_layout_only_while_it_plays_and_costs_no_speaker(server, tmp_path):
    server.add_sink("hdmi", "channels=6", f"channel_map={SIDES}")
    pactl("set-default-sink", "hdmi")
    speech = np.outer(AMPLITUDE * np.sin(2 * np.pi * 700 * np.arange(RATE_HZ) / RATE_HZ), [0, 0, 1, 0, 0, 0])
    soundfile.write(tmp_path / "film.wav", np.tile(speech, (60, 1)), RATE_HZ)
    with Live(tmp_path, "--system", "--preset", "6.toml") as live:
        wait_for_device("sinks", "partita_system")
        with pinned("Bell", "partita_system", 4000):
            plays_on("Bell", "partita_system")
            pactl("set-default-sink", "speakers")
            live.wait_to_hear("Bell does not let the sound server move it, so the sound keeps its 6 channels")
            film = "paplay", "--device=partita_system", f"--channel-map={SIDES}", tmp_path / "film.wav"
            with started(*film, "--latency-msec=200"):
                wait_for(
                    lambda: all(-24 < level_db(side[-4800:], 700) < -9 for side in heard(SPEAKERS, 0.2).T), "the centre"
                )
        wait_for(lambda: rows("sinks").get("partita_system", {}).get("channel_map") == "front-left,front-right", "two")


@pytest.mark.parametrize(
    ("switch", "heard_on", "kind", "ours"),
    [("--system", SPEAKERS, "sink", "partita_system"), ("--virtual-mic", "partita_mic", "source", "partita_mic")],
)
@only_on("pulseaudio")
def test_making_partita_the_default_closes_no_loop(server, tmp_path, switch, heard_on, kind, ours):
    """PulseAudio takes the engine's own stream along to the new default. Each time round would add 12 dB."""
    (tmp_path / "p.txt").write_text("Preamp: 12 dB\n")
    device = "--device=speakers" if kind == "sink" else "--device=room"
    with (
        playing(tmp_path, 1000, device, "--volume=16384"),  # That is -36 dB.
        Live(tmp_path, switch, "--preset", "p.txt") as live,
    ):
        real = pactl(f"get-default-{kind}").strip()
        for is_slow in (True, False):
            pactl(f"set-default-{kind}", real)
            settles_at(heard_on, 1000, -24.1)
            with recording(heard_on) as sound:
                data = sound.read(8)
                live.process.send_signal(signal.SIGSTOP if is_slow else signal.SIGCONT)
                pactl(f"set-default-{kind}", ours)
                data += sound.read(8 * RATE_HZ // 4)
                live.process.send_signal(signal.SIGCONT)
                data += sound.read(8 * RATE_HZ)
            assert db(abs(np.frombuffer(data, np.float32)).max() / AMPLITUDE) < -18
        settles_at(heard_on, 1000, -24.1)


def test_excluded_and_pinned_programs_play_on_and_outlive_partita(server, tmp_path):
    before = routing()
    with (
        playing(tmp_path, 1000, "--client-name=Music"),
        playing(tmp_path, 440, "--client-name=Big Studio 9"),
        pinned("Game", "", 2500) as game,
    ):
        settles_at(SPEAKERS, 2500, 0)
        with Live(tmp_path, "--system", "--preset", "6.toml", "--exclude", "studio", "--exclude", "other") as live:
            settles_at(SPEAKERS, 1000, -6)
            settles_at(SPEAKERS, 440, 0)
            live.wait_to_hear("Game plays unprocessed")
            with pinned("Bell", "partita_system", 4000) as bell:
                settles_at(SPEAKERS, 4000, -6)
                live.stop()
                settles_at(SPEAKERS, 4000, 0)
                settles_at(SPEAKERS, 1000, 0)
                assert (game.poll(), bell.poll()) == (None, None)
    wait_for(lambda: routing() == before, "the guardian to clear up")
    assert live.said.count("unprocessed") == 1


@only_on("pulseaudio")
def test_a_recorder_of_one_program_is_not_killed(server, tmp_path):
    modules = names("modules")
    with playing(tmp_path, 1000, "--client-name=Music"), playing(tmp_path, 440, "--client-name=Talk"):
        index = wait_for(lambda: stream_of("Talk"), "the stream")["index"]
        with started(*RECORD, f"--monitor-stream={index}", stdout=subprocess.DEVNULL) as recorder:
            wait_for(lambda: rows("source-outputs"), "the recorder")
            with Live(tmp_path, "--system", "--preset", "6.toml") as live:
                live.wait_to_hear("Talk plays unprocessed: another program records it")
                settles_at(SPEAKERS, 1000, -6)
                assert recorder.poll() is None
                recorder.kill()
                settles_at(SPEAKERS, 440, -6)
    assert names("modules") == modules


def test_programs_are_handed_back_while_engine_after_engine_stalls(server, tmp_path):
    """No real fault does that at will, so each engine is made to freeze after its first blocks."""
    (tmp_path / "sitecustomize.py").write_text(
        "import gc, os, signal, sys, threading, time\n"
        "def freeze():\n"
        "    while not (os.path.exists('stall') and gc.get_freeze_count()):\n"
        "        time.sleep(0.05)\n"  # A poll.
        "    time.sleep(0.3)\n"  # How long each engine lasts is part of the fault.
        "    os.kill(os.getpid(), signal.SIGSTOP)\n"
        "if '--server-only' in sys.orig_argv:\n"
        "    threading.Thread(target=freeze, daemon=True).start()\n"
    )
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    with playing(tmp_path, 1000, "--client-name=Music"), Live(tmp_path, "--system", env=environment) as live:
        plays_on("Music", "partita_system")
        (tmp_path / "stall").touch()
        began_s = time.monotonic()
        plays_on("Music", "speakers")
        assert time.monotonic() - began_s < 5
        (tmp_path / "stall").unlink()
        plays_on("Music", "partita_system")
        assert "has stopped" in live.said


def test_the_server_s_devices_go_by_their_labels_and_a_named_one_is_waited_for(server, tmp_path):
    plug = server.add_sink("phones", properties='device.description="Léa’s Cans"')
    listed = {row["name"]: row["label"] for row in json.loads(partita("devices", "--json").stdout)}
    assert listed["phones"] == f"Léa’s Cans ({'PulseAudio' if type(server) is PulseServer else 'PipeWire'})"
    assert listed["pulse"] == "pulse (ALSA)"
    words = "--input", listed[SPEAKERS], "--output", "cans", "--preset", "6.toml", "--no-feedback-guard"
    with playing(tmp_path, 440, "--device=speakers"), Live(tmp_path, *words) as live:
        settles_at("phones.monitor", 440, -6)
        pactl("unload-module", plug)
        live.wait_to_hear("has stopped")
        settles_at(SPEAKERS, 440, 0)  # Falling back to these would have closed a loop.
