"""Remote control, moves, fitting and files in the real window, on a real JACK server."""

from collections import Counter, deque

import numpy as np
import psutil
import pytest
import soundfile

from partita.engine import Insert, Preset, load_preset, render
from partita.engine.control import Binding, Target
from partita.engine.live.link.devices import DeviceRequest
from partita.engine.mixer.open_preset import OpenPreset
from partita.engine.offline import isolation
from support.jack_server import JackServer, Rig, client, wait_for_gain
from support.plugins import build_ladspa
from support.signals import tone
from support.window import entered, open_window


@pytest.mark.server
def test_midi_and_recorded_drags_reach_the_sound(display):
    preset = Preset.from_edges([250, 4000]).replace(inserts=(Insert("partita:gain"),))
    with (
        JackServer(),
        Rig(tone(1000, 1, channels=2)) as rig,
        open_window(display, preset, (1024, 640)) as user,
    ):
        window, remote = user.window, user.window.remote
        rig.connect()
        keys = Counter(key for entry in window.menus.shortcuts() for key in entry.kind.split(", "))
        assert keys["F"] == keys["Space"] == max(keys.values()) == 1

        assert not remote.midi_started
        desk, waiting = client("desk"), deque()
        port = desk.midi_outports.register("knobs")

        def process(_frames):
            port.clear_buffer()
            if waiting:
                port.write_midi_event(0, waiting.popleft())

        desk.set_process_callback(process)
        with desk:
            user.click(user.at(1000, 10))
            user.do("key", "ctrl+l")
            user.wait_for(lambda: port.number_of_connections and port.name in remote.midi.ports, "the MIDI port")
            waiting.extend((0xB0, 7, position) for position in (64, 32))
            user.wait_for(lambda: user.preset.bands[1].gain_db == -12, "the gain")
            assert window.state().midi_bindings == (Binding(1, 7, Target("gain", 2)),)
            user.press("alt+c")
            user.answer_dialog(("key", "a"), "key", "Return")
            waiting.extend((0xB0, 8, position) for position in (127, 0))
            user.wait_for(lambda: user.preset.inserts[0].params.get("gain_db", 0) < -20, "the parameter")
        user.press("alt+c", "f", "a")
        assert window.state().midi_bindings == ()
        assert not window.analyser.frozen

        window.document.open(OpenPreset.new(Preset.from_edges([250, 4000])))
        user.do("key", "ctrl+shift+r")
        user.drag(user.at(1000, 0), user.at(1000, -9))
        end_db = user.preset.bands[1].gain_db
        user.do("mousemove", *user.at(100, 0), "key", "b")
        user.click(user.on(window.recording.button))
        assert len(user.preset.filters) == 1
        assert user.preset.bands[1].gain_db == 0
        assert end_db == pytest.approx(-9, abs=0.3)
        wait_for_gain(rig, end_db, within_db=0.1)
        sound = tone(1000, user.preset.moves[-1].at_s + 2)
        assert 20 * np.log10(render(sound, user.preset, 48_000)[-9600:-4800].std() / sound.std()) == pytest.approx(
            end_db, abs=0.1
        )
        user.press("alt+c", "c")
        wait_for_gain(rig, 0)


@pytest.mark.server
def test_a_file_is_played_steered_fitted_and_rendered_without_a_broken_plugin(display, tmp_path, monkeypatch):
    monkeypatch.setenv("LADSPA_PATH", str(build_ladspa(tmp_path, "crash_on_run")))
    sound = (tone(200, 20) + tone(5000, 20)) / 4
    soundfile.write(tmp_path / "in.wav", sound, 48_000, "FLOAT")
    preset = Preset().replace(preamp_db=-6, inserts=(Insert("ladspa:crash_on_run"),))
    demo = DeviceRequest(demo=True, output="none")
    with open_window(display, preset, (1024, 640), devices=demo) as user:
        window, session, bar = user.window, user.window.mixer.file.session, user.window.file_bar
        user.answer_dialog(("key", "ctrl+shift+o"), *entered(tmp_path / "in.wav"))
        user.wait_for(lambda: session.plugins.broken and session.engine_status.file_position_s > 1, "the file")
        user.answer_dialog(("key", "ctrl+shift+f"), "type", "--args", 1, "5", "key", "Return")
        assert len(user.preset.bands) == 5
        assert all(abs(np.log2(edge_hz / hz)) > 0.1 for edge_hz in user.preset.edges_hz for hz in (200, 5000))
        user.do("key", "space")
        assert not session.transport.playing
        user.click(user.on(bar.timeline))
        user.wait_for(lambda: abs(session.engine_status.file_position_s - 10) < 0.3, "the seek")
        user.do("key", "j")
        user.wait_for(lambda: abs(session.engine_status.file_position_s - 5) < 0.3, "the skip")
        user.click(user.on(bar.loop))
        assert not session.transport.loop
        user.answer_dialog(("key", "ctrl+shift+e"), *entered(tmp_path / "out.wav"))
        user.wait_for(lambda: "crash_on_run is not running" in window.notice.label.text(), "the render")
        assert np.abs(soundfile.read(tmp_path / "out.wav")[0] - sound.ravel() * 10 ** (-6 / 20)).max() < 1e-4
        assert (window.width(), window.height()) == (1024, 640)
        user.click(user.on(bar.eject))
        assert (window.session.request, len(user.preset.bands)) == (demo, 1)

        window.document.open(OpenPreset.new(load_preset("octave")))
        window.plot.show_hz(user.preset.edges_hz[4] * 1.002, user.preset.edges_hz[6])
        user.double_click(user.at(user.preset.edges_hz[4] * 1.004, 5))
        assert len(user.preset.bands) == 11, "an edge that is out of view cannot be hit"


@pytest.mark.server
def test_a_render_that_crashes_hangs_or_aims_at_its_source_loses_nothing(display, tmp_path, monkeypatch):
    monkeypatch.setenv("LADSPA_PATH", str(build_ladspa(tmp_path / "plugins", "crash_on_run", "hang_on_run")))
    source, target = tmp_path / "in.wav", tmp_path / "out.wav"
    soundfile.write(source, tone(1000, 100), 48_000)
    target.write_text("old")
    with open_window(display, Preset(), devices=DeviceRequest(file=str(source), output="none")) as user:
        window, children = user.window, psutil.Process().children()

        def start(fault, path=target):
            """The fault comes later than the live sound gets."""
            window.document.open(OpenPreset.new(Preset(inserts=(Insert(f"ladspa:{fault}_on_run", {"after": 60}),))))
            window.file_bar.render_to(path)

        def expect(words):
            user.wait_for(lambda: window.job.idle and words in window.notice.label.text(), words)
            assert sorted(path.name for path in tmp_path.iterdir()) == ["in.wav", "out.wav", "plugins"]
            assert (target.read_text(), psutil.Process().children()) == ("old", children)

        start("crash")
        expect("ladspa:crash_on_run crashed")
        start("hang")
        user.wait_for(lambda: window.job._task.share > 0.57, "the last piece before the hang")
        user.click(user.on(window.job.button))
        expect("Cancelled")
        monkeypatch.setattr(isolation, "_BLOCK_TIMEOUT_S", 1)
        start("hang")
        expect("ladspa:hang_on_run hung")
        start("hang", source)
        expect("would be lost")
