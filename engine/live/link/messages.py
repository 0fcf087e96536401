"""What the engine process and its parent say to each other, pickled over a private pair of pipes."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from partita.engine.base.errors import PartitaError
from partita.engine.live.link.devices import Device, DeviceRequest, Patch, Route, Wiring

if TYPE_CHECKING:
    from partita.engine.dsp.segments import StreamShape
    from partita.engine.processing.program import Program
    from partita.engine.rack.status import Place, StatusDelta


@dataclass(frozen=True)
class Devices:
    """The engine's first message."""

    devices: tuple[Device, ...]


@dataclass(frozen=True)
class PlanRoute:
    """Asks for a `RoutePlanned`. `clock_rate_hz` is what the last engine found the server to run at."""

    request: DeviceRequest
    any_rate: bool
    wiring: Wiring | None = None
    clock_rate_hz: int | None = None


@dataclass(frozen=True)
class RoutePlanned:
    route: Route


@dataclass(frozen=True)
class FileTransport:
    """How a file is played. Each time `seeks` changes, it goes to `from_s`."""

    playing: bool = True
    loop: bool = True
    from_s: float = 0.0
    seeks: int = 0


@dataclass(frozen=True)
class Start:
    """Asks to open the planned route, and for a `Started`. A plugin that cannot load is bypassed.

    `states` are what the plugins of an earlier engine had come to.
    """

    stream: "StreamShape"
    program: "Program"
    leave_out: frozenset[str]
    transport: FileTransport
    patch: Patch
    states: "dict[Place, str]"


@dataclass(frozen=True)
class Started:
    pass


@dataclass(frozen=True)
class Load:
    """Asks for a `Loaded`."""

    program: "Program"
    leave_out: frozenset[str]


@dataclass(frozen=True)
class Loaded:
    pass


@dataclass(frozen=True)
class AskStates:
    """Asks for `States`."""


@dataclass(frozen=True)
class States:
    """Plugins' own states. Those of the built-in effects also come unasked as they change, and all at the end."""

    states: "dict[Place, str]"
    is_answer: bool = False


@dataclass(frozen=True)
class Relay:
    """A message from a plugin's editor to the insert at `place`. It comes back with the answer, or with None."""

    place: "Place"
    plugin: str
    message: object


@dataclass(frozen=True)
class KeepAwake:
    """Whether an engine with no `Wiring` is heard, watched or recorded."""

    is_needed: bool


@dataclass(frozen=True)
class AskStatus:
    """Asks for `EngineStatus`, as a sign of life."""


@dataclass(frozen=True)
class EngineStatus:
    """Sent when it changes, and otherwise every second or so, or at rest every few."""

    latency_frames: int = 0
    device_latency_s: float = 0.0
    input_xruns: int = 0
    inserts: "dict[Place, StatusDelta]" = field(default_factory=dict)
    patch: Patch = field(default_factory=dict)
    file_position_s: float = 0.0
    file_duration_s: float = 0.0
    clock_rate_hz: int | None = None
    is_connected: bool = False
    is_realtime: bool | None = None


@dataclass(frozen=True)
class ThreadFailed:
    """An exception has ended one of the engine's threads. If the sound depended on it, the watchdog will know."""

    reason: str


@dataclass(frozen=True)
class Failed:
    """The engine's last message."""

    error: PartitaError


@dataclass(frozen=True)
class Quit:
    """Stands for the end of the engine's input, on which it fades out and ends."""
