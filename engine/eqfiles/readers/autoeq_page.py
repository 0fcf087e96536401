"""AutoEq's page for a headphone. Its sections are alternatives, each with its own preamp."""

import re

from partita.engine.eqfiles import spelling
from partita.engine.eqfiles.draft import Draft, checked_gain
from partita.engine.eqfiles.readers.filter_table import read_rows
from partita.engine.eqfiles.source import Source, Sure

_HEADING = re.compile(r"(?im)^[ \t#*]*+(?:parametric|fixed[ -]band)[ \t]++eqs?[ \t#*:]*+$")
_ROW = re.compile(r"[^|\t\n]*+(?:[|\t][^|\t\n]*+){3}")
_GAIN = r"[ \t*]*+([-+]?\d{1,9}(?:[.,]\d{1,20})?)[ \t*]*+db"
_PREAMP = re.compile(rf"(?i)pre-?amp(?:[ \t]++of|[ \t]*+:)?{_GAIN}")
_PREAMP_FOR_ALL = re.compile(rf"(?i)\bor{_GAIN}[ \t*]*+when using filters 1-\d")


def sureness(source: Source) -> Sure:
    heading = _HEADING.search(source.head)
    has_table = heading and re.search(r"(?i)\btype[ \t]*+[|\t][ \t]*+fc\b", source.head[heading.end() :])
    return Sure.STRUCTURE if has_table else Sure.NOT


def read(source: Source, draft: Draft) -> None:
    headings = list(_HEADING.finditer(source.plain))
    before = source.plain[: headings[0].start()]
    section = source.plain[headings[0].start() : headings[1].start() if headings[1:] else None]
    lines = [""] * before.count("\n") + section.split("\n")
    read_rows([line if _ROW.match(line) else "" for line in lines], draft)
    # Where only the first filters may be used, they have a preamp of their own.
    if found := _PREAMP_FOR_ALL.search(section) or _PREAMP.search(section) or _PREAMP.search(before):
        draft.line = 0
        draft.increase((), "gain_db", checked_gain(spelling.number(found[1], "the preamp")))
    if headings[1:]:
        draft.line = source.plain.count("\n", 0, headings[1].start()) + 1
        draft.note("the page's tables are alternatives, so only the first was read, with its preamp.")
