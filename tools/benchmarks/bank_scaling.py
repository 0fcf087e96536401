"""Time and memory of split, merge and analyze on a signal ten times as long.

The time is the processor's, the best of three, which leaves out waiting for the disk. The memory is the most that
Python and NumPy held, in a run of its own, since tracing slows it.
"""

import itertools
import shutil
import tempfile
import time
import timeit
from pathlib import Path

import soundfile

from partita.engine import load_preset
from partita.engine.banks import measure_file, merge_folder, split_file
from support.allocation import peak_bytes
from support.signals import error_db, noise

RATE_HZ = 48_000
SECONDS = (20, 200)
OCTAVES, THIRDS = load_preset("octave"), load_preset("third-octave")


def cost(job):
    seconds = min(timeit.repeat(job, timer=time.process_time, repeat=3, number=1))
    return seconds, peak_bytes(job) / 2**20


def costs(folder, seconds):
    source, merged, signal = folder / "in.wav", folder / "out.wav", noise(seconds * RATE_HZ, channels=1)
    soundfile.write(source, signal, RATE_HZ, "FLOAT")
    results = {"analyze": cost(lambda: measure_file(source, THIRDS))}
    for kind, downsample in (("", False), (" --downsample", True)):
        names = (folder / f"bands-{number}" for number in itertools.count())
        results["split" + kind] = cost(
            lambda names=names, downsample=downsample: split_file(source, next(names), OCTAVES, downsample=downsample)
        )
        results["merge" + (", downsampled" if kind else "")] = cost(lambda: merge_folder(folder / "bands-0", merged))
        assert error_db(soundfile.read(merged, always_2d=True)[0], signal) < -120
        for bands in folder.glob("bands-*"):
            shutil.rmtree(bands)
    return results


def main():
    with tempfile.TemporaryDirectory() as folder:
        short, long = (costs(Path(folder), seconds) for seconds in SECONDS)
    for name, (short_s, short_mib) in short.items():
        long_s, long_mib = long[name]
        print(
            f"{name}: {long_s / short_s:.1f}x the time ({short_s:.2f} to {long_s:.2f} s), "
            f"{long_mib / short_mib:.2f}x the memory ({short_mib:.1f} to {long_mib:.1f} MiB)"
        )
