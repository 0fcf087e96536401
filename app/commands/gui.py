"""Open the window and run live."""

import argparse

from partita.app.live_options import add_live_options
from partita.app.options import add_preset
from partita.app.remote import options as remote_options
from partita.engine import PartitaError


def configure(parser: argparse.ArgumentParser) -> None:
    add_preset(parser, None)
    add_live_options(parser)
    parser.add_argument("--hidden", action="store_true", help="start in the tray, if the desktop has one")
    parser.add_argument("--wait", action="store_true", help="wait for a named device that is not there yet")
    remote_options.add_arguments(parser)


def run(options: argparse.Namespace) -> int:
    defaults = argparse.ArgumentParser()
    configure(defaults)
    is_plain = all(
        getattr(options, key) == value for key, value in vars(defaults.parse_args([])).items() if key != "hidden"
    )
    try:
        from partita.app.window import run_window  # `partita --help` imports this module, and needs no Qt.
    except ImportError as error:
        raise PartitaError(f"Qt did not load: {error}. docs/install.md lists the system libraries it needs.") from error
    return run_window(options, is_plain=is_plain)
