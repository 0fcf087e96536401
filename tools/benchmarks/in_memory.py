"""600 s through 16,383 taps in memory, against bare FFTW forward and inverse transforms of the best size.

The peer does only the transforms that overlap-save needs, on one buffer that stays in the cache, with measured plans,
as two real rows or one complex one, whichever is quicker. Partita's `render` also designs the filter, guards the input,
multiplies, and moves the signal through memory.
"""

import time
from functools import partial

import numpy as np
import pyfftw
from scipy import signal as sp

from benchmarks._figures import RATE_HZ, in_turns, on_one_core, report, seconds_of, spread
from benchmarks.render import PRESET, SECONDS, TAPS
from partita.engine import design_filter, render
from support.signals import error_db, noise

ROUNDS = 5
SIZES = (32_768, 65_536, 81_920, 131_072)
PLANNING_S = 1.5


class Bare:
    def __init__(self, size, is_complex):
        self.name, self.size = f"{size:,} {'complex' if is_complex else 'real'} points", size
        self.signal = pyfftw.empty_aligned((1, size) if is_complex else (2, size), "c8" if is_complex else "f4", n=64)
        self.result = pyfftw.empty_aligned(self.signal.shape, self.signal.dtype, n=64)
        bins = size if is_complex else size // 2 + 1
        spectrum = pyfftw.empty_aligned((len(self.signal), size + 16), "c8", n=64)[:, :bins]
        plan = partial(pyfftw.FFTW, flags=["FFTW_MEASURE"], planning_timelimit=PLANNING_S)
        self.plans = plan(self.signal, spectrum), plan(spectrum, self.result, direction="FFTW_BACKWARD")
        pyfftw.forget_wisdom()  # Partita's plans would profit by it.
        self.signal.view("f4").flat = noise(size)

    def seconds(self, frames):
        forward, inverse = (plan.execute for plan in self.plans)
        count = frames / (self.size - TAPS + 1)
        start = time.perf_counter()
        for _ in range(round(count)):
            forward()
            inverse()
        seconds = time.perf_counter() - start
        assert error_db(self.result / self.size, self.signal) < -110
        return seconds * count / round(count)


def main():
    signal = np.tile(noise(10 * RATE_HZ), (SECONDS // 10, 1))
    expected = sp.fftconvolve(signal[-RATE_HZ - TAPS :], design_filter(PRESET, RATE_HZ).taps.T, "same", axes=0)

    def partita_seconds():
        heard = []
        seconds = seconds_of(lambda: heard.append(render(signal, PRESET, RATE_HZ)))
        assert error_db(heard[0][-RATE_HZ:], expected[-RATE_HZ:]) < -110
        return seconds

    peers = [Bare(size, is_complex) for size in SIZES for is_complex in (True, False)]
    best = min(peers, key=lambda peer: min(peer.seconds(len(signal) // 20) for _ in range(5)))
    sides = {"Partita": partita_seconds, "on one core": partial(on_one_core, partita_seconds)}
    times_s = in_turns(ROUNDS, sides | {best.name: partial(best.seconds, len(signal))})
    for name in sides:
        report(
            f"{name}, of FFTW's speed on one", 100 * times_s[best.name] / times_s[name], at_least=80, unit="%", digits=0
        )
    print("  " + ", ".join(f"{name} {spread(1000 * seconds, ' ms', 0)}" for name, seconds in times_s.items()))
