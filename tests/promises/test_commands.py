"""Each release's command lines, OSC messages and report keep working. More may be added."""

import json
import re
import subprocess
import sys
from importlib.metadata import entry_points
from pathlib import Path

import pytest
from pythonosc.osc_message_builder import OscMessageBuilder
from pythonosc.udp_client import UDPClient

from partita.app.remote.osc import OscControl
from partita.engine import Band, ChannelFilter, Correction, Preset
from partita.engine.live.link.devices import DeviceRequest
from partita.engine.live.session import LiveSession
from partita.engine.preset.correction import Chain, ParametricFilter
from support.command import partita, wait_for
from support.releases import promised

HERE = Path(__file__).parent
ARGUMENTS = promised("commands")
WIDER_COUNTS = {1: ("?", "+", "*"), "?": ("*",), "+": ("*",)}
THREE = Preset(bands=(Band(200), Band(2000, mute=True), Band()))


@pytest.fixture(scope="module")
def commands():
    return json.loads(subprocess.check_output([sys.executable, HERE / "describe_commands.py"], timeout=120))


@pytest.mark.parametrize("command", sorted({command for _, command, _, _ in ARGUMENTS}))
def test_each_command_takes_the_arguments_that_it_took(commands, command):
    released, present = [(name, was) for _, owner, name, was in ARGUMENTS if owner == command], commands[command]
    for name, was in released:
        now = present[name]
        assert now["takes"] in (was["takes"], *WIDER_COUNTS.get(was["takes"], ())), name
        assert was.get("required") or now["default"] == was["default"], name
        assert now.get("repeats") == was.get("repeats"), name
        if "choices" in now:
            assert "choices" in was and set(now["choices"]) >= set(was["choices"]), name
    required = {name for name, now in present.items() if now.get("required")}
    assert required <= {name for name, was in released if was.get("required")}


def test_the_program_keeps_its_name_its_version_flag_and_its_default_command():
    assert "partita" in entry_points(group="console_scripts").names
    assert re.match(r"partita \d", partita("--version").stdout)
    assert partita("--demo", "--help").stdout.startswith("usage: partita gui")


def sent(address, tag, value, preset=THREE):
    """What the receiver makes of one packet."""
    message = OscMessageBuilder(address)
    message.add_arg(value, tag)
    with OscControl(0) as osc, UDPClient("127.0.0.1", osc.port) as client:
        client.send(message.build())
        return wait_for(lambda: osc.poll(preset), address)


@pytest.mark.parametrize(
    ("address", "tag", "value", "index", "band"),
    [
        ("/band/1/gain_db", "f", -4.5, 0, Band(200, -4.5)),
        ("/band/1/gain_db", "i", -60, 0, Band(200, -60)),
        ("/band/3/gain_db", "h", 36, 2, Band(None, 36)),
        ("/band/1/high_hz", "f", 150.5, 0, Band(150.5)),
        ("/band/2/high_hz", "d", 3000.1, 1, Band(3000.1, mute=True)),
        ("/band/1/mute", "i", 1, 0, Band(200, mute=True)),
        ("/band/3/mute", "T", True, 2, Band(mute=True)),
        ("/band/2/mute", "f", 0.0, 1, Band(2000)),
        ("/band/2/mute", "F", False, 1, Band(2000)),
        ("/band/1/left_db", "f", -60.0, 0, Band(200, left_db=-60)),
        ("/band/1/right_db", "i", 36, 0, Band(200, right_db=36)),
        ("/band/3/mid_db", "d", 1.5, 2, Band(mid_db=1.5)),
        ("/band/3/side_db", "h", -2, 2, Band(side_db=-2)),
    ],
)
def test_an_osc_message_changes_its_band_and_nothing_else(address, tag, value, index, band):
    changes = sent(address, tag, value)
    assert changes.edit(THREE) == THREE.replace(bands=(*THREE.bands[:index], band, *THREE.bands[index + 1 :]))
    assert changes.bypass is None


@pytest.mark.parametrize(
    ("key", "tag", "value"), [("preamp_db", "f", -7.5), ("auto_preamp", "T", True), ("auto_preamp", "i", 1)]
)
def test_an_osc_message_changes_the_preamp(key, tag, value):
    assert sent(f"/{key}", tag, value).edit(THREE) == THREE.replace(**{key: value})


def with_filters(bell=None, cut=None, shelf=None):
    """Two filters of its own and one in its correction, each with some changes."""
    bell = ChannelFilter("peak", 1000, 3, width_octaves=1).replace(**bell or {})
    cut = ChannelFilter("high-pass", 80, q=0.7, channels=("S",)).replace(**cut or {})
    shelf = ParametricFilter("low-shelf", 100, 4, q=0.7).replace(**shelf or {})
    return Preset(filters=(bell, cut), correction=Correction(chains=(Chain(filters=(shelf,)),)))


@pytest.mark.parametrize(
    ("address", "value", "changes"),
    [
        ("/filter/1/gain_db", -60, {"bell": {"gain_db": -60}}),
        ("/filter/1/frequency_hz", 100_000, {"bell": {"frequency_hz": 100_000}}),
        ("/filter/1/q", 2.5, {"bell": {"q": 2.5, "width_octaves": None}}),
        ("/filter/2/db_per_octave", 96, {"cut": {"db_per_octave": 96, "q": None}}),
        ("/filter/3/gain_db", 36, {"shelf": {"gain_db": 36}}),
    ],
)
def test_an_osc_message_changes_its_filter_and_nothing_else(address, value, changes):
    assert sent(address, "f", value, with_filters()).edit(with_filters()) == with_filters(**changes)


@pytest.mark.parametrize(("tag", "value"), [("i", 1), ("i", 0), ("T", True), ("F", False)])
def test_an_osc_message_switches_the_bypass(tag, value):
    changes = sent("/bypass", tag, value)
    assert changes.bypass is bool(value)
    assert changes.edit(THREE) == THREE


def test_the_report_keeps_its_keys():
    report = LiveSession(Preset(), DeviceRequest()).report()
    assert report.keys() >= {"rate_hz", "block_frames", "blocks", "xruns", "added_latency_frames", "limited_blocks"}
    assert "realtime_priority" in report
    assert report["callback_us"].keys() >= {"mean", "median", "p99", "max"}
