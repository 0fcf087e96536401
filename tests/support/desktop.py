"""Playing to a sound server and listening to it with its own tools."""

import contextlib
import json
import subprocess

import numpy as np
import pulsectl
import scipy.signal
import soundfile

from support.command import wait_for
from support.pulse_server import PulseServer
from support.signals import db, tone_db

RATE_HZ = 48_000
AMPLITUDE = 0.25
READING_FRAMES = RATE_HZ // 10
RECORD = ["parec", "--raw", "--format=float32le", f"--rate={RATE_HZ}", "--channels=2", "--latency-msec=30"]

pactl = PulseServer.pactl


@contextlib.contextmanager
def started(*command, **options):
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.kill()


def playing(folder, tone_hz, *options, seconds=150):
    """`paplay` plays a stereo tone of a whole number of hertz."""
    path = folder / f"{tone_hz}.wav"
    if not path.exists():
        second = AMPLITUDE * np.sin(2 * np.pi * tone_hz * np.arange(RATE_HZ) / RATE_HZ)
        soundfile.write(path, np.tile((second * 2**15).round().astype(np.int16)[:, None], (seconds, 2)), RATE_HZ)
    return started("paplay", "--latency-msec=200", *options, path, stderr=subprocess.DEVNULL)


def level_db(samples, tone_hz):
    """A tone's level against what was played. The drift resampler bends its pitch, so the window has a flat top."""
    return tone_db(samples, tone_hz, RATE_HZ, "flattop") - db(AMPLITUDE)


@contextlib.contextmanager
def recording(source, *options):
    """Yield the output of `parec`. Without its source it would fail, or hear another, so that is waited for."""
    wait_for_device("sources", source)
    with started("timeout", "30", *RECORD, f"--device={source}", *options, stdout=subprocess.PIPE) as recorder:
        try:
            yield recorder.stdout
        finally:
            recorder.terminate()
            recorder.stdout.close()  # It may be waiting to write.
            recorder.wait()


def levels_db(source, tone_hz):
    """Yield the tone's level for each tenth of a second that `parec` hears."""
    with recording(source) as sound:
        while len(data := sound.read(READING_FRAMES * 8)) == READING_FRAMES * 8:
            yield level_db(np.frombuffer(data, np.float32)[::2], tone_hz)


def settles_at(source, tone_hz, wanted_db):
    """Wait for 0.3 s on end within 0.3 dB, or with None for silence. Return the level."""
    heard = []
    with contextlib.closing(levels_db(source, tone_hz)) as levels:
        for level in levels:
            heard.append(round(float(level), 3))
            last = np.array(heard[-3:])
            if len(last) == 3 and (last < -60 if wanted_db is None else abs(last - wanted_db) < 0.3).all():
                return heard[-2]
            if len(heard) > 280:
                break
    raise AssertionError(f"{source}: {tone_hz} Hz never settled at {wanted_db} dB: {heard[-8:]}\n{routing()}")


def names(kind):
    return sorted(line.split("\t")[1] for line in pactl("list", "short", kind).splitlines() if line[:1].isdigit())


def routing():
    """Sinks, sources, modules and defaults."""
    defaults = {kind: pactl(f"get-default-{kind}").strip() for kind in ("sink", "source")}
    return {kind: names(kind) for kind in ("sinks", "sources", "modules")} | defaults


def wait_for_device(kind, name):
    wait_for(lambda: name in names(kind), name)


def rows(kind):
    """`pactl list`, by name for devices."""
    found = json.loads(pactl("--format=json", "list", kind))
    return {row["name"]: row for row in found} if kind in ("sinks", "sources") else found


def stream_of(program):
    return next((row for row in rows("sink-inputs") if row["properties"].get("application.name") == program), None)


def sink_of(program):
    stream = stream_of(program)
    return next((name for name, row in rows("sinks").items() if stream and row["index"] == stream["sink"]), None)


def plays_on(program, sink):
    wait_for(lambda: sink_of(program) == sink, f"{program} on {sink}")


def move(program, sink):
    """As a mixer does. PipeWire answers before it acts, and may drop the wish of a `pactl` that has gone by then."""
    with pulsectl.Pulse("mixer") as mixer:
        mixer.sink_input_move(stream_of(program)["index"], rows("sinks")[sink]["index"])
        plays_on(program, sink)


def sources_of(program):
    """By number. PipeWire lists a recorder before it has linked it."""
    return [row["source"] for row in rows("source-outputs") if row["properties"].get("application.name") == program]


class Call:
    """A program that records the virtual microphone into a file, and that the server may move as it pleases."""

    def __init__(self, folder):
        self._path, self._start_bytes = folder / "call.raw", 0

    def __enter__(self):
        wait_for_device("sources", "partita_mic")
        with self._path.open("wb") as raw:
            self.process = subprocess.Popen([*RECORD, "--device=partita_mic", "--client-name=call"], stdout=raw)
        wait_for(lambda: self.source() == "partita_mic", "the call")
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def source(self):
        return next((name for name, row in rows("sources").items() if [row["index"]] == sources_of("call")), None)

    def expect_silence(self):
        """Wait until what was on its way has come. `peak` counts from then."""
        wait_for(lambda: len(last := self._sound()[-RATE_HZ // 2 :]) == RATE_HZ // 2 and not last.any(), "silence")
        self._start_bytes = self._path.stat().st_size // 8 * 8

    def peak(self):
        """Of all that it has heard, and of the next quarter of a second."""
        samples = len(self._sound())
        wait_for(lambda: len(self._sound()) > samples + RATE_HZ // 2, "more sound")
        return abs(self._sound()).max()

    def _sound(self):
        return np.fromfile(self._path, np.float32, offset=self._start_bytes)


def heard(source, seconds, channel_map="front-left,front-right"):
    channels = channel_map.count(",") + 1
    with recording(source, f"--channels={channels}", f"--channel-map={channel_map}") as sound:
        data = sound.read(round(seconds * RATE_HZ) * 4 * channels)
    return np.frombuffer(data, np.float32).reshape(-1, channels)


def playing_noise(folder, *options):
    """On the left alone."""
    if not (folder / "noise.wav").exists():  # Another player may be reading it.
        noise = np.random.default_rng(0).uniform(-AMPLITUDE, AMPLITUDE, 2 * RATE_HZ)
        soundfile.write(folder / "noise.wav", np.tile(np.outer(noise, [1, 0]), (60, 1)), RATE_HZ)
    return started("paplay", "--latency-msec=200", *options, folder / "noise.wav", stderr=subprocess.DEVNULL)


def link(output, input):
    """On PipeWire, as soon as both ports are there."""
    wait_for(lambda: subprocess.run(["pw-link", output, input], capture_output=True).returncode == 0, f"{output}")


def lag_frames(source, least_match=0.6):
    """How far the left channel is behind the right, once they hold the same noise. A lost cycle cannot move that."""

    def measure():
        left, right = heard(source, 0.3).T.astype(float)
        match = scipy.signal.correlate(left, right)
        return match.max() > least_match * np.sqrt((left @ left) * (right @ right)) > 0 and [
            match.argmax() - len(right) + 1
        ]

    return int(wait_for(measure, f"the same noise on both sides of {source}")[0])
