"""Frames added, and the cost playing and at rest, of `live --system` beside EasyEffects and PipeWire's filter-chain.

They take turns on one PipeWire server, as an ordinary user, and Partita then runs on PulseAudio. It takes 3 minutes.
The shares of a core count every thread of every process of each. Playing is at a quantum of 1,024, PipeWire's default.
"""

import os
import time
from pathlib import Path

import psutil

from benchmarks import _desk
from benchmarks._figures import report
from support.command import wait_for
from support.desktop import lag_frames, link, playing_noise, plays_on, rows
from support.pipewire_server import PipeWireServer
from support.pulse_server import PulseServer

QUANTA = (128, 256, 512, 1024, 2048)
SETTLING_S = 3
SPAN_S = 4
SPANS = 3


def busy_s(process):
    """To the nanosecond, which the counts of clock ticks are not."""
    family = [process, *psutil.Process(process.pid).children(recursive=True)]
    files = [path for each in family for path in Path(f"/proc/{each.pid}/task").glob("*/schedstat")]
    return sum(int(path.read_text().split()[0]) for path in files) / 1e9


def percents(process):
    shares = []
    for _ in range(SPANS):
        before_s = busy_s(process)
        time.sleep(SPAN_S)
        shares.append(100 * (busy_s(process) - before_s) / SPAN_S)
    return shares


def frames_added(server, folder, sink):
    """The noise goes through the equaliser to the left channel, and by a bare link to the right."""
    lags = []
    with playing_noise(folder, "--client-name=noise", f"--device={sink}"):
        plays_on("noise", sink)
        link("noise:output_FL", "speakers:playback_FR")
        for quantum in QUANTA:
            server.set_clock("force-quantum", quantum)
            lags.append(lag_frames("speakers.monitor", least_match=0.3))
    server.set_clock("force-quantum", 0)
    return lags


def compare(label, server, folder, equaliser):
    is_ours, on_graph = equaliser is _desk.partita, isinstance(server, PipeWireServer)
    with equaliser(folder) as (process, sink):
        if on_graph:
            print(f"{label}, frames added at quanta of {QUANTA}: {frames_added(server, folder, sink)}", flush=True)
        with _desk.tone_into(sink):
            time.sleep(SETTLING_S)
            report(f"{label}, playing", percents(process), at_most=4 if is_ours and on_graph else None, unit="%")
        stopped_s = time.monotonic()
        wait_for(lambda: time.sleep(0.2) or rows("sinks")["speakers"]["state"] == "SUSPENDED", "rest", 60)
        slept_s = [time.monotonic() - stopped_s]
        report(f"{label}, until the speakers suspend", slept_s, at_most=15 if is_ours else None, unit=" s", digits=1)
        report(f"{label}, at rest", percents(process), at_most=0.5 if is_ours else None, unit="%")


def measure(folder):
    equalisers = {"Partita": _desk.partita, "EasyEffects": _desk.easyeffects, "filter-chain": _desk.filter_chain}
    only = os.environ.get("PARTITA_BENCH_SERVER")
    if only != "pulseaudio":
        with PipeWireServer(system_bus=_desk.system_bus()) as server:
            for name, equaliser in equalisers.items():
                compare(f"PipeWire, {name}", server, folder, equaliser)
    if only != "pipewire":
        with PulseServer() as server:
            compare("PulseAudio, Partita", server, folder, _desk.partita)


def main():
    _desk.as_ordinary_user(measure)
