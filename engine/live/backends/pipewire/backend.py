"""The back end for PipeWire."""

import contextlib

from partita.engine.base import limits
from partita.engine.live.backends.pipewire.node import PipeWireNode
from partita.engine.live.link.devices import Device, Direction, RouteEnd
from partita.engine.live.link.pipewire_graph import PipeWireGraph
from partita.engine.live.link.sound_server import positions_for, server_devices


def list_devices() -> tuple[Device, ...]:
    return tuple(device for device in server_devices() if device.backend == "pipewire")


def fit(device: Device, direction: Direction, channels: int, rate_hz: int | None, any_rate: bool) -> RouteEnd:
    """A node runs at the graph's rate, whatever is asked for."""
    with contextlib.closing(PipeWireGraph()) as graph:
        limits.check_range("PipeWire's rate", graph.rate_hz, limits.RATE_HZ)
        return RouteEnd(device, channels, graph.rate_hz, positions_for(device, channels))


open_stream = PipeWireNode
