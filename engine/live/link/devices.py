"""Devices as plain values, and the choice among them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

from partita.engine.base import limits
from partita.engine.base.errors import DeviceError, InputError
from partita.engine.base.value import Value

T = TypeVar("T")
Direction = Literal["input", "output"]

NO_DEVICE = "none"
SERVER_DEFAULT = "pulse"  # ALSA's name for the sound server's default devices, which is ours too.
SOUND_SERVERS = ("default", SERVER_DEFAULT, "pipewire")
DEFAULT_TITLE = "Default device"
WASAPI = "Windows WASAPI"
BLOCK_FRAMES = (16, 16_384)

_MME_LETTERS = 31
_WINDOWS_DEFAULTS = ("Microsoft Sound Mapper", "Primary Sound")

Patch = dict[str, tuple[str, ...]]  # Each of our ports, by its short name, and what it is connected to.


class NoSuchDevice(InputError):
    """A name that fits no device now. It may be mistyped, or the device may be late."""


def is_default_name(name: str | None) -> bool:
    """Whether a name, also as `partita devices` prints it, stands for the system's default device."""
    usual = *SOUND_SERVERS, "sysdefault", DEFAULT_TITLE.casefold()
    return not name or name.partition(" (")[0].casefold() in usual or name.startswith(_WINDOWS_DEFAULTS)


def may_be_late(error: Exception) -> bool:
    """Whether waiting could cure it."""
    return isinstance(error, DeviceError | NoSuchDevice)


@dataclass(frozen=True)
class Device:
    """An audio device. `index` holds only in the process that listed it, so elsewhere it goes by its label."""

    index: int
    name: str
    host_api: str
    input_channels: int
    output_channels: int
    default_rate_hz: int
    default_input: bool = False
    default_output: bool = False
    backend: str = "portaudio"
    title: str = ""  # What people call it, where that is not its name.
    positions: tuple[str, ...] = ()  # The speakers of a sound server's own device.

    @property
    def label(self) -> str:
        return f"{self.title or self.name} ({self.host_api})"

    @property
    def stands_for_default(self) -> bool:
        """Whether it is whichever device the sound server has as its default."""
        return self.name == SERVER_DEFAULT

    def channels(self, direction: Direction) -> int:
        return self.input_channels if direction == "input" else self.output_channels

    def is_default(self, direction: Direction) -> bool:
        return self.default_input if direction == "input" else self.default_output


class DeviceRequest(Value, frozen=True):
    """What the user asks for. None leaves a choice to Partita. `file`, or else `demo`, stands in for the input."""

    input: str | None = None
    output: str | None = None
    rate_hz: int | None = None
    block_frames: int | None = None
    channels: int | None = None
    demo: bool = False
    file: str | None = None

    def __post_init__(self) -> None:
        limits.check_range("rate_hz", self.rate_hz, limits.RATE_HZ)
        limits.check_range("block_frames", self.block_frames, BLOCK_FRAMES)
        limits.check_range("channels", self.channels, limits.CHANNELS)

    @property
    def names_both_ends(self) -> bool:
        """Whether the input and the output are certain devices, and not whatever is the default."""
        return not (is_default_name(self.input) or is_default_name(self.output))

    @property
    def listens(self) -> bool:
        """Whether the input is a device."""
        return not (self.demo or self.file)


@dataclass(frozen=True)
class Wiring:
    """Where a desktop route wants its engine, by the sound server's names. The first three hold for an engine's life.

    `monitor` is a second sink. Unless it `is_needed`, the engine may rest.
    """

    owner: str
    role: Literal["system", "program", "mic"]
    positions: tuple[str, ...]
    source: str = ""
    sink: str = ""
    monitor: str = ""
    is_needed: bool = False
    lacks_source: bool = False


@dataclass(frozen=True)
class RouteEnd:
    """One end of a route."""

    device: Device
    channels: int
    rate_hz: int
    positions: tuple[str, ...] = ()


@dataclass(frozen=True)
class Route:
    """What Partita opens. With no `source` it plays a file or the demo signal, and with no `sink` it only monitors."""

    source: RouteEnd | None
    sink: RouteEnd | None
    rate_hz: int
    channels: int
    block_frames: int | None
    file: str | None = None
    wiring: Wiring | None = None

    @property
    def ends(self) -> list[RouteEnd]:
        return [end for end in (self.source, self.sink) if end]

    @property
    def may_rest(self) -> bool:
        """Whether the devices can be let go and taken up again with no new engine, as a sound server's can."""
        on_server = self.sink is not None and self.sink.device.backend != "portaudio"
        return bool(self.wiring) or (on_server and (self.source is None or self.shares_clock))

    @property
    def shares_clock(self) -> bool:
        """Whether one duplex stream can serve both ends."""
        if self.source is None or self.sink is None or self.source.rate_hz != self.sink.rate_hz:
            return False
        ends = (self.source.device, self.sink.device)
        if any(device.backend != "portaudio" for device in ends):
            return ends[0].backend == ends[1].backend
        if ends[0].name in SOUND_SERVERS:
            return False  # PortAudio's duplex stream keeps there all the delay that a stall has piled up.
        return ends[0] == ends[1] or all(device.host_api == "JACK" for device in ends)


