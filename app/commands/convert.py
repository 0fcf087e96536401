"""Import another tool's EQ file as a preset, or export a preset's response."""

import argparse
import contextlib
import re
from pathlib import Path
from typing import get_args

import soundfile

from partita.app.console import warn
from partita.app.options import add_design_stream
from partita.engine import InputError, Preset, PresetFile, design_filter, read_preset, save_preset
from partita.engine.base import limits
from partita.engine.base.atomic import check_not_read
from partita.engine.base.text import read_text
from partita.engine.design.filter import distinct_channels
from partita.engine.eqfiles import EXPORT_FORMATS, export_preset, list_devices
from partita.engine.preset.settings import Phase
from partita.engine.soundfiles.audio_file import FILM_SUFFIXES, SOUND_SUFFIXES

_PRESET_FORMAT = "toml"
_SOUND_SUFFIXES = {*SOUND_SUFFIXES, *FILM_SUFFIXES, *map(str.casefold, soundfile.available_formats())}
_COMMENT = re.compile(r"""(?m)^(?:[^#"'\n]++|"[^"\n]*+"|'[^'\n]*+')*+#""")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="FROM", help="an EQ file, an impulse response, a preset or its name")
    parser.add_argument(
        "target", metavar="TO", type=Path, help="ends in .toml, .txt (GraphicEQ), .csv, .wav, .yml or .conf"
    )
    parser.add_argument(
        "--to",
        type=str.casefold,
        choices=[_PRESET_FORMAT, *(kind.name for kind in EXPORT_FORMATS)],
        metavar="FORMAT",
        help=f"{_PRESET_FORMAT} (a preset), " + ", ".join(f"{kind.name} ({kind.label})" for kind in EXPORT_FORMATS),
    )
    parser.add_argument(
        "--device",
        metavar="NAME",
        help="of a file with settings for several devices, take the one whose name contains NAME",
    )
    parser.add_argument("--phase", choices=get_args(Phase), help="use this phase in place of the preset's")
    add_design_stream(parser)


def run(options: argparse.Namespace) -> int:
    found, target = read_preset(options.source, device=options.device), options.target
    preset = found.preset.replace(phase=options.phase) if options.phase else found.preset
    as_preset = (options.to or target.suffix.removeprefix(".").casefold()) == _PRESET_FORMAT
    _check_nothing_is_lost(found, target, as_preset)
    replaced = _replaced_settings(found, preset, target)
    _check_name(target, options.to)
    if as_preset:
        warnings = design_filter(preset, options.rate, options.channels or distinct_channels(preset)).warnings
        save_preset(preset, target)
    else:
        warnings = export_preset(preset, target, options.to, rate_hz=options.rate, channels=options.channels)
    if options.device and not (found.imported and list_devices(found.paths[0])):
        warnings += (f"{options.source} names no devices to choose from, so --device changed nothing.",)
    warn((*warnings, *replaced))
    return 0


def _check_nothing_is_lost(found: PresetFile, target: Path, as_preset: bool) -> None:
    if not target.is_file():
        return
    if found.imported or not as_preset:
        check_not_read(target, found.paths)
    elif target.samefile(found.paths[0]) and _COMMENT.search(read_text(target, limits.MAX_PRESET_BYTES)):
        raise InputError(f"{target}: this file is being read, and its comments would be lost. Choose another name.")
    with contextlib.suppress(soundfile.LibsndfileError, OSError), target.open("rb") as file:
        if (seconds := soundfile.info(file).duration) > limits.MAX_IMPULSE_S:
            raise InputError(
                f"{target}: this is a recording of {seconds:.0f} s, and would be lost. Choose another name."
            )


def _replaced_settings(found: PresetFile, preset: Preset, target: Path) -> list[str]:
    """Converting again over an earlier result is usual. Work that was added to it since must not go unremarked."""
    if target.suffix.casefold() != ".toml" or not target.is_file() or target.samefile(found.paths[0]):
        return []
    try:
        old = read_preset(target).preset
    except InputError:
        return []
    kinds = ("bands", "filters", "inserts", "moves")
    lost = [kind for kind in kinds if getattr(old, kind) not in (getattr(Preset(), kind), getattr(preset, kind))]
    return [f"{target} was replaced, and with it its own {' and '.join(lost)}."] if lost else []


def _check_name(target: Path, format_name: str | None) -> None:
    if str(target) == "-":
        raise InputError("convert cannot write to standard output. Give TO a file's name, such as eq.txt.")
    is_sound = target.suffix[1:].casefold() in _SOUND_SUFFIXES
    if is_sound and format_name not in (None, "wav"):
        raise InputError(f"{target}: this is a sound file's name, and --to {format_name} writes text. Choose another.")
