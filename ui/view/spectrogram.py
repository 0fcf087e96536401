"""The spectrogram. It shares the plot's frequency axis, and scrolls down with the newest sound at the top."""

import functools
import itertools
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PyQt6.QtCore import QRect, QRectF, Qt
from PyQt6.QtGui import QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from partita.engine.base.arrays import Floats
from partita.ui.kit import theme
from partita.ui.view.painting import Pixels, draw_label, draw_pixels, small_font
from partita.ui.view.plot import MARGINS_PX, EqualiserPlot

ROWS_PER_S = 20

_MOST_ROWS = 600
_TOP_DB, _RANGE_DB = -10.0, 85.0
_CROWDED_PX = 12


@dataclass(frozen=True, eq=False)
class _SpectrogramRow:
    """Shades from 0 to 255 at `places`, and the edges as they were then and a row earlier, all in log10 of Hz."""

    places: Floats
    shades: NDArray[np.uint8]
    edges: Floats
    earlier_edges: Floats


class Spectrogram(QWidget):
    """A waterfall display, with the bands' edges drawn in."""

    def __init__(self, plot: EqualiserPlot) -> None:
        super().__init__()
        self.setAccessibleName("Spectrogram")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMouseTracking(True)
        self.setMinimumHeight(40)
        self.setMaximumHeight(_MOST_ROWS)
        self._plot = plot
        self._rows: deque[_SpectrogramRow] = deque(maxlen=_MOST_ROWS)
        self._scale: object = None
        self._columns: Floats = np.zeros(0)
        self._pixels: Pixels = np.zeros((1, 0), np.uint32)  # A ring of rows, so that scrolling copies nothing.
        self._top = 0

    def add(self, places: Floats, levels_db: Floats, edges_hz: tuple[float, ...], rows: int) -> None:
        shades = ((levels_db - _TOP_DB) * (255 / _RANGE_DB) + 255).clip(0, 255).astype(np.uint8)
        edges = np.log10(edges_hz)
        self.follow_plot()
        for _ in range(rows):
            earlier = self._rows[0].edges if self._rows and len(self._rows[0].edges) == len(edges) else edges
            self._rows.appendleft(_SpectrogramRow(places, shades, edges, earlier))
            self._top = (self._top - 1) % len(self._pixels)
            self._pixels[self._top] = self._colour(self._rows[0])
        self.update(self._area())

    def clear_history(self) -> None:
        self._rows.clear()
        self._scale = None
        self.follow_plot()

    def follow_plot(self) -> None:
        """Colour the rows afresh if the scale or the theme has changed."""
        area, ratio = self._area(), self.devicePixelRatioF()
        scale = (area, ratio, self._plot.visible_hz(), theme.NAME)
        if scale != self._scale:
            self._scale, self._top = scale, 0
            low, high = np.log10(self._plot.visible_hz())
            self._columns = np.linspace(low, high, round(area.width() * ratio), endpoint=False)
            self._pixels = np.full((area.height(), len(self._columns)), _palette(theme.NAME)[0, 0])
            for index, row in enumerate(itertools.islice(self._rows, area.height())):
                self._pixels[index] = self._colour(row)
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        self.follow_plot()
        area = self._area()
        with QPainter(self) as painter:
            if not (event and area.contains(event.rect())):
                painter.fillRect(self.rect(), theme.colour(theme.BACKGROUND))
                painter.setFont(small_font(self.font()))
                painter.setPen(theme.colour(theme.FAINT_TEXT))
                draw_label(painter, area.left() - 7, 7, "Now", -1)
                for y in range(2 * ROWS_PER_S, area.height() - 5, 2 * ROWS_PER_S):
                    draw_label(painter, area.left() - 7, y, f"-{y // ROWS_PER_S} s", -1)
                self._draw_scale(painter, area)
            newer, older = self._pixels[self._top :], self._pixels[: self._top]
            draw_pixels(painter, QRectF(area.left(), 0, area.width(), len(newer)), newer)
            draw_pixels(painter, QRectF(area.left(), len(newer), area.width(), len(older)), older)

    def _draw_scale(self, painter: QPainter, area: QRect) -> None:
        draw_pixels(painter, QRectF(area.right() + 4, 0, 4, area.height()), _palette(theme.NAME)[0, ::-1, None].copy())
        for level_db in (-20, -80):
            y = area.height() * (_TOP_DB - level_db) / _RANGE_DB
            draw_label(painter, area.right() + 11, y, str(level_db), 1)

    def _area(self) -> QRect:
        return QRect(MARGINS_PX[0], 0, max(self.width() - sum(MARGINS_PX), 2), max(self.height() - 6, 1))

    def _colour(self, row: _SpectrogramRow) -> Pixels:
        columns = self._columns
        shades = np.interp(columns, row.places, row.shades, right=0).astype(np.intp)
        # Each edge is a stroke from where it was to where it is, so that a quick drag leaves an unbroken line.
        ends = np.sort(np.rint((np.array([row.edges, row.earlier_edges]) - columns[0]) / (columns[1] - columns[0])), 0)
        starts, stops = (ends + np.array([[0], [1]])).clip(0, len(columns)).astype(np.intp)
        steps = np.bincount(starts, minlength=len(columns) + 1) - np.bincount(stops, minlength=len(columns) + 1)
        crowded = np.count_nonzero(stops > starts) * _CROWDED_PX > self.width()
        pixels: Pixels = _palette(theme.NAME)[np.where(steps[:-1].cumsum() > 0, 1 if crowded else 2, 0), shades]
        return pixels


@functools.cache
def _palette(_theme_name: str) -> Pixels:
    """The colour of each shade: plain, under a faint edge, and under a clear one."""
    stops = np.array([theme.colour(name).getRgb()[:3] for name in (*theme.HEAT, theme.TEXT)], np.float64)
    shades = np.linspace(0, len(theme.HEAT) - 1, 256)
    plain = np.array([np.interp(shades, np.arange(len(theme.HEAT)), part) for part in stops[:-1].T]).T
    mixed = plain + np.array([0, 0.12, 0.45])[:, None, None] * (stops[-1] - plain)
    pixels: Pixels = (mixed.round() @ np.array([1 << 16, 1 << 8, 1]) + 0xFF000000).astype(np.uint32)
    return pixels
