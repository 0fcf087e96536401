"""Whether an engine's blocks and answers come in time, and how often that is worth a look.

No back end gives a sure sign of a lost device or server, so the sign is that the blocks stop.
"""

import threading
import time

from partita.engine.live.process import Stalled

TICK_S = 0.01

_CALM_TICK_S, _RESTING_TICK_S = 0.25, 2.0  # For a run that stays on all day.
_HURRY_S = 0.5
_STALL_S = 1.0
_FIRST_BLOCK_S = 4.0  # A sound server can take two seconds to wake a device.
_PROBE_S = 2.5
_LOAD_S = 10.0  # A large plugin may take this long to load. The sound goes on meanwhile.


class Watchdog:
    """For the supervisor's thread, but any may read it, `hurry` it or `probe`.

    `silent_s` is for how long blocks have been due, and none has come. At rest they are due only while `is_probed`,
    which lasts from a question to the engine until its next word.
    """

    def __init__(self) -> None:
        self.is_resting = self.is_probed = self._is_excused = False
        self.silent_s = self._mute_s = self._hurried_s = 0.0
        self._patience_s = _FIRST_BLOCK_S
        self._news = threading.Event()

    def begin(self) -> None:
        self._patience_s, self.silent_s, self._mute_s = _FIRST_BLOCK_S, 0.0, 0.0

    def hurry(self) -> None:
        """Have the supervisor look at once, and often for a while."""
        self._hurried_s = time.monotonic()
        self._news.set()

    def probe(self) -> None:
        """Call it before the question is sent. The server's news at rest is not worth a hurry."""
        self.is_probed = True
        self._news.set()

    def check_answers(self, *, has_spoken: bool) -> None:
        if has_spoken:
            self._mute_s, self.is_probed = 0.0, False
        if self._mute_s > _LOAD_S:
            raise Stalled("the engine does not answer.")

    def has_stalled(self, blocks: int, block_s: float, *, may_rest: bool, is_loading: bool) -> bool:
        """`blocks` have come since the last look."""
        if blocks:
            self._patience_s, self.silent_s = max(_STALL_S, 4 * block_s), 0.0
        self._is_excused = may_rest and (is_loading or not self.is_probed)
        if self._is_excused:
            self._patience_s, self.silent_s = _FIRST_BLOCK_S, 0.0
        self.is_resting = may_rest and not blocks
        return self.silent_s > (_PROBE_S if may_rest else self._patience_s)

    def pause(self, *, is_settled: bool, is_calm: bool) -> None:
        """It counts no more time than was meant: a suspended computer is not a lost device."""
        began_s, tick_s = time.monotonic(), TICK_S
        if is_settled and began_s - self._hurried_s > _HURRY_S:
            tick_s = _RESTING_TICK_S if self.is_resting and not self.is_probed else _CALM_TICK_S if is_calm else TICK_S
        if tick_s == TICK_S:
            time.sleep(tick_s)
        else:
            self._news.wait(tick_s)
        self._news.clear()
        waited_s = min(time.monotonic() - began_s, tick_s)
        self._mute_s += waited_s
        self.silent_s += 0.0 if self._is_excused else waited_s
