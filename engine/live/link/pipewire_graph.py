"""A connection to PipeWire, which knows the graph's nodes, ports and metadata, and makes links and sinks."""

import contextlib
import json
import re
import socket
import threading
from collections.abc import Callable, Iterator, Mapping
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_int, c_uint32, c_void_p
from typing import Any

from partita.engine.base.errors import DeviceError
from partita.engine.live.link.libpipewire import (
    PwCoreInfo,
    PwNodeInfo,
    SpaDict,
    SpaListener,
    call,
    from_dict,
    library,
    properties,
    text,
    to_dict,
)
from partita.engine.live.link.pipewire_metadata import PipeWireMetadata
from partita.engine.live.link.sound_server import distinct_names, graph_socket_path

Link = tuple[int, int, bool]  # From a port, to a port, and whether it is passive: such a link wakes neither end.

_VERSION = 3
_NULL_SINK = "support.null-audio-sink"
_ANSWER_S = 5.0
_Info = CFUNCTYPE(None, c_void_p, POINTER(PwCoreInfo))
_NodeInfo = CFUNCTYPE(None, c_void_p, POINTER(PwNodeInfo))
_Done = CFUNCTYPE(None, c_void_p, c_uint32, c_int)
_Added = CFUNCTYPE(None, c_void_p, c_uint32, c_uint32, c_char_p, c_uint32, POINTER(SpaDict))
_Removed = CFUNCTYPE(None, c_void_p, c_uint32)


