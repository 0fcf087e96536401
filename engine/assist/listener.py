"""The long-term spectrum of a live input."""

from partita.engine.assist.long_term import LongTermSpectrum
from partita.engine.live.link.board import FRAMES, Board


class InputListener:
    """Call `update` every few tenths of a second. `spectrum` is None until there is a stream."""

    def __init__(self) -> None:
        self.spectrum: LongTermSpectrum | None = None
        self._board: Board | None = None
        self._next_frame = 0

    def update(self, board: Board | None) -> None:
        """Take in what is new. It starts afresh when the rate or the number of channels changes."""
        if board is None:
            return
        now_frames = board.counters[FRAMES]
        if board is not self._board:
            self._board, self._next_frame = board, now_frames
        if not self.spectrum or (self.spectrum.rate_hz, self.spectrum.channels) != (board.rate_hz, board.channels):
            self.spectrum = LongTermSpectrum(board.rate_hz, board.channels)
        start_frame = max(self._next_frame, now_frames - board.ring_frames // 2)  # The rest is being overwritten.
        self.spectrum.add(board.read(board.input_ring, start_frame, now_frames))
        self._next_frame = now_frames
