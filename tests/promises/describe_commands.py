"""Prints every command's arguments as JSON. It is a script because the program changes the process that it runs in."""

import argparse
import json
import runpy
import sys


def describe(parser):
    described = {}
    for action in parser._actions:
        entry = {"takes": 1 if action.nargs is None else action.nargs, "default": repr(action.default)}
        if action.required:
            entry["required"] = True
        if action.choices:
            entry["choices"] = list(action.choices)
        if isinstance(action, argparse._AppendAction):
            entry["repeats"] = True
        position = sum(name.startswith("positional") for name in described) + 1
        described |= dict.fromkeys(action.option_strings or [f"positional {position}"], entry)
    return described


def print_commands(parser, *_):
    (commands,) = (action.choices for action in parser._actions if isinstance(action, argparse._SubParsersAction))
    print(json.dumps({name: describe(command) for name, command in commands.items()}))
    sys.exit()


if __name__ == "__main__":
    argparse.ArgumentParser.parse_known_args = print_commands
    sys.argv[1:] = ["--help"]
    runpy.run_module("partita.app", run_name="__main__")
