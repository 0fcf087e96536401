"""What `partita gui` does with a remembered file and remembered controllers, and with `--osc` and `--wait`."""

import tomllib

import pytest
import soundfile
import tomli_w
from pythonosc.udp_client import SimpleUDPClient

from partita.engine import Preset, save_preset
from partita.engine.base.log import log_path
from partita.engine.preset_file import format_preset, parse_preset
from support.command import partita, wait_for
from support.desktop import playing, settles_at
from support.live import Live, free_port
from support.pulse_server import PulseServer
from support.signals import tone

pytestmark = pytest.mark.server

BINDINGS = [{"channel": 2, "controller": 7, "target": {"kind": "gain", "band": 1}}]


def test_a_file_comes_back_unless_it_has_gone_and_osc_edits_are_kept(display, private_folders, tmp_path, monkeypatch):
    for key, value in display.environment.items():
        monkeypatch.setenv(key, value)
    settings, file = private_folders / "config/partita/settings.toml", tmp_path / "tone.wav"
    settings.parent.mkdir(parents=True)
    soundfile.write(file, tone(1000, 3), 48_000)
    window = {"devices": {"file": str(file), "demo": True, "output": "none"}, "midi_bindings": BINDINGS}
    settings.write_text(tomli_w.dumps({"format": 1, "window": window, "preset": format_preset(Preset())}))
    port = free_port()
    sender = SimpleUDPClient("127.0.0.1", port)

    def stored():
        return tomllib.loads(settings.read_text())

    def strip():
        return stored()["mixer"]["strips"]["file"]

    def is_edited():
        sender.send_message("/band/1/gain_db", -3.0)
        return "mixer" in stored() and parse_preset(strip()["preset"]["text"]).bands[0].gain_db == -3

    with Live(tmp_path, "--osc", port, command="gui") as live:
        wait_for(is_edited, "the edit")
        assert live.stop()["osc_ignored"] == 0
    assert (strip()["on"], strip()["devices"]["file"]) == (True, str(file))
    file.unlink()
    partita("gui", "--seconds", 0)
    assert "from last time cannot be played" in log_path().read_text()
    assert "file" not in strip()["devices"]
    assert stored()["window"]["midi_bindings"] == BINDINGS


def test_a_late_device_is_an_error_unless_the_window_waits(display, private_folders, tmp_path, monkeypatch):
    for key, value in display.environment.items():
        monkeypatch.setenv(key, value)
    save_preset(Preset(preamp_db=-6), tmp_path / "p.toml")
    options = "--system", "--output", "phones", "--preset", tmp_path / "p.toml", "--virtual-mic", "--monitor"
    with PulseServer() as server:
        assert "no output called 'phones'" in partita("gui", *options, status=2).stderr
        with Live(tmp_path, *options, "--wait", command="gui"), playing(tmp_path, 1000):
            wait_for((private_folders / "config/partita/settings.toml").exists, "the window")
            with playing(tmp_path, 440, "--device=room"):
                settles_at("partita_mic", 440, 0)
                settles_at("speakers.monitor", 440, None)  # It is to be monitored on the headphones alone.
            server.add_sink("phones")
            settles_at("phones.monitor", 1000, -6)
