"""The user's desktop entry, start at login and systemd unit. Each is made from an asset, with this Partita's path."""

import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import platformdirs

from partita import assets
from partita.engine.base.atomic import write_atomically
from partita.engine.base.errors import InputError, PartitaError, os_reason

Entry = Literal["menu", "login", "service"]

_ASSETS = Path(assets.__file__).parent
_PLAIN_WORD = re.compile(r"[\w/.,:=+@-]+", re.ASCII)
_DEFAULT_ARGUMENTS = {"menu": ("gui",), "login": ("gui",), "service": ("live", "--system")}


def is_installed(entry: Entry) -> bool:
    return _files(entry)[0].exists()


def install_entry(entry: Entry, arguments: Sequence[str] = ()) -> Path:
    """Have the menu, the login or systemd run `partita ARGUMENTS`, from the next login at the latest."""
    if sys.platform != "linux":
        raise PartitaError("this is for Linux desktops. Add Partita to your login items or Startup folder by hand.")
    # Not resolved, since a virtual environment's Python is a link to one that lacks Partita.
    words = [str(Path(sys.executable).absolute()), "-P", "-m", "partita.app", *(arguments or _DEFAULT_ARGUMENTS[entry])]
    for word in words:
        if re.search(r"[\x00-\x1f\x7f\ud800-\udfff]", word):
            raise InputError(f"{word!r} holds a control character or invalid Unicode, so it cannot be stored.")
    path, *companions = _files(entry)
    if entry == "service":
        # systemd takes no quote or backslash in the program's path, and expands no variable there.
        start = ["/usr/bin/env"] if re.search(r"""["'\\$]""", words[0]) else []
        text = _filled("partita.service", "ExecStart", " ".join(map(_unit_word, [*start, *words])))
    else:
        text = _filled("partita.desktop", "Exec", " ".join(map(_desktop_word, words)))
    try:
        for file in (path, *companions):
            file.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, text.encode())
        if entry == "service":  # The link that `systemctl --user enable` would make.
            companions[0].unlink(missing_ok=True)
            companions[0].symlink_to(path)
        elif entry == "menu":
            write_atomically(companions[0], (_ASSETS / "partita.svg").read_bytes())
    except OSError as error:
        raise PartitaError(f"{error.filename}: cannot write there: {os_reason(error)}") from error
    return path


def remove_entry(entry: Entry) -> None:
    for path in _files(entry):
        try:
            if os.path.lexists(path):
                path.unlink()
        except OSError as error:
            raise PartitaError(f"{path}: cannot remove it: {os_reason(error)}") from error


def _files(entry: Entry) -> tuple[Path, ...]:
    data, config = platformdirs.user_data_path(), platformdirs.user_config_path()
    units = config / "systemd/user"
    return {
        "menu": (data / "applications/partita.desktop", data / "icons/hicolor/scalable/apps/partita.svg"),
        "login": (config / "autostart/partita.desktop",),
        "service": (units / "partita.service", units / "default.target.wants/partita.service"),
    }[entry]


def _filled(asset: str, key: str, command: str) -> str:
    return re.sub(rf"(?m)^{key}=.*$", lambda _: f"{key}={command}", (_ASSETS / asset).read_text(encoding="utf-8"))


def _desktop_word(word: str) -> str:
    """The Desktop Entry Specification escapes twice: as an argument, and then as a string value."""
    if _PLAIN_WORD.fullmatch(word):
        return word
    quoted = re.sub(r'(["`$\\])', r"\\\1", word)
    return '"' + quoted.replace("\\", "\\\\").replace("%", "%%") + '"'


def _unit_word(word: str) -> str:
    if _PLAIN_WORD.fullmatch(word):
        return word
    return '"' + re.sub(r'(["\\])', r"\\\1", word).replace("%", "%%").replace("$", "$$") + '"'
