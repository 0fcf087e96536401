"""`partita live` on a real JACK server, as other clients hear it."""

import json
import signal
import subprocess

import numpy as np
import pytest
from pythonosc.udp_client import SimpleUDPClient

from partita.engine import Move, design_filter, render, save_preset
from support.command import partita
from support.jack_server import JackServer, Rig, wait_for_gain
from support.live import Live, free_port
from support.presets import random_third_octaves, shelf
from support.signals import click_db, db, error_db, noise, tone, tone_db

pytestmark = pytest.mark.server


@pytest.mark.parametrize(("phase", "block_frames"), [("minimum", 128), ("linear", 256)])
def test_live_is_render_with_the_reported_latency(tmp_path, phase, block_frames):
    preset = random_third_octaves(phase=phase, filter_ms=300)
    save_preset(preset, tmp_path / "p.toml")
    with JackServer(block_frames=block_frames), Rig(noise(48_000, rms=0.02)) as rig:
        with Live(tmp_path, "--preset", "p.toml", "--input", "SYST", "--output", "system", "--block", 1024) as live:
            rig.connect()
            rig.take(0.3)
            heard, sent = rig.take(1)
            report = live.stop(signal.SIGTERM)
    latency_frames = report["added_latency_frames"]
    assert latency_frames == design_filter(preset, 48_000).latency_frames == {"minimum": 0, "linear": 7199}[phase]
    expected = render(sent, preset, 48_000)[20_000 - latency_frames : len(sent) - latency_frames]
    assert error_db(heard[20_000:, 0], expected) < -110
    assert (report["rate_hz"], report["block_frames"]) == (48_000, block_frames)
    assert report["blocks"] > 48_000 / block_frames
    times_us = report["callback_us"]
    assert 0 < times_us["median"] <= times_us["p99"] <= times_us["max"] >= times_us["mean"] > 0


@pytest.mark.parametrize(("rate_hz", "block_frames"), [(48_000, 256), (192_000, 1024)])
def test_saving_the_preset_changes_the_sound_with_no_click(tmp_path, rate_hz, block_frames):
    path = tmp_path / "p.toml"
    save_preset(shelf(), path)
    with JackServer(rate_hz, block_frames), Rig(tone(1000, 1, rate_hz)) as rig, Live(tmp_path, "--preset", path):
        rig.connect()
        wait_for_gain(rig, 12)
        start = rig.frames
        for edge_hz in np.geomspace(500, 2000, 20):
            save_preset(shelf(edge_hz), path)
            rig.take(0.05)
        wait_for_gain(rig, -12, within_db=0.1)
        save_preset(shelf(2000, low_db=12), path)
        wait_for_gain(rig, 12)
        save_preset(shelf(2000, 0, phase="linear"), path)
        wait_for_gain(rig, 0)
        assert click_db(rig.between(start, rig.frames)[0][:, 0], rate_hz) < -80


def test_a_broken_preset_is_reported_and_the_old_settings_stay(tmp_path):
    path = tmp_path / "p.toml"
    path.write_text("format = 1\npreamp_db = -6")
    with JackServer(), Rig(tone(1000, 1)) as rig, Live(tmp_path, "--preset", path) as live:
        rig.connect()
        path.write_text("format = 1\npreamp = 6")
        live.wait_to_hear("unknown key 'preamp'")
        wait_for_gain(rig, -6)
        path.write_text("format = 1\npreamp_db = 3")
        wait_for_gain(rig, 3)


def test_moves_play_live_with_no_click(tmp_path):
    save_preset(shelf(moves=(Move(at_s=2, over_s=0.7, band=1, high_hz=2000),)), tmp_path / "p.toml")
    devices = "--input", "player", "--output", "recorder"  # The rig then hears it all, however late we look.
    with JackServer(), Rig(tone(1000, 1)) as rig, Live(tmp_path, "--preset", "p.toml", *devices):
        wait_for_gain(rig, -12, within_db=0.1)
        heard = rig.between(0, rig.frames)[0][:, 0]
    heard = heard[np.flatnonzero(heard)[0] + 48_000 :]
    assert tone_db(heard[:4800], 1000) - db(0.05) == pytest.approx(12, abs=0.05)
    assert click_db(heard) < -80


