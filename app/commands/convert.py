"""Import another tool's EQ file as a preset, or export a preset's response."""

import argparse
from pathlib import Path
from typing import get_args

import soundfile

from partita.app.console import warn
from partita.app.options import add_design_stream
from partita.engine import InputError, design_filter, read_preset, save_preset
from partita.engine.design.filter import distinct_channels
from partita.engine.eqfiles import EXPORT_FORMATS, export_preset
from partita.engine.preset.settings import Phase

_PRESET_FORMAT = "toml"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="FROM", help="an EQ file, an impulse response, a preset or its name")
    parser.add_argument("target", metavar="TO", type=Path, help="ends in .toml, .txt (GraphicEQ), .csv or .wav")
    parser.add_argument(
        "--to",
        type=str.casefold,
        choices=[_PRESET_FORMAT, *(kind.name for kind in EXPORT_FORMATS)],
        metavar="FORMAT",
        help=f"{_PRESET_FORMAT} (a preset), " + ", ".join(f"{kind.name} ({kind.label})" for kind in EXPORT_FORMATS),
    )
    parser.add_argument("--phase", choices=get_args(Phase), help="use this phase in place of the preset's")
    add_design_stream(parser)


def run(options: argparse.Namespace) -> int:
    found, target = read_preset(options.source), options.target
    preset = found.preset.replace(phase=options.phase) if options.phase else found.preset
    as_preset = (options.to or target.suffix.removeprefix(".").casefold()) == _PRESET_FORMAT
    if (found.imported or not as_preset) and target.exists() and any(map(target.samefile, found.paths)):
        raise InputError(f"{target}: this file is being converted, and would be lost. Choose another name.")
    _check_name(target, options.to)
    if as_preset:
        warnings = design_filter(preset, options.rate, options.channels or distinct_channels(preset)).warnings
        save_preset(preset, target)
    else:
        warnings = export_preset(preset, target, options.to, rate_hz=options.rate, channels=options.channels)
    warn(warnings)
    return 0


def _check_name(target: Path, format_name: str | None) -> None:
    if str(target) == "-":
        raise InputError("convert cannot write to standard output. Give TO a file's name, such as eq.txt.")
    is_sound = target.suffix[1:].upper() in {*soundfile.available_formats(), "AIF", "OPUS", "M4A"}
    if is_sound and format_name not in (None, "wav"):
        raise InputError(f"{target}: this is a sound file's name, and --to {format_name} writes text. Choose another.")
