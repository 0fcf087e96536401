"""List the factory presets."""

import argparse

from partita.app.console import print_listing
from partita.app.options import add_json
from partita.engine import factory_presets, load_preset


def configure(parser: argparse.ArgumentParser) -> None:
    add_json(parser)


def run(options: argparse.Namespace) -> int:
    records: list[dict[str, object]] = []
    for name, path in factory_presets().items():
        preset = load_preset(path)
        records.append({"name": name, "title": preset.name, "bands": len(preset.bands), "path": str(path)})
    print_listing(records, ["name", "bands", "title"], as_json=options.json)
    return 0
