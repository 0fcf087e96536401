"""Dropouts of `live --system` in ten minutes, as an ordinary user, beside the server's own means at the same time.

On PipeWire that is the filter-chain's convolver, with the same taps. On PulseAudio it is module-loopback, and the
delay is given too: the time from a tick's leaving the first sink's monitor to its leaving the second's.
PARTITA_BENCH_SERVER is pipewire (the default) or pulseaudio, and PARTITA_BENCH_SECONDS sets the time (600).
"""

import contextlib
import os
import subprocess
import threading
import time
from collections import deque

import numpy as np

from benchmarks import _desk
from benchmarks._desk import STEP
from support.desktop import RATE_HZ, RECORD, pactl, started
from support.pipewire_server import PipeWireServer
from support.pulse_server import PulseServer

LOOPBACK_MS = 50
SETTLING_S = 6
FRAMES = 256
CLOCK_BLOCKS = 60
FAINT = 1e-3


class Listener(threading.Thread):
    """Notes when the ticks come out of a source, and when the tone breaks."""

    def __init__(self, pipe):
        super().__init__(daemon=True)
        self.pipe, self.ticks_s, self.breaks_s = pipe, [0.0], [0.0]
        self.start()

    def run(self):
        tone, frames, starts_s = np.zeros(2), 0, deque(maxlen=CLOCK_BLOCKS)
        with contextlib.suppress(ValueError):
            while len(data := self.pipe.read(8 * FRAMES)) == 8 * FRAMES:
                now_s, block = time.monotonic(), np.frombuffer(data, np.float32).reshape(-1, 2)
                frames += FRAMES
                starts_s.append(now_s - frames / RATE_HZ)
                tone = np.concatenate([tone[-2:], block[:, 0]])
                residue = abs(tone[2:] - 2 * np.cos(STEP) * tone[1:-1] + tone[:-2]).max()  # A sine leaves none.
                broken = residue > 0.01 * abs(tone).max() or abs(tone).max() < FAINT
                if broken and now_s - self.breaks_s[-1] > 0.25:
                    self.breaks_s.append(now_s)
                if block[:, 1].max() > 10 * FAINT and now_s - self.ticks_s[-1] > 0.5:
                    # Blocks wait up to 10 ms in parec, so the promptest of the last few sets the clock.
                    self.ticks_s.append(min(starts_s) + (frames - FRAMES + block[:, 1].argmax()) / RATE_HZ)


def measure(folder):
    seconds = float(os.environ.get("PARTITA_BENCH_SECONDS", 600))
    on_pulse = os.environ.get("PARTITA_BENCH_SERVER") == "pulseaudio"
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(PulseServer() if on_pulse else PipeWireServer(system_bus=_desk.system_bus()))
        server.add_sink("peer_out")
        if on_pulse:
            server.add_sink("peer_in")
            ends = "source=peer_in.monitor", "sink=peer_out"
            pactl("load-module", "module-loopback", *ends, f"latency_msec={LOOPBACK_MS}")
            paths = {"module-loopback": ("peer_in", "peer_out")}
        else:
            paths = {"filter-chain": (stack.enter_context(_desk.filter_chain(folder, "peer_out"))[1], "peer_out")}
            server.set_clock("force-quantum", 1024)  # The default, which the recorders would otherwise lower.
        paths["Partita"] = stack.enter_context(_desk.partita(folder))[1], "speakers"

        def listen(sink):
            record = *RECORD[:-1], f"--latency-msec={10 if on_pulse else 100}", f"--device={sink}.monitor"
            return Listener(stack.enter_context(started(*record, stdout=subprocess.PIPE)).stdout)

        for first, _ in paths.values():
            stack.enter_context(_desk.tone_into(first))
        listeners = {label: [listen(sink) for sink in sinks] for label, sinks in paths.items()}
        begin_s, counts = time.monotonic() + SETTLING_S, []
        time.sleep(SETTLING_S + seconds)
        for label, (before, after) in listeners.items():
            sent_s, heard_s = np.array(before.ticks_s), [at_s for at_s in after.ticks_s if at_s > begin_s]
            assert len(heard_s) > seconds / 2, f"{label} was not heard"
            inside, outside = (sum(at_s > begin_s for at_s in end.breaks_s) for end in (before, after))
            counts.append(outside)
            print(f"{label}: {outside} dropouts in {seconds:g} s ({inside} were in its input)", flush=True)
            if on_pulse:
                delays_ms = [1000 * (at_s - sent_s[abs(sent_s - at_s).argmin()]) for at_s in heard_s]
                print(f"{label}: delay {np.median(delays_ms):.1f} ms (p90 {np.percentile(delays_ms, 90):.1f})")
        print(f"no more than its peer's, plus one: {'met' if counts[1] <= counts[0] + 1 else 'MISSED'}", flush=True)


def main():
    _desk.as_ordinary_user(measure)
