"""The sample rate of coefficients whose format has no place for it."""

import re

from partita.engine.eqfiles.draft import Draft

_USUAL_HZ = 48_000
_WRITTEN = {
    44_100: r"44[ ,.]?100|44[.,]?1 ?k|44k1?",
    48_000: r"48[ ,.]?000|48(?:[.,]0)? ?k",
    88_200: r"88[ ,.]?200|88[.,]?2 ?k|88k2?",
    96_000: r"96[ ,.]?000|96(?:[.,]0)? ?k",
    176_400: r"176[ ,.]?400|176[.,]?4 ?k|176k4?",
    192_000: r"192[ ,.]?000|192(?:[.,]0)? ?k",
}


def assumed_rate_hz(remarks: str, what: str, draft: Draft) -> int:
    """The one rate that the file's remarks or else its name give, or 48 kHz. A note says which."""
    draft.line = 0
    for place, words in (("a remark", remarks), ("the file's name", draft.path.stem)):
        found = [
            rate_hz for rate_hz, pattern in _WRITTEN.items() if re.search(rf"(?i)(?<![\d.,])(?:{pattern})(?!\d)", words)
        ]
        if len(found) == 1:
            draft.note(f"the {what} are taken to be for a sample rate of {found[0]} Hz, as {place} says.")
            return found[0]
    draft.note(
        f"the file gives no sample rate, so {_USUAL_HZ} Hz is assumed for its {what}. "
        "If they were made for another, put it in the file's name, as in eq-96000.txt."
    )
    return _USUAL_HZ
