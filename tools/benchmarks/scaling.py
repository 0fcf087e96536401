"""How time and memory grow with bands, channels, block size, filter length and file length.

Each table changes one thing from 31 bands, stereo, 128 frames and the automatic length. The time is that of
`Equaliser.process` in a loop, with warm caches, and the memory is what the equaliser holds. Each output is checked.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from scipy import signal as sp

from benchmarks._figures import RATE_HZ, random_bands, seconds_of, spread
from benchmarks.render import PRESET, check, write_noise
from partita.engine import Equaliser, design_filter, render, save_preset
from support.command import PARTITA
from support.signals import error_db, noise

FRAMES = 2**16
BULK_S = 30
ROUNDS = 5
CASES = {
    "bands": (1, 2, 10, 31, 128, 256),
    "channels": (1, 2, 4, 8),
    "block_frames": (32, 128, 512, 2048),
    "filter_ms": (10, 100, 1000, 10_000),
}
FILE_S = (600, 6000)
# A child's peak memory starts at its parent's, so a small process stands between.
PEAK_KIB = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stderr=subprocess.DEVNULL); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def row(bands=31, channels=2, block_frames=128, filter_ms=None):
    preset, signal = random_bands(bands, filter_ms=filter_ms), noise(FRAMES, channels)
    taps = design_filter(preset, RATE_HZ).taps
    expected = sp.fftconvolve(signal, taps.T, axes=0)[:FRAMES]
    tracemalloc.start()
    equaliser = Equaliser(preset, RATE_HZ, channels)
    held_mb = tracemalloc.get_traced_memory()[0] / 1e6
    tracemalloc.stop()
    heard = np.empty_like(signal)
    blocks = list(zip(*(np.split(each, FRAMES // block_frames) for each in (signal, heard)), strict=True))

    def play():
        for block, out in blocks:
            equaliser.process(block, out)

    play()
    assert error_db(heard, expected) < -110
    loads = [100 * seconds_of(play) * RATE_HZ / FRAMES for _ in range(ROUNDS)]
    long = np.tile(signal, (BULK_S * RATE_HZ // FRAMES, 1))
    assert error_db(render(long, preset, RATE_HZ)[:FRAMES], expected) < -110
    speeds = [len(long) / RATE_HZ / seconds_of(partial(render, long, preset, RATE_HZ)) for _ in range(3)]
    return f"{taps.shape[1]:,} | {spread(loads, '%')} | {held_mb:.1f} MB | {spread(speeds, digits=0)}"


def file_row(seconds):
    with tempfile.TemporaryDirectory() as folder:
        source, target, preset = (Path(folder, name) for name in ("in.wav", "out.wav", "preset.toml"))
        write_noise(source, seconds)
        save_preset(PRESET, preset)
        os.sync()
        times_s, peaks_kib = [], []
        for _ in range(3):
            start = time.perf_counter()
            command = [sys.executable, "-c", PEAK_KIB, *PARTITA, "render", source, target, "--preset", preset]
            peaks_kib.append(int(subprocess.check_output(command)))
            times_s.append(time.perf_counter() - start)
            check(source, target, design_filter(PRESET, RATE_HZ).taps[0])
            target.unlink()
    return f"{spread(times_s, ' s')} | {statistics.median(peaks_kib) / 1024:.0f} MiB"


def main():
    print("| case | taps | live, of one core | memory | `render` of 30 s, times real time |\n" + "| --- " * 5 + "|")
    for name, values in CASES.items():
        for value in values:
            print(f"| {name} = {value} | {row(**{name: value})} |", flush=True)
    print("\n| file | `partita render` | peak memory |\n| --- | --- | --- |")
    for seconds in FILE_S:
        print(f"| {seconds} s | {file_row(seconds)} |", flush=True)
