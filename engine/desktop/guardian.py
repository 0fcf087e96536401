"""The clean-up process, which restores the routing if its pipe from Partita ends with no farewell.

It also holds Partita's connection to PipeWire open, and with it our sinks, until their programs have left them.
It runs as a script and imports the rest of Partita only when there is work, so waiting costs little memory.
"""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from socket import socket

_FAREWELL = b"null\n"
_LOOK_S = 1.0
_REOPEN_S = 4.5  # A call may close its stream and open it again.


class Guardian:
    """The owner's end of the pipe, for a `with` block. Unless it was told that all is tidy, the guardian then acts."""

    def __init__(self, owner: str, connection: "socket | None") -> None:
        descriptors = [connection.fileno()] if connection else []
        self._child = subprocess.Popen(
            [sys.executable, "-P", __file__, owner, *map(str, descriptors)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=descriptors,
            start_new_session=True,  # A signal to our process group, or a closed terminal, must not take it too.
        )
        self._is_tidy = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        assert self._child.stdin
        self._child.stdin.close()
        if self._is_tidy:
            self._child.wait()
        else:  # It may stay for as long as a stream does.
            threading.Thread(target=self._child.wait, daemon=True).start()

    def tell(self, before: Mapping[str, str]) -> None:
        self._send(json.dumps(before).encode() + b"\n")

    def dismiss(self, *, is_tidy: bool) -> None:
        if is_tidy:
            self._is_tidy = True
            self._send(_FAREWELL)

    def _send(self, line: bytes) -> None:
        assert self._child.stdin
        with contextlib.suppress(OSError):
            self._child.stdin.write(line)


def main(owner: str, *descriptors: str) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # A service manager sends it to every process of a unit.
    last = b"{}"
    for line in sys.stdin.buffer:
        last = line
    if last == _FAREWELL:
        return
    from partita.engine.base.errors import DeviceError
    from partita.engine.base.log import catch_unhandled, logger
    from partita.engine.desktop.leftovers import Before, has_call, holders, take_down
    from partita.engine.desktop.server import Server

    catch_unhandled()
    logger().warning("%s has left its routing behind, which is now put back", owner)
    before, call_s = Before(**json.loads(last)), -_REOPEN_S
    with contextlib.suppress(DeviceError), Server() as server:  # A server that has gone has nothing of ours.
        while True:
            if has_call(server):
                call_s = time.monotonic()
            if set(holders(server, owner)) <= {owner}:
                if take_down(server, owner, before, awaits_call=time.monotonic() - call_s < _REOPEN_S):
                    return
            elif not (descriptors and any(sink.owner == owner for sink in server.look("sink").devices)):
                return  # Another Partita has taken over, and needs nothing that we hold.
            before = Before(source=before.source)
            for descriptor in descriptors:  # Unread news would pile up in the server.
                with contextlib.suppress(OSError):
                    while os.read(int(descriptor), 2**16):
                        pass
            time.sleep(_LOOK_S)


if __name__ == "__main__":
    main(*sys.argv[1:])
