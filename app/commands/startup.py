"""Put Partita in the desktop's menu, or start it at login: as a window, or as a systemd user service."""

import argparse
from pathlib import Path

from partita.app.commands import gui, live
from partita.app.console import say
from partita.engine import InputError, factory_presets, read_preset
from partita.engine.desktop import install_entry, remove_entry

_PATH_OPTIONS = ("preset", "mic_preset", "record", "report")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=("add", "remove"))
    parser.add_argument("entry", choices=("menu", "login", "service"))
    parser.add_argument(
        "arguments", nargs=argparse.REMAINDER, help="options for `gui`, or for the service's `live` (default: --system)"
    )


def run(options: argparse.Namespace) -> int:
    if options.action == "remove":
        if options.arguments:
            raise InputError(f"remove takes no options. Leave out: {' '.join(options.arguments)}")
        remove_entry(options.entry)
        if options.entry == "service":
            say("if it is running, stop it with: systemctl --user stop partita")
        return 0
    command = "live" if options.entry == "service" else "gui"
    arguments = [command, *_checked(command, options.arguments)] if options.arguments else []
    print(install_entry(options.entry, arguments))
    if options.entry == "service":
        say("it starts at login. To start it now: systemctl --user daemon-reload && systemctl --user restart partita")
    return 0


def _checked(command: str, arguments: list[str]) -> list[str]:
    """A mistake must show now and not at login, and a path must not depend on the present folder."""
    parser = argparse.ArgumentParser(prog=f"partita {command}", allow_abbrev=False)
    (live if command == "live" else gui).configure(parser)
    parser.parse_args(arguments)
    flags = {f"--{name.replace('_', '-')}" for name in _PATH_OPTIONS}
    words = [part for word in arguments for part in (word.split("=", 1) if word.split("=")[0] in flags else [word])]
    return [_anchored(flag, word) if flag in flags else word for flag, word in zip(["", *words], words, strict=False)]


def _anchored(flag: str, value: str) -> str:
    if flag.endswith("preset") and read_preset(value).paths[0] in factory_presets().values():
        return value
    return str(Path(value).absolute())
