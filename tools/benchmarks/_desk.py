"""What the desktop's benchmarks share: an ordinary user, the equalisers that are compared, and a tone to carry."""

import contextlib
import os
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import numpy as np
import soundfile

from benchmarks._figures import random_bands
from partita.engine import design_filter, save_preset
from support.desktop import AMPLITUDE, RATE_HZ, RECORD, started, wait_for_device
from support.display import Display
from support.live import Live
from support.rtkit import AS_NOBODY, rtkit

TONE_HZ = 997
STEP = 2 * np.pi * TONE_HZ / RATE_HZ
PRESET = random_bands(31).replace(preamp_db=-12)

_CHAIN = """
context.spa-libs = { audio.convert.* = audioconvert/libspa-audioconvert support.* = support/libspa-support }
context.modules = [
    { name = libpipewire-module-rt flags = [ ifexists nofail ] }
    { name = libpipewire-module-protocol-native }
    { name = libpipewire-module-client-node }
    { name = libpipewire-module-adapter }
    { name = libpipewire-module-filter-chain args = {
        filter.graph = { nodes = [ { type = builtin name = eq label = convolver config = { filename = "TAPS" } } ] }
        audio.channels = 2
        audio.position = [ FL FR ]
        capture.props = { node.name = chain media.class = Audio/Sink }
        playback.props = { node.name = chain_out node.passive = true node.target = OUTPUT }
    } }
]
"""
_QUIETLY = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def as_ordinary_user(measure):
    """Call it with a folder. Root first becomes `nobody`, who gets priority only from an RTKit on a private bus."""
    if os.getuid() != 0:
        with tempfile.TemporaryDirectory() as folder:
            os.environ.update({f"XDG_{kind}_HOME": folder for kind in ("CONFIG", "STATE", "CACHE", "DATA")})
            return measure(Path(folder))
    with rtkit() as bus, tempfile.TemporaryDirectory() as home:
        Path(home).chmod(0o777)
        more = {"HOME": home, "DBUS_SYSTEM_BUS_ADDRESS": bus, "PYTHONPATH": os.pathsep.join(sys.path)}
        code = f"import {measure.__module__} as benchmark; benchmark.main()"
        subprocess.run([*AS_NOBODY, sys.executable, "-c", code], env=os.environ | more, cwd=home, check=True)
    return None


def system_bus():
    return os.environ.get("DBUS_SYSTEM_BUS_ADDRESS", "unix:path=/run/dbus/system_bus_socket")


@contextlib.contextmanager
def partita(folder, *more):
    """Each equaliser yields its process and the sink that leads into it."""
    save_preset(PRESET, folder / "bands.toml")
    with Live(folder, "--system", "--preset", "bands.toml", *more) as live:
        wait_for_device("sinks", "partita_system")
        yield live.process, "partita_system"
        report = live.stop()
    print(f"  Partita: real-time priority {report['realtime_priority']}, {report['xruns']} xruns", flush=True)


@contextlib.contextmanager
def filter_chain(folder, output="speakers"):
    """Its convolver gets Partita's own taps."""
    soundfile.write(folder / "taps.wav", design_filter(PRESET, RATE_HZ, 2).taps[0], RATE_HZ, "FLOAT")
    (folder / "chain.conf").write_text(_CHAIN.replace("TAPS", str(folder / "taps.wav")).replace("OUTPUT", output))
    with started("pipewire", "-c", folder / "chain.conf", **_QUIETLY) as process:
        wait_for_device("sinks", "chain")
        yield process, "chain"


@contextlib.contextmanager
def easyeffects(folder):
    """Its equaliser, with its own 32 bands."""
    settings = Path(os.environ["XDG_CONFIG_HOME"], "glib-2.0/settings/keyfile")
    settings.parent.mkdir(parents=True, exist_ok=True)
    bands = "".join(f"band{band}-gain={(-1) ** band * 2.0}\n" for band in range(31))
    root = "com/github/wwmm/easyeffects/streamoutputs"
    sides = (
        f"[{root}/equalizer/{number}{side}channel]\n{bands}" for side in ("left", "right") for number in ("", "0/")
    )
    settings.write_text(f"[{root}]\nplugins=['equalizer']\n{''.join(sides)}")
    with Display() as display:
        bus = f"unix:path={os.environ['XDG_RUNTIME_DIR']}/bus"
        more = {"GSETTINGS_BACKEND": "keyfile", "DBUS_SESSION_BUS_ADDRESS": bus, **display.environment}
        with started("easyeffects", "--gapplication-service", env=os.environ | more, **_QUIETLY) as process:
            wait_for_device("sinks", "easyeffects_sink")
            yield process, "easyeffects_sink"


@contextlib.contextmanager
def tone_into(sink):
    """The left channel holds a tone, and the right a tick each second. It asks for no small quantum."""
    second = np.zeros((RATE_HZ, 2), np.float32)
    second[:, 0], second[:24, 1] = AMPLITUDE * np.sin(STEP * np.arange(RATE_HZ)), AMPLITUDE

    def feed(pipe):
        with contextlib.suppress(OSError, ValueError):
            while True:
                pipe.write(second.tobytes())

    play = "pacat", *RECORD[1:-1], "--latency-msec=500", f"--device={sink}", f"--client-name=to {sink}"
    with started(*play, "--property=node.latency=1024/48000", stdin=subprocess.PIPE, bufsize=0) as player:
        threading.Thread(target=feed, args=(player.stdin,), daemon=True).start()
        yield
