"""How quickly the window answers, on JACK at 256 frames, at 1440 × 900 under Xvfb."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks._figures import report
from benchmarks._watched_window import WatchedWindow
from partita.engine import ChannelFilter, Preset, load_preset, save_preset
from support.display import Display
from support.jack_server import JackServer, Rig
from support.presets import random_third_octaves
from support.signals import tone

DRAG_S = 20
TRIALS = 12
BELL = ChannelFilter("peak", 1000, 6, 1)


def main():
    preset = random_third_octaves()
    with tempfile.TemporaryDirectory() as folder, Display() as display, JackServer(synchronous=False):
        path, filtered = Path(folder) / "p.toml", Path(folder) / "filtered.toml"
        crowded = Preset.from_edges(np.geomspace(20, 20_000, 255), np.random.default_rng(0).uniform(-12, 12, 256))
        for each, edge, least in ((crowded, 150, 30), (preset, 17, 50)):
            save_preset(each, path)
            _count_redraws(display, folder, path, "an edge", least, "wiggle_edge", each.edges_hz[edge])
            save_preset(each.replace(filters=(BELL,)), filtered)
            _count_redraws(display, folder, filtered, "a filter", least, "wiggle_filter", BELL)

        with Rig(tone(1000, 1)) as rig, WatchedWindow(display, folder, "--preset", filtered) as window:
            rig.connect()
            delays_s = _drag_delays_s(display, window.at(BELL.frequency_hz, BELL.gain_db), rig)
            _summarise("from a filter's drag to the first changed sample", delays_s, at_most=100)
        with Rig(tone(1000, 1)) as rig, WatchedWindow(display, folder, "--preset", path) as window:
            rig.connect()
            _summarise("from a band's drag to the first changed sample", _drag_delays_s(display, window.at(1000), rig))
            onsets_s = [_onset_s(rig) for _ in range(TRIALS)]
        lags_s = [
            next(time_s for time_s, level_db in window.redraws if time_s > onset_s and level_db > -30) - onset_s
            for onset_s in onsets_s
        ]
        _summarise("from a 1 kHz tone's start until its meter is within 1 dB", lags_s)


def _count_redraws(display, folder, path, what, least, wiggle, held):
    with WatchedWindow(display, folder, "--preset", path, "--demo") as window:
        began_s = time.monotonic()
        getattr(window, wiggle)(held, DRAG_S)
        ended_s = time.monotonic()
    rates = [window.redraws_per_s(began_s, ended_s)]
    report(
        f"{len(load_preset(path).bands)} bands, dragging {what}, redraws a second",
        rates,
        at_least=least,
        unit="",
        digits=0,
    )
    run = window.report
    print(f"  {run['xruns']} xruns in {run['blocks']} blocks, callback in us {run['callback_us']}")


def _drag_delays_s(display, place, rig):
    """The time includes starting xdotool."""
    x, y = place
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


def _summarise(what, delays_s, at_most=None):
    report(what, 1000 * np.array(list(delays_s)), at_most=at_most, unit=" ms", digits=0)
