"""Partita as one node of PipeWire's graph. It runs inside the graph's own cycle, so it adds no delay."""

import ctypes
import os
import time
from collections import Counter
from collections.abc import Callable, Sequence
from ctypes import CFUNCTYPE, PYFUNCTYPE, c_char_p, c_int, c_size_t, c_uint32, c_void_p

import numpy as np

from partita.engine.base.arrays import Samples
from partita.engine.base.errors import DeviceError
from partita.engine.live.backends.interface import AudioStream
from partita.engine.live.link import libpipewire
from partita.engine.live.link.devices import Route, RouteEnd, Wiring
from partita.engine.live.link.libpipewire import SpaIoClock, SpaListener, properties, to_dict
from partita.engine.live.link.pipewire_graph import Link, PipeWireGraph
from partita.engine.live.link.sound_server import OWNER_KEY, SPEAKERS

_IN, _OUT = 0, 1
_MAP_BUFFERS, _RT_PROCESS, _STREAMING = 1, 4, 3
_MOST_FRAMES = 2**15  # Four times the largest quantum that PipeWire allows unless it is told otherwise.
_HOLD, _ALWAYS = "keep_awake", "node.always-process"
_CLOSE_S = 0.02
_NEAREST_SPEAKERS = {"RL": "SL FL", "RR": "SR FR", "SL": "RL FL", "SR": "RR FR", "FLC": "FL", "FRC": "FR"}
_RECORDER_NAME = "partita_recording"
_RECORDER = {
    "media.class": "Stream/Input/Audio",
    "application.name": "Partita",
    "audio.position": "MONO",
    "node.driver": "false",
    "node.autoconnect": "true",
    "node.dont-reconnect": "true",  # It must never open another microphone.
    "node.dont-fallback": "true",
    OWNER_KEY: "recording",
}
_StateChanged = CFUNCTYPE(None, c_void_p, c_int, c_int, c_char_p)
_Process = CFUNCTYPE(None, c_void_p, c_void_p)
# These calls are too short to be worth letting go of the GIL.
_copy = PYFUNCTYPE(c_void_p, c_void_p, c_void_p, c_size_t)(("memmove", ctypes.CDLL(None)))
_clear = PYFUNCTYPE(c_void_p, c_void_p, c_int, c_size_t)(("memset", ctypes.CDLL(None)))
_compare = PYFUNCTYPE(c_int, c_void_p, c_void_p, c_size_t)(("memcmp", ctypes.CDLL(None)))
_SILENCE = (ctypes.c_float * _MOST_FRAMES)()


