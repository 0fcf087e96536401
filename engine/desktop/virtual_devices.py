"""Making Partita's own sinks and its microphone in the sound server."""

import time

from partita.engine.base.errors import DeviceError
from partita.engine.desktop.server import Server
from partita.engine.desktop.snapshot import Endpoint, Kind
from partita.engine.live.link.sound_server import MIC_SINK, MIC_SOURCE, OWNER_KEY, SPEAKERS, SYSTEM_SINK

STEREO = ("front-left", "front-right")

_TIMEOUT_S = 3.0
_POLL_S = 0.01
# WirePlumber falls back to any sink that was once chosen, unless its priority is lower than such a choice can make up.
_SINK_VALUES = {
    "priority.session": "-1000000",
    "priority.driver": "0",  # It must not drive PipeWire's graph in a real device's place.
    "monitor.passthrough": "true",  # It passes on the delay that lies behind it.
}
# WirePlumber 0.5 links a new stream to such a sink from its first sample, once the filter is enabled.
_SMART_FILTER = {"node.link-group": SYSTEM_SINK, "filter.smart": "true", "filter.smart.disabled": "true"}


def add_sink(server: Server, owner: str, name: str, label: str, positions: tuple[str, ...], rate_hz: int) -> None:
    """On PipeWire it belongs to our connection, so that it goes when all of Partita's processes have.

    `label` must hold no quote or backslash.
    """
    values = _SINK_VALUES | {OWNER_KEY: owner}
    if graph := server.graph:
        values |= {
            "media.class": "Audio/Sink",
            "node.description": label,
            "audio.position": ",".join(SPEAKERS.get(position, position.upper()) for position in positions),
            "monitor.channel-volumes": "true",
        }
        if name == SYSTEM_SINK:
            values |= _SMART_FILTER
        with graph.locked():
            graph.add_null_sink(name, values)
    else:
        words = " ".join(f"{key}={value}" for key, value in values.items())
        rewinds = "" if server.is_pipewire else "norewinds=1"  # PipeWire 1.7 refuses an argument that it does not know.
        server.load(
            "module-null-sink",
            f"sink_name={name} {rewinds} format=float32le rate={rate_hz} channels={len(positions)} "
            f"channel_map={','.join(positions)} sink_properties='device.description=\"{label}\" {words}'",
        )
    server.open_fully(_await_device(server, "sink", name))  # The server may have restored an old volume.


def add_microphone(server: Server, owner: str, rate_hz: int) -> None:
    """It is a module, which outlives every process of ours: if it went, a muted call would get the real microphone.

    On PulseAudio the engine plays into a sink. Many programs hide a sink's monitor, so a plain source is made of that.
    """
    values = f"device.description=Partita priority.session=0 {OWNER_KEY}={owner}"
    if server.graph:
        server.load(
            "module-null-sink",
            f"sink_name={MIC_SOURCE} channel_map={','.join(STEREO)} format=float32le "
            f"sink_properties='{values} priority.driver=0 media.class=Audio/Source/Virtual'",
        )
    else:
        add_sink(server, owner, MIC_SINK, "Partita microphone feed", STEREO, rate_hz)
        arguments = f"source_name={MIC_SOURCE} master={MIC_SINK}.monitor source_properties='{values}'"
        server.load("module-remap-source", arguments)
    _await_device(server, "source", MIC_SOURCE)


def _await_device(server: Server, kind: Kind, name: str) -> Endpoint:
    """PipeWire makes a device a little after it has answered."""
    deadline_s = time.monotonic() + _TIMEOUT_S
    while time.monotonic() < deadline_s:
        if (device := server.look(kind).named(name)) and device.channel_map:
            return device
        time.sleep(_POLL_S)
    raise DeviceError(f"the sound server did not make the device {name}.")
