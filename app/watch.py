"""Notices when a preset file is saved."""

from collections.abc import Callable
from pathlib import Path

from partita.engine import InputError, Preset, load_preset

_PATIENCE_POLLS = 10


class PresetWatcher:
    """Polls, which works for every editor's way of saving and on every file system."""

    def __init__(self, path: Path, complain: Callable[[str], None]) -> None:
        self._path, self._complain = path, complain
        self._read = self._seen = self._stamp()
        self._failures = 0

    def poll(self) -> Preset | None:
        """The new preset, once a changed file has stood still for one poll: half of a preset may be a valid one."""
        stamp, before = self._stamp(), self._seen
        self._seen = stamp
        if stamp != before:
            self._failures = 0
        if stamp != before or stamp == self._read:
            return None
        try:
            preset = load_preset(self._path)
        except InputError as error:
            self._failures += 1
            if self._failures == _PATIENCE_POLLS:  # Until then it may be an editor that is part-way through.
                self._read = stamp
                self._complain(f"{error} The old settings stay.")
            return None
        if self._stamp() != stamp:
            return None
        self._read = stamp
        return preset

    def _stamp(self) -> tuple[int, ...]:
        try:
            status = self._path.stat()
        except OSError:
            return ()
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
