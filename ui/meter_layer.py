"""Draws each band's level meter under its part of the plot."""

from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtGui import QPainter, QTransform

from partita.engine.metering.ballistics import Ballistics
from partita.ui import theme
from partita.ui.band_layer import ViewLayer, band_spans

RANGE_DB = (-84.0, 0.0)


class MeterLayer(ViewLayer):
    """The bar is the RMS level, and the line above it is the held peak."""

    def __init__(self) -> None:
        super().__init__()
        self.edges_hz: tuple[float, ...] = ()
        self.levels = Ballistics(1)

    def draw(self, painter: QPainter, to_pixels: QTransform, view: QRectF, area: QRectF) -> None:
        spans = band_spans(self.edges_hz, view.left(), view.right())
        levels_db = self.levels.level_db.clip(*RANGE_DB).tolist()
        track = theme.colour(theme.PANEL)
        for (low, high), level_db, held_db in zip(spans, levels_db, self.levels.held_db.tolist(), strict=True):
            if low == high:
                continue
            left = to_pixels.map(QPointF(low, level_db))
            right = to_pixels.map(QPointF(high, min(held_db, RANGE_DB[1])))
            gap_px = 2 if right.x() - left.x() > 10 else 0
            x, width = round(left.x()) + gap_px, max(round(right.x()) - round(left.x()) - 2 * gap_px + (gap_px > 0), 1)
            tint = theme.band_colour(10 ** ((low + high) / 2))
            painter.fillRect(QRectF(x, area.top(), width, area.height()), track)
            painter.fillRect(QRectF(x, left.y(), width, area.bottom() - left.y()), tint.darker(150))
            if held_db > RANGE_DB[0]:
                painter.fillRect(QRectF(x, right.y(), width, 2), theme.colour(theme.ALERT) if held_db > -0.1 else tint)
