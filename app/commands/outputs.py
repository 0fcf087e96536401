"""List the sound server's outputs, or tie a preset to one so that `--system` loads it with that device."""

import argparse

from partita.app.console import print_listing, say
from partita.app.options import add_json
from partita.engine import InputError
from partita.engine.desktop.server import Server
from partita.engine.desktop.snapshot import Endpoint, find_endpoint
from partita.engine.desktop.ties import find_tie, load_ties, tie, untie


def configure(parser: argparse.ArgumentParser) -> None:
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--tie", metavar="P", help="a preset file or a factory preset's name")
    action.add_argument("--untie", action="store_true", help="remove the output's tie")
    parser.add_argument("--output", metavar="NAME", help="part of its name (default: the one in use)")
    add_json(parser)


def run(options: argparse.Namespace) -> int:
    with Server() as server:
        sinks = server.look("sink")
    absent = [Endpoint(old.output, "(not connected)", old.port) for old in load_ties() if not sinks.named(old.output)]
    outputs = [*sinks.real, *absent]
    if options.tie is not None or options.untie:
        output = find_endpoint(outputs, options.output or sinks.default, "output")
        old = find_tie(load_ties(), output)
        untie(output) if options.untie else tie(output, options.tie)
        if old and old not in load_ties():
            say(f"{output.name} is no longer tied to {old.preset}.")
    elif options.output:
        raise InputError("--output says which output to tie or untie. Add --tie or --untie.")
    ties = load_ties()
    records: list[dict[str, object]] = [
        {
            "name": output.name,
            "label": output.label,
            "port": output.port,
            "default": output.name == sinks.default,
            "preset": found.preset if (found := find_tie(ties, output)) else "",
        }
        for output in outputs
    ]
    print_listing(records, ["name", "label", "default", "preset"], as_json=options.json)
    return 0
