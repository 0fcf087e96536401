"""Spectrum grab, removing hum, fitting the bands, and matching a reference."""

import copy
from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import QObject, QTimer
from PyQt6.QtWidgets import QFormLayout, QWidget

from partita.engine import InputError, Preset
from partita.engine.assist import (
    Hum,
    Match,
    cut_resonance,
    find_hum,
    find_resonance,
    fit_bands,
    match_spectrum,
    measure_spectrum,
    remove_hum,
)
from partita.engine.assist.listener import InputListener
from partita.engine.base import limits
from partita.engine.mixer.strip import Strip
from partita.engine.preset import adjust
from partita.ui.document import Document
from partita.ui.kit.dialogs import Dialog, ask_sound_path, ask_which
from partita.ui.kit.job import Completion, JobBanner, JobProgress
from partita.ui.kit.menu import Menu
from partita.ui.kit.notices import Say
from partita.ui.kit.numbers import NumberField
from partita.ui.view.analyser import AnalyserPanel

_LISTEN_MS = 300
_LEAST_HEARD_S = 2.0
_FEW_BANDS = 8


class AssistTools(QObject):
    """The Assist menu's commands."""

    def __init__(
        self,
        document: Document,
        analyser: AnalyserPanel,
        job: JobBanner,
        say: Say,
        folder: Callable[[], Path],
    ) -> None:
        """`folder` tells where the user's sound files are."""
        QObject.__init__(self, analyser)
        self._document, self._analyser = document, analyser
        self._job, self._say, self._folder = job, say, folder
        self._request = document.session.request
        document.switched.connect(self._forget)
        self.listener = InputListener()
        timer = QTimer(self)
        timer.timeout.connect(self._listen)
        timer.start(_LISTEN_MS)

    def fill(self, menu: Menu) -> None:
        menu.add("&Cut the resonance at the cursor", "G", self._grab_at_cursor).setAutoRepeat(False)
        menu.add("Remove the h&um", "H", self.remove_hum).setAutoRepeat(False)
        menu.add("&Fit the bands to the sound…", "Ctrl+Shift+F", self._ask_to_fit)
        menu.addSeparator()
        menu.add("&Match a reference…", "Ctrl+Shift+M", self._ask_to_match, lambda: self._job.idle)
        menu.add("Forget the input &heard so far", "", self._forget)

    def grab(self, near_hz: float) -> None:
        try:
            resonance = find_resonance(*self._analyser.input_spectrum(), near_hz)
        except InputError as error:
            self._say(str(error))
            return
        self._document.edit(lambda preset: cut_resonance(preset, resonance))
        self._document.select(adjust.band_at(self._document.preset, resonance.centre_hz))

    def remove_hum(self) -> None:
        self._listen()
        heard = self.listener.last_sound()
        hum = find_hum(*heard) if heard else None
        if hum is None:
            question = "No hum stands out in the input just now. Notch that of the mains all the same?"
            mains_hz = {"50 Hz": 50.0, "60 Hz": 60.0}
            if not (answer := ask_which(self._analyser, "Remove the hum", question, *mains_hz)):
                return
            hum = Hum(mains_hz[answer])
        old = self._document.preset
        self._document.edit(lambda preset: remove_hum(preset, hum))
        if self._document.preset != old:
            count = len(hum.harmonics)
            self._say(f"The hum of {hum.mains_hz:.1f} Hz is removed with {count} notch{'es' if count > 1 else ''}.")

    def fit(self, count: int) -> None:
        old, spectrum = self._document.preset, self._analyser.long_term_spectrum()
        self._document.edit(lambda preset: fit_bands(preset, *spectrum, count))
        if old.moves and not self._document.preset.moves:
            self._say("The moves were for the old bands, and are removed. Undo brings them back.")

    def match(self, reference: Path) -> None:
        """Take its colour and keep the input's level, since a mastered reference could be far louder."""
        strip, preset = self._document.strip, self._document.preset
        file, heard = self._document.session.request.file, copy.deepcopy(self.listener.spectrum)

        def work(task: JobProgress) -> Completion:
            source = measure_spectrum(file, progress=task.progress) if file else heard
            if source is None or (not file and source.seconds < _LEAST_HEARD_S):
                raise InputError("too little of the input has been heard. Let it play for some seconds, and try again.")
            wanted = measure_spectrum(reference, progress=task.progress)
            match = match_spectrum(preset, source, wanted, keep_level=True)
            task.progress(1, 1)
            return lambda: self._take(match, strip, preset, reference)

        self._job.start(f"Matching “{reference.name}”", work)

    def _take(self, match: Match, strip: Strip, asked: Preset, reference: Path) -> None:
        if (self._document.strip, self._document.preset) != (strip, asked):
            self._say("The preset was changed meanwhile, so the match is not used. Match again.")
            return
        self._document.edit(lambda _: match.preset)
        done = [f"Matched to “{reference.name}”, at the input's own level."] if match.preset is not asked else []
        advice = ["For a closer match, choose a layout with more bands first."] if len(asked.bands) < _FEW_BANDS else []
        self._say(*done, *advice, *(f"Warning: {warning}" for warning in match.warnings))

    def _grab_at_cursor(self) -> None:
        if reading := self._analyser.reading:
            self.grab(reading.frequency_hz)
        else:
            self._say("Point at a peak first, or press Shift+P for the highest one.")

    def _ask_to_fit(self) -> None:
        body, count = QWidget(), NumberField("Bands", "", (1, limits.MAX_BANDS), 0, 1)
        count.show_value(max(len(self._document.preset.bands), 2))
        QFormLayout(body).addRow("Bands, with their edges in the valleys of the last 10 s", count)
        dialog = Dialog(self._analyser, "Fit the bands", body, "Fit")
        count.setFocus()
        count.selectAll()
        if dialog.ask():
            self.fit(round(count.value()))

    def _ask_to_match(self) -> None:
        if path := ask_sound_path(self._analyser, "Choose the reference", self._folder()):
            self.match(path)

    def _forget(self) -> None:
        self.listener = InputListener()

    def _listen(self) -> None:
        session = self._document.session
        if session.request != self._request:
            self._request = session.request
            self._forget()
        self.listener.update(session.shared_state)
