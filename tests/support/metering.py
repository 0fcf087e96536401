"""Plays arrays through the shared rings into the analysis, frame by frame, as the engine and the window would."""

import numpy as np

from partita.engine.live.link.board import FRAMES, Board, SharedBlock
from partita.engine.metering.analysis import Analysis


class Bench:
    def __init__(self, rate_hz=48_000, channels=2):
        block = SharedBlock()
        block.close_handle()
        self.board, self.analysis = Board(block, rate_hz, channels), Analysis()

    def write(self, sound, gain=1.0):
        board = self.board
        places = (board.counters[FRAMES] + np.arange(len(sound))) % board.ring_frames
        board.input_ring[places], board.output_ring[places] = sound, gain * sound
        board.counters[FRAMES] += len(sound)

    def play(self, sound, gain=1.0, frame_s=0.05, averaging_s=0.04):
        step = round(frame_s * self.board.rate_hz)
        for start in range(0, len(sound), step):
            part = sound[start : start + step]
            self.write(part, gain)
            self.analysis.update(self.board, len(part) / self.board.rate_hz, averaging_s)
        return self.analysis
