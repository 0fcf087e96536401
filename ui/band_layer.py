"""Draws the bands over the plot: their tints, edges and gain handles."""

import itertools
import math
from collections.abc import Iterator

import pyqtgraph as pg
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen, QTransform

from partita.engine import Preset
from partita.ui import theme

_HANDLE_PX = 6.0
_GRIP = QRectF(-3, 5, 6, 18)


def band_spans(edges_hz: tuple[float, ...], low: float, high: float) -> list[tuple[float, float]]:
    """Where each band begins and ends in log10 of Hz, within a view from `low` to `high`."""
    places = [low, *(min(max(math.log10(edge_hz), low), high) for edge_hz in edges_hz), high]
    return list(itertools.pairwise(places))


class ViewLayer(pg.GraphicsObject):  # type: ignore[misc]
    """An item that covers its whole view and draws in pixels, so that nothing is stretched."""

    def boundingRect(self) -> QRectF:
        return QRectF(self.viewRect() or QRectF())

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: object) -> None:
        to_pixels, view = painter.transform(), self.boundingRect()
        painter.resetTransform()
        self.draw(painter, to_pixels, view, to_pixels.mapRect(view))

    def draw(self, painter: QPainter, to_pixels: QTransform, view: QRectF, area: QRectF) -> None:
        raise NotImplementedError


class BandLayer(ViewLayer):
    """Lies under the curves. Its `handles` lie over them."""

    def __init__(self, preset: Preset) -> None:
        super().__init__()
        self.preset = preset
        self.selected = 0
        self.selection: frozenset[int] = frozenset()
        self.lit_edge: int | None = None
        self.handles = _HandleLayer(self)

    def update(self, *area: object) -> None:
        super().update(*area)
        if handles := getattr(self, "handles", None):
            handles.update()

    def gain_lines(self, to_pixels: QTransform, view: QRectF) -> Iterator[tuple[int, QLineF, QColor]]:
        """Each visible band's index, line and tint. The line stands at the gain plus the preamp, on the curve."""
        preset = self.preset
        spans = band_spans(preset.edges_hz, view.left(), view.right())
        for index, (band, amplitude, (low, high)) in enumerate(
            zip(preset.bands, preset.amplitudes, spans, strict=True)
        ):
            if low < high:
                height_db = band.gain_db + preset.preamp_db
                tint = theme.band_colour(10 ** ((low + high) / 2)) if amplitude else theme.colour(theme.INPUT)
                yield index, to_pixels.map(QLineF(low, height_db, high, height_db)), tint

    def draw(self, painter: QPainter, to_pixels: QTransform, view: QRectF, area: QRectF) -> None:
        zero_y = to_pixels.map(QPointF(0, self.preset.preamp_db)).y()
        for index, line, tint in self.gain_lines(to_pixels, view):
            if index == self.selected or index in self.selection:
                painter.fillRect(QRectF(line.x1(), area.top(), line.dx(), area.height()), theme.colour(tint, 0.07))
            painter.fillRect(QRectF(line.p1(), QPointF(line.x2(), zero_y)).normalized(), theme.colour(tint, 0.16))
            painter.setPen(theme.colour(tint, 0.7))
            painter.drawLine(line)
        self._draw_edges(painter, to_pixels, view, area)

    def _draw_edges(self, painter: QPainter, to_pixels: QTransform, view: QRectF, area: QRectF) -> None:
        edges_hz = self.preset.edges_hz
        crowded = len(edges_hz) > area.width() / 16
        for edge, place in enumerate(map(math.log10, edges_hz)):
            if not view.left() <= place <= view.right():
                continue
            x = round(to_pixels.map(QPointF(place, 0)).x())
            lit = edge == self.lit_edge
            ink = theme.colour(theme.TEXT, 0.95 if lit else 0.1 if crowded else 0.28)
            painter.fillRect(QRectF(x, area.top(), 1, area.height()), ink)
            if lit:
                low_x, high_x = (
                    to_pixels.map(QPointF(math.log10(hz), 0)).x() for hz in self.preset.partition.transition_hz(edge)
                )
                painter.fillRect(
                    QRectF(low_x, area.top(), high_x - low_x, area.height()), theme.colour(theme.TEXT, 0.06)
                )
            if lit or not crowded:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(theme.colour(theme.TEXT if lit else theme.INPUT))
                painter.drawRoundedRect(_GRIP.translated(x + 0.5, area.top()), 3, 3)
                painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)


class _HandleLayer(ViewLayer):
    def __init__(self, bands: BandLayer) -> None:
        super().__init__()
        self._bands = bands

    def draw(self, painter: QPainter, to_pixels: QTransform, view: QRectF, area: QRectF) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for index, line, tint in self._bands.gain_lines(to_pixels, view):
            radius_px, leads = min(_HANDLE_PX, line.dx() / 3), index == self._bands.selected
            chosen = leads or index in self._bands.selection
            if leads or radius_px >= 2.5:
                painter.setPen(QPen(theme.colour(theme.TEXT if chosen else theme.BACKGROUND), 2 if chosen else 1))
                painter.setBrush(tint)
                radius_px = max(radius_px, 3) + chosen
                painter.drawEllipse(line.center(), radius_px, radius_px)
