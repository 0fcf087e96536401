"""Desktop routing through a loopback driver, or virtual cable, on macOS and Windows, which have no sound server."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from partita.engine.base.errors import DeviceError, InputError
from partita.engine.live.link.devices import WASAPI, Device, DeviceRequest, Direction, find_device, is_default_name

Role = Literal["system", "mic"]

_CABLE = re.compile(r"BlackHole(?: \d+ch)?|Soundflower \(\d+ch\)|VB-Cable|\bCABLE(?:-[A-D])?(?= (?:In|Out))")
_TO_INSTALL = {"darwin": "BlackHole (https://existential.audio/blackhole/)"}
_OTHERWISE = "VB-Cable (https://vb-audio.com/Cable/)"

_held: set[str] = set()


@dataclass(frozen=True)
class LoopbackPlan:
    """A route through a virtual cable. `device` is the real one, and `advice` says what the user has to choose."""

    cable: str
    device: Device
    request: DeviceRequest
    advice: str


def plan(
    devices: Sequence[Device], role: Role, request: DeviceRequest, wanted: str | None, platform: str
) -> LoopbackPlan:
    near: Direction = "input" if role == "system" else "output"
    far: Direction = "output" if role == "system" else "input"
    cables = [device for device in devices if _cable(device) and device.channels(near)]
    free = [device for device in cables if _cable(device) not in _held]
    if not free:
        lack = "a second loopback device" if cables else "a loopback device"
        raise DeviceError(f"this needs {lack}. Install {_TO_INSTALL.get(platform, _OTHERWISE)}, and try again.")
    cable = max(free, key=lambda device: device.host_api == WASAPI)
    real = [each for each in devices if not (_cable(each) or is_default_name(each.name))]  # That may be the cable.
    device = find_device(real, wanted, far) if wanted else _best(real, far, cable)
    other_end = next((end for end in devices if _cable(end) == _cable(cable) and end.channels(far)), cable)
    if role == "system":
        request = request.replace(input=cable.label, output=device.label, demo=False, file=None)
        advice = f"choose {other_end.name} as the output in the system's sound settings, until you stop Partita."
    else:
        request = request.replace(input=device.label, output=cable.label)
        advice = f"choose {other_end.name} as the microphone in the other program."
    return LoopbackPlan(_cable(cable), device, request, advice)


@contextlib.contextmanager
def holding(chosen: LoopbackPlan) -> Iterator[None]:
    """On a single cable, the computer's sound would go into the call and the voice to the speakers."""
    if chosen.cable in _held:
        raise InputError(f"{chosen.cable} is in use. Each of the two switches needs a loopback device of its own.")
    _held.add(chosen.cable)
    try:
        yield
    finally:
        _held.discard(chosen.cable)


def _cable(device: Device) -> str:
    found = _CABLE.search(device.name)
    return found[0] if found else ""


def _best(devices: Sequence[Device], direction: Direction, cable: Device) -> Device:
    usable = [device for device in devices if device.channels(direction)]
    if not usable:
        raise DeviceError(f"there is no {direction} device besides {cable.name}.")
    return max(usable, key=lambda device: (device.is_default(direction), device.host_api == cable.host_api))
