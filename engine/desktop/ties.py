"""Which preset goes with which output. The ties are kept in ties.toml, among the user's settings."""

import contextlib
import itertools
import os
import re
from collections.abc import Callable
from pathlib import Path

import msgspec
import tomli_w

from partita.engine.base.atomic import write_atomically
from partita.engine.base.errors import InputError, error_context
from partita.engine.base.file_watcher import FileWatcher
from partita.engine.base.folders import settings_folder
from partita.engine.base.strict_toml import convert_table, parse_table
from partita.engine.base.text import read_text
from partita.engine.base.value import Value
from partita.engine.desktop.snapshot import Endpoint
from partita.engine.preset_file import factory_presets, read_preset

VERSION = 1

_MOST_BYTES = 1_000_000
_TABLE = re.compile(r"(?m)^\n?(?:[ \t]*#.*\n)*[ \t]*\[\[tie\]\]")


class Tie(Value, frozen=True):
    """An output's preset: a factory name, or a path from the settings folder. With no `port`, it holds for all."""

    output: str
    preset: str
    port: str = ""


class _StoredTies(Value, frozen=True):
    tie: tuple[Tie, ...] = ()


def ties_path() -> Path:
    return settings_folder() / "ties.toml"


def load_ties() -> tuple[Tie, ...]:
    path = ties_path()
    if not os.path.lexists(path):
        return ()
    text = read_text(path, _MOST_BYTES)
    with error_context(path):
        return convert_table(parse_table(text, VERSION), _StoredTies).tie


def find_tie(ties: tuple[Tie, ...], output: Endpoint) -> Tie | None:
    fitting = [tie for tie in ties if tie.output == output.name and tie.port in (output.port, "")]
    return max(fitting, key=lambda tie: bool(tie.port), default=None)


def tie(output: Endpoint, preset: str | os.PathLike[str]) -> None:
    """Load `preset`, a file or a factory preset's name, whenever the computer's sound goes to `output`."""
    path = read_preset(preset).paths[0].absolute()
    source = next((name for name, file in factory_presets().items() if file == path), str(path))
    others = [old for old in load_ties() if (old.output, old.port) != (output.name, output.port)]
    _save([*others, Tie(output.name, source, output.port)])


def untie(output: Endpoint) -> None:
    ties = load_ties()
    if found := find_tie(ties, output):
        _save([old for old in ties if old != found])


def _save(ties: list[Tie]) -> None:
    path = ties_path()
    head, written = _as_written()
    tables = (written.get(tie) or f"\n[[tie]]\n{tomli_w.dumps(msgspec.to_builtins(tie))}" for tie in ties)
    try:
        data = "".join([head, *tables]).encode()
    except UnicodeEncodeError as error:
        raise InputError("the preset's path is not valid Unicode, so it cannot be stored. Rename it.") from error
    with contextlib.suppress(OSError):  # The write will say so.
        path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, data)


def _as_written() -> tuple[str, dict[Tie, str]]:
    """The file's head and each tie's table, with the user's comments. Those just above a table go with it."""
    if os.path.lexists(ties_path()):
        text = read_text(ties_path(), _MOST_BYTES).removesuffix("\n") + "\n"
        starts = [found.start() for found in _TABLE.finditer(text)]
        head, *tables = (text[start:stop] for start, stop in itertools.pairwise([0, *starts, len(text)]))
        if len(ties := load_ties()) == len(tables):  # Unless they are written in some other way.
            return head, dict(zip(ties, tables, strict=True))
    return f"format = {VERSION}\n", {}


class TieWatcher:
    """Reads the ties again whenever their file changes. While it is broken, the old ties stay."""

    def __init__(self, complain: Callable[[str], None]) -> None:
        # The window asks straight after it has made a tie.
        self._watcher = FileWatcher(ties_path(), lambda _: load_ties(), complain, at_once=True)
        self._factory = factory_presets()
        self._ties: tuple[Tie, ...] = ()

    def preset_for(self, output: Endpoint) -> str | None:
        if (ties := self._watcher.poll()) is not None:
            self._ties = ties
        found = find_tie(self._ties, output)
        return str(self._factory.get(found.preset) or self._watcher.path.parent / found.preset) if found else None
