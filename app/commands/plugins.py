"""List the installed plugins, with their parameters, files and presets."""

import argparse

from partita.app.console import print_listing, progress_bar, say
from partita.app.options import add_json, number_in
from partita.engine.effects import Parameter
from partita.engine.effects.catalogue import TIMEOUT_RANGE_S, PluginInfo, list_plugins
from partita.engine.effects.hosting.jobs import TIMEOUT_S
from partita.engine.effects.plugin_formats import FORMATS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "words", nargs="*", metavar="WORD", help="list only plugins with these words in their names or categories"
    )
    parser.add_argument(
        "--format", action="append", type=str.casefold, choices=FORMATS, help="scan only this format; may be repeated"
    )
    parser.add_argument("--rescan", action="store_true", help="try every plugin again, whatever the cache holds")
    parser.add_argument(
        "--timeout",
        type=number_in(float, TIMEOUT_RANGE_S),
        default=TIMEOUT_S,
        metavar="S",
        help="seconds to wait for each plugin (default: %(default)g)",
    )
    add_json(parser)


def run(options: argparse.Namespace) -> int:
    with progress_bar("scanning") as progress:
        plugins = list_plugins(
            options.format or FORMATS, rescan=options.rescan, timeout_s=options.timeout, progress=progress
        )
    words = [word.casefold() for word in options.words]
    chosen = [
        info
        for info in plugins
        if all(word in f"{info.plugin} {info.name} {info.category}".casefold() for word in words)
    ]
    for info in plugins:
        if info.plugin.endswith(":") and info not in chosen:  # It may be why the plugin that was asked for is missing.
            say(f"warning: {info.problem}")
    if options.json:
        print_listing([_record(info) for info in chosen], [], as_json=True)
    elif chosen:
        print("\n\n".join(map(_paragraph, chosen)))
    else:
        say("no plugin matches.")
    return 0


def _record(info: PluginInfo) -> dict[str, object]:
    parameters = [
        vars(parameter) | {"choices": [{"label": label, "value": value} for label, value in parameter.choices]}
        for parameter in info.parameters
    ]
    files = [{"symbol": each.symbol, **vars(each)} for each in info.files]
    return vars(info) | {"parameters": parameters, "files": files}


def _paragraph(info: PluginInfo) -> str:
    lines = [f"{info.plugin}  {info.name}"]
    if info.problem:
        lines.append(f"  problem: {info.problem}")
    symbol_width = max((len(parameter.symbol) for parameter in info.parameters), default=0)
    name_width = max((len(parameter.name) for parameter in info.parameters), default=0)
    lines += [f"  {each.symbol:{symbol_width}}  {each.name:{name_width}}  {_values(each)}" for each in info.parameters]
    lines += [f"  file: {each.symbol}  {each.label}" for each in info.files]
    lines += [f"  preset: {label}" for label in info.presets]
    # A plugin's text must not steer the terminal.
    return "\n".join(
        line if line.isprintable() else "".join(c if c.isprintable() else " " for c in line) for line in lines
    )


def _values(parameter: Parameter) -> str:
    if parameter.choices:
        allowed = ", ".join(f"{value:.7g} = {label}" for label, value in parameter.choices)
    elif parameter.toggle:
        return f"true or false; default {str(parameter.default > parameter.minimum).lower()}"
    else:
        allowed = f"{parameter.minimum:.7g} to {parameter.maximum:.7g} {parameter.unit}".rstrip()
    return f"{allowed}; default {parameter.default:.7g}"