class PipeWireGraph:
    """A client's view of the registry. `on_change` runs on the library's thread, and others use it while `locked`.

    So does `on_new_stream`, if it is set, with the number and the properties of each stream that is about to play.
    What it creates lives for as long as any process holds its `socket` open.
    """

    def __init__(self, application_id: str = "partita") -> None:
        self.on_change: Callable[[], None] = lambda: None
        self.on_new_stream: Callable[[int, dict[str, str]], None] | None = None
        self._pw = pw = library()
        self._streams: dict[int, tuple[int, SpaListener]] = {}
        self._objects: dict[str, dict[int, dict[str, str]]] = {"Node": {}, "Port": {}, "Link": {}, "Client": {}}
        self.metadata: dict[str, PipeWireMetadata] = {}
        self._links: dict[Link, int] = {}
        self._own: dict[str, int] = {}
        self._answered, self._awaited, self._is_asking = threading.Event(), 0, False
        self.version: tuple[int, ...] = ()  # The server's, which in a sandbox is not the library's.
        self.socket = socket.socket(socket.AF_UNIX)
        if self.socket.connect_ex(str(graph_socket_path())):
            self.socket.close()
            raise DeviceError("cannot connect to PipeWire.")
        self.socket.setblocking(False)
        core_events = {0: _Info(self._take_info), 1: _Done(self._done)}
        self._listeners = [SpaListener(core_events), SpaListener({0: _Added(self._add), 1: _Removed(self._drop)})]
        self._loop = pw.pw_thread_loop_new(b"partita", None)
        # Partita asks for its own priority, with limits that suit it.
        settings = properties({"module.rt": "false", "application.name": "Partita", "application.id": application_id})
        self._context = pw.pw_context_new(pw.pw_thread_loop_get_loop(self._loop), settings, 0)
        self.core: int = self._context and pw.pw_context_connect_fd(self._context, self.socket.dup().detach(), None, 0)
        if not self.core:
            raise DeviceError("cannot connect to PipeWire.")
        call(self.core, "core_add_listener", self._listeners[0].hook, self._listeners[0].events, None)
        self._registry = call(self.core, "core_get_registry", _VERSION, 0)
        pw.pw_proxy_add_object_listener(self._registry, self._listeners[1].hook, self._listeners[1].events, None)
        pw.pw_thread_loop_start(self._loop)
        if not all(self.sync() for _ in ("objects", "their metadata")):
            self.close()
            raise DeviceError("PipeWire does not answer.")

    def sync(self) -> bool:
        """Wait until the server has dealt with all requests so far, and tell whether it has. Not while `locked`."""
        with self.locked():
            self._answered.clear()
            self._awaited = call(self.core, "core_sync", 0, 0)
        return self._answered.wait(_ANSWER_S)

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        self._pw.pw_thread_loop_lock(self._loop)
        try:
            yield
        finally:
            self._pw.pw_thread_loop_unlock(self._loop)

    def close(self) -> None:
        self._pw.pw_thread_loop_stop(self._loop)
        self._pw.pw_context_destroy(self._context)
        self._pw.pw_thread_loop_destroy(self._loop)
        self.socket.close()

    @property
    def rate_hz(self) -> int:
        """The usual one. Where others are allowed, only a running node learns which is in use."""
        forced, usual = (self.value("settings", 0, f"clock.{key}") for key in ("force-rate", "rate"))
        return int(forced or 0) or int(usual or 48_000)

    def value(self, metadata: str, subject: int, key: str) -> str:
        return found.get(subject, key) if (found := self.metadata.get(metadata)) else ""

    def refresh(self) -> None:
        """Make up for news of the defaults that may have been lost. Call it every second or so, and not `locked`."""
        if (defaults := self.metadata.get("default")) and defaults.is_due:
            with self.locked():
                defaults.refresh()

    def default(self, kind: str) -> str:
        with contextlib.suppress(KeyError, ValueError, TypeError):
            return str(json.loads(self.value("default", 0, f"default.audio.{kind}"))["name"])
        return ""

    def node(self, name: str) -> int | None:
        """A sink's monitor is the sink's own outputs."""
        ids = {
            each.get("node.name"): id
            for id, each in self._objects["Node"].items()
            if each.get("media.class", "").startswith("Audio/")
        }
        return ids.get(name, ids.get(name.removesuffix(".monitor")))

    def serials(self) -> dict[str, str]:
        """Each node's serial number, by its id."""
        return {str(id): each.get("object.serial", "") for id, each in self._objects["Node"].items()}

    def has_node(self, node: int) -> bool:
        return node in self._objects["Node"]

    def is_source(self, node: int | None) -> bool:
        """Whether it is an input, and no sink with a monitor."""
        return node is not None and "Source" in self._objects["Node"].get(node, {}).get("media.class", "")

    def ports(self, node: int | None, direction: str) -> dict[str, int]:
        """In their order, by channel."""
        found = sorted(
            (int(each.get("port.id", id)), each.get("audio.channel") or each.get("port.name", ""), id)
            for id, each in self._objects["Port"].items()
            if (each.get("node.id"), each.get("port.direction")) == (str(node), direction)
            and "audio" in each.get("format.dsp", "")
        )
        names = distinct_names([channel for _, channel, _ in found])
        return {name.upper(): id for name, (_, _, id) in zip(names, found, strict=True)}

    def has_link(self, end: str, node: int) -> bool:
        return any(each.get(f"link.{end}.node") == str(node) for each in self._objects["Link"].values())

    def set_links(self, wanted: set[Link]) -> None:
        """One that the user has cut in a patch bay stays cut."""
        for link in self._links.keys() - wanted:
            self._pw.pw_proxy_destroy(self._links.pop(link))
        for link in sorted(wanted - self._links.keys()):
            ends = {"link.output.port": link[0], "link.input.port": link[1], "link.passive": str(link[2]).lower()}
            if proxy := self._create("link-factory", "Link", ends):
                self._links[link] = proxy

    def add_null_sink(self, name: str, values: Mapping[str, object]) -> None:
        """Have the server make a node that takes sound in."""
        self.remove_own(name)
        if proxy := self._create("adapter", "Node", {"factory.name": _NULL_SINK, "node.name": name, **values}):
            self._own[name] = proxy

    def remove_own(self, name: str) -> bool:
        """Remove a node that this client has added, and tell whether it had."""
        if proxy := self._own.pop(name, 0):
            self._pw.pw_proxy_destroy(proxy)
        return bool(proxy)

    def destroy(self, id: int) -> None:
        """Remove an object, whichever client made it."""
        call(self._registry, "registry_destroy", id)

    def _create(self, factory: str, kind: str, values: Mapping[str, object]) -> int:
        interface = f"PipeWire:Interface:{kind}".encode()
        return call(self.core, "core_create_object", factory.encode(), interface, _VERSION, to_dict(values), 0) or 0

    def note_change(self) -> None:
        """Changes come in bursts, such as a device's ports, so `on_change` waits for the end of one."""
        if not self._is_asking:
            self._is_asking = True
            call(self.core, "core_sync", 0, 0)

    def _take_info(self, _data: int, info: Any) -> None:
        self.version = tuple(map(int, re.findall(r"\d+", text(info[0].version))))

    def _done(self, _data: int, _id: int, sequence: int) -> None:
        if sequence == self._awaited:
            self._answered.set()
            return
        self._is_asking = False
        self.on_change()

    def _add(self, _data: int, id: int, _permissions: int, kind: bytes, _version: int, pointer: Any) -> None:
        name, values = text(kind).rpartition(":")[2], from_dict(pointer)
        if name in self._objects:
            self._objects[name][id] = values
            if self.on_new_stream and values.get("media.class") == "Stream/Output/Audio":
                self._ask_stream(id, kind, self.on_new_stream)
            self._note_client() if name == "Client" else self.note_change()
        elif name == "Metadata" and (title := values.get("metadata.name")) in ("default", "settings", "filters"):
            self.metadata[title] = PipeWireMetadata(self._registry, id, self.note_change)

    def _ask_stream(self, id: int, kind: bytes, tell: Callable[[int, dict[str, str]], None]) -> None:
        """The registry leaves out most of a node's properties. The first answer has them all."""
        unanswered = [tell]

        def take(_data: int, info: Any) -> None:
            if unanswered:
                unanswered.pop()(id, from_dict(info[0].props))

        if proxy := call(self._registry, "registry_bind", id, kind, _VERSION, 0):
            self._streams[id] = proxy, (listener := SpaListener({0: _NodeInfo(take)}))
            self._pw.pw_proxy_add_object_listener(proxy, listener.hook, listener.events, None)

    def _drop(self, _data: int, id: int) -> None:
        if id in self._streams:
            self._pw.pw_proxy_destroy(self._streams[id][0])
            del self._streams[id]
        for name, objects in self._objects.items():
            if objects.pop(id, None) is not None:
                self._note_client() if name == "Client" else self.note_change()
        for title, metadata in list(self.metadata.items()):
            metadata.forget(id)
            if metadata.id == id:
                self.metadata.pop(title).close()
        self.set_links({link for link in self._links if id not in link[:2]})  # A new port may get the same number.

    def _note_client(self) -> None:
        if defaults := self.metadata.get("default"):
            defaults.doubt()
