"""What the mouse does on the plot."""

from dataclasses import dataclass

from PyQt6.QtCore import QEvent, QObject, QPointF, Qt
from PyQt6.QtGui import QContextMenuEvent, QMouseEvent
from PyQt6.QtWidgets import QMenu

from partita.engine import edits
from partita.ui import theme
from partita.ui.document import Document
from partita.ui.plot import VIEW_HZ, EqualiserPlot

_EDGE_REACH_PX = 6.0
_DEAD_ZONE_PX = 3.0
_FINE_SHARE = 0.2


@dataclass
class _Drag:
    """`position` is where the thing dragged would be. It trails the pointer while Shift is down."""

    edge: int | None
    pointer: QPointF
    position: QPointF
    begun: bool = False


class Gestures(QObject):
    def __init__(self, plot: EqualiserPlot, document: Document) -> None:
        super().__init__(plot)
        self._plot, self._document = plot, document
        self._drag: _Drag | None = None
        plot.viewport().installEventFilter(self)

    def eventFilter(self, _watched: QObject | None, event: QEvent | None) -> bool:
        if isinstance(event, QContextMenuEvent):
            self._show_menu(event)
        elif isinstance(event, QMouseEvent):
            self._follow_mouse(event)
        else:
            if event and event.type() == QEvent.Type.Leave and not self._drag:
                self._light(None)
                self._plot.hide_readout()
            return False
        return True

    def _follow_mouse(self, event: QMouseEvent) -> None:
        position = event.position()
        if event.type() == QEvent.Type.MouseMove:
            if self._drag:
                self._move(self._drag, position, fine=bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier))
            else:
                self._hover(position)
        elif event.button() != Qt.MouseButton.LeftButton:
            return
        elif event.type() == QEvent.Type.MouseButtonRelease:
            drag, self._drag = self._drag, None
            if drag and drag.begun:
                self._document.end_drag()
            self._hover(position)
        elif not self._is_over_bands(position):
            return
        elif event.type() == QEvent.Type.MouseButtonPress:
            self._press(position)
        elif (edge := self._edge_near(position)) is None:
            self._split(position)
        else:
            self._remove(edge)

    def _press(self, position: QPointF) -> None:
        self._plot.setFocus()
        preset, edge = self._document.preset, self._edge_near(position)
        frequency_hz = self._plot.to_values(position)[0]
        band = edits.band_at(preset, frequency_hz) if edge is None else edge
        self._document.select(band)
        # The drag starts from the value itself, so grabbing a little beside it makes no jump.
        start = self._plot.to_position(
            frequency_hz if edge is None else preset.edges_hz[edge], preset.bands[band].gain_db
        )
        self._drag = _Drag(edge, position, start)

    def _move(self, drag: _Drag, pointer: QPointF, *, fine: bool) -> None:
        document = self._document
        if not drag.begun:
            if (pointer - drag.pointer).manhattanLength() < _DEAD_ZONE_PX:
                return
            drag.begun = True
            document.begin_drag()
        drag.position += (pointer - drag.pointer) * (_FINE_SHARE if fine else 1.0)
        drag.pointer = pointer
        frequency_hz, gain_db = self._plot.to_values(drag.position)
        if (edge := drag.edge) is None:
            document.edit(lambda preset: edits.set_gain(preset, document.selected, round(gain_db, 1)))
        elif edge < len(document.preset.edges_hz):
            document.edit(lambda preset: edits.move_edge(preset, edge, _tidy_hz(frequency_hz)))
        self._describe(document.selected, edge, pointer)

    def _hover(self, position: QPointF) -> None:
        if not self._is_over_bands(position):
            self._light(None)
            self._plot.viewport().unsetCursor()
            self._plot.hide_readout()
            return
        edge = self._edge_near(position)
        self._light(edge)
        self._plot.viewport().setCursor(Qt.CursorShape.SizeVerCursor if edge is None else Qt.CursorShape.SplitHCursor)
        band = edits.band_at(self._document.preset, self._plot.to_values(position)[0])
        self._describe(band if edge is None else edge, edge, position)

    def _describe(self, band: int, edge: int | None, position: QPointF) -> None:
        preset = self._document.preset
        edges = [theme.format_hz(edge_hz) for edge_hz in preset.edges_hz[max(band - 1, 0) : band + 1]]
        gains = [theme.format_db(each.gain_db) for each in preset.bands[band : band + 2]]
        if edge is not None:
            text = f"{edges[-1]}   {' | '.join(gains)}"
        elif len(edges) == 2:
            text = f"{gains[0]}   {edges[0]} to {edges[1]}"
        else:
            text = f"{gains[0]}   {'above' if band else 'below'} {edges[0]}" if edges else gains[0]
        self._plot.show_readout(text, position.toPoint())

    def _light(self, edge: int | None) -> None:
        if edge != self._plot.bands.lit_edge:
            self._plot.bands.lit_edge = edge
            self._plot.bands.update()

    def _is_over_bands(self, position: QPointF) -> bool:
        return VIEW_HZ[0] <= self._plot.to_values(position)[0] <= VIEW_HZ[1]

    def _edge_near(self, position: QPointF) -> int | None:
        """An edge reaches at most a quarter into a band, so that even a narrow band can be grabbed."""
        edges_hz = self._document.preset.edges_hz
        band = edits.band_at(self._document.preset, self._plot.to_values(position)[0])
        sides = [edge for edge in (band - 1, band) if 0 <= edge < len(edges_hz)]
        distances_px = {edge: abs(self._plot.to_position(edges_hz[edge], 0).x() - position.x()) for edge in sides}
        reach_px = min(_EDGE_REACH_PX, sum(distances_px.values()) / 4) if len(sides) == 2 else _EDGE_REACH_PX
        return next((edge for edge, distance_px in distances_px.items() if distance_px <= reach_px), None)

    def _split(self, position: QPointF) -> None:
        at_hz = _tidy_hz(self._plot.to_values(position)[0])
        self._document.edit(lambda preset: edits.split_band(preset, at_hz))

    def _remove(self, edge: int) -> None:
        self._document.edit(lambda preset: edits.remove_edge(preset, edge))

    def _show_menu(self, event: QContextMenuEvent) -> None:
        position, document = QPointF(event.pos()), self._document
        if self._drag or not self._is_over_bands(position):
            return
        band = edits.band_at(document.preset, self._plot.to_values(position)[0])
        document.select(band)
        menu = QMenu(self._plot)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        edges_hz, near = document.preset.edges_hz, self._edge_near(position)
        if near is None:
            menu.addAction("Split here", lambda: self._split(position))
        for edge in [band - 1, band] if near is None else [near]:
            if 0 <= edge < len(edges_hz):
                menu.addAction(
                    f"Remove the edge at {theme.format_hz(edges_hz[edge])}", lambda edge=edge: self._remove(edge)
                )
        menu.addAction("Reset the gain", lambda: document.edit(lambda preset: edits.set_gain(preset, band, 0.0)))
        menu.popup(event.globalPos())


def _tidy_hz(frequency_hz: float) -> float:
    """Keep within the view, and to digits that a saved preset can show without clutter."""
    return float(f"{min(max(frequency_hz, VIEW_HZ[0]), VIEW_HZ[1]):.4g}")