class PipeWireNode(AudioStream):
    """A `pw_filter` and its links. With wiring they are passive, and one more, silent link keeps the node awake."""

    def __init__(self, route: Route, callback: Callable[..., None]) -> None:
        source, sink, wiring = route.source, route.sink, route.wiring
        self._source, self._sink, self._wiring, self._callback = source, sink, wiring, callback
        self._pw = pw = libpipewire.library()
        self._buffer = PYFUNCTYPE(c_void_p, c_void_p, c_uint32)(("pw_filter_get_dsp_buffer", pw))
        self._is_held, self.is_connected, self._has_run, self._reported_frames = True, False, False, 0
        self._is_lost = self._is_idle = False
        self._gain = 1.0
        self._recorded: tuple[str, int | None] | None = None
        self._next_position: tuple[int, int] | None = None
        self._planes: list[Samples] = []
        self._graph = graph = PipeWireGraph(f"partita.{wiring.role}" if wiring else "partita")
        name = f"partita_{wiring.role}_equaliser" if wiring else "Partita"
        values = {"media.type": "Audio", "media.category": "Filter", "media.role": "DSP", "node.name": name}
        values |= {"node.description": "Partita", "application.name": "Partita"}
        if not wiring:
            values[_ALWAYS] = "true"  # The moment between two defaults is no stall.
        if route.block_frames:
            values["node.latency"] = f"{route.block_frames}/{route.ends[0].rate_hz}"
        self._listener = SpaListener({1: _StateChanged(self._change_state), 6: _Process(self._process)})
        with graph.locked():
            self._filter = pw.pw_filter_new(graph.core, name.encode(), properties(values))
            if not self._filter:
                raise DeviceError("PipeWire would not make a node.")
            pw.pw_filter_add_listener(self._filter, self._listener.hook, self._listener.events, None)
            self._inputs = self._add_ports(source, _IN, "input")
            self._outputs = self._add_ports(sink, _OUT, "output")
            self._hold = self._add_port(_OUT, {"port.name": _HOLD}) if wiring else None

    def start(self) -> None:
        with self._graph.locked():
            self._graph.on_change = self._link
            if self._pw.pw_filter_connect(self._filter, _RT_PROCESS, None, 0) < 0:
                raise DeviceError("PipeWire would not take Partita's node.")

    def close(self) -> None:
        time.sleep(_CLOSE_S)
        with self._graph.locked():
            self._graph.on_change = lambda: None
            self._pw.pw_filter_destroy(self._filter)
        self._graph.close()

    def rewire(self, wiring: Wiring) -> None:
        with self._graph.locked():
            self._wiring = wiring
            self._link()

    def hold(self, awake: bool) -> None:
        with self._graph.locked():
            self._is_held, self._is_idle = awake, not awake and bool(self._inputs)
            self._link()
            if not self._wiring:
                self._pw.pw_filter_update_properties(self._filter, None, to_dict({_ALWAYS: str(awake).lower()}))
                self._pw.pw_filter_set_active(self._filter, awake)

    def update(self, latency_frames: int) -> None:
        if not self._wiring:
            self._graph.refresh()
        if latency_frames != self._reported_frames:
            self._reported_frames = latency_frames
            with self._graph.locked():
                self._pw.pw_filter_update_params(self._filter, None, libpipewire.process_latency(latency_frames), 1)

    def _add_ports(self, end: RouteEnd | None, direction: int, prefix: str) -> list[tuple[int, int]]:
        """Each channel's port, and the address of its samples here."""
        if end is None:
            return []
        self._planes.append(plane := np.full((end.channels, _MOST_FRAMES), 0, np.float32))
        # From 1.7, a port that is "true" does not wake with its peer. Before that, "follow" is read as false.
        passive = "false" if not self._wiring else "follow" if self._graph.version >= (1, 7) else "true"
        settings = [
            {"port.name": f"{prefix}_{channel}", "audio.channel": channel, "port.passive": passive}
            for channel in (SPEAKERS.get(position, position.upper()) for position in end.positions)
        ]
        return [(self._add_port(direction, own), row.ctypes.data) for own, row in zip(settings, plane, strict=True)]

    def _add_port(self, direction: int, values: dict[str, str]) -> int:
        own = properties({"format.dsp": "32 bit float mono audio", **values})
        return int(self._pw.pw_filter_add_port(self._filter, direction, _MAP_BUFFERS, 8, own, None, 0))

    def _change_state(self, _data: int, _old: int, state: int, _error: bytes | None) -> None:
        if state != _STREAMING:
            self._next_position = None
        self._graph.note_change()

    def _link(self) -> None:
        graph, wiring = self._graph, self._wiring
        node = self._pw.pw_filter_get_node_id(self._filter)
        inputs, outputs = graph.ports(node, "in"), graph.ports(node, "out")
        hold, passive = outputs.pop(_HOLD.upper(), None), bool(wiring)
        links: set[Link] = set()
        sources = self._names("source", self._source, [wiring.source] if wiring else None)
        for name in sources:
            theirs = graph.ports(graph.node(name), "out")
            pairs = _pairs(inputs, theirs) if len(theirs) != 1 else [(own, *theirs.values()) for own in inputs.values()]
            links |= {(other, own, passive) for own, other in pairs}
        names = self._names("sink", self._sink, [wiring.sink, wiring.monitor] if wiring else None)
        sinks = [graph.ports(graph.node(name), "in") for name in names]
        for theirs in sinks:
            pairs = _mixed_down(outputs, theirs) if len(sinks) == 1 else _pairs(outputs, theirs)
            # Links to one port add up, so the gain keeps their sum from clipping.
            self._gain = 1 / max(Counter(other for _, other in pairs).values(), default=1)
            links |= {(own, other, passive) for own, other in pairs}
            if pairs and hold is not None and self._is_held:
                links.add((hold, pairs[0][1], False))
        if (*sources, *names) != self.device_names:
            self.device_names = (*sources, *names)
            self.on_devices()
        is_listening = wiring.is_needed if wiring else self._is_held
        self._show_recording(next((name for name in sources if is_listening and graph.is_source(graph.node(name))), ""))
        graph.set_links(links if passive or self._is_held else set())
        named = (end.device.name for end in (self._source, self._sink) if end and not end.device.stands_for_default)
        self._is_lost = any(graph.node(name) is None for name in named)
        self.is_connected = graph.has_link("output" if self._sink else "input", node)

    def _show_recording(self, source: str) -> None:
        """Keep a recording stream on the microphone that is in use, and throw its sound away inside the server.

        Our node is no stream. Only for one does WirePlumber turn a Bluetooth headset's microphone on.
        """
        wanted = (source, self._graph.node(source)) if source else None
        if wanted != self._recorded:
            self._recorded = wanted
            self._graph.remove_own(_RECORDER_NAME)
            if wanted:
                self._graph.add_null_sink(_RECORDER_NAME, _RECORDER | {"target.object": source})

    def _names(self, kind: str, end: RouteEnd | None, wired: Sequence[str] | None) -> list[str]:
        if end is None or wired is not None:
            return [name for name in wired or () if name and end]
        if not end.device.stands_for_default:
            return [end.device.name]
        return [os.environ.get(f"PULSE_{kind.upper()}") or self._graph.default(kind)]

    def _process(self, _data: int, position: int) -> None:
        """Audio thread."""
        if self._is_lost:
            return
        if not self._has_run:
            self._has_run = True
            ctypes.pythonapi.PyGILState_Ensure()  # Or Python would make and free this thread's state in every cycle.
        clock, buffer = SpaIoClock.from_address(position), self._buffer
        frames = min(clock.duration, _MOST_FRAMES)
        expected, self._next_position = self._next_position, (clock.id, clock.position + frames)
        xrun = (
            expected is not None
            and expected[0] == clock.id
            and clock.position > expected[1]
            and clock.rate_hz == self.clock_rate_hz
        )
        self.clock_rate_hz = clock.rate_hz
        for port, ours in self._inputs:
            if theirs := buffer(port, frames):
                _copy(ours, theirs, 4 * frames)
                if self._is_idle and _compare(ours, _SILENCE, 4 * frames):
                    self._is_idle = False
            else:
                _clear(ours, 0, 4 * frames)
        if self._is_idle:  # The graph runs for a program that is left alone.
            for _, ours in self._outputs:
                _clear(ours, 0, 4 * frames)
        else:
            self._callback(*[plane[:, :frames].T for plane in self._planes], frames, None, xrun)
            if self._gain != 1.0:
                for row in self._planes[-1]:
                    row[:frames] *= self._gain
        for port, ours in self._outputs:
            if theirs := buffer(port, frames):
                _copy(theirs, ours, 4 * frames)
        if self._hold and (theirs := buffer(self._hold, frames)):
            _clear(theirs, 0, 4 * frames)


def _pairs(own: dict[str, int], theirs: dict[str, int]) -> list[tuple[int, int]]:
    """By speaker, or in their order where the device names its channels otherwise."""
    by_speaker = [(own[name], theirs[name]) for name in own if name in theirs]
    return by_speaker or list(zip(own.values(), theirs.values(), strict=False))


def _mixed_down(own: dict[str, int], theirs: dict[str, int]) -> list[tuple[int, int]]:
    """As `_pairs`, but a speaker that the device lacks goes to the nearest that it has. The LFE goes to none."""
    if len(theirs) == 1:
        return [(port, other) for name, port in own.items() if name != "LFE" for other in theirs.values()]
    if not ({"FL", "FR"} <= theirs.keys() and own.keys() <= {"MONO", *SPEAKERS.values()}):
        return _pairs(own, theirs)
    pairs = []
    for name, port in own.items():
        nearest = [each for each in (name, *_NEAREST_SPEAKERS.get(name, "").split()) if each in theirs][:1]
        pairs += [(port, theirs[each]) for each in nearest or (() if name == "LFE" else ("FL", "FR"))]
    return pairs
