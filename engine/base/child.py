"""Child processes, for code that may crash or hang, and the pickled conversation with them."""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from typing import IO

from partita.engine.base.log import catch_unhandled, logger, report_and_continue
from partita.engine.base.shared_memory import SharedMemory

ENDED = object()

_KEPT_OUTPUT_BYTES = 2**14
_OUTPUT_TIMEOUT_S = 0.2  # A process that the child started may hold the pipe open.


def send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe, protocol=5)
    pipe.flush()


def receive_all(pipe: IO[bytes]) -> Iterator[object]:
    """Yield messages until the other side ends, which it may do in the middle of one."""
    with report_and_continue(), contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)


def take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """In a child: its requests and its replies, moved off the standard streams, which plugins use as they please."""
    catch_unhandled()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, replies


def listen(requests: IO[bytes], last: object, grace_s: float, status: int) -> "queue.SimpleQueue[object]":
    """In a child: a queue of its requests, and `last` when they end. A hung child then exits, after `grace_s`."""
    inbox: queue.SimpleQueue[object] = queue.SimpleQueue()

    def forward() -> None:
        for message in receive_all(requests):
            inbox.put(message)
        inbox.put(last)
        time.sleep(grace_s)
        os._exit(status)

    threading.Thread(target=forward, daemon=True).start()
    return inbox


def cause_of_end(status: int) -> str:
    return (signal.strsignal(-status) or f"signal {-status}") if status < 0 else f"exit status {status}"


class Child:
    """A child process that runs one of our modules. Threads serve its pipes, which have no portable time-out.

    The handle of `shared` becomes its last argument. `read` turns its output into messages. What a `quiet` child prints
    is hidden unless PARTITA_DEBUG is set. The end of it is kept in `last_output`, and logged if the child crashes.
    """

    def __init__(
        self,
        module: str,
        *arguments: str,
        shared: SharedMemory | None = None,
        environment: Mapping[str, str] | None = None,
        read: Callable[[IO[bytes]], Iterator[object]] = receive_all,
        quiet: bool = True,
    ) -> None:
        path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), *sys.path]))
        quiet = quiet and not os.environ.get("PARTITA_DEBUG")
        options = ["-P", "-Xfaulthandler"] if quiet else ["-P"]  # -P: nothing from the current folder.
        try:
            self._process = subprocess.Popen(
                [sys.executable, *options, "-m", module, *arguments, *([shared.handle] if shared else [])],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE if quiet else None,
                pass_fds=shared.inherited if shared else (),
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": path, **(environment or {})},
                start_new_session=True,  # Ctrl-C must reach the parent alone, or it would look like a crash.
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        finally:
            if shared:
                shared.close_handle()
        self._inbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._module, self.last_output = module, ""
        self._output_reader = threading.Thread(target=self._read_output, daemon=True)
        self._output_reader.start()
        threading.Thread(target=self._write_messages, daemon=True).start()
        self._message_reader = threading.Thread(target=self._read_messages, args=(read,), daemon=True)
        self._message_reader.start()

    def send(self, message: object) -> None:
        """From any thread, with no wait. Sending to a dead child is no error: `receive` tells of the death."""
        self._outbox.put(message)

    def receive(self, timeout_s: float) -> object:
        """The next message, None if none comes in time, or once ENDED when the child's output has ended."""
        try:
            return self._inbox.get(timeout=timeout_s)
        except queue.Empty:
            return None

    def interrupt(self) -> None:
        """Have a `receive` return None at once, now or the next time. Any thread."""
        self._inbox.put(None)

    def receive_waiting(self) -> list[object]:
        """All the messages that have come."""
        waiting = [self._inbox.get() for _ in range(self._inbox.qsize())]
        return [message for message in waiting if message is not None]

    def status(self, within_s: float = 0) -> int | None:
        """The exit status, which is negative for a signal, or None if it still runs."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(within_s)
        return self._process.returncode

    def kill(self) -> None:
        self._process.kill()

    def close(self, grace_s: float = 0) -> None:
        """End its input, which asks it to leave, and kill it if it has not done so in time."""
        self._outbox.put(ENDED)
        try:
            status = self.status(grace_s)
        finally:
            self._process.kill()
            self._process.wait()
        self._output_reader.join(_OUTPUT_TIMEOUT_S)
        self._message_reader.join(_OUTPUT_TIMEOUT_S)
        if status:
            logger().error(f"{self._module} ended ({cause_of_end(status)}).\n{self.last_output}".rstrip())

    def _read_output(self) -> None:
        if self._process.stderr:
            with contextlib.suppress(OSError), self._process.stderr as pipe:
                while data := os.read(pipe.fileno(), _KEPT_OUTPUT_BYTES):
                    self.last_output = (self.last_output + data.decode(errors="replace"))[-_KEPT_OUTPUT_BYTES:]

    def _write_messages(self) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            while (message := self._outbox.get()) is not ENDED:
                send(pipe, message)

    def _read_messages(self, read: Callable[[IO[bytes]], Iterator[object]]) -> None:
        assert self._process.stdout
        try:
            with contextlib.suppress(OSError), self._process.stdout as pipe:
                for message in read(pipe):
                    self._inbox.put(message)
        finally:
            self._inbox.put(ENDED)
