"""Where WirePlumber links each stream, which is steered through PipeWire's metadata."""

import time
from collections.abc import Mapping
from functools import partial

from partita.engine.desktop.snapshot import ClientStream, Endpoint, ServerSnapshot
from partita.engine.live.link.pipewire_graph import PipeWireGraph
from partita.engine.live.link.sound_server import SYSTEM_SINK

_NODE, _OBJECT, _PIN = "target.node", "target.object", "partita.pin"
_RELINK = "partita.relink"
_FOLLOW = "-1"
_OWN_WISHES = (_OBJECT, "node.target", "node.link-group", "node.dont-move")


class SessionPolicy:
    """The streams' targets, and the switch of our smart filter.

    While a smart filter is on, WirePlumber 0.5 leads every stream that follows the default output into it, from the
    first sample, and so too the recorders of that output. A stream is kept out by a pin, which is a target that is
    given as a name. WirePlumber does not remember such a one.
    """

    def __init__(self, graph: PipeWireGraph) -> None:
        self.graph = graph

    @property
    def has_smart_filters(self) -> bool:
        return "filters" in self.graph.metadata

    def enable_smart_filter(self, sinks: ServerSnapshot, on: bool) -> None:
        """A stream that may not be moved is first pinned where it is. WirePlumber 0.5.8 would link it to both."""
        if not (self.has_smart_filters and (ours := sinks.named(SYSTEM_SINK))):
            return
        for sink in sinks.devices:
            for stream in sinks.streams_on(sink):
                if stream.is_fixed and not self.has_chosen(stream, sink):
                    self.pin(stream, sink)
        self._set("filters", ours.id, "filter.smart.disabled", "false" if on else "true", "Spa:String:JSON")

    def reread(self) -> None:
        """Wait for the streams' present targets, of which news may have been lost."""
        with self.graph.locked():
            if defaults := self.graph.metadata.get("default"):
                defaults.reread()
        self.graph.sync()

    def has_chosen(self, stream: ClientStream, sink: Endpoint) -> bool:
        """Whether the user has sent the stream to this sink, now or in the past."""
        if target := self._get(stream, _OBJECT):
            return target in (str(sink.index), sink.name) and not self.is_pinned(stream)
        return self._get(stream, _NODE) in (sink.id, sink.name)

    def choose(self, stream: ClientStream, sink: Endpoint) -> None:
        """Make a sink the stream's own choice, even if it is the default."""
        for key, value in ((_NODE, sink.id), (_OBJECT, str(sink.index))):
            self._set("default", stream.id, key, value, "Spa:Id")

    def follow_default(self, stream: ClientStream) -> None:
        for key in (_NODE, _OBJECT):
            self._set("default", stream.id, key, _FOLLOW, "Spa:Id")

    def pin(self, stream: ClientStream, sink: Endpoint) -> None:
        for key in (_OBJECT, _PIN):
            self._set("default", stream.id, key, sink.name, "Spa:String")

    def is_pinned(self, stream: ClientStream) -> bool:
        return "" != self._get(stream, _PIN) == self._get(stream, _OBJECT)

    def relink(self, stream: ClientStream) -> None:
        """Have WirePlumber try again to link a stream, at most once a second.

        A link can fail if two moves in quick succession change the stream's channels, as one into our smart filter and
        one back do. WirePlumber 0.5.8 then waits for any other change, and one of the filters' metadata will do.
        """
        self._set("filters", stream.id, _RELINK, str(int(time.monotonic())), "Spa:String")

    def aim(self, node: int, properties: Mapping[str, str], sink: Endpoint, *, pins: bool) -> None:
        """On the graph's thread: give a new stream a target before it is linked, unless it has a wish of its own.

        A move would let its start out unprocessed. In the last cycle of a sound, it also hangs a player that uses
        libpipewire 0.3.65. A choice that WirePlumber restores wins over this.
        """
        is_free = properties.get("node.autoconnect") == "true" and properties.get("node.dont-reconnect") != "true"
        defaults = self.graph.metadata.get("default")
        if not (defaults and is_free) or any(map(properties.get, _OWN_WISHES)):
            return
        if pins:
            key, value, kind = _OBJECT, sink.name, "Spa:String"
        elif self.graph.version < (1,):  # It must be the key that WirePlumber does not restore, or that could be lost.
            key, value, kind = _OBJECT, str(sink.index), "Spa:Id"
        else:
            key, value, kind = _NODE, sink.id, "Spa:Id"
        if defaults.offer(node, key, value, kind, partial(self._give_way, node, key)) and pins:
            defaults.set(node, _PIN, value, kind)

    def _give_way(self, node: int, own_key: str, key: str, value: str) -> None:
        """Have our key name the same target as the other's, which WirePlumber then remembers again."""
        if key != own_key and value != _FOLLOW:
            serials = self.graph.serials()
            value = (serials if key == _NODE else {serial: id for id, serial in serials.items()}).get(value, "")
        if value:
            self.graph.metadata["default"].set(node, own_key, value, "Spa:Id" if value.lstrip("-").isdigit() else None)

    def _get(self, stream: ClientStream, key: str) -> str:
        return self.graph.value("default", int(stream.id), key) if stream.id.isdigit() else ""

    def _set(self, title: str, id: str, key: str, value: str, kind: str) -> None:
        if id.isdigit() and self.graph.value(title, int(id), key) != value:
            with self.graph.locked():
                if (metadata := self.graph.metadata.get(title)) and self.graph.has_node(int(id)):
                    metadata.set(int(id), key, value, kind)
