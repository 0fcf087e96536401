"""Work on other threads. FFTW, libsndfile and NumPy let go of the GIL, so it runs on other cores."""

import contextlib
import contextvars
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def ahead(items: Iterator[T]) -> Iterator[Iterator[T]]:
    """Yield the items, of which each is fetched while the one before is in use. None may be None."""

    def fetched() -> Iterator[T]:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item

    with ThreadPoolExecutor(1) as pool:
        yield fetched()


@contextlib.contextmanager
def behind(consume: Callable[[T], None]) -> Iterator[Callable[[T], None]]:
    """Yield a `consume` that waits only for the call before it. Its error comes with the next call, or at the end."""
    running: list[Future[None]] = []

    def hand_over(item: T) -> None:
        if running:
            running.pop().result()
        running.append(pool.submit(consume, item))

    with ThreadPoolExecutor(1) as pool:
        yield hand_over
    if running:
        running.pop().result()


class Chores:
    """Jobs that another core starts on while the caller does something else, and that the caller then helps to end.

    Unless they are `shared`, or with only one core, `start` does them all.
    """

    def __init__(self, *, shared: bool) -> None:
        # The pool's thread ends when it is dropped.
        self._pool = ThreadPoolExecutor(1) if shared and usable_cores() > 1 else None
        self._jobs: deque[Callable[[], None]] = deque()
        self._running: Future[None] | None = None

    def start(self, jobs: Iterable[Callable[[], None]]) -> None:
        """The jobs may run in any order, and two at once. Earlier ones are finished first."""
        self.finish()
        self._jobs.extend(jobs)
        if self._pool:
            self._running = self._pool.submit(contextvars.copy_context().run, self._work)
        else:
            self._work()

    def finish(self) -> None:
        """Return once no job is left or running. A job's error is raised here."""
        running, self._running = self._running, None
        try:
            self._work()
        finally:
            self._jobs.clear()
            if running:
                running.result()

    def _work(self) -> None:
        while True:
            try:
                job = self._jobs.popleft()
            except IndexError:
                return
            job()
