"""Finding and loading the kernel."""

import ctypes
import importlib.util
import zlib
from collections.abc import Callable
from ctypes import POINTER, c_double, c_int32, c_uint32, c_void_p
from functools import cache
from pathlib import Path
from typing import NamedTuple

from partita.engine.banks.kernel.plan import Stage

_MOST_FFT_SIZE = 2**17  # The lanes hold several frames at once, which beyond this gains little for much memory.


class Kernel(NamedTuple):
    lanes: int
    measure: Callable[..., None]


def kernel_for(fft_size: int) -> Kernel | None:
    return installed() if fft_size <= _MOST_FFT_SIZE else None


@cache
def installed() -> Kernel | None:
    """The kernel that was built with the package, if one was and it runs here."""
    spec = importlib.util.find_spec("partita.engine.banks.kernel._measure")
    return load(spec.origin) if spec and spec.origin else None


def checksum() -> int:
    """Of the C files, as setup.py compiles it in. A failed or forgotten rebuild leaves an older kernel in a clone."""
    return zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.[ch]")))))


def load(path: str) -> Kernel | None:
    try:
        library = ctypes.CDLL(path)
        lanes, measure = library.partita_lanes(), library.partita_measure
        is_current = c_uint32(library.partita_checksum()).value == checksum()
    except (OSError, AttributeError):
        return None
    measure.argtypes = POINTER(Stage), c_void_p, c_void_p, c_int32, c_void_p, c_double, c_void_p, c_void_p
    measure.restype = None
    return Kernel(lanes, measure) if lanes and is_current else None
