"""A setting for the C library's allocator, for our own processes only."""

import contextlib
import ctypes
import sys

_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3


def keep_freed_memory() -> None:
    """glibc hands large blocks back at once, and faulting them in again took half of the time of a filter's design."""
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):  # Other C libraries have no such call.
            mallopt = ctypes.CDLL(None).mallopt
            for setting, size_bytes in ((_M_MMAP_THRESHOLD, 2**25), (_M_TRIM_THRESHOLD, 2**27), (_M_TOP_PAD, 2**26)):
                mallopt(setting, size_bytes)
