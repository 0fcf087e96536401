"""The one module that talks to the sound server. PipeWire speaks PulseAudio's protocol, so one client serves both."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from partita.engine.base.errors import DeviceError, InputError
from partita.engine.live.link.devices import NoSuchDevice

Kind = Literal["sink", "source"]

OWNER_KEY = "partita.owner"
SYSTEM_SINK, MIC_SINK, MIC_SOURCE = "partita_system", "partita_mic_feed", "partita_mic"

_OWN_NAMES = (SYSTEM_SINK, MIC_SINK, MIC_SOURCE)
_DUMMY_SINK = "auto_null"  # It stands in while there is no other sink, and would make way for ours.
_NO_INDEX = 2**32 - 1
_MOVE_AGAIN_S = 0.3


@dataclass(frozen=True)
class Endpoint:
    """An output or an input of the sound server. Speakers and a headphone socket are often two ports of one device."""

    name: str
    label: str
    port: str = ""
    index: int = field(default=0, compare=False, repr=False)
    channel_map: tuple[str, ...] = field(default=(), compare=False, repr=False)
    family: frozenset[str] = field(default=frozenset(), compare=False, repr=False)


@dataclass(frozen=True)
class Stream:
    """`owner` is empty unless an engine of Partita's made it. It shares a `family` with a filter that it belongs to."""

    index: int
    device_index: int
    owner: str
    family: frozenset[str]


@dataclass(frozen=True)
class Side:
    """The sinks or the sources at one moment, with their streams."""

    devices: tuple[Endpoint, ...]
    default: str
    streams: tuple[Stream, ...]

    @property
    def real(self) -> tuple[Endpoint, ...]:
        return tuple(device for device in self.devices if is_real(device.name))

    def named(self, name: str | None) -> Endpoint | None:
        return next((device for device in self.devices if device.name == name), None)


def is_own(name: str) -> bool:
    return name.removesuffix(".monitor") in _OWN_NAMES


def is_real(name: str) -> bool:
    return not is_own(name) and name.removesuffix(".monitor") != _DUMMY_SINK


def find_endpoint(devices: Sequence[Endpoint], wanted: str, what: str) -> Endpoint:
    """The one device whose name or label is `wanted`, or else holds it."""
    text = wanted.casefold()
    matches = (
        [device for device in devices if device.name == wanted]
        or [device for device in devices if text in (device.name.casefold(), device.label.casefold())]
        or [device for device in devices if text in device.name.casefold() or text in device.label.casefold()]
    )
    if len(matches) == 1:
        return matches[0]
    names = "; ".join(f"{device.name} ({device.label})" for device in matches or devices)
    if matches:
        raise InputError(f"{wanted!r} matches several {what}s: {names}. Give more of the name.")
    raise NoSuchDevice(f"the sound server has no {what} called {wanted!r}. It has: {names or 'none at all'}.")


