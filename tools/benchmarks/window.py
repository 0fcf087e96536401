"""How quickly the window answers, on JACK at 256 frames, at 1440 × 900 under Xvfb."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks._watched_window import WatchedWindow
from partita.engine import Preset, save_preset
from support.display import Display
from support.jack_server import JackServer, Rig
from support.presets import random_third_octaves
from support.signals import tone

DRAG_S = 20
TRIALS = 12


def main():
    preset = random_third_octaves()
    with tempfile.TemporaryDirectory() as folder, Display() as display, JackServer(synchronous=False):
        path = Path(folder) / "p.toml"
        crowded = Preset.from_edges(np.geomspace(20, 20_000, 255), np.random.default_rng(0).uniform(-12, 12, 256))
        for each, edge in ((crowded, 150), (preset, 17)):
            save_preset(each, path)
            with WatchedWindow(display, folder, "--preset", path, "--demo") as window:
                began_s = time.monotonic()
                window.wiggle_edge(each.edges_hz[edge], DRAG_S)
                ended_s = time.monotonic()
            report = window.report
            print(
                f"{len(each.bands)} bands, dragging: {window.redraws_per_s(began_s, ended_s):.0f} redraws a second, "
                f"{report['xruns']} xruns in {report['blocks']} blocks, callback in us {report['callback_us']}"
            )

        with Rig(tone(1000, 1)) as rig, WatchedWindow(display, folder, "--preset", path) as window:
            rig.connect()
            _summarise("from a drag to the first changed sample", _drag_delays_s(display, window, rig))
            onsets_s = [_onset_s(rig) for _ in range(TRIALS)]
        lags_s = [
            next(time_s for time_s, level_db in window.redraws if time_s > onset_s and level_db > -30) - onset_s
            for onset_s in onsets_s
        ]
        _summarise("from a 1 kHz tone's start until its meter is within 1 dB", lags_s)


def _drag_delays_s(display, window, rig):
    """The time includes starting xdotool."""
    x, y = window.at(1000)
    display.do("mousemove", x, y, "mousedown", 1, "mousemove", x, y - 10)
    for trial in range(TRIALS):
        time.sleep(0.4 + trial / 1000)
        start = rig.frames
        display.do("mousemove", x, y + (-40 if trial % 2 else 40))
        rig.take(0.3)
        heard = rig.between(start - 48, rig.frames)[0][:, 0]
        changed = np.flatnonzero(np.abs(heard[48:] - heard[:-48]) > 1e-5)  # The tone repeats every 48 frames.
        yield changed[0] / rig.rate_hz if len(changed) else np.inf
    display.do("mouseup", 1)


def _onset_s(rig):
    sound, rig.loop = rig.loop, np.zeros_like(rig.loop)
    time.sleep(0.5)
    rig.loop, onset_s = sound, time.monotonic()
    time.sleep(0.3)
    return onset_s


def _summarise(what, delays_s):
    delays_ms = 1000 * np.array(list(delays_s))
    print(f"{what}: median {np.median(delays_ms):.0f} ms, from {delays_ms.min():.0f} to {delays_ms.max():.0f}")
