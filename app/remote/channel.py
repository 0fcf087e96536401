"""The private channel between `partita ctl` and each running Partita: a socket, or on Windows a named pipe.

A request and its reply are each one message of JSON. Nothing heavy is imported, since a hot key waits for this.
"""

import json
import os
import queue
import stat
import sys
import threading
from multiprocessing.connection import Client
from pathlib import Path
from typing import Any

from partita.engine.base.errors import PartitaError, os_reason

MOST_BYTES = 2**20

Message = dict[str, Any]

_TIMEOUT_S, _STRAGGLER_S = 10.0, 1.0
_SILENT = "the running Partita does not answer."


def own_address() -> str:
    """Where this process listens. It makes the folder."""
    folder, prefix = _place()
    if sys.platform != "win32":
        folder.mkdir(0o700, parents=True, exist_ok=True)
        _check_private(folder)
    return str(folder / f"{prefix}{os.getpid()}")


def addresses() -> list[str]:
    """Those of this user's Partitas. One that was killed may have left its own."""
    folder, prefix = _place()
    try:
        names = sorted(name for name in os.listdir(folder) if name.startswith(prefix))  # noqa: PTH208 (for pipes)
    except OSError:
        return []
    if sys.platform != "win32":
        _check_private(folder)
    return [str(folder / name) for name in names]


def ask(address: str, request: Message) -> Message | None:
    """The reply, or None if no Partita is there any more."""
    try:
        with Client(address) as connection:
            connection.send_bytes(json.dumps(request).encode())
            if not connection.poll(_TIMEOUT_S):
                raise PartitaError(_SILENT)
            reply: Message = json.loads(connection.recv_bytes(MOST_BYTES))
    except (ConnectionError, FileNotFoundError, EOFError):
        return None
    except OSError as error:
        raise PartitaError(f"{address}: {os_reason(error)}") from error
    return reply


def ask_all(request: Message) -> dict[str, Message]:
    """The replies by address. Once one has come, a Partita that is stopped or stuck is not waited for."""
    results: queue.SimpleQueue[tuple[str, Message | PartitaError | None]] = queue.SimpleQueue()

    def ask_one(address: str) -> None:
        try:
            results.put((address, ask(address, request)))
        except PartitaError as error:
            results.put((address, error))

    replies: dict[str, Message] = {}
    failure = None
    for address in (asked := addresses()):
        threading.Thread(target=ask_one, args=(address,), daemon=True).start()
    try:
        for _ in asked:
            address, result = results.get(timeout=_STRAGGLER_S if replies else _TIMEOUT_S)
            if isinstance(result, PartitaError):
                failure = result
            elif result is not None:
                replies[address] = result
    except queue.Empty:
        failure = PartitaError(_SILENT)
    if failure and not replies:
        raise failure
    return dict(sorted(replies.items()))


def _place() -> tuple[Path, str]:
    """The folder, and how the names in it begin. Only its creator may write to a named pipe."""
    if sys.platform == "win32":
        return Path(r"\\.\pipe\\"), f"partita-{os.environ.get('USERNAME', '')}-"
    if runtime := os.environ.get("XDG_RUNTIME_DIR"):
        return Path(runtime, "partita"), "ctl-"
    return Path(os.environ.get("TMPDIR") or "/tmp", f"partita-{os.getuid()}"), "ctl-"


def _check_private(folder: Path) -> None:
    status = folder.lstat()
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise PartitaError(f"{folder} must be a folder that only you can open. Remove it, and try again.")
