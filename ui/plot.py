"""The main plot: spectra, the running filter's response, the bands, and their meters."""

import math

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPoint, QPointF
from PyQt6.QtWidgets import QLabel

from partita.engine import Preset
from partita.engine.arrays import Floats
from partita.ui import theme
from partita.ui.band_layer import BandLayer
from partita.ui.meter_layer import RANGE_DB, MeterLayer

VIEW_HZ = (15.0, 24_000.0)

_SPECTRUM_DB = (-108.0, 0.0)
_GAIN_STEP_DB = 6
_LEAST_REACH_DB = 18
_AXIS_PX = 52
_METERS_PX = 110


class EqualiserPlot(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    """Its coordinates are log10 of Hz across, and gain in dB up."""

    def __init__(self, preset: Preset) -> None:
        super().__init__()
        self.setAccessibleName("Equaliser plot")
        self.ci.setContentsMargins(6, 12, 6, 8)
        self.ci.setSpacing(2)
        self._main = self._add_row(0, "Gain (dB)", "Spectrum (dBFS)")
        self._main.showGrid(x=True, y=True, alpha=0.12)
        self._main.getAxis("right").setGrid(False)
        self._main.getAxis("right").unlinkFromView()
        self._main.getAxis("right").setRange(*_SPECTRUM_DB)
        self._main.getAxis("right").setTickSpacing(levels=[(18, 0)])
        self._main.getAxis("left").setTickSpacing(levels=[(_GAIN_STEP_DB, 0)])
        self.view = self._main.getViewBox()
        self._input = self._add_curve(self._main, theme.colour(theme.INPUT, 0.7), fill=theme.colour(theme.INPUT, 0.16))
        self._output = self._add_curve(self._main, theme.colour(theme.OUTPUT))
        self._responses: list[pg.PlotCurveItem] = []
        self.bands = BandLayer(preset)
        for layer, depth in ((self.bands, -1), (self.bands.handles, 2)):
            self._main.addItem(layer, ignoreBounds=True)
            layer.setZValue(depth)
        self.meters = MeterLayer()
        strip = self._add_row(1, "Bands (dBFS)", "")
        strip.hideAxis("bottom")
        strip.setFixedHeight(_METERS_PX)
        strip.setYRange(*RANGE_DB, padding=0)
        strip.getAxis("left").setTickSpacing(levels=[(24, -12)])
        strip.getAxis("right").setStyle(showValues=False)
        strip.addItem(self.meters, ignoreBounds=True)
        self._readout = QLabel(self)
        self._readout.setObjectName("readout")
        self._readout.hide()
        self.fit_gains(preset)

    def show_bands(self, preset: Preset, selected: int) -> None:
        self.bands.preset, self.bands.selected = preset, selected
        self.bands.update()

    def fit_gains(self, preset: Preset) -> None:
        """Make room for every handle. Never during a drag, where the scale must hold still."""
        gains_db = [band.gain_db + preset.preamp_db for band in preset.bands]
        low_db, high_db = (
            max(_GAIN_STEP_DB * math.ceil((reach_db + 2) / _GAIN_STEP_DB), _LEAST_REACH_DB) + 1.5
            for reach_db in (-min(gains_db), max(gains_db))
        )
        self.view.setYRange(-low_db, high_db, padding=0)

    def show_spectra(self, frequencies_hz: Floats, input_db: Floats, output_db: Floats) -> None:
        low_db, high_db = self.view.viewRange()[1]
        margin_db = 0.01 * (high_db - low_db)  # Silence lies just out of sight.
        for curve, levels_db in ((self._input, input_db), (self._output, output_db)):
            heights = np.interp(levels_db, (_SPECTRUM_DB[0] - 1.08, _SPECTRUM_DB[1]), (low_db - margin_db, high_db))
            curve.setData(np.log10(frequencies_hz), heights)
        self._input.setFillLevel(low_db - margin_db)

    def show_response(self, frequencies_hz: Floats, gains_db: Floats, *, bypassed: bool) -> None:
        """Draw each row of `gains_db`. In bypass the bright line is level, and the preset's curve is faint."""
        rows = [
            (row, theme.colour(theme.CHANNELS[index]).darker(280 if bypassed else 100))
            for index, row in enumerate(gains_db)
        ]
        if bypassed:
            rows.append((np.zeros(len(frequencies_hz)), theme.colour(theme.ACCENT)))
        while len(self._responses) > len(rows):
            self._main.removeItem(self._responses.pop())
        while len(self._responses) < len(rows):
            self._responses.append(self._add_curve(self._main, theme.colour(theme.ACCENT)))
            self._responses[-1].setSegmentedLineMode("on")  # A wide pen is slow on one long path.
            self._responses[-1].setZValue(1)
        for curve, (row, ink) in zip(self._responses, rows, strict=True):
            curve.setData(np.log10(frequencies_hz), row, pen=pg.mkPen(ink, width=2 * self.devicePixelRatioF()))

    def heard_curve(self) -> tuple[Floats, Floats]:
        """The brightest response as it is drawn, in Hz and dB."""
        places, gains_db = self._responses[-1].getData()
        return 10**places, gains_db

    def show_readout(self, text: str, near: QPoint) -> None:
        self._readout.setText(text)
        self._readout.adjustSize()
        x = min(max(near.x() + 14, 0), self.width() - self._readout.width() - 4)
        self._readout.move(x, min(max(near.y() - 38, 4), self.height() - self._readout.height()))
        self._readout.show()

    def hide_readout(self) -> None:
        self._readout.hide()

    def visible_hz(self) -> tuple[float, float]:
        low, high = self.view.viewRange()[0]
        return 10**low, 10**high

    def to_values(self, position: QPointF) -> tuple[float, float]:
        """The frequency in Hz and the gain in dB at a place in the widget."""
        point = self.view.mapSceneToView(self.viewportTransform().inverted()[0].map(position))
        return 10 ** min(point.x(), 6), point.y()

    def to_position(self, frequency_hz: float, gain_db: float) -> QPointF:
        position: QPointF = self.viewportTransform().map(
            self.view.mapViewToScene(QPointF(math.log10(frequency_hz), gain_db))
        )
        return position

    def _add_row(self, row: int, left_label: str, right_label: str) -> pg.PlotItem:
        plot = self.addPlot(row, 0, axisItems={"bottom": theme.FrequencyAxis("bottom")}, enableMenu=False)
        plot.setMouseEnabled(False, False)
        plot.hideButtons()
        plot.setXRange(*np.log10(VIEW_HZ), padding=0)
        plot.setLabels(left=left_label, right=right_label)
        for side in ("left", "right", "bottom"):
            axis = plot.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setStyle(tickLength=0)
            axis.setPen(theme.INPUT if row == 0 else theme.BACKGROUND)
            axis.setTextPen(theme.FAINT_TEXT)
            if side != "bottom":
                axis.setWidth(_AXIS_PX)
        return plot

    @staticmethod
    def _add_curve(plot: pg.PlotItem, ink: object, fill: object = None) -> pg.PlotCurveItem:
        curve = pg.PlotCurveItem(pen=pg.mkPen(ink), brush=fill, antialias=fill is None, skipFiniteCheck=True)
        plot.addItem(curve, ignoreBounds=True)
        return curve
