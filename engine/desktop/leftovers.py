"""Removing Partita's devices from the sound server, whoever left them there.

Each of our modules and sinks names its owner, and is in use while a client with that owner's role is connected.
So the server itself knows what is left over, and no file or process number can be out of date. After an upgrade, the
guardian of an older Partita still imports `Before`, `holders` and `take_down` from here, so their names must stay.
"""

import contextlib
import re
import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from partita.engine.base.errors import DeviceError
from partita.engine.desktop.server import Server
from partita.engine.desktop.snapshot import ClientStream, Endpoint, ServerSnapshot
from partita.engine.live.link.sound_server import MIC_SOURCE, OWNER_KEY, is_own, is_real

_OWNER = re.compile(re.escape(OWNER_KEY) + r"=(partita-(?:system|mic)-[0-9a-f]+)")
_SYSTEM_ROLE, _MIC_ROLE = "partita-system-", "partita-mic-"
_FALLBACK_POLLS = 25
_POLL_S = 0.02
_MOVE_S = 2.0


@dataclass(frozen=True)
class Before:
    """The server's defaults before Partita: the sink that `chosen_sink` replaced, and the real microphone."""

    sink: str = ""
    chosen_sink: str = ""
    source: str = ""


def remove_stale_devices() -> None:
    """Remove what a killed Partita has left. With no sign of one, this does not even connect to the server."""
    with contextlib.suppress(OSError, DeviceError):
        if any(_marks_folder().iterdir()):
            with Server() as server:
                sweep(server)


def mark(owner: str) -> None:
    """Leave a sign for `remove_stale_devices`."""
    with contextlib.suppress(OSError):
        _marks_folder().mkdir(parents=True, exist_ok=True)
        (_marks_folder() / owner).touch()


def sweep(server: Server) -> None:
    owners = {owner for owner, _ in _modules(server).values()} | {
        path.name for path in _marks_folder().glob("partita-*")
    }
    for owner in owners:
        if not holders(server, owner):
            take_down(server, owner, Before())


def holders(server: Server, owner: str) -> list[str]:
    """The living owners that have this one's role, the oldest first."""
    return [name for name in server.clients() if name.startswith(_role(owner))]


def has_call(server: Server) -> bool:
    """Whether a program records from the virtual microphone."""
    sources = server.look("source")
    return bool((ours := sources.named(MIC_SOURCE)) and sources.streams_on(ours))


def take_down(
    server: Server, owner: str, before: Before, homes: Mapping[int, str] | None = None, *, awaits_call: bool = False
) -> bool:
    """Remove the devices of this owner's role, and tell whether all is gone.

    A muted microphone stays while it has a call or `awaits_call`. The server would give that call the real one.
    """
    if _role(owner) == _SYSTEM_ROLE:
        sinks = server.look("sink")
        if sinks.default == before.chosen_sink and sinks.named(before.sink):  # Any other is the user's own choice.
            server.set_default("sink", before.sink)
        is_gone = remove_sinks(server, homes or {}, bridge_owner=owner)
    else:
        is_gone = _take_down_microphone(server, owner, before.source, awaits_call=awaits_call)
    if is_gone:
        for path in _marks_folder().glob(f"{_role(owner)}*"):
            with contextlib.suppress(OSError):
                path.unlink()
    return is_gone


def hand_back(server: Server, homes: Mapping[int, str], *, patience_s: float = 0, spared: Collection[str] = ()) -> None:
    """Send the programs that play into Partita home, or to the default output. Moved there, they follow it again."""

    def home(sinks: ServerSnapshot, stream: ClientStream) -> Endpoint | None:
        default = sinks.named(sinks.default) if is_real(sinks.default) else None
        return sinks.named(homes.get(stream.index)) or default or next(iter(sinks.real), None)

    _empty(
        server, [sink.name for sink in server.look("sink").for_programs if sink.name not in spared], home, patience_s
    )


def replace_sinks(server: Server, old: Collection[str], new: str) -> None:
    """Move the programs from some sinks of ours to another, and remove those on which none stays."""
    _empty(server, old, lambda sinks, _: sinks.named(new), _MOVE_S)
    _remove_unused(server, old)


