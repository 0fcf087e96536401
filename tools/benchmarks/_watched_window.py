"""`partita gui` with a log of its redraws. Run as a module it is the window, and `WatchedWindow` starts it."""

import json
import math
import os
import shutil
import signal
import struct
import subprocess
import sys
import time
from pathlib import Path

from partita.engine import load_preset
from partita.engine.mixer.open_preset import OpenPreset
from support.command import wait_for

REDRAW = struct.Struct("dd")


class WatchedWindow:
    """After the block, `redraws` holds (time in s, level on the 1 kHz band's meter in dB) and `report` the report."""

    def __init__(self, display, folder, *arguments):
        self._folder, self._display = Path(folder), display
        shutil.rmtree(self._folder / "config", ignore_errors=True)
        (self._folder / "layout.json").unlink(missing_ok=True)
        self.process = subprocess.Popen(
            [sys.executable, "-m", __name__, folder, "gui", "--report", self._folder / "report.json", *arguments],
            env={**os.environ, **display.environment, "XDG_CONFIG_HOME": str(self._folder / "config")},
        )

    def __enter__(self):
        wait_for((self._folder / "layout.json").exists, "the window")
        self._layout = json.loads((self._folder / "layout.json").read_text())
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait()
        self.redraws = list(REDRAW.iter_unpack((self._folder / "redraws").read_bytes()))
        self.report = json.loads((self._folder / "report.json").read_text())

    def at(self, frequency_hz, gain_db=0.0):
        """A place on the screen, while the plot's scales are as they were at the start."""
        (x, y), (decade_x, ten_db_y) = self._layout
        return round(x + (decade_x - x) * math.log10(frequency_hz / 1000)), round(y + (ten_db_y - y) * gain_db / 10)

    def wiggle_edge(self, edge_hz, seconds):
        self._wiggle(self.at(edge_hz, -15), (10, 0), seconds)

    def wiggle_gain(self, frequency_hz, seconds):
        self._wiggle(self.at(frequency_hz), (0, 60), seconds)

    def wiggle_filter(self, held, seconds):
        self._wiggle(self.at(held.frequency_hz, held.gain_db), (200, 40), seconds)

    def _wiggle(self, start, reach_px, seconds):
        """Drag to and fro, with 100 pointer events a second."""
        path = []
        for step in range(round(100 * seconds)):
            place = (at + round(reach * math.sin(step / 8)) for at, reach in zip(start, reach_px, strict=True))
            path += ["mousemove", *place, "sleep", 0.01]
        self._display.command(
            "mousemove", *start, "mousedown", 1, *path, "mousemove", *start, "mouseup", 1
        ).communicate()

    def open_preset(self, name):
        """As the Open command does, without its dialog."""
        (self._folder / "open").write_text(name)
        (self._folder / "layout.json").unlink()
        self.process.send_signal(signal.SIGUSR1)
        self.__enter__()
        return load_preset(name)

    def redraws_per_s(self, start_s, end_s):
        return sum(start_s <= time_s < end_s for time_s, _ in self.redraws) / (end_s - start_s)


def _run_window(folder, arguments):
    from PyQt6.QtCore import QTimer

    from partita.app.cli import main
    from partita.engine.preset.adjust import band_at
    from partita.ui.shell.window import MainWindow
    from partita.ui.view.meter_layer import MeterLayer

    redraws = (folder / "redraws").open("wb")  # On disk, since a soak watches this process's memory.
    windows = []
    draw, make = MeterLayer.draw, MainWindow.__init__

    def logged_draw(layer, *painting):
        draw(layer, *painting)
        band = min(band_at(windows[0].document.preset, 1000), len(layer.levels.level_db) - 1)
        redraws.write(REDRAW.pack(time.monotonic(), layer.levels.level_db[band]))

    def announce():
        window = windows[0]
        if not window.session.shared_state:
            QTimer.singleShot(100, announce)
        elif window.session.output.muted:
            window.top_bar.set_muted(False)
            QTimer.singleShot(300, announce)
        else:
            points = (window.plot.mapToGlobal(window.plot.to_position(*at)) for at in ((1000, 0), (10_000, 10)))
            (folder / "layout.part").write_text(json.dumps([(point.x(), point.y()) for point in points]))
            (folder / "layout.part").rename(folder / "layout.json")

    def make_full_size(window, *arguments, **options):
        make(window, *arguments, **options)
        windows.append(window)
        window.setGeometry(window.screen().geometry())
        QTimer.singleShot(500, announce)

    def open_preset():
        windows[0].document.open(OpenPreset.new(load_preset((folder / "open").read_text())))
        QTimer.singleShot(300, announce)

    signal.signal(signal.SIGUSR1, lambda *_: QTimer.singleShot(0, open_preset))
    MeterLayer.draw, MainWindow.__init__ = logged_draw, make_full_size
    with redraws:
        main(arguments)


if __name__ == "__main__":
    _run_window(Path(sys.argv[1]), sys.argv[2:])
