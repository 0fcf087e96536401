"""Finds acoustic feedback, and decides how far to duck the output.

A howl looks much like a loud held note. What tells them apart is that a howl follows our own output. So when the input
repeats what we have just played, and is at full blast or keeps growing, the output is nudged down by a hair and back.
If the input follows both ways, the output is ducked. If the input then dies away, it was feedback.
"""

from collections import deque
from collections.abc import Generator, Iterator

import numpy as np
from numpy.typing import NDArray

from partita.engine.base.arrays import Floats, Samples, to_db

FRAME_S = 0.02

_WATCH_FRAMES = 12
_PHASE_FRAMES = 10
_JUDGED_FRAMES = 4  # The end of each phase. The rest leaves time for the sound to go round the loop.
_LONGEST_LOOP_FRAMES = 6
_FULL_BLAST = 0.9  # Just over -1 dBFS.
_LOUD_DB = -30.0
_LEAST_GROWTH_DB = 1.5  # In half of the watch: more than a tremolo.
_LEAST_LIKENESS = 0.7
_SQUARE_CREST = 1.25  # A sine's is 1.41.
_NUDGE_DB = -0.5
_LEAST_RESPONSE_DB = 0.03
_DUCK_DB = -20.0
_DEEPEST_DB = -60.0
_COLLAPSE_DB = 6.0
_FIRST_HOLD_S = 10.0
_RECOVERY_DB_PER_S = 2.0
_FIRST_REST_FRAMES, _LONGEST_REST_FRAMES = 2, 500


class FeedbackGuard:
    def __init__(self) -> None:
        self.duck_db = 0.0
        self._trial_db = 0.0
        self._inputs: deque[Samples] = deque(maxlen=_WATCH_FRAMES + _LONGEST_LOOP_FRAMES)
        self._outputs: deque[Samples] = deque(maxlen=self._inputs.maxlen)
        self._levels_db: deque[float] = deque(maxlen=_WATCH_FRAMES)
        self._pinned_frames = 0
        self._hold_s, self._next_hold_s = 0.0, _FIRST_HOLD_S
        self._steps = self._watch()

    @property
    def gain_db(self) -> float:
        """What the output should be scaled by now."""
        return self.duck_db + self._trial_db

    def feed(self, frame: Samples, output: Samples) -> bool:
        """Take FRAME_S of input, and of output before the ducking. Return True when it has just found feedback."""
        self._inputs.append(frame)
        self._outputs.append(output)
        self._levels_db.append(_level_db(frame))
        pinned = max(np.abs(frame).max(), np.abs(output).max()) > _FULL_BLAST
        self._pinned_frames = self._pinned_frames + 1 if pinned else max(self._pinned_frames - 2, 0)
        self._pinned_frames = min(self._pinned_frames, 2 * _WATCH_FRAMES)
        self._hold_s -= FRAME_S
        if self._hold_s <= 0:
            self.duck_db = min(self.duck_db + _RECOVERY_DB_PER_S * FRAME_S, 0.0)
        return next(self._steps)

    def _watch(self) -> Iterator[bool]:
        """Yields once for each frame."""
        yield from [False] * (_WATCH_FRAMES + _LONGEST_LOOP_FRAMES)
        rest_frames, cleared_db = _FIRST_REST_FRAMES, -np.inf
        while True:
            yield False
            level_db = max(self._levels_db)
            if level_db < cleared_db - _COLLAPSE_DB:  # The sound that was cleared has ended.
                rest_frames, cleared_db = _FIRST_REST_FRAMES, -np.inf
            if not self._is_suspect():
                continue
            if (yield from self._try()):
                self.duck_db = max(self.duck_db + _DUCK_DB, _DEEPEST_DB)
                self._hold_s, self._next_hold_s = self._next_hold_s, 2 * self._next_hold_s
                yield True
            else:
                cleared_db = level_db
            yield from [False] * rest_frames
            rest_frames = min(5 * rest_frames, _LONGEST_REST_FRAMES)

    def _is_suspect(self) -> bool:
        quarters_db = np.reshape(self._levels_db, (4, -1)).mean(axis=1)
        early_db, late_db = quarters_db[2] - quarters_db[0], quarters_db[3] - quarters_db[1]
        # A note's attack slows down as it goes. A loop grows by the same number of dB each time round.
        growing = np.diff(quarters_db).min() > 0 and min(early_db, late_db) > max(_LEAST_GROWTH_DB, 0.7 * early_db)
        return bool(quarters_db[-1] > _LOUD_DB and (growing or self._pinned_frames >= _WATCH_FRAMES))

    def _try(self) -> Generator[bool, None, bool]:
        """Return whether the suspect is feedback."""
        channel = int(np.abs(self._inputs[-1]).max(axis=0).argmax())
        lag_frames, likeness = _best_lag(*self._history(channel), len(self._inputs[-1]))
        if likeness < _LEAST_LIKENESS:
            return False
        growing = self._pinned_frames < _WATCH_FRAMES
        if not self._is_clipping(channel):  # A clipping microphone would hide the nudge.
            before_db = self._echo_db(channel, lag_frames)
            least_db = max(_LEAST_RESPONSE_DB, min(2 * float(before_db.std()), -0.6 * _NUDGE_DB))
            yield from self._phase(_NUDGE_DB)
            down_db = self._echo_db(channel, lag_frames).mean()
            if before_db.mean() - down_db < least_db and not self._is_clipping(channel):
                return False
            yield from self._phase(0.0)
            # While a loop grows into saturation its gain sinks, and that would hide the way back up.
            sag_db = (before_db.mean() - down_db + _NUDGE_DB) * growing
            if self._echo_db(channel, lag_frames).mean() - down_db + max(
                sag_db, 0
            ) < least_db and not self._is_clipping(channel):
                return False
        level_db = self._levels_db[-1]
        yield from self._phase(_DUCK_DB)
        return self._levels_db[-1] < level_db - _COLLAPSE_DB

    def _phase(self, gain_db: float) -> Iterator[bool]:
        self._trial_db = gain_db
        yield from [False] * _PHASE_FRAMES
        self._trial_db = 0.0

    def _history(self, channel: int) -> tuple[Floats, Floats]:
        heard, played = (np.concatenate(frames)[:, channel] for frames in (self._inputs, self._outputs))
        return heard.astype(np.float64), played.astype(np.float64)

    def _is_clipping(self, channel: int) -> bool:
        heard = self._inputs[-1][:, channel]
        return bool(_FULL_BLAST < np.abs(heard).max() < _SQUARE_CREST * np.sqrt(np.mean(heard**2)))

    def _echo_db(self, channel: int, lag_frames: int) -> Floats:
        lags_frames = np.array([lag_frames])
        return _echoes_db(*self._history(channel), len(self._inputs[-1]), lags_frames, _JUDGED_FRAMES).ravel()


