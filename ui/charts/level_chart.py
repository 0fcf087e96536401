"""Band levels saved as an image."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyqtgraph as pg

from partita.engine.banks import BandLevel
from partita.ui.charts.chart import chart
from partita.ui.kit import theme

_RANGE_DB = 100.0
_LOWEST_HZ = 20.0


def save_level_chart(path: Path, title: str, levels: Sequence[BandLevel]) -> None:
    """Draw each band's RMS as a bar, and its peak as a line above it."""
    # A logarithmic axis never reaches the first band's 0 Hz.
    edges = np.log10([min(_LOWEST_HZ, levels[0].high_hz / 1.26), *(band.high_hz for band in levels)])
    rms_db, peaks_db = np.array([(band.rms_dbfs, band.peak_dbfs) for band in levels]).T
    top_db = peaks_db.max() + 6
    floor_db = max(rms_db.min() - 12, top_db - _RANGE_DB)
    with chart(path, title, "Level (dBFS)") as plot:
        legend = plot.addLegend(colCount=2, offset=(10, 1))
        bars = pg.BarGraphItem(
            x0=edges[:-1],
            x1=edges[1:],
            y0=floor_db,
            y1=np.maximum(rms_db, floor_db),
            brush=theme.colour(theme.OUTPUT, 0.7),
            pen=theme.BACKGROUND,
        )
        plot.addItem(bars)
        legend.addItem(bars, "RMS")
        pen = pg.mkPen(theme.ACCENT, width=2)
        plot.plot(np.repeat(edges, 2)[1:-1], np.repeat(peaks_db, 2), connect="pairs", pen=pen, name="Peak")
        plot.setXRange(edges[0], edges[-1], padding=0)
        plot.setYRange(floor_db, top_db, padding=0)
