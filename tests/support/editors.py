"""Looking at a plugin's editor from outside. These need a QApplication on the same X server."""

import os
from pathlib import Path

import numpy as np
import psutil
from PyQt6.QtGui import QGuiApplication, QImage

FIRST = (None, 0)


def picture_of(window_id):
    return QGuiApplication.primaryScreen().grabWindow(window_id).toImage().convertToFormat(QImage.Format.Format_RGB32)


def pixels_of(picture):
    data = b"" if picture.isNull() else picture.constBits().asstring(picture.sizeInBytes())
    return np.frombuffer(data, np.uint32).reshape(picture.height(), picture.width())


def is_drawn(picture):
    counts = np.unique(pixels_of(picture), return_counts=True)[1]
    return len(counts) > 16 and counts.max() < 0.98 * counts.sum()


class Musician:
    def __init__(self, user):
        self.user, self.document, self.said = user, user.window.document, []
        self.session = self.document.session
        self.session.notify = self.said.append
        self.editors = user.window.rack.editors

    def open(self, place=FIRST):
        """Click the card's button, and wait for the editor's frame. What is in it may not be ready yet."""
        self.user.wait_for(lambda: self.document.status(place), "the plugin")
        self.user.window.rack.show_chain(of_sum=True)
        self.user.click(self.user.on(self.user.window.rack.cards[place[1]].editor))
        self.id = self.user.wait_for(lambda: self.user.editor_window(place), "the editor")

    def pixels(self):
        return pixels_of(picture_of(self.id)).copy()

    def turn(self, knob, by_px):
        """With no window manager, the editor lies in the screen's corner."""
        self.user.drag(knob, (knob[0], knob[1] - by_px), release=False)
        self.user.wait_for(lambda: self.document.dragging, "the drag")
        self.user.do("mouseup", 1)
        self.user.wait_for(lambda: self.document.history.can_undo and not self.document.dragging, "the drag's end")

    def helper(self):
        return psutil.Process(int(self.user.display.do("getwindowpid", self.id)))

    def photograph(self, name):
        if folder := os.environ.get("PARTITA_PICTURES"):
            picture_of(0).save(str(Path(folder) / f"{name}.png"))
