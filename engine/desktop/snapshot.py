"""The sound server's devices and streams, as plain values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from partita.engine.base.errors import DeviceError
from partita.engine.live.link.devices import match_name
from partita.engine.live.link.sound_server import OWNER_KEY, is_for_programs, is_real

Kind = Literal["sink", "source"]

NO_INDEX = 2**32 - 1


@dataclass(frozen=True)
class Endpoint:
    """An output or an input of the sound server. Speakers and a headphone socket are often two ports of one device."""

    name: str
    label: str
    port: str = ""
    index: int = field(default=0, compare=False, repr=False)
    channel_map: tuple[str, ...] = field(default=(), compare=False, repr=False)
    family: frozenset[str] = field(default=frozenset(), compare=False, repr=False)
    rate_hz: int = field(default=0, compare=False, repr=False)
    description: str = field(default="", compare=False, repr=False)
    id: str = field(default="", compare=False, repr=False)
    owner: str = field(default="", compare=False, repr=False)
    module: int = field(default=NO_INDEX, compare=False, repr=False)
    is_muted: bool = field(default=False, compare=False, repr=False)


@dataclass(frozen=True)
class ClientStream:
    """A program's playback or recording stream.

    `owner` is empty unless an engine of Partita's made it. It shares a `family` with a filter that it belongs to.
    `names` are its program's, the best first, and under `key` the server stores that program's device.
    """

    index: int
    device_index: int
    owner: str
    family: frozenset[str]
    names: tuple[str, ...]
    key: str
    is_paused: bool
    id: str
    target: str  # The device that it asked PipeWire for, if any.
    is_fixed: bool  # Whether it has told PipeWire that it may not be moved.


@dataclass(frozen=True)
class ServerSnapshot:
    """The sinks or the sources at one moment, with their streams."""

    devices: tuple[Endpoint, ...]
    default: str
    streams: tuple[ClientStream, ...]

    @property
    def real(self) -> tuple[Endpoint, ...]:
        return tuple(device for device in self.devices if is_real(device.name))

    @property
    def for_programs(self) -> tuple[Endpoint, ...]:
        return tuple(device for device in self.devices if is_for_programs(device.name))

    def streams_on(self, device: Endpoint) -> list[ClientStream]:
        """Those of other programs."""
        return [stream for stream in self.streams if stream.device_index == device.index and not stream.owner]

    def require(self, name: str) -> Endpoint:
        if device := self.named(name):
            return device
        raise DeviceError(f"the device {name} was removed.")

    def named(self, name: str | None) -> Endpoint | None:
        return next((device for device in self.devices if device.name == name), None)


def find_endpoint(devices: Sequence[Endpoint], wanted: str, what: str) -> Endpoint:
    """The one sink or source that `wanted` names."""

    def names(device: Endpoint) -> tuple[str, ...]:
        return device.name, device.label, device.description, f"{device.description}, {device.name}"

    wanted = re.sub(r"(?i) \((pipewire|pulseaudio)\)$", "", wanted)  # As `partita devices` prints it.
    return match_name(devices, wanted, what, names, lambda device: f"{device.name} ({device.label})")


def program_names(properties: Mapping[str, str]) -> tuple[str, ...]:
    """The names of a stream's program, the best first."""
    given = [properties.get(key) for key in ("application.name", "application.process.binary")]
    return tuple(dict.fromkeys(filter(None, given if any(given) else [properties.get("node.name")])))


def read_endpoint(info: Any) -> Endpoint:
    port, label = info.port_active, info.description or info.name
    if port and len(info.port_list) > 1:
        label = f"{port.description} – {label}"
    return Endpoint(
        info.name,
        label,
        port.name if port else "",
        index=info.index,
        channel_map=tuple(info.channel_list),
        family=_family(info),
        rate_hz=info.rate_hz,
        description=info.description or "",
        id=info.proplist.get("object.id") or "",
        owner=info.proplist.get(OWNER_KEY) or "",
        module=info.owner_module,
        is_muted=bool(info.mute),
    )


def read_stream(info: Any, kind: Kind) -> ClientStream:
    values = info.proplist
    names = program_names(values) or (info.name or "A program",)
    owner, key = values.get(OWNER_KEY) or "", values.get("module-stream-restore.id") or names[0]
    id, target = values.get("object.id") or "", values.get("target.object") or values.get("node.target") or ""
    is_fixed, device_index = values.get("node.dont-reconnect") == "true", getattr(info, kind)
    return ClientStream(info.index, device_index, owner, _family(info), names, key, info.corked, id, target, is_fixed)


def _family(info: Any) -> frozenset[str]:
    module = None if info.owner_module == NO_INDEX else f"module {info.owner_module}"
    return frozenset(filter(None, (module, info.proplist.get("node.link-group"))))
