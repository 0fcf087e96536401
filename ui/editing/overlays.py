"""Feeds the layers for the correction and the inserts. Their curves are computed off the window's thread."""

import contextlib
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
from PyQt6.QtCore import QObject, QTimer

from partita.engine import Correction, PartitaError, Preset, correction_gain_db
from partita.engine.base.arrays import Floats, from_db, to_db
from partita.engine.editing import inserts
from partita.engine.live.designer import Design
from partita.engine.live.session import LiveSession
from partita.engine.rack import crossover_db, crossover_delay_ms, dynamic_gain_db
from partita.engine.rack.crossovers import crossover_warnings
from partita.engine.rack.paths import dynamic_bands, needs_crossover
from partita.ui.document import Document
from partita.ui.editing.layers import CorrectionLayer, Curve, InsertLayer, MovingLayer
from partita.ui.view.plot import VIEW_HZ, EqualiserPlot

_REFRESH_MS = 50  # The engine reports this often.
# The effects that are one gain at any moment, so that the curve can show them truly.
_PLAIN_GAINS = {
    f"partita:{name}" for name in ("dynamic", "gain", "compressor", "expander", "gate", "limiter", "leveller")
}


@dataclass(frozen=True)
class _Shares:
    """The response, and each crossover as a factor. `detector` is what the selected band hears if it has none."""

    design: Design
    frequencies_hz: Floats
    still_db: Floats
    by_band: dict[int, Floats]
    detector: dict[int, Floats]
    delay_ms: float
    warnings: tuple[str, ...]


class Overlays(QObject):
    def __init__(self, session: LiveSession, document: Document, plot: EqualiserPlot) -> None:
        super().__init__(plot)
        self._session, self._document, self._plot = session, document, plot
        self.correction, self.inserts = CorrectionLayer(), InsertLayer()
        self.moving, self.taken = MovingLayer(), MovingLayer(takes_away=True)
        for layer, depth in ((self.correction, 0.5), (self.inserts, 0.6), (self.moving, 0.7), (self.taken, 0.8)):
            plot.view.addItem(layer, ignoreBounds=True)
            layer.setZValue(depth)
            layer.hide()
        self._worker: threading.Thread | None = None
        self._asked_correction: tuple[object, ...] = ()
        self._asked_design: Design | None = None
        self._asked_band = 0
        self._moved_shares: _Shares | None = None
        self._correction_curve: Curve | None = None
        self._shares: _Shares | None = None
        self._marked: tuple[object, ...] = ()
        self._moved: tuple[object, ...] = ()
        document.changed.connect(self._show_selection)
        timer = QTimer(self)
        timer.timeout.connect(self._refresh)
        timer.start(_REFRESH_MS)

    @property
    def delay_ms(self) -> float:
        """The most by which the crossovers delay any frequency."""
        return self._shares.delay_ms if self._shares else 0.0

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._shares.warnings if self._shares else ()

    def _show_selection(self) -> None:
        bands, selection = self._plot.bands, frozenset() if self._document.filter else self._document.selection
        if selection != bands.selection:
            bands.selection = selection
            bands.update()

    def _refresh(self) -> None:
        design = self._session.design
        if design and not (self._worker and self._worker.is_alive()):
            self._ask(design)
        self._show_correction()
        shares = self._shares
        self._show_inserts(shares)
        self._show_gains(shares)

    def _ask(self, design: Design) -> None:
        correction, wish = self._document.preset.correction, design.wish
        asked = (correction.chains, wish.rate_hz, wish.channels) if correction else ()
        if asked != self._asked_correction:
            self._asked_correction = asked
            if not (correction and self._document.dragging):  # Or it would flicker while one of its filters moves.
                self._correction_curve = None
            if correction:
                self._start(lambda: self._find_correction(correction, wish.rate_hz, wish.channels))
        elif design is not self._asked_design or self._document.selected != self._asked_band:
            self._asked_design, self._asked_band = design, self._document.selected
            if any(inserts.placed(design.still)):
                self._start(partial(self._find_shares, design, self._asked_band))
            else:
                self._shares = None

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

    def _find_shares(self, design: Design, selected: int) -> None:
        preset, rate_hz, old = design.still, design.wish.rate_hz, self._shares

        def shares(bands: Iterable[int]) -> dict[int, Floats]:
            return {
                band: 10 ** (crossover_db(preset, band, rate_hz, frequencies_hz, length_taps=design.length_taps) / 20)
                for band in bands
            }

        if old and _split_of(old.design) == _split_of(design):
            frequencies_hz, by_band, delay_ms, warnings = old.frequencies_hz, old.by_band, old.delay_ms, old.warnings
        else:
            frequencies_hz = _frequencies_hz(preset, rate_hz)
            by_band = shares(index for index, band in enumerate(preset.bands) if needs_crossover(band))
            delay_ms, warnings = crossover_delay_ms(preset, rate_hz), crossover_warnings(preset, rate_hz)
            dynamic_gain_db(preset, rate_hz, {}, frequencies_hz)  # The first call for these edges is the slow one.
        detector, still_db = shares({selected} & set(dynamic_bands(preset))), design.filter.gain_db(frequencies_hz)[0]
        self._shares = _Shares(design, frequencies_hz, still_db, by_band, detector, delay_ms, warnings)

    def _show_correction(self) -> None:
        layer, curve, on = self.correction, self._correction_curve, bool(self._document.preset.active_correction)
        if curve is not layer.curve or on != layer.on:
            layer.curve, layer.on = curve, on
            layer.setVisible(curve is not None)
            layer.update()

    def _show_inserts(self, shares: _Shares | None) -> None:
        document, layer, shown = self._document, self.inserts, self._plot.bands.preset
        marks = {}
        for index, band in enumerate(document.preset.bands[: len(shown.bands)]):
            if band.inserts:
                failed = any((each := document.status((index, at))) and each.error for at in range(len(band.inserts)))
                marks[index] = "failed" if failed else "bypassed" if all(i.bypass for i in band.inserts) else "on"
        share = (
            (shares.by_band | shares.detector).get(document.selected) if shares and document.selected in marks else None
        )
        marked = (marks, shown.edges_hz, id(share))
        if marked != self._marked:
            self._marked, self._share = marked, share  # Held, so that no other array gets its id.
            layer.marks, layer.edges_hz = marks, shown.edges_hz
            layer.crossover = (shares.frequencies_hz, to_db(share)) if shares and share is not None else None
            layer.setVisible(bool(marks))
            layer.update()

    def _show_gains(self, shares: _Shares | None) -> None:
        document = self._document
        gains_db: dict[int | None, float] = {}
        shapes: list[tuple[tuple[float, ...], tuple[float, ...]]] = []
        if shares and self._session.board and not self._session.bypass:
            for place, insert in inserts.placed(document.preset):
                status = document.status(place)
                if status and status.curve_hz:
                    shapes.append((status.curve_hz, status.curve_db))
                elif status and insert.plugin.casefold() in _PLAIN_GAINS:
                    gains_db[place[0]] = round(gains_db.get(place[0], 0.0) + status.gain_db, 2)
        if (gains_db, shapes) == self._moved and shares is self._moved_shares:
            return
        self._moved, self._moved_shares, self.moving.curve, self.taken.curve = (gains_db, shapes), shares, None, None
        if shares:
            hz, now_db = shares.frequencies_hz, shares.still_db
            if any(gains_db.values()):
                self.moving.still_db, now_db = now_db, now_db + _moving_db(shares, gains_db)
                self.moving.curve = hz, now_db
            if shapes:
                self.taken.still_db = now_db
                self.taken.curve = hz, now_db + np.sum([np.interp(hz, *shape) for shape in shapes], axis=0)
        for layer in (self.moving, self.taken):
            layer.setVisible(layer.curve is not None)
            layer.update()


