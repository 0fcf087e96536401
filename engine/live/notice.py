"""Notices: what a live run has to tell its user."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

Source = Literal[
    "engine", "filter", "filter length", "plugin", "feedback", "recorder", "desktop", "preset", "mixer", "window"
]
Holds = Callable[[], object]


@dataclass(frozen=True)
class Notice:
    """A message for the user. Code goes by `source` and `holds`, and never by the words of `text`.

    A notice about a state lapses once `holds`, which any thread may call, is false. One about an event has none.
    `offer` is the label and the action of one thing that a window may offer to do about it.
    """

    text: str
    source: Source
    holds: Holds | None = None
    offer: tuple[str, Callable[[], object]] | None = None


class Notify(Protocol):
    def __call__(self, text: str, source: Source, holds: Holds | None = None) -> None: ...
