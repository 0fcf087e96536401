"""The interface of a back end, which is a folder with a module `backend` and a line in `choice.BACKENDS`."""

import abc
from collections.abc import Callable
from typing import Protocol

from partita.engine.live.link.devices import Device, Direction, Route, RouteEnd, Wiring


class AudioStream(abc.ABC):
    """An open stream, not yet started. Its methods belong to the control thread.

    It calls `callback([input,] [output,] frames, time, xrun)` with float32 (frames, channels), as sounddevice does.
    If the device or the server is lost, the calls just stop. Only a sound server needs more than `start` and `close`.
    """

    latency_s = 0.0
    is_connected = True
    clock_rate_hz: int | None = None  # The rate that blocks really come at, where that can change.
    device_names: tuple[str, ...] = ()  # Those that a sound server has given it. It calls `on_devices` as they change.
    on_devices: Callable[[], None] = staticmethod(lambda: None)

    @abc.abstractmethod
    def start(self) -> None: ...

    @abc.abstractmethod
    def close(self) -> None:
        """Let what has been written reach the speakers first."""

    def rewire(self, wiring: Wiring) -> None:  # noqa: B027
        """A desktop switch wants other devices."""

    def hold(self, awake: bool) -> None:  # noqa: B027
        """While it is not held awake, the devices may suspend, and blocks come only if a program wakes them."""

    def update(self, latency_frames: int) -> None:  # noqa: B027
        """At each turn of the control thread. Other programs may want to know of the processing's delay."""


class Backend(Protocol):
    """A back end's module."""

    def list_devices(self) -> tuple[Device, ...]:
        """Those that it can open, each with its `backend` set. None at all if its system is not running."""

    def fit(self, device: Device, direction: Direction, channels: int, rate_hz: int | None, any_rate: bool) -> RouteEnd:
        """Settle one end of a route, or raise. With `any_rate`, a refused rate gives way to one that is not."""

    def open_stream(self, route: Route, callback: Callable[..., None]) -> AudioStream:
        """The route has only one end, or two that share a clock."""


def usual_block_frames(rate_hz: int) -> int:
    """The power of two that is near 5 ms."""
    return 1 << (round(256 * rate_hz / 48_000).bit_length() - 1)
