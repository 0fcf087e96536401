"""Half an hour on JACK at 256 frames, with the window open and edges, gains and presets changing all the time.

A bare pass-through callback runs meanwhile on a second server, so that it meets the same load and keeps its own count.
PARTITA_SOAK_S sets another duration.
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time

import numpy as np
import psutil

from benchmarks._watched_window import WatchedWindow
from support.display import Display
from support.jack_server import SERVER_NAME, JackServer

PASS_THROUGH = """
import sys, sounddevice
counts = [0, 0]
def callback(source, sink, frames, time, status):
    sink[:] = source
    counts[0] += 1
    counts[1] += bool(status)
with sounddevice.Stream(device="system", blocksize=0, channels=2, dtype="float32", callback=callback):
    sys.stdin.read()
print(*counts)
"""
PRESETS = ("third-octave", "voice", "three-band-compressor", "octave", "podcast-voice", "loudness")
ROUND_S = 4


def main():
    seconds = float(os.environ.get("PARTITA_SOAK_S", 1800))
    random = np.random.default_rng(0)
    with (
        tempfile.TemporaryDirectory() as folder,
        Display() as display,
        JackServer(synchronous=False, name=f"{SERVER_NAME}-peer"),
    ):
        peer = subprocess.Popen([sys.executable, "-c", PASS_THROUGH], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        with JackServer(synchronous=False), WatchedWindow(display, folder, "--demo") as window:
            processes = {"window": psutil.Process(window.process.pid)}
            (processes["engine"],) = processes["window"].children()
            began_s, sizes_mb = time.monotonic(), {name: [] for name in processes}
            for name in itertools.cycle(PRESETS):
                if (elapsed_s := time.monotonic() - began_s) > seconds:
                    break
                preset = window.open_preset(name)
                window.wiggle_edge(random.choice(preset.edges_hz[1:] or preset.edges_hz), ROUND_S / 2)
                window.wiggle_gain(random.choice(preset.partition.centres_hz[1:-1]), ROUND_S / 2)
                if elapsed_s > 60:
                    for label, process in processes.items():
                        sizes_mb[label].append(process.memory_info().rss / 1e6)
        peer_blocks, peer_xruns = map(int, peer.communicate()[0].split())
    report = window.report
    print(f"Partita: {report['xruns']} xruns in {report['blocks']} blocks, callback in us {report['callback_us']}")
    print(f"pass-through: {peer_xruns} xruns in {peer_blocks} blocks, so the limit is {2 * peer_xruns + 5}")
    for name, sizes in sizes_mb.items():
        peaks = ", ".join(f"{part.max() - sizes[0]:.1f}" for part in np.array_split(sizes, min(len(sizes), 6)))
        print(f"{name}: {sizes[0]:.1f} MB after a minute. It grew by at most {peaks} MB in each part of the rest.")
