"""Run live with no window. Saving the preset file changes the sound."""

import argparse
import sys
import threading
import time

from partita.app.console import say
from partita.app.launch import Launch
from partita.app.live_options import add_live_options, apply_options
from partita.app.options import add_preset
from partita.app.remote import options as remote
from partita.engine import load_preset
from partita.engine.mixer.mixer import Mixer
from partita.engine.mixer.state import MixerState
from partita.engine.mixer.strip import Strip

_FLAT = "flat"
_SHORTEST_WAIT_S, _LONGEST_WAIT_S = 0.002, 2.0  # On Windows, Ctrl-C does not end a wait.


def configure(parser: argparse.ArgumentParser) -> None:
    add_preset(parser, _FLAT)
    add_live_options(parser)
    parser.add_argument("--wait", action="store_true", help="wait for a device or a server that is not there yet")
    remote.add_arguments(parser)


def run(options: argparse.Namespace) -> int:
    mixer, news = Mixer(MixerState(), load_preset(_FLAT), attended=False), threading.Event()
    mixer.on_news, mixer.starts = news.set, [mixer.input]
    apply_options(mixer, options)
    launch, unannounced = Launch(mixer, options, mixer.starts), list(mixer.starts)
    try:
        with launch:
            while not launch.is_over:
                news.clear()
                wait_s = launch.poll()
                _print_notices(launch)
                for strip in [strip for strip in unannounced if strip.session.has_played]:
                    unannounced.remove(strip)
                    _announce(mixer, strip)
                if news.wait(min(wait_s, _LONGEST_WAIT_S)):
                    time.sleep(_SHORTEST_WAIT_S)  # News comes in bursts.
    finally:
        _print_notices(launch)
    return 1 if launch.subject.session.recording_failed else 0


def _print_notices(launch: Launch) -> None:
    for notice in launch.mixer.take_notices(launch.subject):
        say(notice.text)


def _announce(mixer: Mixer, strip: Strip) -> None:
    route, output, input = strip.session.route, mixer.output.route.output, mixer.microphone.route.input
    assert route
    if route.sink is None and strip.devices.output is None:
        say("there is no output device, so nothing will be heard.")
    if strip.muted:
        say(f"the {strip.name} is muted. `partita ctl mute off --strip {strip.name}` ends that.")
    if not sys.stderr.isatty():
        return
    if strip is mixer.output and output:
        say(f"the computer's sound passes through Partita to {output.label}. Ctrl-C stops.")
    elif strip is mixer.microphone:
        say(f"the virtual microphone carries {input.label if input else 'the demo signal'}. Ctrl-C stops.")
    else:
        source = route.source.device.label if route.source else "the demo signal"
        sink = route.sink.device.label if route.sink else "no output"
        say(f"playing from {source} to {sink} at {route.rate_hz} Hz. Ctrl-C stops.")
