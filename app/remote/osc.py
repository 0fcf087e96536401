"""The OSC receiver."""

import contextlib
import errno
import functools
import select
import socket
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Self

from partita.app.remote import LOOPBACK
from partita.app.remote.packets import MOST_BYTES, OscCommand, commands
from partita.engine import InputError, Preset
from partita.engine.base.errors import os_reason
from partita.engine.base.log import report_and_continue
from partita.engine.control.changes import Changes, Edit, RemoteDrag
from partita.engine.editing import filters, groups

_MOST_DATAGRAMS = 1024
_MOST_COMMANDS = 4096
_SOCKET_BYTES = 2**22
_WAKE_S = 0.1
_PARSING_S = 0.001
_REST_PER_WORK = 3  # The window and the filter design share this process, and get three quarters of it in any flood.

Values = dict[int, dict[str, float | bool]]


class OscInterpreter:
    """Turns OSC commands into edits. One thread may `add` them, and another `poll`."""

    def __init__(self) -> None:
        self._malformed = self._unfitting = 0  # Each thread counts in its own.
        self._commands: deque[OscCommand] = deque(maxlen=_MOST_COMMANDS)
        self._gesture = RemoteDrag()

    def add(self, command: OscCommand | None) -> None:
        """None stands for a message that is malformed."""
        if command is None:
            self._malformed += 1
        else:
            self._commands.append(command)

    @property
    def ignored(self) -> int:
        """How many messages were malformed or out of range."""
        return self._malformed + self._unfitting

    def poll(self, preset: Preset) -> Changes | None:
        """What has been asked of this preset since the last call, or None if there is nothing to do."""
        bypass = None
        values: Values = {}
        settings: dict[str, float | bool] = {}
        filter_values: dict[tuple[int, str], float] = {}
        edge_commands = []
        for _ in range(len(self._commands)):
            owner, number, key, value = command = self._commands.popleft()
            if key == "bypass":
                bypass = bool(value)
            elif not owner:
                settings[key] = value
            elif owner == "filter":
                filter_values.pop((number, key), None)  # A q and a slope replace each other, so their order counts.
                filter_values[number, key] = value
            elif number >= len(preset.edges_hz if key == "high_hz" else preset.bands):
                self._unfitting += 1
            elif key == "high_hz":
                edge_commands.append(command)
            else:
                values.setdefault(number, {})[key] = value
        edits: list[Edit] = [functools.partial(groups.change_each, changes=values)] if values else []
        if settings:
            edits.append(lambda old: old.replace(**settings))
        if edges := edge_commands and self._fitting_edges(preset, edge_commands):
            edits.append(functools.partial(groups.change_each, changes=edges))
        filter_edits = self._fitting_filters(preset, filter_values)
        return self._gesture.changes(edits + filter_edits, edge_moved=bool(edges or filter_edits), bypass=bypass)

    def _fitting_filters(self, preset: Preset, asked: dict[tuple[int, str], float]) -> list[Edit]:
        edits: list[Edit] = []
        for (number, key), value in asked.items():
            if (place := filters.place_of(preset, number + 1)) is not None:
                edit = functools.partial(_with_filter_value, place, key, value)
                with contextlib.suppress(InputError):  # This type of filter may have no such value.
                    preset = edit(preset)
                    edits.append(edit)
        self._unfitting += len(asked) - len(edits)
        return edits

    def _fitting_edges(self, preset: Preset, asked: list[OscCommand]) -> Values:
        bounds_hz = [0.0, *preset.edges_hz, float("inf")]
        edges: Values = {}

        def move(command: OscCommand) -> bool:
            if fits := bounds_hz[command.number] < command.value < bounds_hz[command.number + 2]:
                bounds_hz[command.number + 1] = command.value
                edges[command.number] = {"high_hz": command.value}
            return fits

        newest = {command.number: command for command in asked}
        refused = [command for command in asked if not move(command)]
        # Edges that shift together may come in any order, so one that was blocked gets a second try.
        failed = sum(not (each is newest[each.number] and move(each)) for each in reversed(refused))
        try:
            groups.change_each(preset, edges)
        except InputError:  # In the way of the preset's moves.
            edges, failed = {}, len(asked)
        self._unfitting += failed
        return edges


class OscControl(OscInterpreter):
    """An OSC server on UDP. Use it in a `with` block, and `poll` it after `on_message`. Port 0 takes a free one."""

    def __init__(self, port: int, host: str = LOOPBACK, on_message: Callable[[], None] = lambda: None) -> None:
        super().__init__()
        self.host, self.port, self._on_message = host, port, on_message
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._receive, name="OSC", daemon=True)

    def __enter__(self) -> Self:
        self._socket = _bound(self.host, self.port)
        self.port = self._socket.getsockname()[1]
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        self._socket.close()

    def _receive(self) -> None:
        # A full socket loses the newest datagrams. So it is emptied first, into a queue that loses the oldest.
        waiting: deque[bytes] = deque(maxlen=_MOST_DATAGRAMS)
        while not self._closing.is_set():
            if not waiting:
                select.select([self._socket], [], [], _WAKE_S)
            began_s = time.thread_time()
            with contextlib.suppress(OSError):  # There is no more.
                for _ in range(_MOST_DATAGRAMS):
                    waiting.append(self._socket.recv(MOST_BYTES + 1))
            until_s = time.perf_counter() + _PARSING_S
            while waiting and time.perf_counter() < until_s:
                with report_and_continue():
                    for command in commands(waiting.popleft()):
                        self.add(command)
            if self._commands:
                self._on_message()
            time.sleep(_REST_PER_WORK * (time.thread_time() - began_s))


def _with_filter_value(place: filters.Place, key: str, value: float, preset: Preset) -> Preset:
    return filters.change(preset, place, **{key: value})


def _bound(host: str, port: int) -> socket.socket:
    with contextlib.ExitStack() as stack:
        try:
            # IPv4 first, since that is where most senders look for "localhost".
            family, kind, _, _, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM))
            bound = stack.enter_context(socket.socket(family, kind))
            bound.bind(address)
        except (OSError, UnicodeError) as error:
            if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
                raise InputError(f"--osc: port {port} on {host} is in use. Choose another port.") from error
            reason = os_reason(error) if isinstance(error, OSError) else "that is no address"
            raise InputError(
                f"--osc: cannot listen on {host}, port {port}: {reason}. "
                "Choose an address of this computer, and a port from 1024."
            ) from error
        stack.pop_all()
    with contextlib.suppress(OSError):
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BYTES)
    bound.setblocking(False)
    return bound