class Server:
    """One connection, for one thread. Use it in a `with` block. Methods raise DeviceError when the server is lost."""

    def __init__(self, client_name: str = "Partita") -> None:
        try:
            import pulsectl  # It loads libpulse, which only Linux has.
        except (ImportError, OSError) as error:
            raise DeviceError(f"this needs PulseAudio or PipeWire, and libpulse did not load: {error}") from error
        self._library = pulsectl
        self._failures = (pulsectl.PulseError, pulsectl.PulseDisconnected, pulsectl._pulsectl.pa.CallError)
        self._pulse = pulsectl.Pulse(client_name, connect=False)
        self._changed = False
        self._arrivals: list[int] = []
        self._moved_s: dict[tuple[Kind, int, int], float] = {}
        try:
            self._pulse.connect(autospawn=False)
        except self._failures as error:
            self._pulse.close()
            raise DeviceError("no sound server answers. Start PulseAudio, or PipeWire with pipewire-pulse.") from error

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self._pulse.close()

    def subscribe(self) -> None:
        with self._asking("report changes"):
            self._pulse.event_callback_set(self._take_event)
            self._pulse.event_mask_set("sink", "source", "sink_input", "source_output", "server", "card")

    def wait(self, timeout_s: float, on_new_stream: Callable[[Stream], None]) -> bool:
        """Tell whether anything has changed. A new playing stream is handed over first, ahead of any listing."""
        with self._asking("report changes"):
            if not self._changed:
                self._pulse.event_listen(timeout_s)
            while self._arrivals:
                with contextlib.suppress(self._library.PulseIndexError):
                    on_new_stream(_stream(self._pulse.sink_input_info(self._arrivals.pop(0)), "sink"))
        changed, self._changed = self._changed, False
        return changed

    def look(self, kind: Kind) -> Side:
        pulse = self._pulse
        with self._asking("list its devices"):
            devices = pulse.sink_list() if kind == "sink" else pulse.source_list()
            streams = pulse.sink_input_list() if kind == "sink" else pulse.source_output_list()
            default = getattr(pulse.server_info(), f"default_{kind}_name") or ""
        return Side(tuple(map(_endpoint, devices)), default, tuple(_stream(stream, kind) for stream in streams))

    def clients(self) -> list[str]:
        """Their names, the oldest first."""
        with self._asking("list its clients"):
            return [client.name or "" for client in sorted(self._pulse.client_list(), key=lambda item: item.index)]

    def modules(self) -> dict[int, str]:
        """Each module's arguments."""
        with self._asking("list its modules"):
            return {module.index: module.argument or "" for module in self._pulse.module_list()}

    def load(self, module: str, arguments: str) -> int:
        """The server parses `arguments`, so no name of the user's may be among them."""
        with self._asking(f"load {module}"):
            return int(self._pulse.module_load(module, arguments))

    def unload(self, index: int) -> None:
        with self._trying():
            self._pulse.module_unload(index)

    def move(self, kind: Kind, stream: Stream, device: Endpoint) -> None:
        """PipeWire moves a stream a little later, so a repeated request is dropped for a while."""
        now_s, key = time.monotonic(), (kind, stream.index, device.index)
        self._moved_s = {old: at_s for old, at_s in self._moved_s.items() if now_s - at_s < _MOVE_AGAIN_S}
        if stream.device_index != device.index and key not in self._moved_s:
            self._moved_s[key] = now_s
            with self._trying():
                move = self._pulse.sink_input_move if kind == "sink" else self._pulse.source_output_move
                move(stream.index, device.index)

    def set_default(self, kind: Kind, name: str) -> None:
        with self._trying():
            (self._pulse.sink_default_set if kind == "sink" else self._pulse.source_default_set)(name)

    def open_fully(self, sink: Endpoint) -> None:
        with self._trying():
            self._pulse.sink_volume_set(sink.index, self._library.PulseVolumeInfo(1.0, len(sink.channel_map)))
            self._pulse.sink_mute(sink.index, False)

    def _take_event(self, event: Any) -> None:
        self._changed = True
        if event.facility == "sink_input" and event.t == "new":
            self._arrivals.append(event.index)
        raise self._library.PulseLoopStop

    @contextlib.contextmanager
    def _asking(self, what: str) -> Iterator[None]:
        try:
            yield
        except self._failures as error:
            if self._pulse.connected:
                raise DeviceError(f"the sound server refused to {what}.") from error
        if not self._pulse.connected:
            raise DeviceError("the sound server has gone.")

    @contextlib.contextmanager
    def _trying(self) -> Iterator[None]:
        """Streams and devices may go at any moment, and some streams refuse to move."""
        with self._asking(""), contextlib.suppress(*self._failures):
            yield


def _endpoint(info: Any) -> Endpoint:
    port, label = info.port_active, info.description or info.name
    if port and len(info.port_list) > 1:
        label = f"{port.description} – {label}"
    return Endpoint(info.name, label, port.name if port else "", info.index, tuple(info.channel_list), _family(info))


def _stream(info: Any, kind: Kind) -> Stream:
    return Stream(info.index, getattr(info, kind), info.proplist.get(OWNER_KEY) or "", _family(info))


def _family(info: Any) -> frozenset[str]:
    module = None if info.owner_module == _NO_INDEX else f"module {info.owner_module}"
    return frozenset(filter(None, (module, info.proplist.get("node.link-group"))))
