"""A real JACK server with the dummy driver, and clients that play into Partita and record from it."""

import contextlib
import ctypes
import ctypes.util
import os
import subprocess
import threading

import jack
import numpy as np

from partita.engine.live.backends.portaudio.jack_faults import holds_stale_futex
from support.command import wait_for
from support.signals import tone_db

# One name for all of a worker's tests: JACK has eight slots for names, and a killed server keeps its slot.
_WORKER = os.environ.get("PYTEST_XDIST_WORKER", "")
SERVER_NAME = os.environ.get("PARTITA_TEST_JACK", "partita-test") + _WORKER

# A client's socket is named after it and its user, but not its server, so namesakes on two servers spoil each other's
# opening. A server that is open to a group, here our own, leaves the user out. That keeps two workers apart, not more.
if _WORKER == "gw1":
    os.environ["JACK_PROMISCUOUS_SERVER"] = str(os.getgid())

# Closing a client cancels its threads, and one that is waiting for the GIL then locks the interpreter for good.
# So libjack's messages, which come just then, go to a harmless function in C, and the rig asks for no notifications.
_library, _ignore = ctypes.CDLL(ctypes.util.find_library("jack")), ctypes.CDLL(None).strlen
_library.jack_set_error_function(_ignore)
_library.jack_set_info_function(_ignore)


def client(name, server_name=SERVER_NAME):
    return jack.Client(name, servername=server_name, no_start_server=True)


class JackServer:
    """`synchronous` makes the server wait for slow clients, so that a busy machine loses no sample."""

    def __init__(self, rate_hz=48_000, block_frames=256, inputs=2, outputs=2, synchronous=True, name=SERVER_NAME):
        self._name = name
        self.rate_hz, self.block_frames = rate_hz, block_frames
        self._options = ["-S", "-t", "2000"] if synchronous else []
        self._ports = ["-C", str(inputs), "-P", str(outputs)]
        self.process = None

    def __enter__(self):
        self._old_default = os.environ.get("JACK_DEFAULT_SERVER")
        os.environ["JACK_DEFAULT_SERVER"] = self._name
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        os.environ.pop("JACK_DEFAULT_SERVER")
        if self._old_default is not None:
            os.environ["JACK_DEFAULT_SERVER"] = self._old_default

    def start(self):
        driver = ["-d", "dummy", "-r", str(self.rate_hz), "-p", str(self.block_frames), *self._ports]
        self.process = subprocess.Popen(
            ["jackd", "-n", self._name, "-R", *self._options, *driver],
            env={**os.environ, "JACK_NO_AUDIO_RESERVATION": "1"},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        wait_for(self._answers, "the JACK server")

    def stop(self):
        self.process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(3)
        self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _answers(self):
        assert self.process.poll() is None, "jackd ended; is another server of this name running?"
        try:
            with contextlib.closing(client("probe", self._name)) as probe:
                return bool(probe.get_ports("system:"))
        except jack.JackError:
            return False


def _rig_clients():
    """Like the engine's, they are of no use if libjack missed another client's leaving while it opened them."""
    clients = client("player"), client("recorder")
    if not holds_stale_futex():
        return clients
    for each in clients:
        each.close()
    return None


class Rig:
    """Plays a loop into Partita's inputs, and records its outputs beside that same signal.

    Playing and recording are separate clients, since one client in a loop would add a period.
    """

    def __init__(self, loop, outputs=2, most_s=60):
        self.loop = loop
        self._player, self._recorder = wait_for(_rig_clients, "clients that JACK can wake")
        self.rate_hz = self._player.samplerate
        self._sent = [self._player.outports.register(f"out_{index}") for index in range(loop.shape[1])]
        self._heard = [self._recorder.inports.register(f"in_{index}") for index in range(outputs + 1)]
        self._tape = np.zeros((most_s * self.rate_hz, outputs + 1), np.float32)
        self._played_frames = self.frames = 0
        self._player.set_process_callback(self._play)
        self._recorder.set_process_callback(self._record)

    def __enter__(self):
        self._player.activate()
        self._recorder.activate()
        self._player.connect(self._sent[0], self._heard[-1])
        return self

    def __exit__(self, *_):
        # Closing a client of a dead server can hang.
        closer = threading.Thread(target=lambda: (self._recorder.close(), self._player.close()), daemon=True)
        closer.start()
        closer.join(5)

    def connect(self, client_name="Partita"):
        """Wait until Partita has connected itself to the system's ports, and take their place."""

        def joined():
            try:
                found = self._player.get_ports(f"^{client_name}:")
                inputs, outputs = [port for port in found if port.is_input], [port for port in found if port.is_output]
                ready = found and len(outputs) == len(self._heard) - 1
                if not (ready and all(map(self._player.get_all_connections, found))):
                    return False
                for pair in (*zip(self._sent, inputs, strict=False), *zip(outputs, self._heard, strict=False)):
                    self._join(*pair)
            except jack.JackErrorCode:  # A dead engine's ports are listed until the server has removed it.
                return False
            return True

        wait_for(joined, f"the ports of {client_name}")

    def _join(self, source, destination):
        if destination not in self._player.get_all_connections(source):
            self._player.connect(source, destination)

    def take(self, seconds):
        """Record from now on. Return Partita's outputs, and the first channel of what it was sent."""
        start = self.frames
        stop = start + round(seconds * self.rate_hz)
        wait_for(lambda: self.frames >= stop, "the recording", timeout_s=30 + seconds)
        return self.between(start, stop)

    def between(self, start, stop):
        assert stop - start <= len(self._tape)
        tape = self._tape.take(np.arange(start, stop), axis=0, mode="wrap")
        return tape[:, :-1], tape[:, -1]

    def _play(self, frames):
        block = self.loop.take(np.arange(self._played_frames, self._played_frames + frames) % len(self.loop), axis=0)
        for port, samples in zip(self._sent, block.T, strict=True):
            port.get_array()[:] = samples
        self._played_frames += frames

    def _record(self, frames):
        places = np.arange(self.frames, self.frames + frames) % len(self._tape)
        for index, port in enumerate(self._heard):
            self._tape[places, index] = port.get_array()
        self.frames += frames


def wait_for_gain(rig, gain_db, frequency_hz=1000, within_db=0.05):
    """Wait until the rig's tone comes back with this gain."""

    def arrived():
        heard, sent = rig.take(0.1)
        now_db = tone_db(heard[:, 0], frequency_hz, rig.rate_hz) - tone_db(sent, frequency_hz, rig.rate_hz)
        return abs(now_db - gain_db) < within_db

    wait_for(arrived, f"a gain of {gain_db} dB")
