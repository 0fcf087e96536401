"""Process a sound file, a pipe, or many files into a folder."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path

from partita.app.console import progress_bar, say, warn
from partita.app.options import add_preset, number_in
from partita.engine import InputError, PartitaError, Preset, RenderResult, read_preset
from partita.engine.base import limits
from partita.engine.base.atomic import check_not_read
from partita.engine.base.threads import usable_cores
from partita.engine.offline.rendering import render_from
from partita.engine.preset.chains import has_foreign_plugins
from partita.engine.soundfiles.audio_file import AudioReader

_PIPE = "-"
_JOBS = (1, 1024)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sources", metavar="IN", nargs="+", help="sound files or films, or - for standard input")
    parser.add_argument(
        "target", metavar="OUT", help="a file, whose name sets the format; a folder; or - for WAV on standard output"
    )
    add_preset(parser, "flat")
    parser.add_argument(
        "--block",
        type=number_in(int, limits.BLOCK_FRAMES),
        metavar="N",
        help="feed the engine N frames at a time, as a sound card would",
    )
    parser.add_argument(
        "--jobs", type=number_in(int, _JOBS), metavar="N", help="files to render at a time (default: one for each core)"
    )


def run(options: argparse.Namespace) -> int:
    found, target = read_preset(options.preset), options.target
    preset = found.preset
    if len(options.sources) == 1 and options.sources != [_PIPE] and (source := Path(options.sources[0])).is_dir():
        raise InputError(f"{source} is a folder. Name the files in it, such as {source / '*.wav'}.")
    is_folder = target != _PIPE and (target.endswith(("/", os.sep)) or Path(target).is_dir())
    if is_folder or len(options.sources) > 1:
        return _render_many(options, preset, found.paths)
    if target != _PIPE:
        check_not_read(Path(target), found.paths)
    if options.sources == [_PIPE]:
        from partita.engine.soundfiles.pipes import (
            read_standard_input,  # A plain render should not pay for this import.
        )

        reader = read_standard_input()
    else:
        reader = AudioReader(Path(options.sources[0]))
    with reader, progress_bar(reader.path.name) as progress:
        result = render_from(
            reader,
            None if target == _PIPE else Path(target),
            preset,
            options.block,
            progress,
            isolate=has_foreign_plugins(preset),
        )
    warn(result.warnings)
    return 0


def _render_many(options: argparse.Namespace, preset: Preset, preset_paths: Sequence[Path]) -> int:
    from partita.engine.offline.batch import render_batch

    if _PIPE in (*options.sources, options.target):
        raise InputError("- stands for one stream, so it cannot go with several inputs or a folder.")
    sources, jobs = list(map(Path, options.sources)), options.jobs or usable_cores()
    with progress_bar(f"{len(sources):,} files") as progress:
        outcomes = render_batch(
            sources,
            Path(options.target),
            preset,
            jobs=jobs,
            also_read=preset_paths,
            block_frames=options.block,
            progress=progress,
        )
    warn(dict.fromkeys(text for each in outcomes if isinstance(each, RenderResult) for text in each.warnings))
    failures = [each for each in outcomes if isinstance(each, PartitaError)]
    if not failures:
        return 0
    say(f"{len(failures):,} of {len(sources):,} files could not be rendered:")
    for failure in failures:
        say(str(failure))
    return 2 if all(isinstance(failure, InputError) for failure in failures) else 1
