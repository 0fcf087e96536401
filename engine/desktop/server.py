"""The desktop routes' connection to the sound server: its devices, streams and modules."""

import contextlib
import re
import socket
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from partita.engine.base.errors import DeviceError
from partita.engine.desktop.policy import SessionPolicy
from partita.engine.desktop.snapshot import (
    NO_INDEX,
    ClientStream,
    Endpoint,
    Kind,
    ServerSnapshot,
    read_endpoint,
    read_stream,
)
from partita.engine.live.link.pipewire_graph import PipeWireGraph
from partita.engine.live.link.sound_server import (
    OWNER_KEY,
    connect,
    has_graph,
    pulse_failures,
    pulse_library,
)

_MOVE_AGAIN_S = 0.3
_ANSWER_S = 2.0


class Server:
    """A PulseAudio client, for one thread and a `with` block. Methods raise DeviceError when the server is lost.

    On PipeWire it is a client of the `graph` as well, and has a `policy`, for what PulseAudio's protocol lacks.
    """

    def __init__(self, client_name: str = "Partita") -> None:
        self._library, self._failures = pulse_library(), pulse_failures()
        self._pulse = connect(client_name)
        self._changed = self._is_interrupted = False
        self._arrivals: list[int] = []
        self._moved_s: dict[tuple[Kind, int, int], float] = {}
        self._recorded: tuple[set[int], set[int]] = set(), set()
        self._closing = threading.Lock()
        with self._required("say what it is"):
            name = self._pulse.server_info().server_name
        self.is_pipewire = "PipeWire" in name
        try:
            self.graph = PipeWireGraph() if has_graph(name) else None
        except DeviceError:
            self._pulse.close()
            raise
        self.policy = SessionPolicy(self.graph) if self.graph else None
        self._defaults = "", ""

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        with self._closing:
            was_connected = self._pulse.connected
            self._pulse.close()
        if self.graph:
            if was_connected:
                self.graph.sync()  # Or what was last asked of it would never be sent.
            self.graph.close()

    def interrupt(self) -> None:
        """End a `wait`, or else the next one. Any thread."""
        self._is_interrupted = True
        with self._closing:
            if self._pulse.connected:
                self._pulse.event_listen_stop()

    def subscribe(self) -> None:
        with self._required("report changes"):
            self._pulse.event_callback_set(self._take_event)
            self._pulse.event_mask_set("sink", "source", "sink_input", "source_output", "server", "card")
        if self.graph:
            self.graph.on_change = self._follow_defaults

    def wait(self, timeout_s: float, on_new_stream: Callable[[ClientStream], None]) -> bool:
        """Tell whether anything has changed. A new playing stream is handed over first, ahead of any listing."""
        if self.graph:
            self.graph.refresh()
        with self._required("report changes"):
            if not (self._changed or self._is_interrupted):
                self._pulse.event_listen(timeout_s)
            self._is_interrupted = False
            while self._arrivals:
                with contextlib.suppress(self._library.PulseIndexError):
                    on_new_stream(read_stream(self._pulse.sink_input_info(self._arrivals.pop(0)), "sink"))
        changed, self._changed = self._changed, False
        return changed

    def look(self, kind: Kind) -> ServerSnapshot:
        pulse = self._pulse
        with self._required("list its devices"):
            devices = pulse.sink_list() if kind == "sink" else pulse.source_list()
            streams = pulse.sink_input_list() if kind == "sink" else pulse.source_output_list()
            default = getattr(pulse.server_info(), f"default_{kind}_name") or ""
        if self.graph:  # PulseAudio's protocol may have missed a change.
            name, names = self.graph.default(kind), {device.name for device in devices}
            default = next((each for each in (name, f"{name}.monitor") if each in names), default)
        return ServerSnapshot(
            tuple(map(read_endpoint, devices)), default, tuple(read_stream(stream, kind) for stream in streams)
        )

    def clients(self) -> list[str]:
        """The clients' names, the oldest first."""
        with self._required("list its clients"):
            return [client.name or "" for client in sorted(self._pulse.client_list(), key=lambda item: item.index)]

    def modules(self) -> dict[int, str]:
        """Each module's arguments."""
        with self._required("list its modules"):
            return {module.index: module.argument or "" for module in self._pulse.module_list()}

    def load(self, module: str, arguments: str) -> int:
        """Load a module. The server parses `arguments`, so no name of the user's may be among them."""
        with self._required(f"load {module}"):
            return int(self._pulse.module_load(module, arguments))

    def unload(self, index: int) -> None:
        with self._best_effort():
            self._pulse.module_unload(index)

    def remove(self, sink: Endpoint) -> None:
        """Remove a sink of ours."""
        if sink.module != NO_INDEX:
            self.unload(sink.module)
        elif self.graph and sink.id:
            with self.graph.locked():
                if self.graph.remove_own(sink.name):
                    return
            with self._best_effort():  # WirePlumber 0.4.13 would crash as it went to suspend the idle sink.
                self._pulse.sink_suspend(sink.index, True)
            with self.graph.locked():
                self.graph.destroy(int(sink.id))

    def move(self, kind: Kind, stream: ClientStream, device: Endpoint) -> None:
        """Move a stream to a device. PipeWire does so a little later, so a repeated request is dropped for a while."""
        now_s, key = time.monotonic(), (kind, stream.index, device.index)
        self._moved_s = {old: at_s for old, at_s in self._moved_s.items() if now_s - at_s < _MOVE_AGAIN_S}
        if stream.device_index != device.index and not stream.is_fixed and key not in self._moved_s:
            self._moved_s[key] = now_s
            if self.policy and kind == "sink" and device.name == self.policy.graph.default(kind):
                self.policy.follow_default(stream)  # As PulseAudio's protocol would have it, if it knew the default.
                return
            with self._best_effort():
                move = self._pulse.sink_input_move if kind == "sink" else self._pulse.source_output_move
                move(stream.index, device.index)

    def set_default(self, kind: Kind, name: str) -> None:
        with self._best_effort():
            (self._pulse.sink_default_set if kind == "sink" else self._pulse.source_default_set)(name)

    def has_chosen(self, stream: ClientStream, sink: Endpoint) -> bool:
        """Whether the server has restored this sink as the program's own choice."""
        if not self.is_pipewire:
            return bool((entry := self._stored(stream.key)) and entry.device == sink.name)
        if self.policy:
            self.policy.reread()
        return bool(self.policy and self.policy.has_chosen(stream, sink))

    def store_device(self, key: str, name: str) -> None:
        if entry := self._stored(key):
            entry.device = name
            with self._best_effort():
                self._pulse.stream_restore_write(entry, mode="replace", apply_immediately=True)

    def _follow_defaults(self) -> None:
        """On the graph's thread."""
        assert self.graph
        old, self._defaults = self._defaults, (self.graph.default("sink"), self.graph.default("source"))
        if self._defaults != old:
            self._changed = True
            self.interrupt()

    def recorded_alone(self) -> set[int]:
        """The playing streams that have a recorder of their own, which PulseAudio kills if they move."""
        if not self.is_pipewire:
            with self._best_effort():
                # A mixer's level meters come back by themselves.
                outputs = self._pulse.source_output_list()
                recorders = {
                    each.index
                    for each in outputs
                    if each.resample_method != "peaks" and each.client != NO_INDEX and OWNER_KEY not in each.proplist
                }
                if recorders != self._recorded[0]:
                    self._recorded = recorders, set()
                    listing = self._console("list-source-outputs") if recorders else ""
                    found = re.findall(r"(?ms)^ +index: (\d+)$(?:(?!^ +index: ).)*?^\tdirect on input: (\d+)$", listing)
                    self._recorded[1].update(int(played) for index, played in found if int(index) in recorders)
        return self._recorded[1]

    def _console(self, command: str) -> str:
        """Ask PulseAudio's text console, which alone tells some things. It is opened for the one question."""
        with contextlib.suppress(OSError), tempfile.TemporaryDirectory(prefix="partita") as folder:
            module = self._pulse.module_load("module-cli-protocol-unix", f'socket="{folder}/console"')
            try:
                with socket.socket(socket.AF_UNIX) as console:
                    console.settimeout(_ANSWER_S)
                    console.connect(f"{folder}/console")
                    console.sendall(f"{command}\n".encode())
                    console.shutdown(socket.SHUT_WR)
                    return b"".join(iter(lambda: console.recv(2**16), b"")).decode(errors="replace")
            finally:
                self.unload(module)
        return ""

    def _stored(self, key: str) -> Any:
        if not self.is_pipewire:
            with self._best_effort():
                return next((each for each in self._pulse.stream_restore_list() if each.name == key), None)
        return None

    def open_fully(self, sink: Endpoint) -> None:
        with self._best_effort():
            self._pulse.sink_volume_set(sink.index, self._library.PulseVolumeInfo(1.0, len(sink.channel_map)))
            self._pulse.sink_mute(sink.index, False)

    def set_source_muted(self, source: Endpoint, muted: bool) -> None:
        with self._best_effort():
            self._pulse.source_mute(source.index, muted)

    def _take_event(self, event: Any) -> None:
        self._changed = True
        if event.facility == "sink_input" and event.t == "new":
            self._arrivals.append(event.index)
        raise self._library.PulseLoopStop

    @contextlib.contextmanager
    def _required(self, what: str) -> Iterator[None]:
        try:
            yield
        except self._failures as error:
            if self._pulse.connected:
                raise DeviceError(f"the sound server refused to {what}.") from error
        if not self._pulse.connected:
            raise DeviceError("the sound server has gone.")

    @contextlib.contextmanager
    def _best_effort(self) -> Iterator[None]:
        """Ignore a refusal: streams and devices may go at any moment, and some streams refuse to move."""
        with self._required(""), contextlib.suppress(*self._failures):
            yield
