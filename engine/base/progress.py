"""How long work on a sound tells of its progress, and of its end."""

from collections.abc import Callable
from dataclasses import dataclass

Progress = Callable[[int, int], None]  # The frames done, and the frames in all.


@dataclass(frozen=True)
class RenderResult:
    frames: int
    clipped_samples: int
    warnings: tuple[str, ...]
