"""The arguments for remote control. Without `--osc`, no network code is imported."""

import argparse
import contextlib
from collections.abc import Callable
from typing import TYPE_CHECKING

from partita.app.options import number_in
from partita.app.remote import LOOPBACK
from partita.engine import InputError

if TYPE_CHECKING:
    from partita.app.remote.osc import OscControl


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("remote control")
    group.add_argument("--osc", type=number_in(int, (1, 65_535)), metavar="PORT", help="take OSC on this UDP port")
    group.add_argument(
        "--osc-host",
        metavar="ADDRESS",
        help=f"listen on this address (default: {LOOPBACK}); anyone who can reach it can change the sound",
    )


def open_osc(
    options: argparse.Namespace, on_message: Callable[[], None] = lambda: None
) -> "contextlib.AbstractContextManager[OscControl | None]":
    """For a `with` block, which gets None if OSC was not asked for."""
    if options.osc is None:
        if options.osc_host is not None:
            raise InputError("--osc-host needs --osc PORT as well.")
        return contextlib.nullcontext()
    from partita.app.remote.osc import OscControl

    return OscControl(options.osc, options.osc_host or LOOPBACK, on_message)
