"""The open editors. What the user does in one is an edit of the document, like any other."""

import base64
from dataclasses import dataclass
from functools import partial

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from partita.engine import Insert, Preset
from partita.engine.editing import inserts
from partita.engine.effects import Parameter, PluginError
from partita.engine.effects.editors.messages import EditorChanges, EditorClosed, NoAnswer, RaiseEditor
from partita.engine.effects.editors.process import EditorProcess
from partita.engine.effects.hosting.relay import EditorPoll
from partita.engine.rack.status import InsertStatus, Place
from partita.ui.document import Document

_POLL_MS = 10


@dataclass(eq=False)
class _EditorWindow:
    process: EditorProcess
    place: Place
    insert: Insert
    status: InsertStatus  # The last that was known, for while the engine starts anew.
    is_dragging: bool = False


class Editors(QObject):
    """The manager of plugins' editor windows. A notice says why one cannot be shown, or has gone."""

    changed = pyqtSignal(arguments=[])

    def __init__(self, document: Document, parent: QObject | None = None) -> None:
        super().__init__(parent)  # type: ignore[arg-type]  # The stubs want a parent of this very class.
        self._document = document
        self._open: list[_EditorWindow] = []
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)
        document.changed.connect(self._follow_inserts)
        document.leaving.connect(self._close_all)
        self.destroyed.connect(partial(_close_processes, self._open))

    def is_open(self, place: Place) -> bool:
        return any(each.place == place for each in self._open)

    def open(self, place: Place) -> None:
        """Show an insert's editor, or bring it to the front."""
        for each in self._open:
            if each.place == place:
                each.process.send(RaiseEditor())
                return
        insert, status = inserts.at(self._document.preset, place), self._document.status(place)
        if status is None or status.error:
            self._document.session.notify(f"{insert.plugin}: its editor can be shown only while the plugin runs.")
            return
        where = "the sum" if place[0] is None else f"band {place[0] + 1}"
        try:
            process = EditorProcess(insert.plugin, f"{status.name} on {where}")
        except PluginError as error:
            self._document.session.notify(f"{status.name}: {error}")
            return
        self._open.append(_EditorWindow(process, place, insert, status))
        self._timer.start(_POLL_MS)
        self.changed.emit()

    def _close_all(self) -> None:
        for editor in list(self._open):
            self._close(editor)

    def _close(self, editor: _EditorWindow) -> None:
        self._open.remove(editor)
        editor.process.close()
        if not self._open:
            self._timer.stop()
        if editor.is_dragging:
            self._document.end_drag()
        self.changed.emit()

    def _follow_inserts(self) -> None:
        """An insert that has moved is the same value, and one that was edited is in the same place."""
        free, lost = dict(inserts.placed(self._document.preset)), list(self._open)
        for wanted in ((True, True), (True, False), (False, True)):
            for editor in list(lost):
                if found := [each for each in free.items() if _likeness(editor, *each) == wanted]:
                    editor.place, editor.insert = found[0]
                    del free[editor.place]
                    lost.remove(editor)
        for editor in lost:
            if editor in self._open:
                self._close(editor)

    def _poll(self) -> None:
        for relayed in self._document.session.take_relayed():
            for editor in self._open:
                if (editor.place, editor.insert.plugin) == (relayed.place, relayed.plugin):
                    editor.process.send(relayed.message or NoAnswer())
        for editor in list(self._open):
            for message in editor.process.news():
                if editor in self._open:
                    self._take(editor, message)

    def _take(self, editor: _EditorWindow, message: object) -> None:
        if isinstance(message, EditorPoll):
            self._document.session.relay(editor.place, editor.insert.plugin, message)
        elif isinstance(message, EditorChanges):
            self._edit(editor, message)
        elif isinstance(message, EditorClosed):
            if message.reason:
                self._document.session.notify(f"{editor.status.name}: {message.reason}")
            self._close(editor)

    def _edit(self, editor: _EditorWindow, edit: EditorChanges) -> None:
        document, status = self._document, self._document.status(editor.place)
        if status and not status.error:
            editor.status = status
        if edit.dragging and not document.dragging:
            editor.is_dragging = True
            document.begin_drag()
        run = (editor.place, *edit.values) if edit.values else None
        document.edit(partial(_edited, place=editor.place, status=editor.status, edit=edit), run)
        if editor.is_dragging and not edit.dragging:
            editor.is_dragging = False
            document.end_drag()


def _likeness(editor: _EditorWindow, place: Place, insert: Insert) -> tuple[bool, bool]:
    return insert is editor.insert, (place, insert.plugin) == (editor.place, editor.insert.plugin)


def _close_processes(editors: list[_EditorWindow]) -> None:
    while editors:
        editors.pop().process.close()


def _edited(preset: Preset, place: Place, status: InsertStatus, edit: EditorChanges) -> Preset:
    for parameter in status.parameters:
        if parameter.symbol in edit.values:
            value = _nearest(parameter, edit.values[parameter.symbol])
            preset = inserts.set_parameter(preset, place, status.parameters, parameter.symbol, value)
    if edit.state is not None:
        preset = inserts.change(preset, place, state=base64.b64encode(edit.state).decode())
    for chosen, path in edit.files.items():
        files = inserts.at(preset, place).files
        others = {key: other for key, other in files.items() if not inserts.is_name_of([chosen], key, chosen)}
        preset = inserts.change(preset, place, files=others | ({chosen.symbol: path} if path else {}))
    return preset


def _nearest(parameter: Parameter, value: float) -> float:
    """An editor's knob may stop between a list's values, or a little past an end."""
    if parameter.choices or parameter.toggle:
        steps = [step for _, step in parameter.choices] or [parameter.minimum, parameter.maximum]
        return min(steps, key=lambda step: abs(step - value))
    return min(max(round(value) if parameter.integer else float(f"{value:.7g}"), parameter.minimum), parameter.maximum)
