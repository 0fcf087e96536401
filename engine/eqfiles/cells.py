"""Lines of a table, cut into cells."""

import csv
import re

from partita.engine.base import limits
from partita.engine.eqfiles import prose

SEPARATORS = ("\t", ";", "|", ",", " ")
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]{3,9}[!?])[\t;,]")

# In a row that spaces separate, these belong to the word before them. No gain has three digits and no sign.
_JOINED = re.compile(r"(?i)(?<=\d) (?=(?:k?hz|db)\b)|(?<=[-+]) (?=\d)| (?=[(\[])")
_THOUSANDS = re.compile(r"^(\d{1,2}) (?=\d{3}(?:[.,]\d+)?(?:[Hh]z)? )")


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without quotes, padding, and empty cells at the end."""
    limits.check_count("characters in this line", len(line), limits.MAX_LINE_CHARACTERS)
    if separator == " ":
        line = _THOUSANDS.sub(r"\1", _JOINED.sub("", " ".join(line.split())))
    elif separator == "|":
        line = line.strip().strip("|")
    cells = (
        next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if '"' in line else line.split(separator)
    )
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_remark(line: str) -> bool:
    """A comment, or a Preamp line, which is read apart from the rows."""
    is_comment = line.lstrip().startswith(prose.COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(line)
    return is_comment or prose.preamp(line) is not None


def heading(cell: str) -> str:
    """A column's name in lower case, without its unit."""
    words = re.findall(r"[^\W_]+", re.split(r"[(\[]", cell.casefold())[0]) or re.findall(r"[^\W_]+", cell.casefold())
    return " ".join(word for word in words if word not in ("hz", "khz", "db", "in")) or "".join(words[-1:])


def is_frequency(name: str) -> bool:
    return name in ("f", "fc", "hz", "khz") or bool(re.fullmatch(r"(cent\w+ )?fr[eé][qck][^\W\d]*", name))


def in_kilohertz(cell: str) -> bool:
    return "khz" in cell.casefold()
