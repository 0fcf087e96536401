"""The delay and the dropouts of `live --system`, beside the server's own module-loopback.

Both carry a tone at the same time on one server. The left channel holds the tone, and the right a tick each second.
The delay is the time from a tick's leaving the first sink's monitor to its leaving the second's.
PARTITA_BENCH_SECONDS sets the time on each server (600), and PARTITA_BENCH_SERVER picks pulseaudio or pipewire alone.
PARTITA_BENCH_STALL_MS takes every core away for that long, once a second, as a busy host does. It needs root.
"""

import contextlib
import multiprocessing
import os
import subprocess
import tempfile
import threading
import time
from collections import deque
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from support.desktop import AMPLITUDE, RATE_HZ, RECORD, pactl, started, wait_for_device
from support.live import Live
from support.pipewire_server import PipeWireServer
from support.pulse_server import PulseServer

SERVERS = {"pulseaudio": PulseServer, "pipewire": PipeWireServer}
TONE_HZ = 997
STEP = 2 * np.pi * TONE_HZ / RATE_HZ
LOOPBACK_MS = 50  # The delay that Partita is allowed.
SETTLING_S = 6
FRAMES = 256
CLOCK_BLOCKS = 60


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
                broken = residue > 0.01 * AMPLITUDE or abs(tone).max() < 0.9 * AMPLITUDE
                if broken and now_s - self.breaks_s[-1] > 0.25:
                    self.breaks_s.append(now_s)
                if block[:, 1].max() > AMPLITUDE / 2 and now_s - self.ticks_s[-1] > 0.5:
                    # Blocks wait up to 10 ms in parec, so the promptest of the last few sets the clock.
                    self.ticks_s.append(min(starts_s) + (frames - FRAMES + block[:, 1].argmax()) / RATE_HZ)


def feed(pipe):
    second = np.zeros((RATE_HZ, 2), np.float32)
    second[:, 0], second[:24, 1] = AMPLITUDE * np.sin(STEP * np.arange(RATE_HZ)), AMPLITUDE
    with contextlib.suppress(OSError, ValueError):
        while True:
            pipe.write(second.tobytes())


def stall(core, stall_ms, begin_s, seconds):
    os.sched_setaffinity(0, {core})
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(99))
    # The jitter keeps the stalls out of step with the ticks and the blocks, and is the same on every core.
    for at_s in begin_s + np.arange(seconds) + np.random.default_rng(0).uniform(0, 0.5, seconds):
        time.sleep(max(at_s - time.monotonic(), 0))
        while time.monotonic() < at_s + stall_ms / 1000:
            pass


def measure(name, server, folder, seconds, stall_ms):
    for sink in ("peer_in", "peer_out"):
        server.add_sink(sink)
    pactl("load-module", "module-loopback", "source=peer_in.monitor", "sink=peer_out", f"latency_msec={LOOPBACK_MS}")
    with contextlib.ExitStack() as stack:
        stack.enter_context(Live(folder, "--system"))
        wait_for_device("sinks", "partita_system")
        for sink in ("speakers", "peer_in"):
            play = ["pacat", *RECORD[1:-1], "--latency-msec=500", f"--device={sink}", f"--client-name=to {sink}"]
            player = stack.enter_context(started(*play, stdin=subprocess.PIPE, bufsize=0))
            threading.Thread(target=feed, args=(player.stdin,), daemon=True).start()

        def listen(sink):
            record = [*RECORD[:-1], "--latency-msec=10", f"--device={sink}.monitor"]
            return Listener(stack.enter_context(started(*record, stdout=subprocess.PIPE)).stdout)

        paths = {"Partita": ("partita_system", "speakers"), "module-loopback": ("peer_in", "peer_out")}
        listeners = {label: [listen(sink) for sink in sinks] for label, sinks in paths.items()}
        begin_s = time.monotonic() + SETTLING_S
        cores = os.sched_getaffinity(0) if stall_ms else ()
        pool = stack.enter_context(ProcessPoolExecutor(len(cores) or 1, multiprocessing.get_context("spawn")))
        stalls = [pool.submit(stall, core, stall_ms, begin_s, int(seconds)) for core in cores]
        time.sleep(SETTLING_S + seconds)
        for each in stalls:
            each.result()
        for label, (before, after) in listeners.items():
            sent_s = np.array(before.ticks_s)
            heard_s = [at_s for at_s in after.ticks_s if at_s > begin_s]
            delays_ms = [1000 * (at_s - sent_s[abs(sent_s - at_s).argmin()]) for at_s in heard_s]
            inside, outside = (sum(at_s > begin_s for at_s in end.breaks_s) for end in (before, after))
            print(
                f"{name}, {label}: delay {np.median(delays_ms):.1f} ms (p90 {np.percentile(delays_ms, 90):.1f}), "
                f"{outside} dropouts in {seconds:g} s ({inside} were in its input)",
                flush=True,
            )


def main():
    seconds, only = float(os.environ.get("PARTITA_BENCH_SECONDS", 600)), os.environ.get("PARTITA_BENCH_SERVER")
    for name in [only] if only else SERVERS:
        with tempfile.TemporaryDirectory() as folder, SERVERS[name]() as server:
            os.environ.update(XDG_CONFIG_HOME=folder, XDG_STATE_HOME=folder)  # The user's ties must not load.
            measure(name, server, Path(folder), seconds, float(os.environ.get("PARTITA_BENCH_STALL_MS", 0)))