def choose_devices(devices: Sequence[Device], request: DeviceRequest) -> tuple[Device | None, Device | None]:
    """The input and the output for a request. An end that is not named is the default of the other's host API."""
    wants_output = (request.output or "").casefold() != NO_DEVICE
    source = find_device(devices, request.input, "input") if request.input and request.listens else None
    sink = find_device(devices, request.output, "output") if request.output and wants_output else None
    if source is None and request.listens:
        source = _default_device(devices, "input", beside=sink)
        if source is None:
            raise DeviceError("there is no input device: no microphone is connected, or no audio server is running.")
    if sink is None and wants_output:
        sink = _default_device(devices, "output", beside=source)
    return _direct(devices, source), _direct(devices, sink)


def with_whole_names(devices: Sequence[Device]) -> tuple[Device, ...]:
    """Complete the names that MME cuts short, from Windows' other host APIs."""

    def whole(device: Device) -> Device:
        if device.host_api != "MME" or len(device.name) < _MME_LETTERS - 1:
            return device
        names = {each.name for each in devices if each.name.startswith(device.name) and each.name != device.name}
        return replace(device, title=names.pop()) if len(names) == 1 else device

    return tuple(map(whole, devices))


def _direct(devices: Sequence[Device], chosen: Device | None) -> Device | None:
    """Where ALSA's `default` is only another name for `pulse`, take `pulse`, which does without PortAudio."""
    if chosen is None or chosen.name != "default":
        return chosen
    twins = (each for each in devices if each.name == "pulse" and each.output_channels == chosen.output_channels)
    return next(twins, chosen)


def find_device(devices: Sequence[Device], wanted: str, direction: Direction) -> Device:
    """The one input or output that `wanted` names."""
    usable = [device for device in devices if device.channels(direction)]

    def names(device: Device) -> tuple[str, ...]:
        return device.label, f"{device.name} ({device.host_api})", device.name, device.title

    def merit(device: Device, fit: int) -> object:
        # A sound server's labels repeat the words of the cards' names. Windows lists a device for each host API.
        return not device.positions and device.title != DEFAULT_TITLE, fit, device.host_api == WASAPI

    exact = next((device for device in usable if device.label == wanted), None)  # Twins may share a label.
    return exact or match_name(usable, wanted, f"{direction} device", names, lambda device: device.label, merit)


def match_name(
    devices: Sequence[T],
    wanted: str,
    what: str,
    names: Callable[[T], Sequence[str]],
    label: Callable[[T], str],
    merit: Callable[[T, int], Any] = lambda _, fit: fit,
) -> T:
    """The one device that what a user typed fits best. If there are none or several, the error lists their labels.

    Best is the first of its `names` to the letter, then each in turn in any case, and last a part of the first two.
    `merit` ranks the devices that fit at all.
    """

    def fit(device: T) -> int:
        own, text = names(device), wanted.casefold()
        tests = [wanted == own[0], *(text == name.casefold() for name in own)]
        tests += [_comparable(wanted) in map(_comparable, own), any(text in name.casefold() for name in own[:2])]
        return len(tests) - tests.index(True) if any(tests) else 0

    ranked = [(merit(device, closeness), device) for device in devices if (closeness := fit(device))]
    if not ranked:
        others = f"They are: {'; '.join(map(label, devices))}." if devices else "There are none at all."
        raise NoSuchDevice(f"there is no {what} called {wanted!r}. {others}")
    best = max(rank for rank, _ in ranked)
    if len(matches := [device for rank, device in ranked if rank == best]) > 1:
        raise InputError(
            f"{wanted!r} matches several {what}s: {'; '.join(map(label, matches))}. Give more of the name."
        )
    return matches[0]


def _default_device(devices: Sequence[Device], direction: Direction, beside: Device | None) -> Device | None:
    def merit(device: Device) -> tuple[bool, ...]:
        return (
            beside is not None and device.backend == beside.backend != "portaudio" and device.stands_for_default,
            beside is not None and device.host_api == beside.host_api,
            (device.name, device.host_api) == ("system", "JACK"),  # Whoever starts a JACK server means to use it.
            device.name == "pulse",  # It leads where ALSA's default does, by a shorter and safer way.
            device.is_default(direction),
            device == beside,
        )

    return max((device for device in devices if device.channels(direction)), key=merit, default=None)


def _comparable(text: str) -> str:
    """A name without its case or ALSA's card number, which may change when the card is plugged in again."""
    return re.sub(r" \(hw:\d+,", " (hw:", text).casefold()
