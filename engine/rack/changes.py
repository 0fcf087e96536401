"""What a new plan changes in the signal path, as the steps by which `covers` judges a swell."""

import math
from collections.abc import Iterator

import numpy as np

from partita.engine.gains.laws import SYMBOLS
from partita.engine.preset.outline import Outline
from partita.engine.rack.chain import Edit
from partita.engine.rack.covers import Step
from partita.engine.rack.dynamic_plan import DynamicPlan
from partita.engine.rack.plan import LanePlan

_LEAST_DB = 1.0  # A glide's steps are smaller.
_UNKNOWN_DB = 6.0
_JUMP_OCTAVES = 1 / 3


def _step(size_db: float, lane: object = None, *, guessed: bool = False) -> Step:
    return Step(lane, lambda: size_db, guessed)


def filter_steps(old: Outline, new: Outline) -> Iterator[Step]:
    size_db = old.distance_db(new)
    if old.rest != new.rest:
        yield _step(size_db + _UNKNOWN_DB, guessed=True)
    elif size_db > _LEAST_DB:
        yield _step(size_db)


def dynamic_steps(old: DynamicPlan | None, new: DynamicPlan | None) -> Iterator[Step]:
    """No dynamic band's gain goes beyond its range."""
    before, after = _laws_by_band(old), _laws_by_band(new)
    changed = [(before.get(band, ()), after.get(band, ())) for band in before | after]
    sizes_db = [_reach_db(was + now) for was, now in changed if was != now]
    if sizes_db and sorted(before.values()) != sorted(after.values()):  # Else they were only renumbered.
        yield _step(max(sizes_db))


def _laws_by_band(plan: DynamicPlan | None) -> dict[int, tuple[tuple[float, ...], ...]]:
    if plan is None or plan.geometry is None:
        return {}
    by_column = np.moveaxis(plan.laws, 2, 0).tolist()
    return {band: tuple(map(tuple, laws)) for band, laws in zip(plan.geometry.bands, by_column, strict=True)}


def _reach_db(laws: tuple[tuple[float, ...], ...]) -> float:
    return math.fsum(abs(law[SYMBOLS.index("range_db")]) for law in laws)


def has_jumped(old: LanePlan | None, new: LanePlan) -> bool:
    return old is not None and max(abs(np.subtract(old.octaves, new.octaves))) > _JUMP_OCTAVES


def chain_steps(edit: Edit, heard: bool, lane: object = None, *, jumped: bool = False) -> Iterator[Step]:
    for slot, placed in edit.slots:
        will_play = placed is not None and slot.would_play(placed[1], heard)
        if will_play != slot.wanted or (will_play and jumped):
            yield Step(lane, slot.swing_db)
        elif placed and will_play and (size_db := slot.guess_change_db(placed[1], _UNKNOWN_DB)):
            yield _step(size_db, lane, guessed=True)
