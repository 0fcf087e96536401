"""Write one sound file for each band, before the gains."""

import argparse
from pathlib import Path

from partita.app.console import progress_bar, warn
from partita.app.options import add_preset
from partita.engine import load_preset
from partita.engine.banks import split_file


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="IN", type=Path, help="a sound file or a film")
    parser.add_argument("folder", metavar="DIR", type=Path, help="a new folder, or one with no band files in it")
    add_preset(parser, "octave")
    parser.add_argument(
        "--downsample", action="store_true", help="move each band down towards 0 Hz and store it at a rate of its own"
    )


def run(options: argparse.Namespace) -> int:
    preset = load_preset(options.preset)
    with progress_bar(options.source.name) as progress:
        result = split_file(options.source, options.folder, preset, downsample=options.downsample, progress=progress)
    warn(result.warnings)
    return 0
