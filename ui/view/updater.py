"""Feeds the plot and the spectrogram from the running session, once for each frame on screen."""

import math

import numpy as np

from partita.engine.base.arrays import Floats
from partita.engine.editing import filters
from partita.engine.live.designer import LiveDesign
from partita.engine.metering.analysis import LiveAnalysis
from partita.engine.metering.ballistics import Ballistics
from partita.engine.metering.curve import channel_curves
from partita.engine.metering.spectrum import SpectrumAnalyser
from partita.ui.document import Document
from partita.ui.kit import theme
from partita.ui.view.curves import Trace
from partita.ui.view.plot import EqualiserPlot
from partita.ui.view.spectrogram import ROWS_PER_S, Spectrogram
from partita.ui.view.view_state import AVERAGING_S, VIEW_HZ, ViewState

_TILT_PIVOT_HZ = 1000.0
_RESPONSE_S = 0.03


def tilt_db(frequencies_hz: Floats, state: ViewState) -> Floats:
    return state.tilt_db_per_octave * np.log2(frequencies_hz / _TILT_PIVOT_HZ)


class PlotUpdater:
    """The controller that runs the analysis, and hands its results to the layers."""

    def __init__(self, document: Document, plot: EqualiserPlot, spectrogram: Spectrogram) -> None:
        self._document, self._plot, self._spectrogram = document, plot, spectrogram
        self.analysis = LiveAnalysis()
        self._design: LiveDesign | None = None
        self._response_age_s = math.inf
        self._due_rows = self._auto_preamp_db = 0.0
        self._grid: tuple[SpectrumAnalyser, Floats] | None = None
        self._held_db: Floats | None = None
        document.changed.connect(self.show_bands)

    def draw(self, state: ViewState, elapsed_s: float) -> None:
        design = self._document.session.design
        self._response_age_s += elapsed_s
        if design and design is not self._design and self._response_age_s >= _RESPONSE_S:
            self._design, self._response_age_s = design, 0.0
            frequencies_hz, curves_db = channel_curves(design.filter, *VIEW_HZ)
            curves_db = {label: row_db + self._document.late_match_db for label, row_db in curves_db.items()}
            self._plot.show_response(frequencies_hz, curves_db, bypassed=design.request.bypass)
            self.show_bands()
        self.analysis.update(self._document.session.shared_state, elapsed_s, AVERAGING_S[state.averaging])
        spectrum = self.analysis.sides[0].spectrum
        if self._grid is None or self._grid[0] is not spectrum:
            self._grid, self._held_db = (spectrum, np.log10(spectrum.frequencies_hz)), None
        self._draw_spectra(state, self._grid[1])
        self._draw_meters(elapsed_s)
        if state.spectrogram != "off":
            self._draw_spectrogram(state, self._grid[1], elapsed_s)
        self._plot.redraw()

    def reset_peaks(self) -> None:
        self._held_db = None

    def show_bands(self) -> None:
        document, design = self._document, self._design
        preset = document.preset
        if not document.dragging:  # Or the handle would not stay under the pointer.
            self._auto_preamp_db = design.filter.auto_preamp_db if design and preset.auto_preamp else 0.0
            if design and design.request.preset is preset:
                preset = design.static  # The handles follow the moves.
        base_db = preset.preamp_db + filters.imported_preamp_db(preset) + self._auto_preamp_db
        selected, selection = (None, frozenset[int]()) if document.filter else (document.selected, document.selection)
        self._plot.show_bands(preset, selected, selection, document.channel, base_db)
        layer = self._plot.filters
        layer.listed, layer.selected = filters.listed(preset), document.filter
        layer.is_corrected = preset.active_correction is not None
        layer.rate_hz = design.filter.rate_hz if design else layer.rate_hz
        if not document.dragging:
            self._plot.fit_gains()

    def _draw_spectra(self, state: ViewState, places: Floats) -> None:
        spectra = [side.spectrum for side in self.analysis.sides]
        levels_db = np.array([spectrum.levels_db(state.smoothing_per_octave) for spectrum in spectra])
        lift_db = tilt_db(spectra[0].frequencies_hz, state)
        held_db = levels_db if self._held_db is None else np.maximum(levels_db, self._held_db)
        self._held_db = held_db if state.peak_hold else None
        traces: list[Trace] = []
        key: list[tuple[str, str]] = []
        for index, (name, ink, shown) in enumerate(
            (("Input", theme.INPUT, state.show_input), ("Output", theme.OUTPUT, state.show_output))
        ):
            if shown:
                if state.peak_hold:
                    traces.append(Trace(held_db[index] + lift_db, theme.colour(ink, 0.35)))
                fill = None if key else theme.colour(ink, 0.2)
                traces.append(Trace(levels_db[index] + lift_db, theme.colour(ink), fill=fill))
                key.append((name, ink))
        layer = self._plot.spectra
        layer.places, layer.traces, layer.range_db = places, traces, state.spectrum_range_db
        self._plot.spectrum_key = tuple(key)

    def _draw_meters(self, elapsed_s: float) -> None:
        layer, edges_hz = self._plot.meters, self._plot.bands.preset.edges_hz
        if len(edges_hz) != len(layer.edges_hz):
            layer.levels = Ballistics(len(edges_hz) + 1)
        layer.edges_hz = edges_hz
        layer.levels.advance(*self.analysis.band_levels_db(edges_hz), elapsed_s)

    def _draw_spectrogram(self, state: ViewState, places: Floats, elapsed_s: float) -> None:
        rows, self._due_rows = divmod(self._due_rows + min(elapsed_s, 1) * ROWS_PER_S, 1)
        if rows and not self.analysis.frozen:
            levels_db = self.analysis.sides[1 if state.spectrogram == "output" else 0].spectrum.newest_db()
            self._spectrogram.add(places, levels_db, self._plot.bands.preset.edges_hz, int(rows))
        else:
            self._spectrogram.follow_plot()
