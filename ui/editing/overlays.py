"""Feeds the layers for the correction and the inserts. Their curves are computed off the window's thread."""

import contextlib
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
from PyQt6.QtCore import QObject, QTimer

from partita.engine import Correction, PartitaError, Preset, correction_gain_db
from partita.engine.base.arrays import Floats, to_db
from partita.engine.editing import inserts, moving
from partita.engine.live.designer import LiveDesign
from partita.engine.rack import crossover_db, crossover_delay_ms, dynamic_gain_db
from partita.engine.rack.crossovers import crossover_warnings
from partita.engine.rack.paths import dynamic_bands, needs_crossover
from partita.ui.document import Document
from partita.ui.editing.filter_commands import CHANNELS
from partita.ui.editing.layers import CorrectionLayer, Curve, InsertLayer, MovingLayer
from partita.ui.view.plot import EqualiserPlot
from partita.ui.view.view_state import VIEW_HZ

_REFRESH_MS = 50  # The engine reports this often.


@dataclass(frozen=True, eq=False)
class _StaticCurves:
    """What changes only with the design. `detector` is what the selected band hears if it has no crossover."""

    design: LiveDesign
    paths: moving.ResponseModel
    detector: dict[int, Floats]
    delay_ms: float
    warnings: tuple[str, ...]


