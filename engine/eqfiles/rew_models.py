"""What a peak's width means on each of Room EQ Wizard's equalisers, by its help."""

import math
import re

from partita.engine.eqfiles.draft import Draft
from partita.engine.eqfiles.spelling import quote

# Between the points of half the gain, a peak is Fc/Q wide, times the root of its gain (or of its size) on some models.
_SYMMETRIC = re.compile(r"dcx ?2496|3sixty|usm ?-?810|rephase|anti-?mode|hypex.*input")
_CLASSIC = re.compile(r"twk")
_COOKBOOK = re.compile(
    r"generic|extended|minidsp|camilla|equali[sz]er ?apo|tmreq|dsp ?-?1124|fbq ?2496|dsp ?-?30|\bada\b|n-band"
    r"|audiotec|helix|audison|mosconi|storm"
)


def select(model: str, draft: Draft) -> None:
    """Follow an Equaliser line."""
    draft.model = name = model.strip(' \t",;').casefold()
    if _SYMMETRIC.search(name) or _CLASSIC.search(name):
        draft.note(f"on {quote(model)} a peak's width depends on its gain, so each Q was converted to match.")
    elif name and not _COOKBOOK.search(name):
        draft.note(
            f"Partita does not know what a width means on the equaliser {quote(model)}, and reads it as on Generic. "
            "To be sure, choose Generic in Room EQ Wizard and export again."
        )


def is_known(model: str) -> bool:
    return any(pattern.search(model.casefold()) for pattern in (_SYMMETRIC, _CLASSIC, _COOKBOOK))


def cookbook_q(q: float, gain_db: float, model: str) -> float:
    widening_db = abs(gain_db) if _SYMMETRIC.search(model) else gain_db if _CLASSIC.search(model) else 0
    return q / math.pow(10, widening_db / 40)


def q_of_sixtieths(sixtieths: float) -> float:
    """On the DSP1124P a peak is Fc × BW/60 × √2 wide: twice what so many sixtieths of an octave would be."""
    return 60 / (sixtieths * math.sqrt(2))
