"""Equalizer APO's configuration files, which AutoEq and Room EQ Wizard write too."""

import os
import re
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from partita.engine.base import limits
from partita.engine.base.errors import InputError
from partita.engine.base.text import read_text
from partita.engine.eqfiles import apo_lines, apo_values, expression, prose, spelling
from partita.engine.eqfiles.draft import Channels, Draft
from partita.engine.eqfiles.impulse import read_impulse
from partita.engine.eqfiles.spelling import quote
from partita.engine.preset.correction import CHANNEL_NAMES

_LEFT_OUT = {
    "copy": "Partita cannot mix or copy channels",
    "vstplugin": "a plugin is no part of a correction",
    "loudnesscorrection": "it depends on the system's volume",
}
_CONDITIONS = ("if", "elseif", "else", "endif")
# Tables have titles such as "Device: ..." too, so only these commands tell the format.
_OWN_LINE = re.compile(
    r"""^[ \t"]*+(?:filter[ \t]*+\d*+[ \t]*+:[ \t]*+(?:on|off)\b|copy[ \t]*+:[^\n=]{1,40}="""
    r"|(?:graphic ?eq|include|convolution|vstplugin|loudnesscorrection)[ \t]*+:"
    r"|delay[ \t]*+:[^\n]{1,80}(?:ms|samples))",
    re.MULTILINE | re.IGNORECASE,
)
# These may stand alone, or above a table.
_HEADING_LINE = re.compile(r"""^[ \t"]*+(?:filter settings file|pre-?amp[ \t]*+:)""", re.MULTILINE | re.IGNORECASE)
_LIKE_A_ROW = re.compile(r"\W*[-+]?\d[\d.,]*[\s,;]+[-+]?\d")
_SWITCHED_OFF_OR_TIME = re.compile(r"(?i)^\W*+(?:filter)?[\W\d]*+off\b|\d:\d\d")
_OTHER_COMMANDS = ("device", "include", "convolution", "eval", "graphiceq")
_CHANNEL_ALIASES = {"SUB": "LFE", "LEFT": "L", "RIGHT": "R", "CENTER": "C", "CENTRE": "C"}
_CHANNEL_ALIASES |= {"FL": "L", "FR": "R", "FC": "C", "BL": "RL", "BR": "RR", "BC": "RC"}
_TITLES = ("notes", "dated", "equaliser", "equalizer")


@dataclass
class _Scope:
    """What one file has selected. An included file starts from its parent's channels, and cannot change them."""

    channels: Channels | None  # None is only channels that do not exist.
    open_conditions: int = 0
    device_applies: bool = True
    stage_applies: bool = True


def has_own_commands(text: str) -> bool:
    return bool(_OWN_LINE.search(spelling.plain(text)))


def has_commands(text: str) -> bool:
    return has_own_commands(text) or bool(_HEADING_LINE.search(spelling.plain(text)))


def read_preamps(text: str, draft: Draft) -> None:
    """Follow the Preamp lines around a table."""
    for draft.line, line in enumerate(spelling.plain(text).split("\n"), 1):
        if (gain := prose.preamp(line)) is not None:
            apo_values.read("preamp", gain, None, (), draft)


def read(text: str, draft: Draft) -> bool:
    if not has_commands(text):
        return False
    _Reader(draft, len(text)).read(text, (), (os.path.realpath(draft.path),))
    return True


