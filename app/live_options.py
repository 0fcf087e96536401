"""The options that `gui` and `live` share, and what they do to the mixer."""

import argparse
import os
from pathlib import Path

from partita.app.console import say
from partita.app.options import number_in
from partita.engine import InputError, read_preset
from partita.engine.base import limits
from partita.engine.base.atomic import check_writable
from partita.engine.live.link.devices import BLOCK_FRAMES, NO_DEVICE, is_default_name
from partita.engine.live.recorder import check_recording
from partita.engine.mixer.mixer import MOST_PROGRAMS, Mixer, Safety
from partita.engine.mixer.open_preset import OpenPreset
from partita.engine.mixer.strip import Strip, SwitchedStrip


def add_live_options(parser: argparse.ArgumentParser) -> None:
    devices = parser.add_argument_group("devices")
    devices.add_argument("--input", metavar="NAME", help="part of a name that `partita devices` prints")
    devices.add_argument("--output", metavar="NAME", help=f"the same, or `{NO_DEVICE}` to monitor only")
    devices.add_argument("--rate", type=number_in(int, limits.RATE_HZ), metavar="HZ", help="sample rate")
    devices.add_argument(
        "--block", type=number_in(int, BLOCK_FRAMES), metavar="N", help="frames in a block; on JACK the server's holds"
    )
    devices.add_argument(
        "--channels", type=number_in(int, limits.CHANNELS), metavar="N", help="1 plays the first input on both sides"
    )
    devices.add_argument("--demo", action="store_true", help="take a built-in signal as the input")
    parser.add_argument("--seconds", type=number_in(float, limits.TIME_S), metavar="S", help="stop after this long")
    parser.add_argument("--report", type=Path, metavar="FILE", help="write timing and xruns as JSON on exit")
    parser.add_argument("--record", type=Path, metavar="FILE", help="record the output to a .wav or .flac file")
    parser.add_argument("--no-limiter", action="store_true", help="turn the safety limiter off")
    parser.add_argument("--no-feedback-guard", action="store_true", help="never duck the output for feedback")
    desktop = parser.add_argument_group("desktop", "Here --input and --output name the sound server's devices.")
    desktop.add_argument("--system", action="store_true", help="equalise everything that the computer plays")
    desktop.add_argument(
        "--exclude",
        action="append",
        default=[],
        metavar="NAME",
        help="leave alone each program whose name contains this; it may be repeated",
    )
    desktop.add_argument(
        "--program-preset",
        action="append",
        default=[],
        type=program_and_preset,
        metavar="NAME=P",
        help=f"pass each program whose name contains NAME through P first; for up to {MOST_PROGRAMS} names",
    )
    desktop.add_argument("--virtual-mic", action="store_true", help="offer the output to programs as a microphone")
    desktop.add_argument("--mic-preset", metavar="P", help="the microphone's preset (default beside --system: flat)")
    desktop.add_argument("--monitor", action="store_true", help="hear the virtual microphone too")


def program_and_preset(text: str) -> tuple[str, str]:
    """An argparse type. A path may well hold an equals sign, and a program's name hardly ever does."""
    program, _, preset = text.partition("=")
    if not (program.strip() and preset):
        raise argparse.ArgumentTypeError(f"{text!r} must be a part of a program's name, then =, then a preset")
    return program.strip(), preset


def _server_names(options: argparse.Namespace) -> list[str | None]:
    """The input and the output that were named for the sound server. None is its default."""
    return [None if is_default_name(name) else name for name in (options.input, options.output)]


