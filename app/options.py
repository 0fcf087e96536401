"""Arguments that several commands share."""

import argparse
from collections.abc import Callable
from typing import TypeVar

from partita.engine import limits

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
    parser.add_argument(
        "--preset", default=default, metavar="P", help=f"a preset file or a factory preset's name{suffix}"
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
