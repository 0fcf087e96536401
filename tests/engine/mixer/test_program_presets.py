"""A preset for each program, and strips that leave each other alone, on real sound servers."""

import pytest

from support.command import wait_for
from support.desktop import (
    lag_frames,
    link,
    names,
    pactl,
    playing,
    playing_noise,
    routing,
    rows,
    settles_at,
    sink_of,
    sources_of,
)
from support.live import Live, ctl, strips
from support.pipewire_server import only_on

pytestmark = pytest.mark.server

SPEAKERS = "speakers.monitor"
MUSIC_HZ, GAME_HZ, OTHER_HZ = 1000, 2500, 4000
PRESETS = "--system", "--preset", "3.toml", "--program-preset", "MUSIC=6.toml", "--program-preset", "game=12.toml"


def test_each_program_passes_through_its_preset_and_then_the_output_s(server, tmp_path):
    before = routing()
    with Live(tmp_path, *PRESETS) as live, playing(tmp_path, OTHER_HZ, "--client-name=Other"):
        settles_at(SPEAKERS, OTHER_HZ, -3)
        assert list(strips()) == ["output", "program:MUSIC", "program:game"]
        assert len(live.engines()) == 1
        with playing(tmp_path, MUSIC_HZ, "--client-name=My music"):
            settles_at(SPEAKERS, MUSIC_HZ, -9)
            with playing(tmp_path, GAME_HZ, "--client-name=A Game"):
                settles_at(SPEAKERS, GAME_HZ, -15)
                engines = live.engines()
                ctl("bypass", "on", "--strip", "program:music")
                settles_at(SPEAKERS, MUSIC_HZ, -3)
                ctl("mute", "on", "--strip", "program:game")
                settles_at(SPEAKERS, GAME_HZ, None)
                ctl("load", "flat")
                settles_at(SPEAKERS, OTHER_HZ, 0)
                ctl("mute", "off", "--strip", "program:game")
                settles_at(SPEAKERS, GAME_HZ, -12)
                engines[2].kill()
                live.wait_to_hear("game: the sound is back")
                settles_at(SPEAKERS, GAME_HZ, -12)
                assert live.engines()[:2] == engines[:2]
                live.process.kill()
                for tone_hz in (MUSIC_HZ, GAME_HZ, OTHER_HZ):
                    settles_at(SPEAKERS, tone_hz, 0)
                wait_for(lambda: routing() == before, "the guardian to clear up")


def test_a_program_s_preset_goes_with_it_to_an_output_with_other_speakers(server, tmp_path):
    server.add_sink("hdmi", "channels=4", "channel_map=front-left,front-right,rear-left,rear-right")
    with Live(tmp_path, *PRESETS) as live, playing(tmp_path, MUSIC_HZ, "--client-name=music"):
        settles_at(SPEAKERS, MUSIC_HZ, -9)
        for sink in ("hdmi", "speakers"):
            engines = live.engines()
            pactl("set-default-sink", sink)
            wait_for(lambda engines=engines: len(set(live.engines()) - set(engines)) == 2, "new engines")
            wait_for(lambda: (sink_of("music") or "").startswith("partita_program"), "the program's sink")
        settles_at(SPEAKERS, MUSIC_HZ, -9)
        live.stop()
    assert names("sinks") == ["hdmi", "room", "speakers"]


@only_on("pipewire", "newer-pipewire")
def test_a_program_s_preset_adds_no_frame(server, tmp_path):
    """The noise goes through both engines to the left channel, and by a bare link to the right."""
    with Live(tmp_path, *PRESETS), playing_noise(tmp_path, "--client-name=music"):
        wait_for(lambda: (sink_of("music") or "").startswith("partita_program"), "the program's sink")
        link("music:output_FL", "speakers:playback_FR")
        for quantum in (256, 1024):
            server.set_clock("force-quantum", quantum)
            assert lag_frames(SPEAKERS) == 0, quantum


@only_on("pulseaudio")
def test_the_engine_of_a_silent_program_ends_with_its_sink_and_never_gets_the_microphone(server, tmp_path):
    server.add_sink("headset", "channels=1", "channel_map=mono")
    with Live(tmp_path, *PRESETS) as live:
        with playing(tmp_path, MUSIC_HZ, "--client-name=music"):
            settles_at(SPEAKERS, MUSIC_HZ, -9)
        wait_for(lambda: not sink_of("music"), "the program's end")
        old = live.engines()
        pactl("set-default-sink", "headset")
        microphone = rows("sources")["room.monitor"]["index"]

        def has_new_engine():
            assert microphone not in sources_of("Partita")
            return len(engines := live.engines()) == 1 and engines[0] not in old

        wait_for(has_new_engine, "the output's new engine")


def test_a_muted_program_stays_silent_from_its_first_sound_and_while_the_output_has_no_engine(server, tmp_path):
    def is_handed_back():
        if len(engines := live.engines()) == 2:
            max(engines, key=lambda each: each != own).kill()
        return sink_of("Other") == "speakers"

    with Live(tmp_path, *PRESETS) as live, playing(tmp_path, OTHER_HZ, "--client-name=Other"):
        settles_at(SPEAKERS, OTHER_HZ, -3)
        ctl("mute", "on", "--strip", "program:game")
        wait_for(lambda: strips()["program:game"]["running"], "its engine")
        own = live.engines()[1]
        with playing(tmp_path, GAME_HZ, "--client-name=game"):
            wait_for(lambda: (sink_of("game") or "").startswith("partita_program"), "its sink")
            wait_for(is_handed_back, "the other program to be given back")
            assert sink_of("game").startswith("partita_program")
            settles_at(SPEAKERS, GAME_HZ, None)
