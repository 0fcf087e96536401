"""Measures what a piece of code allocates. NumPy reports its buffers to tracemalloc."""

import tracemalloc


def peak_bytes(action):
    """The most memory that `action` held at once, beyond what there was before."""
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
