"""The report of a live run."""

import json
from pathlib import Path

from partita.app.console import say
from partita.engine.base.atomic import spare_name, write_atomically
from partita.engine.base.text import read_bytes

_MOST_BYTES = 2**20


def write_report(path: Path, figures: dict[str, object]) -> None:
    if path.is_file() and not _may_replace(path):
        say(f"the old {path} is no report, so it is kept as {path.rename(spare_name(path))}.")
    write_atomically(path, (json.dumps(figures, indent=2) + "\n").encode())


def _may_replace(path: Path) -> bool:
    """Whether the file is empty or an earlier report."""
    try:
        data = read_bytes(path, _MOST_BYTES)
        return not data or {"xruns", "callback_us"} <= json.loads(data).keys()
    except (ValueError, AttributeError, RecursionError):
        return False
