"""The controls for the whole sound: preset, preamp, phase, bypass, recording and the output switch."""

import time
from collections.abc import Callable
from pathlib import Path

from partita.engine import PartitaError, factory_presets, load_preset
from partita.engine.base import limits
from partita.engine.live.session import LiveSession
from partita.ui.document import Document
from partita.ui.files.preset_files import PresetFiles
from partita.ui.kit.dialogs import AskPath
from partita.ui.kit.numbers import NumberField
from partita.ui.kit.widgets import Bar, Choice, button, plain_label


class TopBar(Bar):
    def __init__(
        self,
        session: LiveSession,
        document: Document,
        files: PresetFiles,
        ask_path: AskPath,
        switch_output: Callable[[bool], None],
    ) -> None:
        super().__init__()
        self._session, self._document, self._ask_path = session, document, ask_path
        self._factory = [(load_preset(path).name, path) for path in factory_presets().values()]
        self.presets, self.phase = Choice(13), Choice(8)
        self.preamp = NumberField("Preamp", "dB", limits.GAIN_DB, 2, 0.5)
        self.phase.setToolTip("Minimum phase adds no latency. Linear phase delays every frequency by half the filter.")
        self.bypass = button("Bypass", "Hear the input as it is", session.set_bypass, checkable=True)
        self.record = button("Record", "Record the output to a file", self._record, checkable=True, style="alarm")
        self.output = button("Output", "Turn the output on or off", switch_output, checkable=True, style="power")
        self.add(plain_label("Partita", "brand"))
        self.add(self.presets, "Preset")
        self.add(button("Open…", "Open a preset, or another tool's EQ file", lambda _: files.ask_and_open()))
        self.add(button("Save", "Save this preset", lambda _: files.save()))
        self.row.addStretch()
        self.add(self.preamp, "Preamp")
        self.add(self.phase, "Phase")
        self.row.addSpacing(8)
        for each in (self.bypass, self.record, self.output):
            self.add(each)
        self.presets.chosen.connect(lambda path: files.open(path) if path else None)
        self.preamp.edited.connect(
            lambda gain_db: document.edit(lambda preset: preset.replace(preamp_db=gain_db), "preamp")
        )
        self.phase.chosen.connect(lambda phase: document.edit(lambda preset: preset.replace(phase=phase)))
        document.changed.connect(lambda: self.preamp.show_value(document.preset.preamp_db))
        self.preamp.show_value(document.preset.preamp_db)

    def refresh(self) -> None:
        session, document = self._session, self._document
        self.presets.offer([(document.title + " *" * document.modified, None), *self._factory], None)
        self.phase.offer([("Minimum", "minimum"), ("Linear", "linear")], document.preset.phase)
        self.bypass.setChecked(session.bypass)
        self.output.setChecked(not session.output.muted)
        self.output.setText("Output off" if session.output.muted else "Output on")
        if session.recorder and session.recorder.failed:
            session.stop_recording()
        recorder = session.recorder
        self.record.setChecked(recorder is not None)
        self.record.setText("Stop {}:{:02}".format(*divmod(int(recorder.recorded_s), 60)) if recorder else "Record")

    def _record(self, on: bool) -> None:
        if not on:
            self._session.stop_recording()
            return
        suggested = Path.home() / time.strftime("Partita %Y-%m-%d %H.%M.%S.wav")
        if path := self._ask_path("Record to", suggested, "Sound files (*.wav *.flac)"):
            try:
                self._session.start_recording(path)
            except PartitaError as error:
                self._session.notify(str(error))
