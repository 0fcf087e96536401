"""The sound server's devices and channel maps. PipeWire speaks PulseAudio's protocol, so one client serves both."""

import ctypes
import dataclasses
import functools
import itertools
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from partita.engine.base.errors import DeviceError
from partita.engine.live.link.devices import DEFAULT_TITLE, SERVER_DEFAULT, Device

PIPEWIRE_LIBRARY = "libpipewire-0.3.so.0"
OWNER_KEY = "partita.owner"
SYSTEM_SINK, MIC_SINK, MIC_SOURCE = "partita_system", "partita_mic_feed", "partita_mic"
WAITING_SINK, PROGRAM_SINK_PREFIX = "partita_waiting", "partita_program_"
SPEAKERS = {  # PulseAudio's names and PipeWire's, in the order of WAV files, which is that of presets.
    "front-left": "FL",
    "front-right": "FR",
    "front-center": "FC",
    "lfe": "LFE",
    "rear-left": "RL",
    "rear-right": "RR",
    "front-left-of-center": "FLC",
    "front-right-of-center": "FRC",
    "rear-center": "RC",
    "side-left": "SL",
    "side-right": "SR",
}

_LAYOUTS = (
    "MONO",
    "FL FR",
    "FL FR FC",
    "FL FR RL RR",
    "FL FR FC RL RR",
    "FL FR FC LFE RL RR",
    "FL FR FC LFE RC SL SR",
    "FL FR FC LFE RL RR SL SR",
)
_DUMMY_SINK = "auto_null"  # It stands in while there is no other sink, and would make way for ours.
_MOST_CHANNELS = 32
_UNNAMED = "UNK"


def is_for_programs(name: str) -> bool:
    """Whether it is one of the sinks of ours that programs play into."""
    return name in (SYSTEM_SINK, WAITING_SINK) or name.startswith(PROGRAM_SINK_PREFIX)


def is_own(name: str) -> bool:
    name = name.removesuffix(".monitor")
    return is_for_programs(name) or name in (MIC_SINK, MIC_SOURCE)


def is_real(name: str) -> bool:
    return not is_own(name) and name.removesuffix(".monitor") != _DUMMY_SINK


def usual_positions(channels: int) -> tuple[str, ...]:
    names = {short: name for name, short in SPEAKERS.items()}
    return tuple(names.get(short, "mono") for short in _LAYOUTS[channels - 1].split())


def distinct_names(channels: Sequence[str]) -> list[str]:
    """A channel with no name of its own becomes aux0, aux1 and so on, as PipeWire's PulseAudio server has it."""
    taken = {name.casefold() for name in channels}
    spare = (name for number in itertools.count() if (name := f"aux{number}") not in taken)
    return [next(spare) if name in (_UNNAMED, *channels[:index]) else name for index, name in enumerate(channels)]


def in_order(positions: Sequence[str]) -> tuple[str, ...]:
    order = list(SPEAKERS)
    return tuple(sorted(distinct_names(positions), key=lambda name: order.index(name) if name in order else len(order)))


def positions_for(device: Device, channels: int) -> tuple[str, ...]:
    return device.positions[:channels] or usual_positions(channels)


@functools.cache
def pulse_library() -> Any:
    try:
        import pulsectl  # It loads libpulse, which only Linux has.
    except (ImportError, OSError) as error:
        raise DeviceError(f"this needs PulseAudio or PipeWire, and libpulse did not load: {error}") from error
    for kind in (pulsectl.PulseSinkInfo, pulsectl.PulseSourceInfo):  # Their `sample_spec` points to freed memory.
        kind._init_from_struct = lambda self, struct: setattr(self, "rate_hz", struct.sample_spec.rate)
    return pulsectl


def pulse_failures() -> tuple[type[Exception], ...]:
    library = pulse_library()
    return library.PulseError, library.PulseDisconnected, library._pulsectl.pa.CallError


def connect(client_name: str) -> Any:
    pulse = pulse_library().Pulse(client_name, connect=False)
    try:
        pulse.connect(autospawn=False)
    except pulse_failures() as error:
        pulse.close()
        raise DeviceError("no sound server answers. Start PulseAudio, or PipeWire with pipewire-pulse.") from error
    return pulse


def graph_socket_path() -> Path:
    folder = os.environ.get("PIPEWIRE_RUNTIME_DIR") or os.environ.get("XDG_RUNTIME_DIR", "")
    return Path(folder, os.environ.get("PIPEWIRE_REMOTE", "pipewire-0"))


def has_graph(server_name: str) -> bool:
    """Whether it is a PipeWire whose graph we can join. A sandbox may offer only PulseAudio's socket."""
    if "PipeWire" not in server_name or not graph_socket_path().exists():
        return False
    try:
        return bool(ctypes.CDLL(PIPEWIRE_LIBRARY))
    except OSError:
        return False


@functools.cache
def server_devices() -> tuple[Device, ...]:
    """The real ones as they were at the first call, and one that stands for the defaults."""
    try:
        with connect("Partita") as pulse:
            server_name, sinks, sources = pulse.server_info().server_name, pulse.sink_list(), pulse.source_list()
    except Exception:  # pulsectl's own classes are out of reach if it did not load.
        return ()
    api = "PipeWire" if "PipeWire" in server_name else "PulseAudio"
    backend = "pipewire" if has_graph(server_name) else "pulse"
    devices = []
    for infos in (sinks, sources):
        uses = Counter(info.description for info in infos)
        for info in (info for info in infos if is_real(info.name)):
            title = info.description if uses[info.description] == 1 else f"{info.description}, {info.name}"
            inputs, outputs = (0, info.channel_count) if infos is sinks else (info.channel_count, 0)
            device = Device(info.index, info.name, api, inputs, outputs, info.rate_hz or 48_000, backend=backend)
            devices.append(dataclasses.replace(device, title=title, positions=in_order(info.channel_list)))
    most = _MOST_CHANNELS
    return (*devices, Device(0, SERVER_DEFAULT, api, most, most, 48_000, backend=backend, title=DEFAULT_TITLE))
