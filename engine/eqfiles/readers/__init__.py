"""One module or folder for each format. Whatever stands here is found and used: see `Reader`."""

import functools
import importlib
import pkgutil
from typing import Protocol, cast

from partita.engine.eqfiles.draft import Draft
from partita.engine.eqfiles.source import Source, Sure


class Reader(Protocol):
    """A format whose files hold settings for several devices also has `devices(source) -> list[str]`."""

    def sureness(self, source: Source) -> Sure:
        """Never raises, and is quick: it is asked of every file."""

    def read(self, source: Source, draft: Draft) -> None:
        """Add what the file asks for, or raise InputError."""


@functools.cache
def all_readers() -> tuple[Reader, ...]:
    names = sorted(module.name for module in pkgutil.iter_modules(__path__))
    return tuple(cast(Reader, importlib.import_module(f"{__name__}.{name}")) for name in names)


def reader_for(source: Source) -> Reader | None:
    sureness, reader = max(((reader.sureness(source), reader) for reader in all_readers()), key=lambda pair: pair[0])
    return reader if sureness else None
