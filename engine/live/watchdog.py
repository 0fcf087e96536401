"""Whether an engine's blocks and answers come in time, and how often that is worth a look.

No back end gives a sure sign of a lost device or server, so the sign is that the blocks stop.
"""

import contextlib
import time
from collections.abc import Iterator

from partita.engine.live.process import Stalled

TICK_S = 0.01

_STEADY_TICK_S, _RESTING_TICK_S = 0.25, 4.0  # For a run that stays on all day. A message ends a wait at once.
_FAST_POLLING_S = 0.5
_STALL_S = 1.0
_FIRST_BLOCK_S = 4.0  # A sound server can take two seconds to wake a device.
_PROBE_S = 2.5
_LOAD_S = 10.0  # A large plugin may take this long to load. The sound goes on meanwhile.


class Watchdog:
    """Detects a stalled engine, and paces the supervisor's thread. Any other may read it, and `hurry` it.

    `silent_s` is for how long blocks have been due, and none has come. At rest they are due only while `is_probed`,
    which lasts from a question to the engine until its next message.
    """

    def __init__(self) -> None:
        self.is_resting = self.is_probed = self._expects_no_blocks = False
        self.silent_s = self._unanswered_s = self._hurried_s = 0.0
        self._timeout_s = _FIRST_BLOCK_S

    def hurry(self) -> None:
        """Look often for a while."""
        self._hurried_s = time.monotonic()

    def check_answers(self, *, has_answered: bool) -> None:
        if has_answered:
            self._unanswered_s, self.is_probed = 0.0, False
        if self._unanswered_s > _LOAD_S:
            raise Stalled("the engine does not answer.")

    def has_stalled(self, blocks: int, block_s: float, *, may_rest: bool, is_loading: bool) -> bool:
        """`blocks` have come since the last look."""
        if blocks:
            self._timeout_s, self.silent_s = max(_STALL_S, 4 * block_s), 0.0
        self._expects_no_blocks = may_rest and (is_loading or not self.is_probed)
        if self._expects_no_blocks:
            self._timeout_s, self.silent_s = _FIRST_BLOCK_S, 0.0
        self.is_resting = may_rest and not blocks
        return self.silent_s > (_PROBE_S if may_rest else self._timeout_s)

    @contextlib.contextmanager
    def waiting(self, *, is_settled: bool, is_steady: bool) -> Iterator[float]:
        """Yield how long to wait. It counts no more time than that: a suspended computer is not a lost device."""
        began_s, tick_s = time.monotonic(), TICK_S
        if is_settled and began_s - self._hurried_s > _FAST_POLLING_S:
            if self.is_resting and not self.is_probed:
                tick_s = _RESTING_TICK_S
            elif is_steady:
                tick_s = _STEADY_TICK_S
        yield tick_s
        waited_s = min(time.monotonic() - began_s, tick_s)
        self._unanswered_s += waited_s
        self.silent_s += 0.0 if self._expects_no_blocks else waited_s
