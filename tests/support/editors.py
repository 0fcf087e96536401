"""Looking at a plugin's editor from outside. These need a QApplication on the same X server."""

import numpy as np
from PyQt6.QtGui import QGuiApplication, QImage


def picture_of(window_id):
    return QGuiApplication.primaryScreen().grabWindow(window_id).toImage().convertToFormat(QImage.Format.Format_RGB32)


def pixels_of(picture):
    data = b"" if picture.isNull() else picture.constBits().asstring(picture.sizeInBytes())
    return np.frombuffer(data, np.uint32).reshape(picture.height(), picture.width())


def is_drawn(picture):
    counts = np.unique(pixels_of(picture), return_counts=True)[1]
    return len(counts) > 16 and counts.max() < 0.98 * counts.sum()
