"""Equalizer APO's text as one command at a time, where copying has joined lines or wrapped them."""

import re
from collections.abc import Iterator

from partita.engine.eqfiles import spelling

_CURVE = re.compile(r"(?i)\s*+graphic ?eq\s*+:")
_POINTS = re.compile(r"(?i)(?:[-+\d.,;'\s]|k|hz|db)*+")
_SETTING = r"(?:filter[ \t]*+\d*+|pre-?amp|graphic ?eq|delay|channel)[ \t]*+:"
_FIRST = re.compile(rf"(?i)\s*+{_SETTING}")
# Only straight after a value, so that a remark such as "(was Preamp: -3 dB)" is not obeyed.
_NEXT = re.compile(
    rf"(?i)(?:\d|db|hz|ms|samples|oct|none|\b(?:[lr]|all))[ \t;,]{{1,40}}+"
    rf"(?={_SETTING}|(?:include|convolution|copy)[ \t]*+:)"
)


def commands(text: str) -> Iterator[tuple[int, str]]:
    """Each command, with the number of the line that it starts on."""
    lines = text.split("\n")
    index = 0
    while index < len(lines):
        number = index = index + 1
        *others, last = _split(lines[number - 1])
        if found := _CURVE.match(spelling.plain(last)):
            points, index = _unwrap(spelling.plain(last)[found.end() :], lines, index)
            last = f"GraphicEQ: {points}"
        yield from ((number, command) for command in (*others, last))


def _split(raw: str) -> list[str]:
    line = spelling.plain(raw)
    if not _FIRST.match(line):
        return [raw]
    starts = [0, *(found.end() for found in _NEXT.finditer(_uncommented(line)))]
    return [line[start:end] for start, end in zip(starts, [*starts[1:], len(line)], strict=True)]


def _unwrap(first: str, lines: list[str], index: int) -> tuple[str, int]:
    """A curve's points with the lines from `index` that hold nothing else, and the index after them."""
    pieces = [_uncommented(first)]
    open_point = _last_point(pieces[0])
    while index < len(lines) and _POINTS.fullmatch(line := _uncommented(spelling.plain(lines[index]))):
        if line:
            if len(re.findall(r"\d[\d.,']*", open_point)) > 1:
                pieces.append(";")
                open_point = ""
            pieces.append(line)
            open_point = _last_point(f"{open_point[-80:]} {line}")
        index += 1
    return " ".join(pieces), index


def _last_point(points: str) -> str:
    return f"{points} ".replace(", ", ";").rpartition(";")[2]


def _uncommented(line: str) -> str:
    return line.partition("#")[0].partition("//")[0].rstrip()
