"""The window's last state on disk. Each running window has a file of its own."""

import contextlib
import itertools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import msgspec
import tomli_w
from PyQt6.QtCore import QLockFile

from partita.app.settings_format_1 import FirstSettings
from partita.engine import InputError, PartitaError, Preset
from partita.engine.base import limits
from partita.engine.base.atomic import write_atomically
from partita.engine.base.errors import os_reason
from partita.engine.base.folders import settings_folder
from partita.engine.base.log import report_and_continue
from partita.engine.base.strict_toml import convert_table, parse_table
from partita.engine.base.text import read_text
from partita.engine.base.value import Value
from partita.engine.mixer.state import INPUT, MixerState, PresetText, StripState
from partita.engine.preset_file import format_preset, parse_preset
from partita.ui.shell.state import FIRST_STATE, WindowState

VERSION = 2

_MOST_BYTES = 32 * limits.MAX_PRESET_BYTES  # Both sides of each strip and each tie may be in it.


class Settings(Value, frozen=True):
    """A settings file."""

    window: WindowState
    mixer: MixerState


FIRST_SETTINGS = Settings(FIRST_STATE, MixerState({INPUT: StripState(on=True)}))


class SettingsStore:
    """A window's locked settings file: settings.toml, or else settings-2.toml and so on. Use it in a `with` block."""

    def __init__(self, notify: Callable[[str], None]) -> None:
        self._notify = notify
        self.folder = settings_folder()
        self._writer = ThreadPoolExecutor(1)  # Waiting for the disk would make the meters stutter.
        self._saved: Settings | None = None
        self._failing = False
        with contextlib.suppress(OSError):  # The first save will say so.
            self.folder.mkdir(parents=True, exist_ok=True)
        for number in itertools.count(1):
            self._path = self.folder / ("settings.toml" if number == 1 else f"settings-{number}.toml")
            self._lock = QLockFile(f"{self._path}.lock")
            self._lock.setStaleLockTime(0)  # A lock is stale when its process is gone, and never by age.
            if self._lock.tryLock(0) or self._lock.error() != QLockFile.LockError.LockFailedError:
                self.is_first = number == 1
                break

    def __enter__(self) -> "SettingsStore":
        return self

    def __exit__(self, *_: object) -> None:
        self._writer.shutdown()
        self._lock.unlock()

    def load(self) -> Settings:
        """The last state, or that of a first start. A file that cannot be read is set aside."""
        if not self._path.exists():
            return FIRST_SETTINGS
        try:
            table = parse_table(read_text(self._path, _MOST_BYTES), VERSION)
            if "mixer" in table:
                self._saved = convert_table(table, Settings, _decode)
                return self._saved
            window, mixer, homeless = convert_table(table, FirstSettings, _decode).migrate()
        except InputError as error:
            try:
                spare = _unused(lambda number: self._path.with_suffix(f".bad{number or ''}"))
                fate = f"It is kept as {self._path.rename(spare)}"
            except OSError as failure:
                fate = f"It could not be set aside ({os_reason(failure)})"
            self._notify(f"the settings file could not be read: {error} {fate}, and Partita starts afresh.")
            return FIRST_SETTINGS
        for preset in homeless:
            self.keep_unsaved(preset)
        return Settings(window, mixer)

    def keep_unsaved(self, preset: Preset) -> None:
        """Put edits that were never saved in a new preset file, before another preset takes their place."""
        path = _unused(lambda number: self.folder / f"unsaved-preset{f'-{number + 1}' if number else ''}.toml")
        if self._write(path, format_preset(preset)):
            self._notify(f"your unsaved changes are in {path}.")

    def save(self, settings: Settings) -> None:
        """Write in the background, if anything has changed."""

        @report_and_continue()  # The pool would keep an exception to itself.
        def write() -> None:
            table = msgspec.to_builtins(settings, enc_hook=lambda text: format_preset(text.preset))
            if not self._write(self._path, tomli_w.dumps({"format": VERSION, **table}, multiline_strings=True)):
                self._saved = None

        if settings != self._saved:
            self._saved = settings
            self._writer.submit(write)

    def _write(self, path: Path, text: str) -> bool:
        try:
            write_atomically(path, text.encode(errors="replace"))
        except PartitaError as error:
            if not self._failing:
                self._notify(f"the settings cannot be saved: {error}")
            self._failing = True
        else:
            self._failing = False
        return not self._failing


def _decode(_kind: type, text: object) -> PresetText:
    if not isinstance(text, str):
        raise InputError("it must be the text of a preset.")
    return PresetText(parse_preset(text))


def _unused(numbered: Callable[[int], Path]) -> Path:
    return next(path for path in map(numbered, itertools.count()) if not path.exists())
