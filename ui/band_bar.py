"""Exact values for the selected band."""

import math

from partita.engine import edits, limits
from partita.ui.document import Document
from partita.ui.plot import VIEW_HZ
from partita.ui.widgets import Bar, NumberField, button

_AUTOMATIC_OCTAVES = -0.1


class BandBar(Bar):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.number = NumberField("Band number", "", (1, limits.MAX_BANDS), 0, 1)
        self.number.setFixedWidth(self.number.fontMetrics().horizontalAdvance("000") + 20)
        self.low = NumberField("Lower edge", "Hz", limits.EDGE_HZ, 1, None)
        self.high = NumberField("Upper edge", "Hz", limits.EDGE_HZ, 1, None)
        self.gain = NumberField("Band gain", "dB", limits.GAIN_DB, 2, 0.5)
        self.softness = NumberField("Softness", "oct", (_AUTOMATIC_OCTAVES, limits.EDGE_OCTAVES[1]), 2, 0.1)
        self.softness.setSpecialValueText("auto")
        self.softness.setToolTip("The width of the transition at the upper edge. 0 is as sharp as can be.")
        self.mute = button("Mute", "Silence this band", lambda on: self._change(mute=on), checkable=True, style="alarm")
        self.solo = button("Solo", "Hear only the soloed bands", lambda on: self._change(solo=on), checkable=True)
        self.split = button("Split", "Cut this band in two. You can also double-click in it.", lambda _: self._split())
        self.remove = button(
            "Remove edge",
            "Join this band to the next. You can also double-click an edge.",
            lambda _: self.remove_edge(),
        )
        for field, caption in (
            (self.number, "Band"),
            (self.low, "From"),
            (self.high, "To"),
            (self.gain, "Gain"),
            (self.softness, "Softness"),
        ):
            self.add(field, caption)
        self.row.addSpacing(8)
        self.add(self.mute)
        self.add(self.solo)
        self.row.addStretch()
        self.add(self.split)
        self.add(self.remove)
        self.number.edited.connect(lambda number: document.select(round(number) - 1))
        self.low.edited.connect(lambda to_hz: self._move_edge(document.selected - 1, to_hz))
        self.high.edited.connect(lambda to_hz: self._move_edge(document.selected, to_hz))
        self.gain.edited.connect(lambda gain_db: self._change(gain_db=gain_db))
        self.softness.edited.connect(lambda octaves: self._change(edge_octaves=None if octaves < 0 else octaves))
        document.changed.connect(self._refresh)
        self._refresh()

    def remove_edge(self) -> None:
        """Remove the selected band's upper edge, or the lower one of the last band."""
        if edges_hz := self._document.preset.edges_hz:
            edge = min(self._document.selected, len(edges_hz) - 1)
            self._document.edit(lambda preset: edits.remove_edge(preset, edge))

    def _change(self, **changes: object) -> None:
        self._document.edit(lambda preset: edits.change_band(preset, self._document.selected, **changes))

    def _move_edge(self, edge: int, to_hz: float) -> None:
        self._document.edit(lambda preset: edits.move_edge(preset, edge, to_hz))
        self._refresh()  # The edge may have stopped short, or not moved at all.

    def _split(self) -> None:
        edges_hz, band = self._document.preset.edges_hz, self._document.selected
        low_hz = edges_hz[band - 1] if band else min(VIEW_HZ[0], *edges_hz, math.inf) * 0.9
        high_hz = edges_hz[band] if band < len(edges_hz) else max(VIEW_HZ[1], low_hz * 1.1)
        self._document.edit(lambda preset: edits.split_band(preset, float(f"{math.sqrt(low_hz * high_hz):.4g}")))

    def _refresh(self) -> None:
        preset, index = self._document.preset, self._document.selected
        band = preset.bands[index]
        self.number.show_value(index + 1)
        for field, edge_hz, end in (
            (self.low, preset.bands[index - 1].high_hz if index else None, "0 Hz"),
            (self.high, band.high_hz, "the top"),
        ):
            field.setEnabled(edge_hz is not None)
            field.setSpecialValueText("" if edge_hz else end)
            field.show_value(edge_hz or field.minimum())
        self.gain.show_value(band.gain_db)
        self.softness.setEnabled(band.high_hz is not None)
        self.softness.show_value(_AUTOMATIC_OCTAVES if band.edge_octaves is None else band.edge_octaves)
        self.mute.setChecked(band.mute)
        self.solo.setChecked(band.solo)
        self.remove.setEnabled(len(preset.bands) > 1)
