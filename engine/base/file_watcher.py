"""Noticing when another program has saved a file."""

import contextlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Generic, TypeVar

from partita.engine.base.errors import InputError

T = TypeVar("T")

_PATIENCE_POLLS = 10
_RETRY_POLLS = 100


class FileWatcher(Generic[T]):
    """Reads a file again when it, or one that it includes, has changed. Polling suits every editor and file system.

    Half of a file may be valid, so it must stand still for one poll, unless it is to be read `at_once`. A file that
    is broken or missing may be part-way through a save, so `complain` is called only when that has lasted.
    """

    def __init__(
        self,
        path: Path,
        read: Callable[[Path], T],
        complain: Callable[[str], None] = lambda _: None,
        *,
        includes: Callable[[T], Sequence[Path]] = lambda _: (),
        at_once: bool = False,
    ) -> None:
        self.path, self._read, self._complain, self._includes, self._at_once = path, read, complain, includes, at_once
        self.stamps = {path: file_stamp(path)}  # As the last poll found them.
        self._read_stamps: dict[Path, tuple[int, ...]] = {}
        self._tries = 0

    @property
    def is_changing(self) -> bool:
        """Whether the outcome of a change is still open, so that the next poll should come soon."""
        return self.stamps != self._read_stamps and self._tries < _PATIENCE_POLLS

    def poll(self) -> T | None:
        """What the file holds, if that is new and can be read."""
        with contextlib.suppress(OSError):
            if self.path.exists() and not (self.path.is_file() or self.path.is_dir()):
                return None  # A pipe or a device gives its text once, and opening it again may wait for ever.
        if (self._restamp() and not self._at_once) or self.stamps == self._read_stamps:
            return None
        self._tries += 1
        # A broken file is tried now and then, since the fault may lie in an included one that we do not know of.
        if self._tries > _PATIENCE_POLLS and self._tries % _RETRY_POLLS:
            return None
        try:
            content = self._read(self.path)
        except InputError as error:
            if self._tries == _PATIENCE_POLLS:
                self._complain(f"{str(error).removesuffix('.')}. The old settings stay.")
            return None
        return None if self._restamp() else self._accept(content)

    def _restamp(self) -> bool:
        """Look at the files again, and tell whether any has changed."""
        before, self.stamps = self.stamps, {path: file_stamp(path) for path in self.stamps}
        if self.stamps != before:
            self._tries = 0
        return self.stamps != before

    def _accept(self, content: T) -> T:
        """Files that were known keep their stamps from before the reading, so a save during it is not missed."""
        paths = (self.path, *self._includes(content))
        self._read_stamps = self.stamps = {path: self.stamps.get(path, file_stamp(path)) for path in paths}
        return content


def file_stamp(path: Path) -> tuple[int, ...]:
    """A value that changes whenever the file is written or replaced. It is empty for a missing file."""
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
