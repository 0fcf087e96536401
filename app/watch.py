"""Notices when a preset file is saved, or any file that it was read from."""

import contextlib
from collections.abc import Callable
from pathlib import Path

from partita.engine import InputError, Preset, read_preset

_PATIENCE_POLLS = 10
_RETRY_POLLS = 100


class PresetWatcher:
    """Polls, which works for every editor's way of saving and on every file system."""

    def __init__(self, path: Path, complain: Callable[[str], None]) -> None:
        self._path, self._complain = path, complain
        self._paths: tuple[Path, ...] = (path,)
        self._read = self._seen = self._stamp()
        self._failures = 0
        if not _is_special(path):
            with contextlib.suppress(InputError):  # Whoever loads it first will say so.
                self._adopt(read_preset(path).paths)

    @property
    def is_changing(self) -> bool:
        """Whether the next poll should come soon."""
        return self._seen != self._read and self._failures < _PATIENCE_POLLS

    def poll(self) -> Preset | None:
        """The new preset, once the changed files have stood still for one poll: half of a preset may be a valid one."""
        if _is_special(self._path):
            return None
        stamp, before = self._stamp(), self._seen
        self._seen = stamp
        if stamp != before:
            self._failures = 0
        if stamp != before or stamp == self._read:
            return None
        self._failures += 1
        # A broken preset is tried now and then, since the fault may lie in a new Include that we do not know of.
        if self._failures > _PATIENCE_POLLS and self._failures % _RETRY_POLLS:
            return None
        try:
            found = read_preset(self._path)
        except InputError as error:
            if self._failures == _PATIENCE_POLLS:  # Until then it may be an editor that is part-way through.
                self._complain(f"{str(error).removesuffix('.')}. The old settings stay.")
            return None
        if self._stamp() != stamp:
            return None
        self._read = stamp
        self._adopt(found.paths)
        return found.preset

    def _adopt(self, paths: tuple[Path, ...]) -> None:
        """Files that were known keep their stamps from before the reading, so a save during it is not missed."""
        self._paths = (self._path, *paths[1:])
        self._read = self._seen = {path: self._read.get(path, now) for path, now in self._stamp().items()}

    def _stamp(self) -> dict[Path, tuple[int, ...]]:
        return {path: _stamp(path) for path in self._paths}


def _is_special(path: Path) -> bool:
    """A pipe or a device gives its text once, and opening it again may wait for ever."""
    try:
        return not (path.is_file() or path.is_dir()) and path.exists()
    except OSError:
        return False


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
