"""MIDI learn, with a real JACK client for the knobs."""

import signal
import threading
import tomllib
from collections import deque

import msgspec
import psutil
import pytest
import tomli_w

from partita.engine import Band, ChannelFilter, InputError, Insert, Preset
from partita.engine.control import Binding, MidiControl, Target
from partita.engine.control.bindings import setting_of, value_at
from partita.engine.effects import Parameter
from partita.engine.live.link.devices import DeviceRequest
from partita.engine.live.session import LiveSession
from partita.engine.rack.params import resolve_params
from support.command import wait_for
from support.jack_server import JackServer, Rig, client, wait_for_gain
from support.signals import tone

SCALES = [
    (Parameter("p", "P", -24, 24, 0), [-24, 0, 24]),
    (Parameter("p", "P", 10, 1000, 10, logarithmic=True), [10, 100, 1000]),
    (Parameter("p", "P", 0, 1000, 10, logarithmic=True), [0, 31.623, 1000]),
    (Parameter("p", "P", 1, 5, 1, integer=True), [1, 3, 5]),
    (Parameter("p", "P", 0, 9, 0, choices=(("c", 9), ("a", 0), ("b", 2))), [0, 2, 9]),
    (Parameter("p", "P", 0, 1, 0, toggle=True), [0, 1, 1]),
]


@pytest.mark.parametrize(("scale", "expected"), SCALES)
def test_positions_rise_through_values_that_the_plugin_accepts(scale, expected):
    values = [value_at(scale, position) for position in range(128)]
    assert [values[0], values[64], values[127]] == expected
    assert values == sorted(values) == [resolve_params([scale], {"p": value})["p"] for value in values]


def test_bindings_are_stored_as_toml_and_checked():
    bindings = (Binding(1, 7, Target("gain", 2)), Binding(16, 0, Target.of_parameter((None, 1), "lv2:x", "y")))
    text = tomli_w.dumps({"midi": msgspec.to_builtins(bindings)})
    assert msgspec.convert(tomllib.loads(text)["midi"], tuple[Binding, ...]) == bindings
    with pytest.raises(InputError, match="channel is 17"):
        Binding(17, 7, Target("gain", 1))


