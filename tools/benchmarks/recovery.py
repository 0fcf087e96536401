"""How long the sound takes to come back after each fault, on JACK at 256 frames and on PulseAudio."""

import os
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from partita.engine import Insert, Preset, save_preset
from support.command import wait_for
from support.jack_server import JackServer, Rig
from support.live import Live
from support.plugins import build_ladspa
from support.pulse_server import PulseServer
from support.signals import tone

# Partita then connects itself to the rig, as it would to a sound card.
TO_THE_RIG = "--input", "player", "--output", "recorder", "--channels", 2


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _servers(folder)
        with JackServer(synchronous=False), Rig(tone(1000, 1, channels=2)) as rig:
            _engine_faults(folder, rig)
            _plugin_faults(folder, rig)
            _feedback(folder, rig)


def _servers(folder):
    for name, server, devices in (
        ("JACK", JackServer(synchronous=False), ()),
        ("PulseAudio", PulseServer(), ("--input", "pulse", "--output", "pulse")),
    ):
        take = folder / f"{name}.wav"
        with server, Live(folder, *devices, "--record", take) as live:
            wait_for(take.exists, "the sound")
            server.kill()
            live.wait_to_hear("The settings are kept")
            time.sleep(1)
            server.start()
            began_s = time.monotonic()
            live.wait_to_hear("the sound is back")
            print(f"{name} is killed: sound {time.monotonic() - began_s:.1f} s after its return")


def _engine_faults(folder, rig):
    with Live(folder, *TO_THE_RIG) as live:
        for what, fault in (
            ("the engine is killed", lambda: live.engine().kill()),
            ("the engine freezes", lambda: live.engine().send_signal(signal.SIGSTOP)),
            ("the block size changes", lambda: subprocess.run(["jack_bufsize", "512"], capture_output=True)),
        ):
            print(f"{what}: {_gap_s(rig, fault):.2f} s of silence")
    subprocess.run(["jack_bufsize", "256"], capture_output=True, check=True)


def _plugin_faults(folder, rig):
    build_ladspa(folder, "crash_on_run", "hang_on_run")
    os.environ["LADSPA_PATH"] = str(folder)
    for label in ("crash_on_run", "hang_on_run"):
        save_preset(Preset(inserts=(Insert(f"ladspa:{label}", {"after": 1.5}),)), folder / "p.toml")
        with Live(folder, *TO_THE_RIG, "--preset", "p.toml") as live:
            print(f"ladspa:{label}: {_gap_s(rig, lambda live=live: live.wait_to_hear('bypassed')):.2f} s of silence")


def _feedback(folder, rig):
    save_preset(Preset(preamp_db=3), folder / "p.toml")
    rig.loop = tone(1500, 1, amplitude=0.001, channels=2)
    with Live(folder, *TO_THE_RIG, "--preset", "p.toml") as live:
        wait_for(lambda: rig.take(0.1)[0].any(), "the sound")
        start = rig.frames
        subprocess.run(["jack_connect", "Partita:out_0", "Partita:in_0"], check=True)
        live.wait_to_hear("feedback")
        loud = np.flatnonzero(np.abs(rig.between(start, rig.frames)[0][:, 0]) > 0.25)
        print(f"feedback: {np.ptp(loud) / rig.rate_hz:.2f} s above -12 dBFS")


def _gap_s(rig, fault):
    """The longest silence around a fault, by the clock, since the server's own time can stand still."""
    wait_for(lambda: rig.take(0.1)[0].all(axis=1).mean() > 0.9, "the sound")
    start, began_s = rig.frames, time.monotonic()
    fault()
    rig.take(0.2)
    wait_for(lambda: rig.take(0.1)[0].any(), "the sound")
    rig.take(0.1)
    heard = rig.between(start, rig.frames)[0][:, 0]
    lost_s = time.monotonic() - began_s - len(heard) / rig.rate_hz
    return np.diff(np.flatnonzero(heard), prepend=0).max() / rig.rate_hz + max(lost_s, 0)
