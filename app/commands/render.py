"""Process a sound file."""

import argparse
from pathlib import Path

from partita.app.console import progress_bar, warn
from partita.app.options import add_preset, number_in
from partita.engine import limits, load_preset, render_file


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="IN", type=Path, help="any file that libsndfile reads")
    parser.add_argument("target", metavar="OUT", type=Path, help="its name sets the format")
    add_preset(parser, "flat")
    parser.add_argument(
        "--block",
        type=number_in(int, limits.BLOCK_FRAMES),
        metavar="N",
        help="feed the engine N frames at a time, as a sound card would",
    )


def run(options: argparse.Namespace) -> int:
    preset = load_preset(options.preset)
    with progress_bar(options.source.name) as progress:
        result = render_file(options.source, options.target, preset, block_frames=options.block, progress=progress)
    warn(result.warnings)
    return 0
