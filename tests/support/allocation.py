"""Measures what a piece of code allocates. NumPy reports its buffers to tracemalloc.

tracemalloc counts every thread, and a parallel run has one that unpacks lists of tests, of 20 kB and more, at any
moment. So a limit in kilobytes is measured in a forked copy of the process, which has only the calling thread.
"""

import gc
import os
import traceback
import tracemalloc
import warnings


def peak_bytes(action):
    """The most memory that `action` held at once, beyond what there was before. For jobs of megabytes."""
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def thread_peak_bytes(action):
    """`peak_bytes` of this thread alone."""
    measured = measure_alone(lambda: peak_bytes(action))
    action()  # What it changed was lost with the copy.
    return measured


def measure_alone(measure):
    """The whole number that `measure` returns in a forked copy of this process."""
    reader, writer = os.pipe()
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # It warns of locks, and we take none.
        child = os.fork()
    if not child:
        try:
            gc.freeze()  # Earlier tests' garbage has finalisers, which allocate.
            os.write(writer, b"%d" % measure())
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(0)
    os.close(writer)
    os.waitpid(child, 0)
    with os.fdopen(reader) as answer:
        return int(answer.read())
