"""Quick ways to put arrays on the screen."""

import functools
import math

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QFont, QImage, QPainter, QPen, QPolygonF

from partita.engine.base.arrays import Floats

Pixels = NDArray[np.uint32]


def polygon(x: Floats, y: Floats) -> QPolygonF:
    result: QPolygonF = pg.functions.create_qpolygonf(len(x))
    points = pg.functions.ndarray_from_qpolygonf(result)
    points[:, 0], points[:, 1] = x, y
    return result


def pixel_ratio(painter: QPainter) -> float:
    device = painter.device()
    return device.devicePixelRatioF() if device else 1.0


def stroke(painter: QPainter, line: QPolygonF, ink: QColor, width_px: float = 1.0) -> None:
    """Qt is many times slower with a wide pen than with a few hairlines side by side."""
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(ink, 0))
    for x, y in _offsets(width_px, pixel_ratio(painter)):
        painter.drawPolyline(line.translated(x, y))


@functools.cache
def _offsets(width_px: float, ratio: float) -> list[tuple[float, float]]:
    hairs = max(int(width_px * ratio), 1)
    count, radius = min(2 * hairs - 1, 6), (hairs - 1) / (1.7 * ratio)
    return [(radius * math.sin(math.tau * n / count), radius * math.cos(math.tau * n / count)) for n in range(count)]


def draw_pixels(painter: QPainter, target: QRectF, pixels: Pixels) -> None:
    """Stretch contiguous rows of opaque colours over a rectangle."""
    if pixels.size:
        painter.drawImage(target, pg.functions.ndarray_to_qimage(pixels, QImage.Format.Format_RGB32))


def small_font(font: QFont) -> QFont:
    result = QFont(font)
    result.setPixelSize(11)
    return result


def draw_label(painter: QPainter, x: float, y: float, text: str, side: int = 0) -> None:
    """Write level with `y`: to the left of `x` for a `side` of -1, around it for 0, and to its right for 1."""
    flag = Qt.AlignmentFlag
    across = (flag.AlignRight, flag.AlignHCenter, flag.AlignLeft)[side + 1]
    painter.drawText(QRectF(x + 100 * (side - 1), y - 10, 200, 20), across | flag.AlignVCenter, text.replace("-", "−"))