def test_a_longer_filter_cross_fades_and_a_very_long_one_restarts_with_the_user_s_connections(tmp_path):
    def system_connections():
        return subprocess.check_output(["jack_lsp", "-c", "system"], text=True).count("Partita")

    save_preset(shelf(), tmp_path / "p.toml")
    with JackServer(), Rig(tone(1000, 1)) as rig, Live(tmp_path, "--preset", "p.toml") as live:
        rig.connect()
        subprocess.run(["jack_disconnect", "Partita:out_0", "system:playback_1"], check=True)
        old = live.engine()
        save_preset(shelf(high_db=3, filter_ms=3000), tmp_path / "p.toml")
        wait_for_gain(rig, 3)
        assert live.engine() == old
        save_preset(shelf(high_db=6, filter_ms=9000), tmp_path / "p.toml")
        live.wait_to_hear("restarts")
        wait_for_gain(rig, 6)
        assert live.engine() != old
        assert system_connections() == 3


@pytest.mark.parametrize(("inputs", "arguments"), [(1, []), (2, ["--channels", 1])])
def test_a_mono_microphone_is_heard_on_both_channels(tmp_path, inputs, arguments):
    with JackServer(inputs=inputs), Rig(noise(48_000, 1)) as rig, Live(tmp_path, *arguments):
        rig.connect()
        rig.take(0.3)
        heard, sent = rig.take(0.2)
    assert error_db(heard, np.stack([sent, sent], axis=1)) < -120


def test_eight_channels_stay_apart(tmp_path):
    scale = np.arange(1, 9, dtype=np.float32) / 8
    with JackServer(inputs=8, outputs=8), Rig(noise(48_000, 1) * scale, outputs=8) as rig:
        with Live(tmp_path, "--channels", 8):
            rig.connect()
            rig.take(0.3)
            heard, sent = rig.take(0.2)
    assert error_db(heard, 8 * sent[:, None] * scale) < -120


def test_devices_lists_the_server_and_wrong_choices_say_what_would_work(tmp_path):
    with JackServer(rate_hz=44_100):
        (system,) = [each for each in json.loads(partita("devices", "--json").stdout) if each["name"] == "system"]
        assert (system["host_api"], system["input_channels"], system["default_rate_hz"]) == ("JACK", 2, 44_100)
        for arguments, words in (
            (["--rate", 48_000], "It accepts 44100 Hz"),
            (["--channels", 4], "It accepts 1 to 2"),
            (["--input", "nothing-like-it"], "system (JACK)"),
        ):
            done = partita("live", "--report", "r.json", "--record", "r.wav", *arguments, status=2, cwd=tmp_path)
            assert words in done.stderr
    assert not list(tmp_path.iterdir())


def test_seconds_ends_the_run(tmp_path):
    with JackServer(), Live(tmp_path, "--seconds", 0.5, "--preset", "third-octave") as live:
        assert live.wait()["blocks"] > 0
    assert live.said == ""


def test_osc_steers_live_and_bad_messages_are_counted(tmp_path):
    port = free_port()
    with JackServer(), Rig(tone(1000, 1)) as rig, Live(tmp_path, "--preset", "octave", "--osc", port) as live:
        rig.connect()
        remote = SimpleUDPClient("127.0.0.1", port)
        remote.send_message("/band/99/gain_db", -6.0)
        remote.send_message("/band/6/gain_db", -6.0)
        wait_for_gain(rig, -6)
        remote.send_message("/bypass", 1)
        wait_for_gain(rig, 0)
        assert live.stop()["osc_ignored"] == 1
