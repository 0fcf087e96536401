"""Rebuild a sound file from the bands that split wrote."""

import argparse
from pathlib import Path

from partita.app.console import progress_bar, warn
from partita.engine.banks import merge_folder


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a split folder, whose band files may be edited")
    parser.add_argument("target", metavar="OUT", type=Path, help="its name sets the format")


def run(options: argparse.Namespace) -> int:
    with progress_bar(options.target.name) as progress:
        result = merge_folder(options.folder, options.target, progress=progress)
    warn(result.warnings)
    return 0
