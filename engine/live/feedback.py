"""Finds acoustic feedback, and decides how far to duck the output.

A howl looks much like a loud held note. What tells them apart is that a howl follows our own output. So when the input
is level at full blast, or rises along a straight line in dB, the output is nudged down for a moment. Only if the input
goes down with it, and comes back with it, is it feedback.
"""

from collections import deque

import numpy as np

from partita.engine.arrays import Floats, Samples, to_db

FRAME_S = 0.02

_WATCH_FRAMES = 12
_GROWTH_FRAMES = 24
_PHASE_FRAMES = 10
_JUDGED_FRAMES = 4  # The end of each phase. The rest leaves time for the sound to go round the loop.
_NUDGE_DB = -1.0
_CLIPPED_NUDGE_DB = -20.0  # A clipping microphone hides a small change.
_DUCK_DB = -20.0
_DEEPEST_DB = -60.0
_FIRST_HOLD_S = 10.0
_RECOVERY_DB_PER_S = 2.0
_LOUD_DB = -30.0
_FULL_BLAST = 0.9  # Just over -1 dBFS.
_LEAST_GROWTH_DB_PER_S = 4.0
_RETEST_S = 5.0


class FeedbackGuard:
    def __init__(self) -> None:
        self.duck_db = 0.0
        self._nudge_db = 0.0
        self._levels_db: deque[float] = deque(maxlen=_GROWTH_FRAMES + 2 * _PHASE_FRAMES)
        self._pinned_frames = self._clipped_frames = 0
        self._trial_frames: int | None = None
        self._least_change_db = 0.0
        self._hold_s, self._next_hold_s = 0.0, _FIRST_HOLD_S
        self._acquitted_db: float | None = None
        self._rest_s = 0.0

    @property
    def gain_db(self) -> float:
        """What the output should be scaled by now."""
        return self.duck_db + self._nudge_db

    def feed(self, frame: Samples, output: Samples) -> bool:
        """Take FRAME_S of input, and of output before the ducking. Return True when it has just found feedback."""
        size = np.abs(frame)
        peak = float(size.max())
        level_db = float(to_db(np.sqrt(np.mean(np.square(frame, dtype=np.float64)))))
        self._levels_db.append(level_db)
        clipped = _FULL_BLAST < peak <= 1 and np.count_nonzero(size >= peak * 0.9999) > len(frame) / 10
        self._clipped_frames = self._clipped_frames + 1 if clipped else 0
        self._pinned_frames = self._pinned_frames + 1 if max(peak, np.abs(output).max()) > _FULL_BLAST else 0
        if self._trial_frames is not None:
            return self._go_on_with_trial(self._trial_frames + 1)
        self._recover()
        self._rest_s -= FRAME_S
        if self._acquitted_db is not None and level_db < self._acquitted_db - 6:
            self._acquitted_db = None
        if self._acquitted_db is None or (self._rest_s <= 0 and level_db > self._acquitted_db + 1):
            self._look_for_cause()
        return False

    def _look_for_cause(self) -> None:
        pinned = self._pinned_frames >= _WATCH_FRAMES
        frames = _WATCH_FRAMES if pinned else _GROWTH_FRAMES
        if len(self._levels_db) < frames or self._levels_db[-1] < _LOUD_DB:
            return
        levels_db, times_s = self._recent_db(frames), np.arange(frames) * FRAME_S
        slope_db_per_s, offset_db = np.polyfit(times_s, levels_db, 1)
        scatter_db = float(np.std(levels_db - offset_db - slope_db_per_s * times_s))
        steady = pinned and scatter_db < 0.7 and abs(slope_db_per_s) < _LEAST_GROWTH_DB_PER_S
        growing = not pinned and scatter_db < 0.25 and slope_db_per_s > _LEAST_GROWTH_DB_PER_S
        if steady or growing:
            self._trial_frames = 0
            self._least_change_db = max(0.08, scatter_db)
            self._nudge_db = _CLIPPED_NUDGE_DB if self._clipped_frames >= _WATCH_FRAMES else _NUDGE_DB

    def _go_on_with_trial(self, frames: int) -> bool:
        self._trial_frames = frames
        if frames % _PHASE_FRAMES:
            return False
        levels_db = self._recent_db(_PHASE_FRAMES + _JUDGED_FRAMES)
        change_db = levels_db[-_JUDGED_FRAMES:].mean() - levels_db[:_JUDGED_FRAMES].mean()
        was_clipped, self._nudge_db = self._nudge_db == _CLIPPED_NUDGE_DB, 0.0
        followed = (-change_db if frames == _PHASE_FRAMES else change_db) > self._least_change_db
        if followed and frames == _PHASE_FRAMES and not was_clipped:
            return False  # It went down. Now see whether it comes back.
        self._trial_frames = None
        if not followed:
            self._acquitted_db, self._rest_s = float(levels_db[-1]), _RETEST_S
            return False
        self.duck_db = max(self.duck_db + _DUCK_DB, _DEEPEST_DB)
        self._hold_s, self._next_hold_s = self._next_hold_s, 2 * self._next_hold_s
        self._levels_db.clear()
        return True

    def _recover(self) -> None:
        self._hold_s -= FRAME_S
        if self._hold_s <= 0:
            self.duck_db = min(self.duck_db + _RECOVERY_DB_PER_S * FRAME_S, 0.0)

    def _recent_db(self, frames: int) -> Floats:
        return np.array(self._levels_db)[-frames:]
