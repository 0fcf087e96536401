"""With nothing to do Partita lets the devices sleep, on real PulseAudio and PipeWire servers."""

import shutil
import subprocess

import numpy as np
import psutil
import pytest
import soundfile

from partita.engine import Preset
from partita.engine.live.link.devices import DeviceRequest
from partita.engine.live.session import LiveSession
from support.command import wait_for
from support.desktop import RATE_HZ, RECORD, playing, plays_on, rows, settles_at, sources_of, started
from support.live import Live
from support.pipewire_server import only_on, pipewire_version

pytestmark = pytest.mark.server

ECHO_FRAMES = RATE_HZ * 3 // 2


def is_asleep(*sinks):
    found = rows("sinks")
    return all(name in found and found[name]["state"] == "SUSPENDED" for name in sinks)


def test_the_devices_sleep_and_waking_loses_neither_the_first_sound_nor_the_tail(server, tmp_path):
    echo = np.zeros(ECHO_FRAMES + 1)
    echo[0], echo[-1] = 0.5, 0.25
    soundfile.write(tmp_path / "echo.wav", echo, RATE_HZ, "FLOAT")
    (tmp_path / "echo.txt").write_text("Convolution: echo.wav\n")
    burst = 0.5 * np.sin(2 * np.pi * 1000 * np.arange(RATE_HZ // 4) / RATE_HZ)
    soundfile.write(tmp_path / "burst.wav", np.column_stack([burst, burst]), RATE_HZ, "FLOAT")
    with Live(tmp_path, "--system", "--preset", "echo.txt", "--virtual-mic", "--mic-preset", "6.toml") as live:
        with playing(tmp_path, 1000, "--client-name=music"):
            plays_on("music", "partita_system")
        wait_for(lambda: is_asleep("speakers", "room", "partita_system"), "the devices to sleep")
        family = psutil.Process(live.process.pid).children()

        # On PipeWire an ordinary recorder would itself keep the graph running.
        passive = "follow" if pipewire_version() >= (1, 7) else "true"
        record = *RECORD, "--device=speakers.monitor", "--client-name=listener", f"--property=node.passive={passive}"
        with open(tmp_path / "out.raw", "wb") as raw, started(*record, stdout=raw):
            monitor = rows("sources")["speakers.monitor"]["index"]
            wait_for(lambda: sources_of("listener") == [monitor], "the recorder")
            subprocess.run(["paplay", "--device=partita_system", tmp_path / "burst.wav"], check=True)

            def energies():
                sound = np.fromfile(tmp_path / "out.raw", np.float32)[::2].astype(float)
                loud = np.flatnonzero(abs(sound) > 0.01)
                if len(loud) and len(sound) > (middle := loud[0] + RATE_HZ) + RATE_HZ:
                    return [(part @ part) / (burst @ burst) for part in np.split(sound, [middle])]
                return None

            first, tail = wait_for(energies, "the echo")
        is_lossless = np.allclose([first, tail], [0.5**2, 0.25**2], rtol=0.01)
        with playing(tmp_path, 440, "--device=room"):
            settles_at("partita_mic", 440, -6)
            shutil.copy(tmp_path / "12.toml", tmp_path / "6.toml")  # The polls are slow now, but not asleep.
            settles_at("partita_mic", 440, -12)
        assert psutil.Process(live.process.pid).children() == family
        report = live.stop()
    assert live.said == ""
    assert tail > 0.25**2 / 2
    assert is_lossless or report["xruns"], (first, tail)  # Only a lost cycle may take a piece away.


@only_on("pulseaudio", "pipewire")
def test_plain_sound_that_is_neither_heard_nor_watched_closes_the_microphone(server, tmp_path):
    session = LiveSession(Preset(preamp_db=-6), DeviceRequest())
    session.output.feedback_guard, session.output.muted, session.is_watched = False, True, True
    with session:
        wait_for(lambda: session.has_played, "the first blocks")
        shared_state, session.is_watched = session.shared_state, False
        wait_for(lambda: session.is_resting and is_asleep("speakers", "room"), "the devices to sleep")
        session.output.muted = False
        with playing(tmp_path, 440, "--device=room"):
            settles_at("speakers.monitor", 440, -6)
        assert session.shared_state is shared_state
    assert session.take_notices() == []
