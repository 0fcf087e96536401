"""`partita render` of 20 s of third octaves while an edge and a gain glide throughout, against standing still.

Both are whole processes. Before the time counts, tones on and around the moving edge are held against a filter that is
designed for each of many moments.
"""

import resource
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks._figures import RATE_HZ, in_turns, report, run, seconds_of, spread
from benchmarks.render import write_noise
from partita.engine import render, save_preset
from support.command import PARTITA
from support.glides import gliding_third_octaves, misses_db, tone_pair

SECONDS = 20
ROUNDS = 5
PROBES_HZ = np.geomspace(850, 1450, 12)


def wall_and_cpu_s(command):
    def cpu_s():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before_s = cpu_s()
    return seconds_of(partial(run, *command)), cpu_s() - before_s


def main():
    for phase in ("minimum", "linear"):
        preset = gliding_third_octaves(SECONDS, phase=phase)
        heard = {hz: render(tone_pair(hz, SECONDS), preset, RATE_HZ) for hz in PROBES_HZ}
        miss_db = np.abs(misses_db(preset, heard, np.linspace(1, SECONDS - 1, 150))).max()
        report(f"{phase} phase, off the true glide", [miss_db], at_most=0.15, unit=" dB", digits=3)
        with tempfile.TemporaryDirectory() as folder:
            source, sides = Path(folder, "in.wav"), {}
            write_noise(source, SECONDS)
            for name, each in (("gliding", preset), ("still", preset.replace(moves=()))):
                save_preset(each, path := Path(folder, f"{name}.toml"))
                command = [*PARTITA, "render", source, Path(folder, "out.wav"), "--preset", path]
                sides[name] = partial(wall_and_cpu_s, command)
            times_s = in_turns(ROUNDS, sides)
        wall, cpu = (times_s["gliding"] / times_s["still"]).T
        report(f"{phase} phase, time, of standing still", wall, at_most=5)
        report(f"{phase} phase, CPU time, of standing still", cpu)
        print("  " + ", ".join(f"{name} {spread(seconds[:, 0], ' s')}" for name, seconds in times_s.items()))
