"""Working dynamic bands in a real 256-frame JACK callback, and a voice chain in `render` against pedalboard's.

Stereo noise keeps every band at work, and the recording shows that before the time counts. The chain is EQ, de-esser,
expander, compressor and limiter, each side a whole process from one 16-bit stereo file to another.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from benchmarks._figures import RATE_HZ, in_turns, random_bands, report, run, seconds_of, spread
from benchmarks.callback import CHECKED, listen
from benchmarks.render import write_noise
from partita.engine import save_preset
from support.command import PARTITA
from support.jack_server import JackServer
from support.live import Live
from support.rack import banded, built_in
from support.signals import db

BLOCK_FRAMES = 256
BLOCK_US = 1e6 * BLOCK_FRAMES / RATE_HZ
ROUNDS = 3
WORKING = built_in("dynamic", threshold_db=-90, range_db=-36, ratio=1.25)
CHAIN = banded(
    [75, 220, 500, 2200, 5000, 11_000],
    {
        5: [built_in("dynamic", threshold_db=-42, range_db=-8, ratio=4, attack_ms=1, release_ms=40)],
        None: [
            built_in("expander", threshold_db=-48, ratio=2, range_db=12),
            built_in("compressor", threshold_db=-28, ratio=3, attack_ms=8, release_ms=150),
            built_in("limiter"),
        ],
    },
    [-18, 0, -2, 0, 2, 0, 1],
)
PEER = """
import sys
from pedalboard import *
from pedalboard.io import AudioFile
esses = Mix([LowpassFilter(5000), Chain([HighpassFilter(5000), Compressor(-42, 4, 1, 40)])])
board = Pedalboard([
    LowShelfFilter(75, -18), PeakFilter(330, -2), PeakFilter(3300, 2), HighShelfFilter(11000, 1),
    esses, NoiseGate(-48, 2, 2, 150), Compressor(-28, 3, 8, 150), Limiter(-1),
])
with AudioFile(sys.argv[1]) as source, AudioFile(sys.argv[2], "w", source.samplerate, source.num_channels) as target:
    while source.tell() < source.frames:
        target.write(board(source.read(65536), source.samplerate, reset=False))
"""


def callback_us(count):
    bands = tuple(band.replace(gain_db=0, inserts=(WORKING,)) for band in random_bands(count).bands)
    with tempfile.TemporaryDirectory() as folder:
        save_preset(random_bands(count).replace(bands=bands), Path(folder, "preset.toml"))
        with Live(Path(folder), "--preset", "preset.toml") as live:
            heard, sent = listen("Partita")
            figures = live.stop()
    assert -20 < db(np.std(heard[CHECKED]) / np.std(sent[CHECKED])) < -5
    assert figures["block_frames"] == BLOCK_FRAMES
    return figures["callback_us"]["mean"], figures["callback_us"]["p99"]


def chain(seconds):
    with tempfile.TemporaryDirectory() as name:
        source, target, preset = (Path(name, file) for file in ("in.wav", "out.wav", "chain.toml"))
        write_noise(source, seconds)
        save_preset(CHAIN, preset)

        def timed_s(*command):
            took_s = seconds_of(lambda: run(*command))
            assert soundfile.info(target).frames == seconds * RATE_HZ
            target.unlink()
            return took_s

        ours = partial(timed_s, *PARTITA, "render", source, target, "--preset", preset)
        times_s = in_turns(5, {"Partita": ours, "peer": partial(timed_s, sys.executable, "-c", PEER, source, target)})
    report(f"the chain on {seconds} s, of pedalboard's time", times_s["Partita"] / times_s["peer"], at_most=1.5)
    print(f"  Partita {spread(times_s['Partita'], ' s')}, pedalboard {spread(times_s['peer'], ' s')}")


def main():
    with JackServer(RATE_HZ, BLOCK_FRAMES):
        times_us = in_turns(ROUNDS, {count: partial(callback_us, count) for count in (31, 256)})
    report("31 bands, mean, of the block", 100 * times_us[31][:, 0] / BLOCK_US, at_most=25, unit="%", digits=1)
    report("256 bands, against that", times_us[256][:, 0] / times_us[31][:, 0], at_most=1.5)
    for count, each in times_us.items():
        report(f"{count} bands, 99th percentile, of the block", 100 * each[:, 1] / BLOCK_US, unit="%", digits=1)
    for seconds in (60, 600):
        chain(seconds)