def _moving_db(shares: _Shares, gains_db: dict[int | None, float]) -> Floats:
    preset, rate_hz = shares.design.still, shares.design.wish.rate_hz
    factor = np.ones(len(shares.frequencies_hz))
    for band, share in shares.by_band.items():  # The crossovers are in phase, and sum to 1.
        factor += (from_db(gains_db.get(band, 0.0)) - 1) * share
    of_bands_db = {band: gain_db for band, gain_db in gains_db.items() if band is not None}
    return (
        to_db(factor) + dynamic_gain_db(preset, rate_hz, of_bands_db, shares.frequencies_hz) + gains_db.get(None, 0.0)
    )


def _frequencies_hz(preset: Preset, rate_hz: int) -> Floats:
    """Closer together around the edges of the bands with inserts."""
    bands = [index for index, band in enumerate(preset.bands) if band.inserts]
    top_hz = min(VIEW_HZ[1], rate_hz / 2)
    edges_hz = [edge_hz for band in bands for edge_hz in preset.edges_hz[max(band - 1, 0) : band + 1]]
    near_hz = np.outer(edges_hz, np.geomspace(0.9, 1 / 0.9, 2 * (8 // max(len(bands) // 8, 1)) + 1))
    return np.union1d(np.geomspace(VIEW_HZ[0], top_hz, 400), near_hz.clip(VIEW_HZ[0], top_hz))


def _split_of(design: Design) -> tuple[object, ...]:
    """All that shapes the crossovers and the dynamic bands."""
    preset = design.still
    bands = [(band.high_hz, band.edge_octaves, bool(band.inserts), needs_crossover(band)) for band in preset.bands]
    shape = preset.phase, preset.window, preset.stopband_db, preset.crossover_db_per_octave
    return bands, dynamic_bands(preset), shape, design.length_taps, design.wish.rate_hz