def test_a_missing_library_says_what_to_install(tmp_path, monkeypatch):
    for name in ("jack", "rtmidi"):
        (tmp_path / f"{name}.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    with MidiControl() as midi:
        wait_for(lambda: "install JACK-Client" in midi.problem and "install python-rtmidi" in midi.problem, "advice")


class Desk:
    """A JACK client that sends MIDI, and the owner's side of the control."""

    def __init__(self, midi, preset, name="desk"):
        self.midi, self.preset, self.status, self.dragged = midi, preset, {}, False
        self._client, self._waiting = client(name), deque()
        self._port = self._client.midi_outports.register("knobs")
        self._client.set_process_callback(self._process)

    def __enter__(self):
        self._client.activate()
        wait_for(lambda: self._port.name in self.midi.ports and self._port.number_of_connections, "a connection")
        return self

    def __exit__(self, *_):
        closer = threading.Thread(target=self._client.close, daemon=True)
        closer.start()
        closer.join(5)

    def turn(self, controller, *positions):
        self.send(*((0xB2, controller, position) for position in positions))

    def send(self, *events):
        """A marker that is bound to the last band's gain tells when all before it has arrived."""
        marker = Binding(16, 119, Target("gain", len(self.preset.bands)))
        self.midi.bindings = (*(each for each in self.midi.bindings if each != marker), marker)
        self._waiting.extend([*events, (0xBF, 119, 64), (0xBF, 119, 0)])

        def arrived():
            if changes := self.midi.poll(self.preset, self.status):
                self.preset, self.dragged = changes.edit(self.preset), self.dragged or changes.dragging
            return self.preset.bands[-1].gain_db == -24

        wait_for(arrived, "the MIDI events")
        self.preset = self.preset.replace(bands=(*self.preset.bands[:-1], self.preset.bands[-1].replace(gain_db=0.0)))

    def _process(self, _frames):
        self._port.clear_buffer()
        if self._waiting:
            self._port.write_midi_event(0, self._waiting.popleft())


@pytest.mark.server
def test_knobs_are_learnt_pick_up_and_play_gains_edges_and_parameters():
    preset = Preset.from_edges([4000, 16_000]).replace(inserts=(Insert("partita:gain", {"GAIN": -12}),))
    with JackServer(), Rig(tone(1000, 1)) as rig, LiveSession(preset, DeviceRequest()) as session:
        with MidiControl() as midi, Desk(midi, preset) as desk:
            midi.learn(Target("gain", 1))
            desk.send((0x92, 60, 100), (0xF8,), (0xB2, 123, 0), (0xB2, 7, 127))
            assert (midi.learning, midi.bindings[-1]) == (None, Binding(3, 7, Target("gain", 1)))
            desk.turn(7, 120, 90)
            assert desk.preset == preset
            desk.turn(7, 70, 48)
            assert desk.preset.bands[0].gain_db == -6
            desk.preset = preset  # As if by the mouse, so the knob must pick it up anew.
            desk.turn(7, 40)
            assert (desk.preset, desk.dragged) == (preset, False)

            midi.learn(Target("edge", 2))
            desk.turn(7, *range(127, 60, -9))
            assert desk.preset.edges_hz == pytest.approx((4000, (4000 * 20_000) ** 0.5), rel=1e-4)
            assert desk.dragged
            assert desk.preset.bands[0].gain_db == 0
            desk.turn(7, 0)
            assert 4000 < desk.preset.edges_hz[1] < 4040

            rig.connect()
            desk.status = wait_for(lambda: session.plugins.status, "the plugin")
            midi.learn(Target.of_parameter((None, 0), "partita:gain", "gain_db"))
            desk.turn(8, 127, 126)
            assert desk.preset.inserts == preset.inserts
            desk.turn(8, 64, 72)
            assert desk.preset.inserts[0].params == {"gain_db": pytest.approx(-5.905, abs=0.001)}
            session.set_preset(desk.preset)
            wait_for_gain(rig, -5.905)

            desk.preset = other = Preset.from_edges([500]).replace(inserts=(Insert("partita:delay"),))
            desk.send(*((0xB2, controller, position) for controller in (7, 8) for position in (0, 127)))
            assert desk.preset == other


@pytest.mark.server
def test_it_outlives_a_vanished_port_a_hung_listener_and_a_dead_server():
    def play():
        with Desk(midi, Preset.from_edges([500])) as desk:
            desk.turn(7, 64, 32)
            assert desk.preset.bands[0].gain_db == -12
        wait_for(lambda: not midi.ports, "the port to go")

    with JackServer() as server, MidiControl([Binding(3, 7, Target("gain", 1))], "DESK", systems=["jack"]) as midi:
        play()
        play()
        server.kill()
        wait_for(lambda: "running JACK server" in midi.problem, "the reason")
        assert midi.poll(Preset()) is None
        (child,) = (each for each in psutil.Process().children() if "jack" in each.cmdline())
        child.send_signal(signal.SIGSTOP)
        wait_for(lambda: "was lost" in midi.problem and not child.is_running(), "the hung listener to be ended")
        server.start()
        play()


def test_knobs_reach_channels_filters_and_the_preamp():
    preset = Preset(
        filters=(ChannelFilter("peak", 1000, 0, width_hz=500), ChannelFilter("low-pass", 9000, db_per_octave=12))
    )
    targets = [Target(kind, 1) for kind in ("left", "right", "mid", "side")] + [Target("preamp", 0)]
    targets += [Target.of_filter(f"filter-{key}", preset, (None, 0)) for key in ("q", "frequency", "gain")]
    targets += [Target("filter-q", 0, filter=2)]
    assert [setting_of(target, preset, {}).value for target in targets] == [0, 0, 0, 0, 0, 2, 1000, 0, 12]
    for target in targets:
        setting = setting_of(target, preset, {})
        preset = setting.change(preset, value_at(setting.scale, 127))
    assert preset == Preset(
        preamp_db=24,
        bands=(Band(left_db=24, right_db=24, mid_db=24, side_db=24),),
        filters=(ChannelFilter("peak", 20_000, 24, 10), ChannelFilter("low-pass", 9000, db_per_octave=96)),
    )
    assert [setting_of(Target("filter-gain", 0, filter=number), preset, {}) for number in (2, 3)] == [None, None]