def remove_sinks(server: Server, homes: Mapping[int, str], *, bridge_owner: str) -> bool:
    """Hand the programs back, remove the sinks that they played into, and tell whether that could be done.

    A stream that may not be moved would die with its sink. Then that stays, and with a `bridge_owner` it is heard.
    """
    sinks = server.look("sink")
    if server.policy:
        server.policy.enable_smart_filter(sinks, False)
    hand_back(server, homes, patience_s=_MOVE_S)
    if policy := server.policy:
        for stream in filter(policy.is_pinned, (*sinks.streams, *server.look("source").streams)):
            if not stream.is_fixed:
                policy.follow_default(stream)
    sinks = server.look("sink")
    kept = [sink.name for sink in sinks.for_programs if sinks.streams_on(sink) and sinks.real]
    wanted = {_bridge(name) for name in kept} if bridge_owner else set()
    for index, (owner, arguments) in _modules(server).items():
        if _role(owner) == _SYSTEM_ROLE and arguments.startswith("source="):
            bridge = arguments.partition(" sink_input_properties")[0]
            wanted.remove(bridge) if bridge in wanted else server.unload(index)
    for bridge in wanted:
        server.load("module-loopback", f"{bridge} sink_input_properties='{OWNER_KEY}={bridge_owner}'")
    _remove(server, [sink for sink in sinks.for_programs if sink.name not in kept])
    return not kept


def remove_loopbacks(server: Server, owner: str) -> None:
    for index, (other, arguments) in _modules(server).items():
        if _role(other) == _role(owner) and arguments.startswith("source="):
            server.unload(index)


def remove_microphone(server: Server) -> None:
    for index, (owner, _) in sorted(_modules(server).items(), reverse=True):
        if _role(owner) == _MIC_ROLE:
            server.unload(index)


def _take_down_microphone(server: Server, owner: str, real_source: str, *, awaits_call: bool) -> bool:
    remove_loopbacks(server, owner)
    sources = server.look("source")
    if (ours := sources.named(MIC_SOURCE)) and ours.is_muted and (awaits_call or sources.streams_on(ours)):
        return False
    remove_microphone(server)
    if sources.default == MIC_SOURCE and real_source:
        _fall_back_to(server, real_source)
    return True


def _empty(
    server: Server,
    names: Collection[str],
    choose: Callable[[ServerSnapshot, ClientStream], Endpoint | None],
    patience_s: float,
) -> None:
    """Move all the streams that have somewhere to go. With patience, one with a recorder of its own is spared."""
    deadline_s, pause_s = time.monotonic() + patience_s, _POLL_S
    while True:
        sinks = server.look("sink")
        left = [stream for sink in sinks.devices if sink.name in names for stream in sinks.streams_on(sink)]
        if not (
            moves := [(stream, device) for stream in left if not stream.is_fixed and (device := choose(sinks, stream))]
        ):
            return
        spared = server.recorded_alone() if patience_s else set()
        for stream, device in moves:
            if stream.index not in spared:
                server.move("sink", stream, device)
        if time.monotonic() >= deadline_s:
            return
        time.sleep(pause_s)
        pause_s *= 2


def _remove_unused(server: Server, names: Collection[str]) -> None:
    sinks = server.look("sink")
    _remove(server, [sink for sink in sinks.devices if sink.name in names and not sinks.streams_on(sink)])


def _remove(server: Server, sinks: Collection[Endpoint]) -> None:
    for sink in sinks:
        server.remove(sink)
    deadline_s = time.monotonic() + _MOVE_S
    while set(sinks) & set(server.look("sink").devices) and time.monotonic() < deadline_s:  # PipeWire answers first.
        time.sleep(_POLL_S)


def _bridge(sink: str) -> str:
    return f"source={sink}.monitor sink=@DEFAULT_SINK@ source_dont_move=true latency_msec=50"


def _role(owner: str) -> str:
    return owner.rpartition("-")[0] + "-"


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


def _modules(server: Server) -> dict[int, tuple[str, str]]:
    """The owner and the arguments of each of ours."""
    modules = server.modules().items()
    return {index: (found[1], arguments) for index, arguments in modules if (found := _OWNER.search(arguments))}


def _marks_folder() -> Path:
    return platformdirs.user_state_path("partita", appauthor=False) / "routing"