class _Reader:
    def __init__(self, draft: Draft, characters: int) -> None:
        self._draft = draft
        self._variables = expression.Variables()
        self._device: str | None = None
        self._characters = characters
        self._includes = 0

    def read(self, text: str, channels: Channels | None, parents: tuple[str, ...]) -> None:
        scope = _Scope(channels)
        for self._draft.line, raw in apo_lines.commands(text):
            line = spelling.plain(raw).strip()
            if line.startswith('"') and line.endswith('"'):  # As a spreadsheet saves a line with a comma.
                line = raw = line[1:-1].replace('""', '"')
            if not line or line.startswith(("#", "//", ";")):
                continue
            head, colon, value = line.partition(":")
            command = re.sub(r"[\s-]", "", head).casefold() if colon else ""
            if command != "graphiceq":
                limits.check_count("characters in this line", len(line), limits.MAX_LINE_CHARACTERS)
            if command not in (*_TITLES, *_OTHER_COMMANDS) and (gain := prose.preamp(line)) is not None:
                command, value = "preamp", gain
            if self._select(command, value.strip(), line, scope):
                continue
            if command in ("include", "convolution"):
                value = raw.partition(":")[2] or value  # A name keeps its own dashes and spaces.
            self._obey(command, value.strip(), line, scope, parents)

    def _select(self, command: str, value: str, line: str, scope: _Scope) -> bool:
        """Follow the commands that choose which lines count, and say whether this line is dealt with."""
        note = self._draft.note
        words = value.partition("#")[0].casefold().split()
        if command == "device":
            device = " ".join(words)
            if device not in ("all", ""):
                self._device = self._device or device
                fate = (
                    "is applied to any device" if device == self._device else "was left out, as only the first counts"
                )
                note(f"{quote(line)}: Partita cannot choose by device. This device's part {fate}.")
            scope.device_applies = device in ("all", "", self._device)
        elif not scope.device_applies:
            pass
        elif command in _CONDITIONS:
            if command != "endif":
                note(f"{quote(line)}: Partita cannot follow conditions, so the lines under this one were left out.")
            scope.open_conditions = max(scope.open_conditions + (command == "if") - (command == "endif"), 0)
        elif scope.open_conditions:
            if command == "eval":
                self._variables.assign(value, certain=False)
        elif command == "stage":
            scope.stage_applies = "pre-mix" in words or "post-mix" in words
            if not scope.stage_applies:
                note(f"{quote(line)}: only the stages of playback are read, so the lines of this one were left out.")
        else:
            return not scope.stage_applies
        return True

    def _obey(self, command: str, value: str, line: str, scope: _Scope, parents: tuple[str, ...]) -> None:
        draft = self._draft
        is_filter = command.startswith("filter") and bool(re.match(r"(?i)(on|off)\b", value))
        if command in _LEFT_OUT:
            draft.note(f"{quote(line)} was left out: {_LEFT_OUT[command]}.")
        elif command == "eval":
            if not self._variables.assign(value.partition("#")[0]):
                draft.note(f"{quote(line)} was left out: Partita works out only plain arithmetic.")
        elif is_filter or command in ("preamp", "graphiceq", "delay", "channel", "include", "convolution"):
            if not (expanded := self._expand(value, line)):
                scope.channels = None if command == "channel" else scope.channels
            elif command == "channel":
                scope.channels = self._channels(expanded[0].partition("#")[0])
            elif command == "include":
                self._include(expanded[0], scope.channels, parents)
            elif scope.channels is None:
                draft.note(f"{quote(line)} was left out: it is for channels that Partita does not have.")
            elif command == "convolution":
                self._convolve(expanded[0], scope.channels)
            else:
                apo_values.read("filter" if is_filter else command, *expanded, scope.channels, draft)
        elif command in _TITLES or _SWITCHED_OFF_OR_TIME.search(line):
            pass
        elif prose.is_like_a_setting(line) or _LIKE_A_ROW.match(line):
            draft.note(f"{quote(line)} was left out, as in Equalizer APO.{prose.advice(line)}")

    def _expand(self, value: str, line: str) -> tuple[str, int | None] | None:
        """The value with its backquotes worked out, and the rate that this took, if any."""
        pieces = value.split("`")
        if len(pieces) < 3 or "#" in pieces[0]:
            return value, None
        limits.check_count("backquotes in this line", len(pieces) - 1, limits.MAX_LINE_CHARACTERS)
        rate_hz = None
        for index in range(1, len(pieces), 2):
            if not (result := self._variables.evaluate(pieces[index])):
                self._draft.note(f"{quote(line)} was left out: Partita cannot work out {quote(pieces[index])}.")
                return None
            # The exponent keeps three decimals from looking like thousands.
            pieces[index] = f"{result.value:.0f}" if result.value % 1 == 0 else f"{result.value:.17e}"
            rate_hz = expression.RATE_HZ if result.uses_rate else rate_hz
        if rate_hz:
            self._draft.note(
                f"sampleRate is taken as {rate_hz} in this line, and the result is carried to other rates."
            )
        return "".join(pieces), rate_hz

    def _channels(self, value: str) -> Channels | None:
        words = value.upper().replace(",", " ").replace(";", " ").split()
        if "ALL" in words:
            return ()
        known: dict[str, int | str] = {name: name for name in CHANNEL_NAMES}
        known |= _CHANNEL_ALIASES
        known |= {str(number): number for number in range(1, limits.CHANNELS[1] + 1)}
        if unknown := [word for word in words if word not in known]:
            self._draft.note(
                f"there is no channel {quote(' '.join(unknown))}. "
                f"The channels are {', '.join(CHANNEL_NAMES)}, 1 to {limits.CHANNELS[1]}, and all."
            )
        return tuple(sorted({known[word] for word in words if word in known}, key=str)) or None

    def _include(self, name: str, channels: Channels | None, parents: tuple[str, ...]) -> None:
        if not name:
            return
        path = self._find("Include", name)
        real = os.path.realpath(path)
        if real in parents:
            circle = " -> ".join(Path(step).name for step in (*parents[parents.index(real) :], real))
            raise InputError(f"Include is circular: {circle}. Remove one of these Include lines.")
        self._includes += 1
        limits.check_count("Include lines", self._includes, limits.MAX_INCLUDES)
        limits.check_count("levels of Include", len(parents), limits.MAX_INCLUDE_DEPTH)
        text = read_text(path, limits.MAX_PRESET_BYTES)
        self._characters += len(text)
        limits.check_count("characters in all the included files", self._characters, limits.MAX_PRESET_BYTES)
        if not has_commands(text) and re.search(r"(?m)^[ \t]*[^#\s]", text):
            self._draft.note(f"{quote(name)} has no filters in Equalizer APO's format.")
        with self._draft.inside(path):
            self.read(text, channels, (*parents, real))

    def _convolve(self, name: str, channels: Channels) -> None:
        if name:
            path = self._find("Convolution", name)
            try:
                self._draft.add(channels, read_impulse(path))
            except InputError as error:
                raise InputError(f"Convolution: {path}: {error}") from error

    def _find(self, command: str, name: str) -> Path:
        """A file named as on Windows: with either slash, in any letter case, and perhaps on another computer."""
        folder = self._draft.path.parent
        written = PureWindowsPath(name.strip('"'))
        path = _find_file(folder, written) or _find_file(folder, PureWindowsPath(spelling.plain(name).strip(' "')))
        if not path and written.anchor and (path := _find_file(folder, PureWindowsPath(written.name))):
            self._draft.note(f"{quote(name)} is not on this computer, so the {path.name} beside this file was used.")
        if not path:
            raise InputError(f"{command}: there is no file {spelling.printable(str(folder / written.as_posix()))}.")
        self._draft.paths.append(path)
        return path


def _find_file(folder: Path, written: PureWindowsPath) -> Path | None:
    """Only an ordinary file will do: reading a pipe or a device might never end."""
    wanted = Path(written.as_posix())
    path = folder
    try:
        for part in wanted.parts:
            if (path / part).exists():
                path /= part
            else:
                path = min(entry for entry in path.iterdir() if entry.name.casefold() == part.casefold())
        return path if path.is_file() else None
    except (OSError, ValueError):
        return None
