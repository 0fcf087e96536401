"""Feeds the plot from the running session, once for each frame on screen."""

import functools
import time

import numpy as np

from partita.engine.arrays import SILENCE_DB
from partita.engine.live.board import FRAMES, Board
from partita.engine.live.designer import Design
from partita.engine.live.session import LiveSession
from partita.engine.metering.ballistics import Ballistics
from partita.engine.metering.curve import response_curve
from partita.engine.metering.levels import BandMeters
from partita.engine.metering.spectrum import Spectrum
from partita.ui.document import Document
from partita.ui.plot import VIEW_HZ, EqualiserPlot


class Monitor:
    def __init__(self, session: LiveSession, document: Document, plot: EqualiserPlot) -> None:
        self._session, self._document, self._plot = session, document, plot
        self._design: Design | None = None
        self._board: Board | None = None
        self._meters: BandMeters | None = None
        self._spectra = (Spectrum(48_000), Spectrum(48_000))
        self._drawn_s = time.monotonic()
        document.changed.connect(self._show_bands)

    def draw(self) -> None:
        elapsed_s, self._drawn_s = time.monotonic() - self._drawn_s, time.monotonic()
        design = self._session.design
        if design and design is not self._design:
            self._design = design
            curve = response_curve(design.filter, *VIEW_HZ)
            self._plot.show_response(*curve, bypassed=design.wish.bypass)
            self._show_bands()
        board = self._session.board
        if board and board is not self._board:
            self._spectra = (Spectrum(board.rate_hz), Spectrum(board.rate_hz))
        self._board = board
        self._draw_spectra(board, elapsed_s)
        self._draw_meters(board, elapsed_s)

    def _show_bands(self) -> None:
        document, design = self._document, self._design
        preset = document.preset
        if not document.dragging:
            self._plot.fit_gains(preset)
            if design and design.wish.preset is preset:
                preset = design.still  # The handles follow the moves.
        self._plot.show_bands(preset, document.selected)

    def _draw_spectra(self, board: Board | None, elapsed_s: float) -> None:
        before, after = self._spectra
        if board:
            sounds = [board.latest(ring, before.frames) for ring in (board.input_ring, board.output_ring)]
        else:
            sounds = [np.zeros((before.frames, 1), np.float32)] * 2
        self._plot.show_spectra(
            before.frequencies_hz, before.update(sounds[0], elapsed_s), after.update(sounds[1], elapsed_s)
        )

    def _draw_meters(self, board: Board | None, elapsed_s: float) -> None:
        layer, edges_hz = self._plot.meters, self._plot.bands.preset.edges_hz
        if len(edges_hz) != len(layer.edges_hz):
            layer.levels = Ballistics(len(edges_hz) + 1)
        layer.edges_hz = edges_hz
        if board is None:
            silence_db = np.full(len(edges_hz) + 1, SILENCE_DB)
            layer.levels.advance(silence_db, silence_db, elapsed_s)
        else:
            if self._meters is None or (self._meters.edges_hz, self._meters.rate_hz) != (edges_hz, board.rate_hz):
                self._meters = BandMeters(edges_hz, board.rate_hz)
            self._meters.update(functools.partial(board.read, board.input_ring), board.counters[FRAMES])
            layer.levels.advance(self._meters.rms_db, self._meters.peak_db, elapsed_s)
        layer.update()
