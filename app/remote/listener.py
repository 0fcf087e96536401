"""The running Partita's end of the channel."""

import contextlib
import json
import os
import queue
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from multiprocessing.connection import Client, Connection, Listener
from pathlib import Path
from typing import Self

from partita.app.remote import channel
from partita.app.remote.channel import MOST_BYTES, Message
from partita.engine.base.errors import PartitaError
from partita.engine.base.log import logger

_TIMEOUT_S = 5.0
_RETRY_S = 0.2

Request = tuple[Message, Future[Message]]


class ControlListener:
    """Takes requests on threads of its own, for a `with` block. `on_request` says that `take` has something."""

    def __init__(self, on_request: Callable[[], None]) -> None:
        self._on_request = on_request
        self._requests: queue.SimpleQueue[Request] = queue.SimpleQueue()
        self._listener: Listener | None = None
        self._callers: list[threading.Thread] = []
        self.problem = ""

    def __enter__(self) -> Self:
        """The sound does not depend on it, so a failure is only a `problem`."""
        try:
            address = channel.own_address()
            if sys.platform != "win32":
                _remove_stale(address)
            self._listener = listener = Listener(address, backlog=16)
            if sys.platform != "win32":
                Path(address).chmod(0o600)
        except (OSError, PartitaError) as error:
            logger().exception("there is no control socket")
            self.problem = f"`partita ctl` cannot reach this Partita: {error}"
        else:
            threading.Thread(target=self._accept, args=(listener,), name="ctl", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        listener, self._listener = self._listener, None
        if listener:
            with contextlib.suppress(OSError):
                Client(listener.address).close()  # Nothing else ends the wait in `accept`.
                listener.close()
        for _request, reply in self.take():
            reply.cancel()
        for caller in self._callers:  # The reply to `quit` must get out.
            caller.join(0.2)

    def take(self) -> list[Request]:
        return [self._requests.get() for _ in range(self._requests.qsize())]

    def _accept(self, listener: Listener) -> None:
        while self._listener:
            try:
                connection = listener.accept()
            except OSError:  # Such as too many open files, which may pass.
                time.sleep(_RETRY_S)
                continue
            caller = threading.Thread(target=self._serve, args=(connection,), name="ctl", daemon=True)
            caller.start()
            self._callers = [*filter(threading.Thread.is_alive, self._callers), caller]

    def _serve(self, connection: Connection) -> None:
        with connection, contextlib.suppress(Exception):  # A caller that is garbled, silent or gone gets no reply.
            if connection.poll(_TIMEOUT_S) and isinstance(
                request := json.loads(connection.recv_bytes(MOST_BYTES)), dict
            ):
                reply: Future[Message] = Future()
                self._requests.put((request, reply))
                self._on_request()
                connection.send_bytes(json.dumps(reply.result()).encode())


def _remove_stale(own: str) -> None:
    """The sockets of Partitas that were killed. One that is only just starting has its process."""
    for address in channel.addresses():
        try:
            if address != own:
                os.kill(int(address.rpartition("-")[2]), 0)
                continue
        except ProcessLookupError:
            pass
        except (OSError, ValueError):
            continue
        if address == own or channel.ask(address, {}) is None:  # In a sandbox, a living process may be out of sight.
            Path(address).unlink(missing_ok=True)
