"""Run the named benchmarks, or with no names those of speed. Run nothing else on the machine meanwhile."""

import argparse
import importlib
import os
import platform
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SPEED = ("callback", "drag", "filter_drag", "glide", "render", "in_memory", "third_octave", "start_up", "scaling")

names = sorted(path.stem for path in Path(__file__).parent.glob("[a-z]*.py"))
parser = argparse.ArgumentParser(prog="tools/bench", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(names))
chosen = parser.parse_args().names or SPEED
if unknown := [name for name in chosen if name not in names]:  # argparse's own check refuses an empty list.
    parser.error(f"there is no benchmark called {unknown[0]}. They are: {', '.join(names)}.")
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
for name in chosen:
    module = importlib.import_module(f"benchmarks.{name}")
    print(f"\n## {name}: {module.__doc__.splitlines()[0]}", flush=True)
    module.main()
