"""Steer the Partita that is running, from a shell or a hot key."""

import argparse
import json
import os

from partita.app.remote import channel
from partita.app.remote.channel import Message
from partita.engine.base.errors import InputError, PartitaError

_SWITCH: Message = {"choices": ("on", "off", "toggle"), "type": str.casefold}
_ACTIONS: dict[str, tuple[str, dict[str, Message]]] = {
    "status": ("print the strips that run, as JSON", {}),
    "load": ("change the preset", {"PRESET": {"help": "a preset file, a factory preset's name, or an EQ file"}}),
    "next": ("go to the next preset", {}),
    "previous": ("go to the previous preset", {}),
    "bypass": ("hear the sound as it is, or through the preset", {"STATE": _SWITCH}),
    "mute": ("silence the strip, or hear it again", {"STATE": _SWITCH}),
    "set": ("set what an OSC address names", {"ADDRESS": {"help": "such as /band/3/gain_db"}, "VALUE": {}}),
    "quit": ("end Partita", {}),
}


def configure(parser: argparse.ArgumentParser) -> None:
    what = "output, microphone, input, file or program:NAME (default: output, or else the only one that runs)"
    parser.add_argument("--strip", metavar="NAME", help=what)
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    for name, (text, arguments) in _ACTIONS.items():
        action = actions.add_parser(name, help=text, description=text)
        action.add_argument("--strip", metavar="NAME", help=what, default=argparse.SUPPRESS)
        for argument, settings in arguments.items():
            action.add_argument(argument, **settings)


def run(options: argparse.Namespace) -> int:
    running = {address: reply["strips"] for address, reply in channel.ask_all({"action": "status"}).items()}
    if not running:
        raise PartitaError("no Partita is running.")
    if options.action == "status":
        strips = {name: each for own in running.values() for name, each in own.items()}
        wanted = [_find(running, options.strip)[1]] if options.strip else strips
        print(json.dumps({"strips": {name: strips[name] for name in wanted}}, indent=2))
    elif options.action == "quit":
        for address in [_find(running, options.strip)[0]] if options.strip else running:
            channel.ask(address, {"action": "quit"})
    else:
        _change(options, *_find(running, options.strip))
    return 0


def _change(options: argparse.Namespace, address: str, strip: str) -> None:
    words = [getattr(options, name) for name in _ACTIONS[options.action][1]]
    if options.action == "load" and os.path.lexists(words[0]) and not os.path.isdir(words[0]):  # noqa: PTH112
        words = [os.path.realpath(words[0])]
    if (reply := channel.ask(address, {"action": options.action, "words": words, "strip": strip})) is None:
        raise PartitaError("Partita ended before it had answered.")
    if "error" in reply:
        raise (InputError if reply["is_wrong_call"] else PartitaError)(reply["error"])


def _find(running: dict[str, Message], wanted: str | None) -> tuple[str, str]:
    """The address of the Partita that has a strip, and the strip's own name."""
    strips = [(address, name) for address, own in running.items() for name in own]
    found = [each for each in strips if each[1].casefold() == ("output" if wanted is None else wanted.casefold())]
    if not found and wanted is None and len(strips) == 1:
        found = strips
    if len(found) == 1:
        return found[0]
    names = ", ".join(dict.fromkeys(name for _, name in strips)) or "none"
    if found:
        raise InputError(f"several Partitas have the strip {found[0][1]}. End all but one.")
    if wanted is None:
        raise InputError(f"say which strip is meant, with --strip. Those that run are: {names}.")
    raise InputError(f"no strip called {wanted!r} runs. Those that do are: {names}.")
