"""The engine among other JACK clients that come and go."""

import contextlib
import threading

import pytest

from support.command import wait_for
from support.jack_server import JackServer, Rig, client, wait_for_gain
from support.live import Live
from support.signals import tone

pytestmark = pytest.mark.server


@contextlib.contextmanager
def watching(on_arrival):
    with contextlib.closing(client("watcher")) as watcher:
        watcher.set_client_registration_callback(lambda name, arrived: arrived and on_arrival(name))
        watcher.activate()
        yield watcher


def test_a_client_that_leaves_while_the_engine_connects_does_not_silence_the_next_one(tmp_path):
    def leave():
        arrived.wait()
        for each in leavers:
            each.close()

    arrived = threading.Event()
    # Blocks are short, so that the leaving is over while libjack is still mapping its memory in the engine.
    with JackServer(block_frames=32), watching(lambda name: name == "Partita" and arrived.set()) as watcher:
        # The server hands out the lowest free number, and the one to leave first has the one that the recorder gets.
        leavers = [client(f"leaver-{index}") for index in range(3)][::-1]
        leaving = threading.Thread(target=leave, daemon=True)
        leaving.start()
        with Live(tmp_path) as live:
            wait_for(lambda: watcher.get_ports("^Partita:"), "the engine's ports")
            leaving.join()
            with Rig(tone(1000, 1)) as rig:
                rig.connect()
                wait_for_gain(rig, 0)
    assert live.said == ""


def test_an_engine_that_returns_to_jack_opens_no_client_in_passing(tmp_path):
    arrivals = []
    with JackServer(), Live(tmp_path, "--record", "take.wav") as live:
        wait_for((tmp_path / "take.wav").exists, "the recording")
        with watching(arrivals.append):
            live.engine().kill()
            live.wait_to_hear("the sound is back")
            wait_for(lambda: "Partita-patch" in arrivals, "the server's news")
    assert arrivals == ["Partita", "Partita-patch"]