class Overlays(QObject):
    """The controller of the correction's and the inserts' layers."""

    def __init__(self, document: Document, plot: EqualiserPlot) -> None:
        super().__init__(plot)
        self._document, self._plot = document, plot
        self.correction, self.inserts = CorrectionLayer(), InsertLayer()
        self.moving, self.taken = MovingLayer(), MovingLayer(takes_away=True)
        for layer, depth in ((self.correction, 0.5), (self.inserts, 0.6), (self.moving, 0.7), (self.taken, 0.8)):
            plot.view.addItem(layer, ignoreBounds=True)
            layer.setZValue(depth)
            layer.hide()
        self._worker: threading.Thread | None = None
        self._asked_correction: tuple[object, ...] = ()
        self._asked_design: LiveDesign | None = None
        self._asked_band = 0
        self._correction_curve: Curve | None = None
        self._static: _StaticCurves | None = None
        self._shown_crossover: Floats | None = None
        self._moved: tuple[object, ...] = ()
        timer = QTimer(self)
        timer.timeout.connect(self._refresh)
        timer.start(_REFRESH_MS)

    @property
    def delay_ms(self) -> float:
        """The most by which the crossovers delay any frequency."""
        return self._static.delay_ms if self._static else 0.0

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._static.warnings if self._static else ()

    def _refresh(self) -> None:
        design = self._document.session.design
        if design and not (self._worker and self._worker.is_alive()):
            self._ask(design)
        self._show_correction()
        shares = self._static
        self._show_inserts(shares)
        self._show_gains(shares)

    def _ask(self, design: LiveDesign) -> None:
        correction, request = self._document.preset.correction, design.request
        asked = (correction.chains, request.rate_hz, request.channels) if correction else ()
        if asked != self._asked_correction:
            self._asked_correction = asked
            if not (correction and self._document.dragging):  # Or it would flicker while one of its filters moves.
                self._correction_curve = None
            if correction:
                self._start(lambda: self._find_correction(correction, request.rate_hz, request.channels))
        elif design is not self._asked_design or self._document.selected != self._asked_band:
            self._asked_design, self._asked_band = design, self._document.selected
            if any(inserts.placed(design.static)):
                self._start(partial(self._find_static, design, self._asked_band))
            else:
                self._static = None

    def _start(self, job: Callable[[], None]) -> None:
        def work() -> None:
            with contextlib.suppress(PartitaError):  # The session meets the same fault, and reports it.
                job()

        self._worker = threading.Thread(target=work, name="overlays", daemon=True)
        self._worker.start()

    def _find_correction(self, correction: Correction, rate_hz: int, channels: int) -> None:
        top_hz = min(VIEW_HZ[1], rate_hz / 2)
        peaks_hz = [each.frequency_hz for chain in correction.chains for each in chain.filters]
        frequencies_hz = np.union1d(np.geomspace(VIEW_HZ[0], top_hz, 1000), np.clip(peaks_hz, VIEW_HZ[0], top_hz))
        self._correction_curve = frequencies_hz, correction_gain_db(correction, frequencies_hz, rate_hz, channels)

    def _find_static(self, design: LiveDesign, selected: int) -> None:
        preset, rate_hz, channels, old = design.static, design.request.rate_hz, design.request.channels, self._static

        def shares(bands: Iterable[int]) -> dict[int, Floats]:
            return {
                band: 10 ** (crossover_db(preset, band, rate_hz, frequencies_hz, length_taps=design.length_taps) / 20)
                for band in bands
            }

        if old and _split_of(old.design) == _split_of(design):
            frequencies_hz, by_band = old.paths.frequencies_hz, old.paths.crossovers
            delay_ms, warnings = old.delay_ms, old.warnings
        else:
            frequencies_hz = _frequencies_hz(preset, rate_hz)
            by_band = shares(index for index, band in enumerate(preset.bands) if needs_crossover(band))
            delay_ms, warnings = crossover_delay_ms(preset, rate_hz), crossover_warnings(preset, rate_hz)
            dynamic_gain_db(preset, rate_hz, {}, frequencies_hz)  # The first call for these edges is the slow one.
        filters = moving.filter_paths(design.filter, channels, frequencies_hz)
        paths = moving.ResponseModel(preset, rate_hz, channels, frequencies_hz, by_band, filters)
        self._static = _StaticCurves(design, paths, shares({selected} & set(dynamic_bands(preset))), delay_ms, warnings)

    def _show_correction(self) -> None:
        layer, curve, on = self.correction, self._correction_curve, bool(self._document.preset.active_correction)
        if curve is not layer.curve or on != layer.on:
            layer.curve, layer.on = curve, on
            layer.setVisible(curve is not None)
            layer.update()

    def _show_inserts(self, shares: _StaticCurves | None) -> None:
        document, layer, shown = self._document, self.inserts, self._plot.bands.preset
        marks = {}
        for index, band in enumerate(document.preset.bands[: len(shown.bands)]):
            if band.inserts:
                failed = any((each := document.status((index, at))) and each.error for at in range(len(band.inserts)))
                marks[index] = "failed" if failed else "bypassed" if all(i.bypass for i in band.inserts) else "on"
        crossover = (
            {**shares.paths.crossovers, **shares.detector}.get(document.selected)
            if shares and document.selected in marks
            else None
        )
        if (marks, shown.edges_hz) != (layer.marks, layer.edges_hz) or crossover is not self._shown_crossover:
            self._shown_crossover = crossover
            layer.marks, layer.edges_hz = marks, shown.edges_hz
            layer.crossover = (
                (shares.paths.frequencies_hz, to_db(crossover)) if shares and crossover is not None else None
            )
            layer.setVisible(bool(marks))
            layer.update()

    def _show_gains(self, shares: _StaticCurves | None) -> None:
        document, session = self._document, self._document.session
        is_heard = shares and session.shared_state and not session.bypass
        gains = moving.present_gains(document.preset, document.status) if is_heard else []
        moved = (gains, shares, document.channel)
        if moved == self._moved:
            return
        self._moved, self.moving.curve, self.taken.curve = moved, None, None
        if shares and gains:
            self._find_curves(shares.paths, gains)
        for layer in (self.moving, self.taken):
            layer.setVisible(layer.curve is not None)
            layer.update()

    def _find_curves(self, paths: moving.ResponseModel, gains: list[moving.InsertGain]) -> None:
        """They are for the channel that is being edited, or else for the first that has an insert to itself."""
        chosen, match_db = self._document.channel, self._document.late_match_db
        channel = CHANNELS[chosen].lower() if chosen else moving.first_channel(paths.preset)
        name = "" if channel == "all" or paths.channels == 1 else channel
        still_db, plain_db, whole_db = (curve_db + match_db for curve_db in paths.curves_db(gains, channel))
        if not all(each.curve_hz for each in gains):
            self.moving.still_db, self.moving.curve = still_db, (paths.frequencies_hz, plain_db)
            self.moving.key = name and f"{name.capitalize()}, with effects"
        if any(each.curve_hz for each in gains):
            self.taken.still_db, self.taken.curve = plain_db, (paths.frequencies_hz, whole_db)
            self.taken.key = f"Taken away{name and ': '}{name}"


def _frequencies_hz(preset: Preset, rate_hz: int) -> Floats:
    """Closer together around the edges of the bands with inserts."""
    bands = [index for index, band in enumerate(preset.bands) if band.inserts]
    top_hz = min(VIEW_HZ[1], rate_hz / 2)
    edges_hz = [edge_hz for band in bands for edge_hz in preset.edges_hz[max(band - 1, 0) : band + 1]]
    near_hz = np.outer(edges_hz, np.geomspace(0.9, 1 / 0.9, 2 * (8 // max(len(bands) // 8, 1)) + 1))
    return np.union1d(np.geomspace(VIEW_HZ[0], top_hz, 400), near_hz.clip(VIEW_HZ[0], top_hz))


def _split_of(design: LiveDesign) -> tuple[object, ...]:
    """All that shapes the crossovers and the dynamic bands."""
    preset = design.static
    bands = [(band.high_hz, band.edge_octaves, bool(band.inserts), needs_crossover(band)) for band in preset.bands]
    shape = preset.phase, preset.window, preset.stopband_db, preset.crossover_db_per_octave
    return bands, dynamic_bands(preset), shape, design.length_taps, design.request.rate_hz