def check_options(options: argparse.Namespace) -> None:
    """Refuse options that do not go together, and files that cannot be written."""
    input, output = _server_names(options)
    if (options.mic_preset or options.monitor) and not options.virtual_mic:
        raise InputError("--mic-preset and --monitor are for the virtual microphone. Add --virtual-mic.")
    for flag, given in (("--exclude", options.exclude), ("--program-preset", options.program_preset)):
        if given and not options.system:
            raise InputError(f"{flag} is for the computer's sound. Add --system.")
    programs = [program.casefold() for program, _ in options.program_preset]
    if len(programs) > MOST_PROGRAMS:
        raise InputError(f"--program-preset is given {len(programs)} times. The limit is {MOST_PROGRAMS}.")
    if twice := [program for program in programs if programs.count(program) > 1]:
        raise InputError(f"--program-preset names {twice[0]!r} twice. Keep one of them.")
    if not all(name.strip() for name in options.exclude):
        raise InputError("--exclude needs part of a program's name.")
    if options.system and not options.virtual_mic and (input or options.demo):
        raise InputError("with --system the input is what the computer plays. Leave out --input and --demo.")
    if options.virtual_mic and not options.system and output not in (None, NO_DEVICE):
        raise InputError("with --virtual-mic the output is the microphone. Leave out --output; --monitor plays it too.")
    if options.system and output == NO_DEVICE:
        raise InputError(f"with --system the sound needs an output. Leave out --output {NO_DEVICE}.")
    if options.record:
        check_recording(options.record)
    if options.report:
        check_writable(options.report, "write the report")
        presets = options.preset, options.mic_preset, *(preset for _, preset in options.program_preset)
        for what, other in (("recording", options.record), *(("preset", preset) for preset in presets)):
            if other and os.path.realpath(other) == os.path.realpath(options.report):
                raise InputError(f"{options.report}: the report would replace the {what}. Give it another name.")


def apply_options(mixer: Mixer, options: argparse.Namespace) -> list[Strip]:
    """Lay the options over what the mixer remembers, before it starts. Return the strips whose devices they name."""
    check_options(options)
    devices: dict[SwitchedStrip, dict[str, object]] = {}
    if options.system or options.virtual_mic:
        input, output = _server_names(options)
        if options.system:
            devices[mixer.output] = {"output": output}
        if options.virtual_mic:
            devices[mixer.microphone] = {"input": input, "demo": options.demo}
            mixer.microphone.monitor(False)
    elif options.input or options.output or options.demo:
        is_demo = options.demo or (mixer.input.devices.demo and options.input is None)
        is_for_file = mixer.file in mixer.starts and not (options.input or options.demo)
        is_for_file &= Path(mixer.file.devices.file or "").is_file()
        plain = {"output": options.output} | ({} if is_for_file else {"input": options.input, "demo": is_demo})
        devices[mixer.file if is_for_file else mixer.input] = plain
    mixer.starts = list(devices) or mixer.starts
    stream = {"rate_hz": options.rate, "block_frames": options.block, "channels": options.channels}
    for strip in mixer.starts:
        given = devices.get(strip, {}) | stream
        strip.set_devices(strip.devices.replace(**{key: value for key, value in given.items() if value is not None}))
    if options.exclude:
        mixer.exclude(tuple(options.exclude))
    limiter, feedback_guard = mixer.safety
    mixer.set_safety(Safety(limiter and not options.no_limiter, feedback_guard and not options.no_feedback_guard))
    _load_presets(mixer, options)
    named: dict[Strip, str | None] = {mixer.output: options.output, mixer.microphone: options.input}
    is_plain_named = options.input or options.output or options.rate or options.channels
    return [strip for strip in mixer.starts if named.get(strip, is_plain_named)]


def _load_presets(mixer: Mixer, options: argparse.Namespace) -> None:
    """All are read first, so that a wrong one displaces none."""
    sources: dict[Strip, str | None] = {mixer.first_started: options.preset}
    if options.mic_preset:
        if sources.get(mixer.microphone) not in (None, "flat"):
            say("warning: --preset is not used, since --mic-preset is given and --system is not.")
        sources[mixer.microphone] = options.mic_preset
    presets = {strip: OpenPreset.from_file(read_preset(source)) for strip, source in sources.items() if source}
    programs = [(program, OpenPreset.from_file(read_preset(source))) for program, source in options.program_preset]
    for program, opened in programs:
        mixer.set_program(program, opened)
    for strip, opened in presets.items():
        if (other := strip.open.other) and other.modified:
            mixer.keep_unsaved(other.preset)
        strip.open.side, strip.open.other = "A", None
        strip.session.set_bypass(False)
        mixer.load(strip, opened)
