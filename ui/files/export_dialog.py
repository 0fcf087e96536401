"""Asks in which form to export."""

from typing import get_args

from PyQt6.QtWidgets import QFormLayout, QWidget

from partita.engine.base import limits
from partita.engine.eqfiles import EXPORT_FORMATS, ExportFormat
from partita.engine.preset.settings import Phase
from partita.ui.kit.dialogs import Dialog
from partita.ui.kit.numbers import NumberField
from partita.ui.kit.widgets import Choice

_WITH_TAPS = ("wav", "camilladsp", "pipewire")
_USUAL_RATE_HZ = 48_000
_PHASES: tuple[Phase, ...] = get_args(Phase)


class ExportDialog(Dialog):
    def __init__(self, parent: QWidget, phase: Phase) -> None:
        body = QWidget()
        super().__init__(parent, "Export the response", body, "Export…")
        self._kind, self._phase = Choice(24), Choice(8)
        self._rate = NumberField("Sample rate", "Hz", limits.RATE_HZ, 0, 100)
        self._rate.show_value(_USUAL_RATE_HZ)
        self._kind.offer([(kind.label, kind) for kind in EXPORT_FORMATS], EXPORT_FORMATS[0])
        self._phase.offer([(each.capitalize(), each) for each in _PHASES], phase)
        form = QFormLayout(body)
        for caption, field in (("Format", self._kind), ("Sample rate", self._rate), ("Phase", self._phase)):
            field.setAccessibleName(caption)
            form.addRow(caption, field)
        self._kind.currentIndexChanged.connect(self._enable)
        self._enable()
        self._kind.setFocus()

    def choices(self) -> tuple[ExportFormat, int, Phase]:
        self._rate.interpretText()
        rate_hz = round(self._rate.value()) if self._rate.isEnabled() else _USUAL_RATE_HZ
        return EXPORT_FORMATS[self._kind.currentIndex()], rate_hz, _PHASES[self._phase.currentIndex()]

    def _enable(self) -> None:
        for field in (self._rate, self._phase):
            field.setEnabled(EXPORT_FORMATS[self._kind.currentIndex()].name in _WITH_TAPS)
