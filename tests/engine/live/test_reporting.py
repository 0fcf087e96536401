"""No thread dies unnoticed: the user is told, the log has the traceback, and the sound goes on where it can."""

import re

import numpy as np
import pytest
import soundfile

from partita.engine import Band, Insert, Preset, save_preset
from partita.engine.base import log
from partita.engine.desktop import route
from partita.engine.desktop.system import SystemSound
from partita.engine.live import designer, recorder
from partita.engine.live.link.devices import DeviceRequest
from partita.engine.live.session import LiveSession
from support.command import wait_for
from support.live import Live
from support.signals import db, noise

pytestmark = pytest.mark.usefixtures("no_servers")

UNHEARD = DeviceRequest(output="none", demo=True)
# Python imports this module first in every process that it starts.
FAULTY_ENGINE = """
import sys
if "partita.engine.live.realtime.worker" in sys.orig_argv:
    from partita.engine.live.realtime import {module}
    def slip(*_):
        raise ZeroDivisionError("staged")
    {module}.{function} = slip
"""


@pytest.fixture(autouse=True)
def enabled_log(monkeypatch):
    monkeypatch.setenv(log._ENABLED, "1")


def slip(*_, **__):
    raise ZeroDivisionError("staged")


def assert_traceback_is_logged():
    assert re.search(r"(?s)Traceback.*in slip\n.*ZeroDivisionError: staged", log.log_path().read_text())


def await_notice(session, source):
    return wait_for(lambda: [each for each in session.take_notices() if each.source == source], source)[0]


def test_after_a_fault_in_the_designer_edits_and_bypass_still_work(monkeypatch):
    def gain_db():
        state = session.shared_state
        heard, sent = (np.std(state.latest(ring, 9600)) for ring in (state.output_ring, state.input_ring))
        return db(heard / sent) if sent else None

    with LiveSession(Preset(preamp_db=-6), UNHEARD) as session:
        wait_for(lambda: session.shared_state and gain_db() == pytest.approx(-6, abs=0.2), "the first preset")
        with monkeypatch.context() as staged:
            staged.setattr(designer, "design_filter", slip)
            session.set_preset(Preset(preamp_db=-9))
            assert "staged" in await_notice(session, "filter").text
            session.set_bypass(True)
            wait_for(lambda: gain_db() == pytest.approx(0, abs=0.2), "bypass")
        session.set_bypass(False)
        session.set_preset(Preset(preamp_db=-12))
        wait_for(lambda: gain_db() == pytest.approx(-12, abs=0.2), "the edit")
    assert_traceback_is_logged()


def test_a_fault_in_the_recorder_ends_the_recording_visibly(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder.RecordingFile, "write", slip)
    with LiveSession(Preset(), UNHEARD) as session:
        session.start_recording(tmp_path / "take.wav")
        assert "recording stopped" in await_notice(session, "recorder").text
    assert session.recording_failed
    assert_traceback_is_logged()


def test_a_fault_in_a_desktop_route_turns_it_off(monkeypatch):
    monkeypatch.setattr(route, "Server", slip)
    with LiveSession(Preset()) as session:
        system = SystemSound(session)
        system.turn_on()
        wait_for(lambda: not system.is_on, "the route to end")
        assert "ZeroDivisionError" in str(system.problem)
    assert_traceback_is_logged()


@pytest.mark.parametrize(
    ("module", "function"),
    [
        ("file_source", "FileSource._write"),
        ("file_source", "FileSource.read"),
        ("live_engine", "LiveEngine._keep_time"),
    ],
    ids=["file reader", "audio callback", "clock"],
)
def test_a_fault_in_a_thread_of_the_engine_reaches_the_user(tmp_path, monkeypatch, module, function):
    (tmp_path / "sitecustomize.py").write_text(FAULTY_ENGINE.format(module=module, function=function))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    soundfile.write(tmp_path / "in.wav", noise(5000), 48_000)
    with LiveSession(Preset(), UNHEARD.replace(file=str(tmp_path / "in.wav"))) as session:
        wait_for(lambda: "staged" in f"{session.problem} {session.take_notices()}", "the fault")
    assert_traceback_is_logged()


def test_notices_name_their_source_and_lapse_with_their_cause():
    narrow = Preset(bands=(Band(30), Band(32, gain_db=12), Band()), filter_ms=10)
    with LiveSession(Preset(), UNHEARD) as session:
        for source, preset in (("filter length", narrow), ("plugin", Preset(inserts=(Insert("partita:no-such"),)))):
            session.set_preset(preset)
            notice = await_notice(session, source)
            assert notice.holds()
            session.set_preset(Preset())
            wait_for(lambda holds=notice.holds: not holds(), "the notice to lapse")


def test_the_log_of_a_run_has_its_versions_route_plugin_faults_and_restarts(tmp_path):
    save_preset(Preset(inserts=(Insert("partita:no-such"),)), tmp_path / "p.toml")
    with Live(tmp_path, "--demo", "--output", "none", "--preset", "p.toml") as live:
        live.wait_to_hear("It is bypassed")
        wait_for(lambda: "playing: " in log.log_path().read_text(), "the sound")
        live.engine().kill()
        live.wait_to_hear("the sound is back")
        live.stop()
    text = log.log_path().read_text()
    for pattern in (
        r"Partita \d.*Python 3.*: live --report",
        r"opened Route\(.*rate_hz=48000",
        r"playing: .*'block_frames': 480.*'xruns': 0.*'realtime_priority'",
        r"partita:no-such failed\nTraceback",
        r"worker ended \(Killed\)",
        r"notice \(engine\): the sound is back",
        r"stopped: .*'xruns'",
    ):
        assert re.search(pattern, text), pattern
