"""Run live with no window. Saving the preset file changes the sound."""

import argparse
import math
import sys
import time

from partita.app.console import say
from partita.app.live_options import add_live_options, device_request, running
from partita.app.options import add_preset
from partita.app.watch import PresetWatcher
from partita.engine.live.devices import DeviceRequest
from partita.engine.live.session import LiveSession
from partita.engine.preset_file import find_preset, load_preset

_POLL_S = 0.01


def configure(parser: argparse.ArgumentParser) -> None:
    add_preset(parser, "flat")
    add_live_options(parser)


def run(options: argparse.Namespace) -> int:
    path = find_preset(options.preset)
    watcher = PresetWatcher(path, say)
    session = LiveSession(load_preset(path), device_request(options, DeviceRequest()))
    try:
        with running(session, options):
            _wait_for_sound(session)
            end_s = time.monotonic() + (math.inf if options.seconds is None else options.seconds)
            while time.monotonic() < end_s:
                if preset := watcher.poll():
                    session.set_preset(preset)
                _print_notices(session)
                time.sleep(_POLL_S)
    finally:
        _print_notices(session)
    return 1 if session.recording_failed else 0


def _wait_for_sound(session: LiveSession) -> None:
    """A problem before the first sound is an error. Any later one is waited out."""
    while not session.has_played:
        if problem := session.problem:
            raise problem
        time.sleep(_POLL_S)
    route = session.route
    assert route
    if route.sink is None and session.request.output is None:
        say("there is no output device, so nothing will be heard.")
    if sys.stderr.isatty():
        source = route.source.device.label if route.source else "the demo signal"
        sink = route.sink.device.label if route.sink else "no output"
        say(f"playing from {source} to {sink} at {route.rate_hz} Hz. Ctrl-C stops.")


def _print_notices(session: LiveSession) -> None:
    for notice in session.take_notices():
        say(notice)
