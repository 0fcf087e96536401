"""Taking Partita's devices out of the sound server, whoever left them there.

Each of our modules names its owner in its arguments, and an owner is alive while a client of that name is connected.
So the server itself knows what is left over, and no file or process number can be out of date.
"""

import contextlib
import re
import time
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from partita.engine.base.errors import DeviceError
from partita.engine.desktop.server import MIC_SOURCE, OWNER_KEY, SYSTEM_SINK, Server, is_own

_OWNER = re.compile(re.escape(OWNER_KEY) + r"=(partita-(?:system|mic)-[0-9a-f]+)")
_FALLBACK_POLLS = 25
_POLL_S = 0.02


@dataclass(frozen=True)
class Before:
    """What the server cannot put back by itself: the default that `chosen_sink` replaced, and the real microphone."""

    sink: str = ""
    chosen_sink: str = ""
    source: str = ""


def clear_leftovers() -> None:
    """Remove what a killed Partita has left. With no sign of one, this does not even connect to the server."""
    with contextlib.suppress(OSError, DeviceError):
        if any(_marks_folder().iterdir()):
            with Server() as server:
                sweep(server)


def mark(owner: str) -> None:
    """Leave a sign for `clear_leftovers`."""
    with contextlib.suppress(OSError):
        _marks_folder().mkdir(parents=True, exist_ok=True)
        (_marks_folder() / owner).touch()


def sweep(server: Server) -> None:
    owners = set(_modules(server).values()) | {path.name for path in _marks_folder().glob("partita-*")}
    for owner in owners.difference(server.clients()):
        take_down(server, owner, Before())


def hand_back(server: Server) -> None:
    """Send the programs that play into Partita to the default output. Moved there, they follow the default again."""
    sinks = server.look("sink")
    ours, default = sinks.named(SYSTEM_SINK), sinks.named(sinks.default)
    for stream in sinks.streams:
        if ours and default and stream.device_index == ours.index and not is_own(default.name):
            server.move("sink", stream, default)


def take_down(server: Server, owner: str, before: Before) -> None:
    modules = [index for index, name in _modules(server).items() if name == owner]
    sinks = server.look("sink")
    if sinks.default == before.chosen_sink and sinks.named(before.sink):  # Any other is the user's own choice.
        server.set_default("sink", before.sink)
    if modules and owner.startswith("partita-system"):
        hand_back(server)
    was_default_mic = server.look("source").default == MIC_SOURCE
    for index in sorted(modules, reverse=True):
        server.unload(index)
    if was_default_mic and before.source:
        _fall_back_to(server, before.source)
    with contextlib.suppress(OSError):
        (_marks_folder() / owner).unlink()


def _fall_back_to(server: Server, source: str) -> None:
    """If the server picks the right one itself, it also remembers that the user prefers Partita when it is there."""
    for _ in range(_FALLBACK_POLLS):
        sources = server.look("source")
        if sources.default == source or not sources.named(source):
            return
        if sources.named(sources.default) and not is_own(sources.default):
            break
        time.sleep(_POLL_S)
    server.set_default("source", source)


def _modules(server: Server) -> dict[int, str]:
    return {index: found[1] for index, arguments in server.modules().items() if (found := _OWNER.search(arguments))}


def _marks_folder() -> Path:
    return platformdirs.user_state_path("partita", appauthor=False) / "routing"
