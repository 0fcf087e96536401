"""The mixer's figures: `partita ctl`, the cost of four strips, gaps between strips, and new programs' short sounds.

They are taken on each of the tests' three sound servers, or on those that PARTITA_BENCH_SERVER lists. Each takes about
four minutes. A player that is started in the same way is the peer for `ctl`.
"""

import os
import subprocess
import threading
import time

import numpy as np
import soundfile

from benchmarks import _desk
from benchmarks._figures import report
from benchmarks.desktop import percents
from partita.engine import Preset, save_preset
from support.command import PARTITA, wait_for
from support.desktop import AMPLITUDE, RATE_HZ, RECORD, playing, rows, settles_at, started
from support.live import Live, ctl, strips
from support.pipewire_server import SERVERS

SPEAKERS = "speakers.monitor"
FOUR = "--system", "--preset", "bands.toml", "--virtual-mic", "--program-preset=a1=p.toml", "--program-preset=b2=p.toml"
SOUNDS = 300
TRIALS = 12


class Listener:
    """Keeps the left channel of a source, and when each piece came."""

    def __init__(self, source):
        self.pieces = []
        command = *RECORD, f"--device={source}", "--latency-msec=10"
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE, bufsize=0)
        threading.Thread(target=self._read, daemon=True).start()

    def __enter__(self):
        wait_for(lambda: self.pieces, "the recorder")
        time.sleep(0.5)
        self.pieces.clear()
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()

    def take(self):
        pieces, self.pieces = self.pieces, []
        return np.concatenate([sound for _, sound in pieces])

    def delay_ms(self, command, is_changed):
        """From the start of a command until a piece's peak shows its work."""
        self.pieces.clear()
        began_s = time.monotonic()
        subprocess.run(command, check=True)
        heard = wait_for(lambda: [at_s for at_s, sound in list(self.pieces) if is_changed(abs(sound).max())], "it")
        return 1000 * (heard[0] - began_s)

    def _read(self):
        data = b""
        while more := self._process.stdout.read(2**16):
            data += more
            if (whole := len(data) // 8 * 8) >= 8 * 48:
                self.pieces.append((time.monotonic(), np.frombuffer(data[:whole], np.float32)[::2]))
                data = data[whole:]


def breaks(sound):
    """The places where a steady tone does not go on as its last two samples say, counted once in 0.1 s."""
    rest = sound[2:] - 2 * np.cos(_desk.STEP) * sound[1:-1] + sound[:-2]
    faults = np.flatnonzero(abs(rest) > 0.01 * abs(sound).max())
    return len(np.unique(faults // (RATE_HZ // 10)))


def time_ctl(label, folder):
    with Live(folder, "--system", "--preset", "p.toml"), Listener(SPEAKERS) as listener:
        with _desk.tone_into("speakers"):
            settles_at(SPEAKERS, _desk.TONE_HZ, -6)
            for there, back in (
                (["mute", "on"], ["mute", "off"]),
                (["load", folder / "quiet.toml"], ["load", folder / "p.toml"]),
            ):
                delays_ms = []
                for _ in range(TRIALS):
                    time.sleep(0.7)
                    delays_ms.append(listener.delay_ms([*PARTITA, "ctl", *there], lambda peak: peak < AMPLITUDE / 5))
                    ctl(*back)
                report(f"{label}, ctl {there[0]} until heard", delays_ms, at_most=300, unit=" ms", digits=0)
        time.sleep(1)
        peer = ["paplay", "--latency-msec=30", folder / "short.wav"]
        delays_ms = [time.sleep(0.3) or listener.delay_ms(peer, lambda peak: peak > 0.01) for _ in range(TRIALS)]
        report(f"{label}, paplay until heard", delays_ms, unit=" ms", digits=0)


def cost_of_four(label, folder):
    with Live(folder, *FOUR) as live:
        with playing(folder, 440, "--client-name=a1"), playing(folder, 2500, "--client-name=b2"):
            wait_for(lambda: [each["running"] for each in strips().values()] == [True] * 4, "four engines")
            time.sleep(2)
        wait_for(lambda: time.sleep(1) or rows("sinks")["speakers"]["state"] == "SUSPENDED", "rest", 60)
        time.sleep(3)
        report(f"{label}, four strips at rest", percents(live.process), at_most=0.3, unit="%")
        with _desk.tone_into("partita_system"):
            time.sleep(5)
            most = None if label == "pulseaudio" else 2.5
            report(f"{label}, playing through one of four", percents(live.process), at_most=most, unit="%")


def count_gaps(label, folder):
    """The call's tone is watched while the computer's sound and a program's strip go through everything, and back."""
    four = "--system", "--virtual-mic", "--program-preset=a1=p.toml", "--exclude=to room"
    for watched, source, others in (("microphone", "partita_mic", "output"), ("output", SPEAKERS, "microphone")):
        with Live(folder, *four) as live, _desk.tone_into("room" if watched == "microphone" else "speakers"):
            wait_for(lambda: sum(each["running"] for each in strips().values()) == 2, "the start")
            busy = started(
                *RECORD, "--device=" + (SPEAKERS if others == "output" else "partita_mic"), stdout=subprocess.DEVNULL
            )
            with (
                busy,
                Listener(source) as listener,
                started("pacat", "--client-name=a1", "--latency-msec=500", "/dev/zero"),
            ):
                wait_for(lambda: strips()["program:a1"]["running"], "the program's engine")
                time.sleep(2)
                counts = {"a program's strip starts": breaks(listener.take())}
                time.sleep(8)
                counts["nothing"] = breaks(listener.take())
                for name in (others, "program:a1"):
                    for preset in ("podcast-voice", "third-octave", "flat") * 2:
                        ctl("load", preset, "--strip", name)
                        time.sleep(0.5)
                    counts[f"6 loads in {name}"] = breaks(listener.take())
                role = "system" if others == "output" else "mic"
                for _ in range(6):
                    engine_of(live, role).kill()
                    time.sleep(2.5)
                counts["6 crashes and restarts"] = breaks(listener.take())
        print(f"{label}, breaks in the {watched} strip's sound: {counts}", flush=True)


def engine_of(live, role):
    found = (row["properties"] for kind in ("sink-inputs", "clients") for row in rows(kind))
    pids = {each.get("application.process.id") for each in found if each.get("application.id") == f"partita.{role}"}
    return next(engine for engine in live.engines() if str(engine.pid) in pids)


def play_short_sounds(label, folder):
    player = ["paplay", "--property=media.role={0}"] if label == "pulseaudio" else ["pw-play", "--media-role={0}"]
    hung, unprocessed_ms = 0, []
    with Live(folder, "--system", "--preset", "quiet.toml"), Listener(SPEAKERS) as listener:
        with playing(folder, 440):
            settles_at(SPEAKERS, 440, -30)
        time.sleep(0.5)
        for number in range(SOUNDS):
            listener.pieces.clear()
            try:
                subprocess.run([word.format(f"new{number}") for word in player] + [folder / "short.wav"], timeout=3)
            except subprocess.TimeoutExpired:
                hung += 1
            time.sleep(0.1)
            unprocessed_ms.append(1000 * np.count_nonzero(abs(listener.take()) > AMPLITUDE / 2) / RATE_HZ)
    print(f"{label}: {hung} of {SOUNDS} short sounds hung")
    print(f"{label}: {np.count_nonzero(unprocessed_ms)} began unprocessed, for up to {max(unprocessed_ms):.0f} ms")


def measure(folder):
    for name, preset in {"bands": _desk.PRESET, "p": Preset(preamp_db=-6), "quiet": Preset(preamp_db=-30)}.items():
        save_preset(preset, folder / f"{name}.toml")
    square = AMPLITUDE * (np.arange(RATE_HZ // 10) // 24 % 2 * 2 - 1)
    soundfile.write(folder / "short.wav", np.column_stack([square, square]), RATE_HZ)
    parts = os.environ.get("PARTITA_BENCH_PARTS", "time_ctl cost_of_four count_gaps play_short_sounds").split()
    for label in os.environ.get("PARTITA_BENCH_SERVER", " ".join(SERVERS)).split():
        for part in parts:
            with SERVERS[label](**({} if label == "pulseaudio" else {"system_bus": _desk.system_bus()})):
                globals()[part](label, folder)


def main():
    _desk.as_ordinary_user(measure)
