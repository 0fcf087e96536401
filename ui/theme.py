"""Colours, and the frequency axis that every plot shares."""

import math
from collections.abc import Sequence

import pyqtgraph as pg
from PyQt6.QtGui import QColor

BACKGROUND = "#101318"
PANEL = "#191d25"
CONTROL = "#262c38"
BORDER = "#343c4c"
TEXT = "#dfe4ec"
FAINT_TEXT = "#97a1b3"
ACCENT = "#ffc247"
INPUT = "#75839b"
OUTPUT = "#4fb6e8"
GOOD = "#5fd39a"
ALERT = "#ff6f61"
CHANNELS = (ACCENT, GOOD, ALERT, OUTPUT, "#c792ea", "#f78fb3", "#b5cc5c", TEXT)


def colour(name: str | QColor, alpha: float = 1.0) -> QColor:
    result = QColor(name)
    result.setAlphaF(alpha)
    return result


def band_colour(frequency_hz: float) -> QColor:
    """Red for the bass to violet for the treble, so that a band keeps its colour when others come and go."""
    share = min(max(math.log10(frequency_hz / 20) / 3, 0.0), 1.0)
    return QColor.fromHsvF(0.78 * share, 0.55, 0.95)


def format_hz(frequency_hz: float) -> str:
    return f"{frequency_hz / 1000:.4g} kHz" if frequency_hz >= 999.95 else f"{frequency_hz:.4g} Hz"


def format_db(gain_db: float) -> str:
    return f"{gain_db:+z.1f} dB".replace("-", "−")


class FrequencyAxis(pg.AxisItem):  # type: ignore[misc]
    """Labels a linear axis whose coordinate is log10 of Hz. pyqtgraph's own log mode does not reach every item."""

    def tickValues(self, low: float, high: float, _size: float) -> list[tuple[float, list[float]]]:
        def ticks(digits: Sequence[int]) -> list[float]:
            places = (decade + math.log10(digit) for decade in range(6) for digit in digits)
            return [place for place in places if low <= place <= high]

        return [(1.0, ticks([1, 2, 5])), (0.1, ticks([3, 4, 6, 7, 8, 9]))]

    def tickStrings(self, values: list[float], _scale: float, spacing: float) -> list[str]:
        if spacing < 1:
            return [""] * len(values)
        return [f"{hz / 1000:g}k" if hz >= 1000 else f"{hz:g}" for hz in (round(10**value) for value in values)]
