"""Put Partita in the desktop's menu, or start it at login: as a window, or as a systemd user service."""

import argparse
from pathlib import Path

from partita.app.commands import gui, live
from partita.app.console import say
from partita.app.live_options import check_options, program_and_preset
from partita.engine import InputError, factory_presets, read_preset
from partita.engine.desktop.startup import install_entry, remove_entry
from partita.engine.live.link.devices import NO_DEVICE

_PATH_OPTIONS = ("preset", "mic_preset", "program_preset", "record", "report")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=("add", "remove"))
    parser.add_argument("entry", choices=("menu", "login", "service"))
    parser.add_argument(
        "arguments",
        nargs=argparse.REMAINDER,
        help="options for `gui`, or for the service's `live`, which gets --system unless they name a mode or an input",
    )


def run(options: argparse.Namespace) -> int:
    if options.action == "remove":
        if options.arguments:
            raise InputError(f"remove takes no options. Leave out: {' '.join(options.arguments)}")
        remove_entry(options.entry, say)
        if options.entry == "service":
            say("if it is running, stop it with: systemctl --user stop partita")
        return 0
    command = "live" if options.entry == "service" else "gui"
    given = _parse([command, *options.arguments])
    words = _whole_paths(options.arguments)
    arguments = _service_arguments(given, words) if command == "live" else [command, *words]
    if options.entry == "login" and (given.input or given.output) and not given.wait:
        arguments.append("--wait")
    given = _parse(arguments)
    check_options(given)  # A mistake must show now, and not at login.
    print(install_entry(options.entry, arguments, say))
    if options.entry == "service":
        if given.monitor or not (given.system or given.virtual_mic or _is_silent(given)):
            source = "the demo signal" if given.demo else "the microphone"
            say(f"warning: this plays {source} aloud at every login.")
        say("it starts at login. To start it now: systemctl --user daemon-reload && systemctl --user restart partita")
    return 0


def _service_arguments(given: argparse.Namespace, words: list[str]) -> list[str]:
    """With no mode and no input, `live` would play the microphone on the speakers."""
    has_mode = given.system or given.virtual_mic or _is_silent(given)
    mode = [] if has_mode or given.input or given.demo else ["--system"]
    # Only a certain device can stay away for long. A server that is late ends `live`, and systemd tries again.
    wait = ["--wait"] if (given.input or given.output or given.virtual_mic) and not given.wait else []
    return ["live", *mode, *words, *wait]


def _is_silent(given: argparse.Namespace) -> bool:
    return (given.output or "").casefold() == NO_DEVICE


def _parse(arguments: list[str]) -> argparse.Namespace:
    command, *words = arguments
    parser = argparse.ArgumentParser(prog=f"partita {command}", allow_abbrev=False)
    (live if command == "live" else gui).configure(parser)
    return parser.parse_args(words)


def _whole_paths(arguments: list[str]) -> list[str]:
    """A path must not depend on the present folder."""
    flags = {f"--{name.replace('_', '-')}" for name in _PATH_OPTIONS}
    words = [part for word in arguments for part in (word.split("=", 1) if word.split("=")[0] in flags else [word])]
    return [_anchored(flag, word) if flag in flags else word for flag, word in zip(["", *words], words, strict=False)]


def _anchored(flag: str, value: str) -> str:
    if flag == "--program-preset":
        program, preset = program_and_preset(value)
        return f"{program}={_anchored('--preset', preset)}"
    if flag.endswith("preset"):
        if (path := read_preset(value).paths[0]) in factory_presets().values():
            return value
        if not path.is_file():
            raise InputError(f"{value}: a pipe will not be there at login. Save the preset in a file.")
    return str(Path(value).absolute())
