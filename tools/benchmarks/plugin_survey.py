"""How many of the plugins in four Debian packages load and run.

Each runs in a process of its own, at 48 kHz in stereo and at 44.1 kHz in mono: a second of noise in blocks of many
sizes, a state saved and loaded, a reset, and the noise again. It works if all that ends with finite output.
For a part: python -m benchmarks.plugin_survey PACKAGE...
"""

import contextlib
import multiprocessing
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np

from partita.engine.effects import PluginError
from partita.engine.effects.hosting.index import read_index
from partita.engine.effects.hosting.routing import NotAnEffectError
from support.plugins import ready, through

PACKAGES = ("lsp-plugins-lv2", "x42-plugins", "swh-plugins", "zam-plugins")
BLOCK_SIZES = (512, 1, 64, 441, 7, 256)
TIMEOUT_S = 60


def plugins_of(package):
    listing = subprocess.run(["dpkg", "-L", package], capture_output=True, text=True, check=True).stdout
    files = set(map(Path, listing.splitlines()))
    for prefix in ("lv2", "ladspa", "clap", "vst3"):
        index = read_index(prefix)
        yield from (f"{prefix}:{name}" for name, source in sorted(index.sources.items()) if source in files)
        yield from (f"{prefix}:{source}" for source in index.problems if source in files)


def trial(plugin):
    peak = 0
    for rate_hz, channels in ((48_000, 2), (44_100, 1)):
        sound = 0.1 * np.random.default_rng(0).standard_normal((rate_hz, channels))
        with ready(plugin, channels=channels, rate_hz=rate_hz) as effect:
            first = through(effect, sound, BLOCK_SIZES)
            effect.load_state(effect.save_state())
            effect.reset()
            heard = np.stack([first, through(effect, sound, BLOCK_SIZES)])
        if not np.isfinite(heard).all():
            return "failed", "it puts out NaN or infinity."
        peak = max(peak, np.abs(heard).max())
    return "work", "" if peak > 1e-6 else "it is silent with its default settings."


def report_trial(plugin, pipe):
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    try:
        pipe.send(trial(plugin))
    except NotAnEffectError:
        pipe.send(("not effects", ""))
    except PluginError as error:
        pipe.send(("refused", str(error)))


def isolated_trial(plugin):
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=report_trial, args=(plugin, sender))
    child.start()
    sender.close()
    try:
        with contextlib.suppress(EOFError):
            return receiver.recv() if receiver.poll(TIMEOUT_S) else ("failed", "it hung.")
        child.join()
        return "failed", f"it crashed with status {child.exitcode}."
    finally:
        child.kill()
        child.join()


def main(packages=PACKAGES):
    for package in packages:
        counts = Counter()
        for plugin in plugins_of(package):
            outcome, remark = isolated_trial(plugin)
            counts[outcome] += 1
            if remark:
                print(f"  {plugin}: {outcome}: {remark}", flush=True)
        effects = counts.total() - counts["not effects"]
        others = ", ".join(f"{counts[outcome]} {outcome}" for outcome in ("refused", "failed", "not effects"))
        print(f"{package}: {counts['work']} of {effects} effects work ({counts['work'] / effects:.1%}); {others}")


if __name__ == "__main__":
    main(sys.argv[1:] or PACKAGES)
