"""An editor that belongs to an instance of its plugin. A twin runs here on the same sound, which moves its meters."""

import abc
import time

from partita.engine.effects.editors.editor import Editor
from partita.engine.effects.editors.messages import Edit
from partita.engine.effects.editors.x11 import Frame
from partita.engine.effects.hosting.relay import Answer
from partita.engine.effects.hosting.twinned import Twinned

_STATE_POLL_S = 0.5


class TwinEditor(Editor):
    def __init__(self, twin: Twinned) -> None:
        super().__init__()
        self._twin = twin
        self._state = self._last_state = b""
        self._state_due_s, self._values_moved, self._is_dirty = 0.0, True, False
        self._must_run = False  # A value reaches the state only once a block has run.

    def open(self, frame: Frame, first: Answer) -> None:
        self._frame = frame
        self._twin.prepare(first.rate_hz, first.channels, first.block_frames)
        self.take(first, dragging=False)
        self._twin.reset()

    def take(self, answer: Answer, *, dragging: bool) -> None:
        if answer.state and answer.state != self._state and not dragging:
            self._twin.load_state(answer.state)
            self._shown, self._values_moved = {}, True
        self._twin.set_tempo(answer.tempo_bpm)
        super().take(answer, dragging=dragging)
        if answer.sound is not None:
            self._twin.replay(answer.sound, at_least_once=self._must_run)
            self._must_run = False

    def _show(self, key: int, value: float) -> None:
        self._twin.set_raw_value(key, value)
        self._values_moved = self._must_run = True

    def tick(self) -> Edit:
        says_dirty = self._serve()
        twin = self._twin
        moved = {key for key, value in twin.raw_values().items() if self._is_edit(key, value)}
        if moved:
            self._values_moved = self._must_run = True
        values = {symbol: twin.get_parameter(symbol) for symbol, key in twin.keys.items() if key in moved}
        return Edit(values, state=self._changed_state(says_dirty))

    @abc.abstractmethod
    def _serve(self) -> bool:
        """Give the editor its turn. Return whether the plugin has said that its state has changed."""

    def _changed_state(self, says_dirty: bool) -> bytes | None:
        """Few plugins say so. Then the sign is a lasting change that no value explains."""
        self._is_dirty |= says_dirty
        if self._must_run or time.monotonic() < self._state_due_s or self._frame.is_button_down():
            return None
        state, is_first = self._twin.save_state(), not self._state_due_s
        is_unexplained = state == self._last_state and not self._values_moved
        is_news = state != self._state and not is_first and (self._is_dirty or is_unexplained)
        if is_news or self._values_moved:
            self._state = state
        self._last_state, self._state_due_s = state, time.monotonic() + _STATE_POLL_S
        self._values_moved = self._is_dirty = False
        return state if is_news else None
