"""The editing tools: undo, A/B, drawing, snapping, layouts, the correction and the rack's switch."""

from PyQt6.QtWidgets import QWidget

from partita.engine.editing.grids import LAYOUTS, Snap
from partita.engine.live.session import LiveSession
from partita.ui.document import Document
from partita.ui.editing.commands import BandCommands
from partita.ui.kit import theme
from partita.ui.kit.dialogs import show_text
from partita.ui.kit.widgets import Bar, Choice, button, plain_tip, small_button

SNAPS: tuple[tuple[str, Snap], ...] = (("Off", "off"), ("Notes", "notes"), ("Standard", "standard"))


class EditBar(Bar):
    def __init__(self, session: LiveSession, document: Document, commands: BandCommands, rack: QWidget) -> None:
        super().__init__()
        self._session, self._document, self._rack = session, document, rack
        self.undo = button("Undo", "Take back the last change", lambda _: document.undo())
        self.redo = button("Redo", "Make the change again", lambda _: document.redo())
        self.a = small_button("A", "Play setting A", lambda _: self._play("A"), checkable=True)
        self.b = small_button("B", "Play setting B, to compare it with A", lambda _: self._play("B"), checkable=True)
        self.match = button(
            "Match",
            "Turn the louder of A and B down to the other. This is never saved.",
            document.set_matching,
            checkable=True,
        )
        self.draw = button(
            "Draw", "Draw the curve across the bands", lambda on: setattr(document, "drawing", on), checkable=True
        )
        self.snap, self.layouts = Choice(7), Choice(8)
        self.snap.setToolTip("Edges snap to notes, or to the standard frequencies of third-octave bands")
        self.layouts.setToolTip("Switch to other bands, and keep the curve")
        self.correction = button("Correction", "", commands.switch_correction, checkable=True)
        self.warnings = button("Warnings", "What cannot be honoured", lambda _: self.show_warnings(), style="alarm")
        self.remove_correction = small_button("×", "Remove the correction", lambda _: commands.remove_correction())
        self.rack = button("Rack", "Show the effects of the selected band or the sum", rack.setVisible, checkable=True)
        for group in ((self.undo, self.redo), (self.a, self.b, self.match), (self.draw,)):
            for each in group:
                self.add(each)
            self.row.addSpacing(6)
        self.add(self.snap, "Snap")
        self.add(self.layouts, "Layout")
        self.row.addStretch()
        for each in (self.warnings, self.correction, self.remove_correction):
            self.add(each)
        self.row.addSpacing(6)
        self.add(self.rack)
        self.snap.chosen.connect(lambda snap: setattr(document, "snap", snap))
        self.layouts.chosen.connect(lambda name: commands.set_layout(name) if name else None)

    def refresh(self) -> None:
        document = self._document
        correction, count = document.preset.correction, len(document.preset.bands)
        self.undo.setEnabled(document.history.can_undo)
        self.redo.setEnabled(document.history.can_redo)
        self.a.setChecked(document.side == "A")
        self.b.setChecked(document.side == "B")
        self.match.setEnabled(document.comparing)
        self.match.setChecked(document.comparing and document.matching)
        self.match.setText(theme.format_db(document.match_db) if document.match_db else "Match")
        self.draw.setChecked(document.drawing)
        self.snap.offer(SNAPS, document.snap)
        self.layouts.offer([(f"{count} band{'s' * (count > 1)}", None), *((name, name) for name in LAYOUTS)], None)
        self.rack.setChecked(not self._rack.isHidden())
        self.correction.setVisible(correction is not None)
        self.remove_correction.setVisible(correction is not None)
        self.warnings.setVisible(bool(self._warnings()))
        if correction:
            self.correction.setChecked(correction.enabled)
            self.correction.setToolTip(plain_tip(f"Switch the correction on or off. {correction.source}"))

    def show_warnings(self) -> None:
        show_text(self, "Warnings", self._warnings() or ["There are none."])

    def _warnings(self) -> list[str]:
        design, correction = self._session.design, self._document.preset.correction
        return list(
            dict.fromkeys((correction.notes if correction else ()) + (design.filter.warnings if design else ()))
        )

    def _play(self, side: str) -> None:
        if side != self._document.side:
            self._document.switch_side()
        self.refresh()
