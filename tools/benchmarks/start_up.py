"""`partita render` of a one-second file, as a whole process, against importing its three libraries.

pyFFTW imports much of SciPy where that is installed, as it is beside Partita. So a second peer has SciPy hidden.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks._figures import RATE_HZ, in_turns, report, run, seconds_of, spread
from benchmarks.render import PRESET, check, timed, write_noise
from partita.engine import design_filter, save_preset
from support.command import PARTITA

ROUNDS = 9
IMPORTS = "import numpy, pyfftw, soundfile"


def main():
    with tempfile.TemporaryDirectory() as folder:
        source, target, preset = (Path(folder, name) for name in ("in.wav", "out.wav", "preset.toml"))
        write_noise(source, 1)
        save_preset(PRESET, preset)
        verify = partial(check, source, taps=design_filter(PRESET, RATE_HZ).taps[0])
        peers = {"the imports": IMPORTS, "those without SciPy": f"import sys; sys.modules['scipy'] = None; {IMPORTS}"}
        sides = {name: partial(seconds_of, partial(run, sys.executable, "-c", code)) for name, code in peers.items()}
        sides["Partita"] = partial(timed, [*PARTITA, "render", source, target, "--preset", preset], target, verify)
        times_s = in_turns(ROUNDS, sides)
    for name, limit in zip(peers, (1.5, None), strict=True):
        report(f"time, of {name}", times_s["Partita"] / times_s[name], at_most=limit)
    print("  " + ", ".join(f"{name} {spread(1000 * seconds, ' ms', 0)}" for name, seconds in times_s.items()))
