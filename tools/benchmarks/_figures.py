"""What the speed benchmarks share: their presets, taking turns, and how a figure is printed."""

import os
import statistics
import subprocess
import time

import numpy as np

from partita.engine import Preset
from support.presets import random_third_octaves

RATE_HZ = 48_000


def random_bands(count, **settings):
    """Third octaves for 31, or else even steps in log frequency, at random gains within ±12 dB."""
    if count == 31:
        return random_third_octaves(**settings)
    edges_hz = np.geomspace(20, 20_000, count + 1)[1:-1]
    return Preset.from_edges(edges_hz, np.random.default_rng(0).uniform(-12, 12, count)).replace(**settings)


def seconds_of(action):
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def on_one_core(action):
    """Threads that the action starts are held to that core too."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        return action()
    finally:
        os.sched_setaffinity(0, cores)


def run(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-1000:]


def in_turns(rounds, sides):
    """Call each side once a round, so that all meet the same noise. Return each side's results as an array."""
    results = [[side() for side in sides.values()] for _ in range(rounds)]
    return {name: np.array(column) for name, column in zip(sides, zip(*results, strict=True), strict=True)}


def spread(values, unit="×", digits=2):
    """The median and the range."""
    return f"{statistics.median(values):.{digits}f}{unit} ({min(values):.{digits}f} to {max(values):.{digits}f})"


def report(what, values, *, at_most=None, at_least=None, unit="×", digits=2):
    median = statistics.median(values)
    verdict = ""
    if at_most is not None:
        verdict = f"; at most {at_most}{unit}: {'met' if median <= at_most else 'MISSED'}"
    if at_least is not None:
        verdict = f"; at least {at_least}{unit}: {'met' if median >= at_least else 'MISSED'}"
    print(f"{what}: {spread(values, unit, digits)}{verdict}", flush=True)
