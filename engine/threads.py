"""Work on other threads. FFTW, libsndfile and NumPy let go of the GIL, so it runs on other cores."""

import contextlib
import os
from collections.abc import Callable, Iterator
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
