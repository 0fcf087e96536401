"""A stage of the rack, and the measure of an edit to one."""

import abc
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from partita.engine.base.arrays import Samples
from partita.engine.effects.effect import Parameter
from partita.engine.rack.status import Place

# One step is the most that a control moves between two presets while a hand turns it. Anything more is a jump.
STEP_DB = 2.5
STEP_OCTAVES = 1 / 6
STEP_SHARE = 1 / 8  # Of its range.
JUMP = math.inf
MUTE_STEP = 1e-9  # A change, but not in level: a muted band's inserts stop and start while the filter shuts it out.


@dataclass
class Transaction:
    """One edit of the rack. All that can fail comes first, and nothing that plays changes until `actions` are run.

    `is_gesture` says that the edit is part of a drag or a move. Plugins in `leave_out` are not loaded. `opened` are
    the new inserts, and `replaced` those whose place they take. New ones go on from `states`.
    """

    is_gesture: bool
    leave_out: frozenset[str]
    states: Mapping[Place, str] = field(default_factory=dict)
    replaced: list["Stage"] = field(default_factory=list)
    opened: list["Stage"] = field(default_factory=list)
    actions: list[Callable[[], None]] = field(default_factory=list)

    def edge_step(self, old_hz: Iterable[float], new_hz: Iterable[float]) -> float:
        """JUMP if an edge jumps. One that is dragged is a single control, for which the filter's step stands."""
        pairs = (sorted(pair) for pair in zip(old_hz, new_hz, strict=True))
        return JUMP if not self.is_gesture and any(high > low * 2**STEP_OCTAVES for low, high in pairs) else 0.0


def parameter_step(parameter: Parameter, old: float, new: float) -> float:
    """How many steps lie between two values."""
    span = abs(parameter.maximum - parameter.minimum)
    if old == new:
        return 0.0
    if parameter.toggle or parameter.choices or not 0 < span < math.inf:
        return JUMP
    if parameter.unit == "dB":
        return abs(new - old) / STEP_DB
    if parameter.logarithmic or parameter.factor:
        return abs(20 * math.log10(new / old)) / STEP_DB if min(old, new) > 0 else JUMP
    return abs(new - old) / span / STEP_SHARE


class Stage(abc.ABC):
    """One link of the signal path, made from a plan. All but `process` is for the control thread.

    `input_latency_frames` is how late its input is. A block that is a multiple of `unit_frames` suits its plugins.
    `has_attack` and `has_memory` are as for a `BuiltIn`. `ring_frames` is for how long its filters ring.
    """

    has_attack = has_memory = False
    latency_frames = input_latency_frames = ring_frames = 0
    unit_frames = 1

    @abc.abstractmethod
    def process(self, block: Samples) -> None:
        """Change (channels, frames) in place. Audio thread."""

    @abc.abstractmethod
    def steps_to(self, plan: object, transaction: Transaction) -> list[float] | None:
        """How many steps each of its controls would move to follow a plan, or None if it cannot."""

    @abc.abstractmethod
    def edit(self, plan: Any, transaction: Transaction) -> None:
        """Add the actions that make it follow a plan for which it has steps."""

    @abc.abstractmethod
    def idle(self) -> None:
        """Do the work that is due, and free what the audio thread has done with."""

    def inserts(self) -> list["Stage"]:
        """The slots that it is or holds."""
        return []

    def close(self) -> None:  # noqa: B027 (optional)
        """Close its plugins. The audio thread must be out of it for good."""
