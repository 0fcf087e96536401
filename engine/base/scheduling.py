"""What the engine process asks of the operating system. Every request may be refused, and that is no error."""

import contextlib
import ctypes
import os
import signal
import sys
import threading
from collections.abc import Iterable

_AUDIO_PRIORITY = 10
_CONTROL_PRIORITY = 1
_PR_SET_PDEATHSIG = 1


def die_with_parent() -> None:
    """The end of our input tells us the same, but not while a hung library holds the GIL."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def raise_priority(audio_threads: Iterable[int], control_threads: Iterable[int]) -> None:
    """The control threads rise too: one that lost its core while it held the GIL would hold up the sound."""
    if sys.platform != "linux":
        return
    for threads, priority in ((audio_threads, _AUDIO_PRIORITY), (control_threads, _CONTROL_PRIORITY)):
        for thread in threads:
            with contextlib.suppress(OSError):
                if os.sched_getparam(thread).sched_priority == 0:  # JACK has already chosen for its own.
                    os.sched_setscheduler(thread, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(priority))


def ask_desktop_for_priority(audio_threads: Iterable[int], control_threads: Iterable[int]) -> threading.Thread | None:
    """Where `raise_priority` was refused. Call it on the main thread, and it goes on in the thread that it returns."""
    if sys.platform != "linux" or not (refused := [thread for thread in audio_threads if not is_realtime([thread])]):
        return None
    from partita.engine.base import realtime_kit

    def step_down(*_: object) -> None:
        """A thread that has run for too long without a pause would be killed next, and the process with it."""
        for thread in refused:
            with contextlib.suppress(OSError):
                os.sched_setscheduler(thread, os.SCHED_OTHER | os.SCHED_RESET_ON_FORK, os.sched_param(0))

    signal.signal(signal.SIGXCPU, step_down)
    asker = threading.Thread(target=realtime_kit.ask, args=(refused, _AUDIO_PRIORITY, control_threads), daemon=True)
    asker.start()
    return asker


def is_realtime(threads: Iterable[int]) -> bool | None:
    """None where we cannot tell."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError, ValueError):
            return min(os.sched_getparam(thread).sched_priority for thread in threads) > 0
    return None
