"""Arguments that several commands share."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from partita.engine.base import limits

N = TypeVar("N", int, float)


def number_in(kind: type[N], allowed: tuple[float, float]) -> Callable[[str], N]:
    """An argparse type for a number within limits."""

    def parse(text: str) -> N:
        try:
            value = kind(text)
            limits.check_range("it", value, allowed)
        except (ValueError, OverflowError):
            what = "a whole number" if kind is int else "a number"
            raise argparse.ArgumentTypeError(
                f"{text!r} is not {what} from {allowed[0]:.10g} to {allowed[1]:.10g}"
            ) from None
        return value

    return parse


def add_preset(parser: argparse.ArgumentParser, default: str | None) -> None:
    suffix = f" (default: {default})" if default else ""
    what = "a preset file, a factory preset's name, or another tool's EQ file"
    parser.add_argument("--preset", default=default, metavar="P", help=what + suffix)


def add_design_stream(parser: argparse.ArgumentParser) -> None:
    """The rate and the channels to design for, where no sound says what they are."""
    parser.add_argument(
        "--rate", type=number_in(int, limits.RATE_HZ), default=48_000, metavar="HZ", help="sample rate (default: 48000)"
    )
    parser.add_argument(
        "--channels",
        type=number_in(int, limits.CHANNELS),
        metavar="N",
        help="number of channels (default: all that the correction tells apart, or one for all)",
    )


def add_plot(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("--plot", type=_png_path, metavar="PNG", help=f"also draw {what}")


def _png_path(text: str) -> Path:
    """The ending keeps a slip from replacing a recording or a preset with a picture."""
    if Path(text).suffix.casefold() != ".png":
        raise argparse.ArgumentTypeError(f"{text!r} must end in .png, since a picture is written there")
    return Path(text)


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
