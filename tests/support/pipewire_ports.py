"""Playing into a PipeWire device's ports and listening to them by their order, whatever they are called."""

import contextlib
import json
import subprocess

import numpy as np
import soundfile

from support.command import wait_for
from support.desktop import AMPLITUDE, RATE_HZ, RECORD, level_db, link, started


def objects(*names):
    """For each object that goes meanwhile, `pw-dump` prints one list more."""
    lists = subprocess.run(["pw-dump", "-N", *names], capture_output=True, text=True, check=True).stdout
    return [each for found in json.loads("[" + lists.replace("\n]\n[", "\n],[") + "]") for each in found]


def ports(node_name, direction):
    found = [(each["id"], each["info"].get("props", {})) for each in objects() if each.get("info")]
    nodes = [id for id, values in found if values.get("node.name") == node_name]
    own = [(id, each) for id, each in found if each.get("node.id") in nodes and each.get("port.direction") == direction]
    return [id for id, _ in sorted(own, key=lambda port: port[1]["port.id"])]


def _join(output_node, input_node, channels):
    def pairs():
        found = list(zip(ports(output_node, "out"), ports(input_node, "in"), strict=False))
        return len(found) == channels and found

    for output, input in wait_for(pairs, f"the ports of {output_node} and {input_node}"):
        link(str(output), str(input))


@contextlib.contextmanager
def playing_on_ports(folder, sink, tones_hz):
    """A tone on each of the sink's first ports."""
    second = AMPLITUDE * np.sin(2 * np.pi * np.outer(np.arange(RATE_HZ), tones_hz) / RATE_HZ)
    soundfile.write(folder / "tones.wav", np.tile(second, (90, 1)), RATE_HZ)
    with started("pw-play", "--target=0", "-P", "{ node.name=tones }", folder / "tones.wav"):
        _join("tones", sink, len(tones_hz))
        yield


def ports_db(sink, channels, tones_hz):
    """Each tone's level on each port, as (ports, tones)."""
    layout = f"--channels={channels}", "--channel-map=" + ",".join(f"aux{number}" for number in range(channels))
    unlinked = "--property=node.autoconnect=false", "--property=node.name=probe"
    with started(*RECORD, *layout, *unlinked, stdout=subprocess.PIPE) as probe:
        _join(sink, "probe", channels)
        data = probe.stdout.read(4 * channels * RATE_HZ)
    sound = np.frombuffer(data, np.float32).reshape(-1, channels)[-RATE_HZ // 10 :]
    return np.array([[level_db(port, tone_hz) for tone_hz in tones_hz] for port in sound.T])
