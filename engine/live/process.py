"""The parent's handle on one engine process."""

import contextlib
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from partita.engine.base.errors import DeviceError, PartitaError
from partita.engine.live.link import messages
from partita.engine.live.link.board import SharedBlock
from partita.engine.live.link.devices import Device

M = TypeVar("M")

_KILLS = (9, 15)  # SIGKILL and SIGTERM come from outside.
_ANSWER_S = 15.0
_STOP_S = 1.5


class Abandoned(Exception):
    """The caller no longer wants the answer."""


class Stalled(DeviceError):
    """The engine is stuck, so asking it to stop would only waste time."""


class Crashed(PartitaError):
    """The engine process died by its own fault."""


class EngineProcess:
    """Use it in a `with` block, on a thread that lives as long: on Linux the engine dies with that thread."""

    def __init__(self, environment: Mapping[str, str] | None = None) -> None:
        self.shared = SharedBlock()
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", "partita.engine.live.realtime.worker", self.shared.handle],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if os.environ.get("PARTITA_DEBUG") else subprocess.DEVNULL,  # ALSA and JACK chatter there.
            pass_fds=self.shared.inherited,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, **(environment or {}), "JACK_NO_START_SERVER": "1"},
            # Ctrl-C must reach the parent alone, which then has the engine fade out.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.shared.close_handle()
        self._inbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        for work in (self._listen, self._talk):
            threading.Thread(target=work, daemon=True).start()

    def __enter__(self) -> "EngineProcess":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._outbox.put(None)  # The end of its input tells the engine to fade out and stop.
        if kind is not Stalled:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._child.wait(_STOP_S)
        self._child.kill()
        self._child.wait()

    def kill(self) -> None:
        self._child.kill()

    def send(self, message: object) -> None:
        """From any thread, with no wait. Sending to a dead engine is no error here: `news` tells of the death."""
        self._outbox.put(message)

    def expect(self, kind: type[M], abandon: Callable[[], bool] = lambda: False) -> M:
        """Wait for the next message of one kind."""
        deadline_s = time.monotonic() + _ANSWER_S
        while time.monotonic() < deadline_s:
            if abandon():
                raise Abandoned
            if isinstance(message := self._next(0.05), kind):
                return message
        raise Stalled("the audio system does not answer.")

    def news(self) -> Iterator[object]:
        """The messages that have come. Raises if the engine has failed or died."""
        while (message := self._next(0)) is not None:
            yield message

    def _next(self, timeout_s: float) -> object:
        try:
            message = self._inbox.get(timeout=timeout_s)
        except queue.Empty:
            return None
        if isinstance(message, messages.Failed):
            raise message.error
        return message

    def _talk(self) -> None:
        assert self._child.stdin
        with contextlib.suppress(OSError), self._child.stdin as pipe:
            while (message := self._outbox.get()) is not None:
                messages.send(pipe, message)

    def _listen(self) -> None:
        assert self._child.stdout
        with self._child.stdout as pipe:
            for message in messages.receive_all(pipe):
                self._inbox.put(message)
        status = self._child.wait()
        cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        kind = PartitaError if -status in _KILLS else Crashed
        self._inbox.put(messages.Failed(kind(f"the engine process ended ({cause}).")))


def list_devices() -> tuple[Device, ...]:
    """The devices now. PortAudio lists them only as it starts, so each look takes a new process."""
    with EngineProcess() as engine:
        return engine.expect(messages.Devices).devices
