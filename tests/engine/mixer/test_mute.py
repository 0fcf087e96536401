"""A call that was muted hears nothing, whatever happens to Partita, on real sound servers."""

import signal

import pytest

from support.command import wait_for
from support.desktop import Call, names, pactl, playing, routing, rows, settles_at
from support.live import Live, ctl, is_gone, strips
from support.pipewire_server import only_on

pytestmark = pytest.mark.server

VOICE_HZ = 440
BOTH = "--system", "--virtual-mic", "--mic-preset", "6.toml"
MICROPHONE = "--strip", "microphone"


def is_muted():
    return rows("sources")["partita_mic"]["mute"]


def end(live, how):
    family = live.family()
    if how == "quit":
        ctl("quit")
        live.wait()
    elif how == "all killed":
        for each in family:  # Or the guardian would have time to act.
            each.suspend()
        for each in family:
            each.kill()
    else:
        live.process.send_signal({"killed": signal.SIGKILL, "crashed": signal.SIGSEGV}[how])
    live.process.wait()


def test_it_stays_silent_through_every_end_and_start_until_its_user_unmutes_it(server, tmp_path):
    before = routing()
    with playing(tmp_path, VOICE_HZ, "--device=room"), Live(tmp_path, *BOTH) as live, Call(tmp_path) as call:
        settles_at("partita_mic", VOICE_HZ, -6)
        ctl("mute", "on", *MICROPHONE)
        assert is_muted()
        call.expect_silence()
        for engine in live.engines():
            engine.kill()
        wait_for(lambda: live.said.count("the sound is back") == 2, "new engines")
        end(live, "quit")
        assert "stays muted" in live.said
        for how in ("killed", "all killed", "crashed"):
            assert (call.peak(), call.source()) == (0, "partita_mic"), how
            with Live(tmp_path, *BOTH) as live:
                wait_for(lambda: (found := strips()) and all(each["running"] for each in found.values()), "the start")
                assert (strips()["microphone"]["muted"], call.peak()) == (True, 0)
                guardians = live.family()[1:]
                end(live, how)
        wait_for(lambda: "partita_system" not in names("sinks"), "the guardian's work")
        assert (call.peak(), call.source()) == (0, "partita_mic")
        pactl("set-source-mute", "partita_mic", "0")
        wait_for(lambda: call.peak() > 0.2, "the real microphone")
        wait_for(lambda: routing() == before and all(map(is_gone, guardians)), "all to be put back")


def test_the_mute_is_the_server_s_own_and_nothing_stays_once_the_call_ends(server, tmp_path):
    before = routing()
    with playing(tmp_path, VOICE_HZ, "--device=room"), Live(tmp_path, "--virtual-mic", "--preset", "6.toml") as live:
        settles_at("partita_mic", VOICE_HZ, -6)
        for muted in (True, False):
            pactl("set-source-mute", "partita_mic", "toggle")
            wait_for(lambda muted=muted: strips()["microphone"]["muted"] == muted, "Partita to agree")
            settles_at("partita_mic", VOICE_HZ, None if muted else -6)
        for muted in (True, False, True):
            ctl("mute", "toggle")
            assert is_muted() == strips()["microphone"]["muted"] == muted
        with Call(tmp_path):
            live.stop()
            assert is_muted()
    wait_for(lambda: routing() == before, "the guardian to clear up")


@only_on("pulseaudio", "pipewire")
def test_the_mute_outlives_the_sound_server(server, tmp_path):
    with Live(tmp_path, "--virtual-mic") as live:
        wait_for(lambda: strips().get("microphone", {}).get("running"), "the start")
        ctl("mute", "on")
        server.kill()
        live.wait_to_hear("the sound server has gone")
        server.start()
        live.wait_to_hear("Partita has the virtual microphone again")
        with playing(tmp_path, VOICE_HZ, "--device=room"), Call(tmp_path) as call:
            wait_for(lambda: strips()["microphone"]["running"], "the engine")
            assert (is_muted(), call.peak()) == (True, 0)
            ctl("mute", "off")
            settles_at("partita_mic", VOICE_HZ, 0)


def test_monitoring_stays_with_the_headphones_that_it_began_on(server, tmp_path):
    plug = server.add_sink("phones")
    pactl("set-default-sink", "phones")
    words = "--virtual-mic", "--preset", "6.toml", "--monitor", "--no-feedback-guard"
    with playing(tmp_path, VOICE_HZ, "--device=room"), Live(tmp_path, *words) as live:
        settles_at("phones.monitor", VOICE_HZ, -6)
        pactl("set-default-sink", "speakers")
        pactl("unload-module", plug)
        live.wait_to_hear("is not monitored")
        settles_at("speakers.monitor", VOICE_HZ, None)
        settles_at("partita_mic", VOICE_HZ, -6)
        server.add_sink("phones")
        pactl("set-default-sink", "phones")
        settles_at("phones.monitor", VOICE_HZ, -6)