def _level_db(frame: Samples) -> float:
    return float(to_db(np.sqrt(np.mean(np.square(frame, dtype=np.float64)))))


def _echoes_db(heard: Floats, played: Floats, frame_frames: int, lags_frames: NDArray[np.intp], count: int) -> Floats:
    """How much louder the input is than the output was a lag earlier, as (lags, the last `count` frames)."""
    ends = len(heard) - frame_frames * np.arange(count, -1, -1)
    heard_energy = np.diff(np.cumsum(heard**2)[ends - 1])
    played_energy = np.diff(np.concatenate([[0], np.cumsum(played**2)])[ends - lags_frames[:, None]])
    return (to_db(heard_energy) - to_db(played_energy)) / 2


def _best_lag(heard: Floats, played: Floats, frame_frames: int) -> tuple[int, float]:
    """The likeliest delay round the loop, and how like the output the latest input is, from 0 to 1."""
    latest = heard[-_JUDGED_FRAMES * frame_frames :]
    most_frames, least_frames = _LONGEST_LOOP_FRAMES * frame_frames, frame_frames // 20
    earlier = played[-len(latest) - most_frames : -least_frames]
    size = 1 << len(earlier).bit_length()
    products = np.fft.irfft(np.fft.rfft(earlier, size) * np.fft.rfft(latest, size).conj(), size)
    energies = np.cumsum(np.concatenate([[0], earlier**2]))
    energies = energies[len(latest) :] - energies[: -len(latest)]
    likeness = np.abs(products[: len(energies)]) / np.sqrt((energies + 1e-9) * (latest @ latest + 1e-9))
    # A tone is like itself at many delays. At the loop's own, the levels follow each other most closely too.
    lags_frames = most_frames - np.flatnonzero(likeness >= 0.9 * likeness.max())
    scatter_db = _echoes_db(heard, played, frame_frames, lags_frames, _WATCH_FRAMES).std(axis=1)
    return int(lags_frames[scatter_db.argmin()]), float(likeness.max())
