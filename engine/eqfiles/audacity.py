"""Audacity's exported settings for Filter Curve EQ and Graphic EQ."""

import re

from partita.engine.base import limits
from partita.engine.base.errors import InputError
from partita.engine.eqfiles import prose, spelling
from partita.engine.eqfiles.draft import Draft, checked_gain, sorted_points
from partita.engine.preset.correction import Curve

# Equalizer APO has a GraphicEQ too, but with no names in it.
_START = re.compile(r"(?im)^[ \t]*(filter ?curve|graphic ?eq)[ \t]*:(?=\s*[a-z]\w{0,30}[ \t]*=)")
_SETTING = re.compile(r"""\s*(\w{1,40})[ \t]*=[ \t]*(?:"([^"\n]*)"|'([^'\n]*)'|([^\s"']+))""")
_OTHER_EFFECT = re.compile(r"[ \t]*[A-Za-z][\w-]{0,40}:(?:[ \t]*$|\w{1,40}=)")


def read(text: str, draft: Draft) -> bool:
    text = spelling.plain(text)
    starts = list(_START.finditer(text))
    limits.check_count("curves", len(starts), limits.MAX_CORRECTION_PARTS)
    for start in starts:
        draft.line = text.count("\n", 0, start.start()) + 1
        settings = _settings(text, start.end())
        linear = settings.get("interpolatelin", "0").casefold() in ("1", "true")
        is_graphic = start[1].casefold().startswith("graphic")
        if points := _points(settings):
            draft.add((), Curve(points, "linear" if linear and not is_graphic else "log"))
        if is_graphic and len({gain_db for _, gain_db in points}) > 1:
            draft.note("the points are joined by straight lines. Audacity's Graphic EQ window rounds the corners.")
    if starts:  # A macro has one effect on each line.
        for draft.line, line in enumerate(text.split("\n"), 1):
            if _OTHER_EFFECT.match(line) and not _START.match(line):
                draft.note(f"{spelling.quote(line)} was left out: it is no equaliser.")
            elif not _START.match(line) and not _SETTING.match(line):
                prose.name_if_setting(line, draft)
    return bool(starts)


def _settings(text: str, position: int) -> dict[str, str]:
    settings: dict[str, str] = {}
    while found := _SETTING.match(text, position):
        if found[1].casefold() in settings:
            raise InputError(f"{found[1]} is given twice.")
        settings[found[1].casefold()] = found[2] or found[3] or found[4] or ""
        position = found.end()
    if (rest := text[position : position + 80].partition("\n")[0].strip()) and not rest.startswith("#"):
        raise InputError(f'cannot read {spelling.quote(rest)}. Settings are written as in: f0="100" v0="-3"')
    return settings


def _points(settings: dict[str, str]) -> tuple[tuple[float, float], ...]:
    numbers = sorted({key[1:] for key in settings if re.fullmatch(r"[fv]\d+", key)}, key=int)
    for key in (letter + number for number in numbers for letter in "fv"):
        if key not in settings:
            raise InputError(f"{key} is missing. Each point needs its frequency f{key[1:]} and its gain v{key[1:]}.")
    gains = [settings[f"v{number}"] for number in numbers]
    frequencies_hz = spelling.frequency_column([settings[f"f{number}"] for number in numbers], gains)
    gains_db = [checked_gain(spelling.number(gain, f"v{n}", "dB")) for n, gain in zip(numbers, gains, strict=True)]
    # Audacity fills unused places with 0 Hz.
    return tuple(point for point in sorted_points(frequencies_hz, gains_db) if point[0] > 0)
