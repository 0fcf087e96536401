"""Names of notes in equal temperament, with A4 at 440 Hz."""

import math

_NAMES = ("C", "C♯", "D", "D♯", "E", "F", "F♯", "G", "G♯", "A", "A♯", "B")


def nearest_note(frequency_hz: float) -> tuple[str, int]:
    """The note, and how many cents the frequency lies above it."""
    place = 69 + 12 * math.log2(frequency_hz / 440)
    number = round(place)
    return f"{_NAMES[number % 12]}{number // 12 - 1}", round(100 * (place - number))
