"""A name beside a file's own, for keeping what would otherwise be written over."""

import itertools
import os
from pathlib import Path


def spare_name(path: Path) -> Path:
    """The first of take-1.wav, take-2.wav and so on that nothing has."""
    names = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))
