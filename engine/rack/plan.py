"""The rack's part of a program. Making it loads no plugin, and it can be pickled."""

import functools
import math
from dataclasses import dataclass

from partita.engine.base import limits
from partita.engine.design.filter import delay_taps
from partita.engine.dsp.segments import Segments, StreamShape
from partita.engine.preset.insert import Insert
from partita.engine.preset.settings import Preset
from partita.engine.rack.crossovers import Split, split_of, split_taps
from partita.engine.rack.dynamic_plan import DynamicPlan, plan_dynamics
from partita.engine.rack.paths import is_dynamic, needs_crossover
from partita.engine.rack.status import Place


@dataclass(frozen=True, eq=False)
class LanePlan:
    """A band behind a crossover. Unless it is `heard`, its inserts are bypassed. An inactive one adds no latency."""

    band: int
    octaves: tuple[float, float]
    inserts: tuple[Insert, ...]
    segments: Segments | None
    active: bool
    heard: bool


@dataclass(frozen=True, eq=False)
class RackPlan:
    """`rest` is the crossover of all the other bands. Equal `split` and `bypass` mean equal filters.

    `shapers` and `dynamics` are the inserts that act on their bands within the whole sound.
    """

    lanes: tuple[LanePlan, ...] = ()
    rest: Segments | None = None
    split: Split | None = None
    inserts: tuple[Insert, ...] = ()
    bypass: bool = False
    edges_hz: tuple[float, ...] = ()
    shapers: tuple[tuple[Place, Insert], ...] = ()
    dynamics: DynamicPlan | None = None


def plan_rack(preset: Preset, stream: StreamShape, length_taps: int, bypass: bool) -> RackPlan:
    split = split_of(preset, stream.rate_hz, length_taps)
    by_band, rest = _crossovers(split, stream, bypass)
    bounds = [math.log2(edge_hz) for edge_hz in (limits.EDGE_HZ[0] / 2, *preset.edges_hz, limits.EDGE_HZ[1] * 2)]
    amplitudes = preset.amplitudes
    lanes = tuple(
        LanePlan(
            index,
            (bounds[index], bounds[index + 1]),
            band.inserts,
            by_band.get(index),
            active=index in split.bands,
            # What an effect adds outside its band would get past the filter that mutes the band.
            heard=index in by_band and amplitudes[index] > 0,
        )
        for index, band in enumerate(preset.bands)
        if needs_crossover(band)
    )
    active = preset.partition.active_bands(stream.rate_hz)
    shapers = tuple(
        ((index, position), insert if index < active and amplitudes[index] else insert.replace(bypass=True))
        for index, band in enumerate(preset.bands)
        if not needs_crossover(band)
        for position, insert in enumerate(band.inserts)
        if not is_dynamic(insert)
    )
    dynamics = plan_dynamics(preset, stream.rate_hz)
    return RackPlan(lanes, rest, split, preset.inserts, bypass, preset.edges_hz[: active - 1], shapers, dynamics)


@functools.lru_cache(maxsize=2)
def _crossovers(split: Split, stream: StreamShape, bypass: bool) -> tuple[dict[int, Segments], Segments | None]:
    rows, rest = ([], delay_taps(split.latency_frames)) if bypass else split_taps(split)
    filters = [Segments.of(row[None], stream.layout, stream.channels) for row in (*rows, rest) if row is not None]
    return dict(zip(split.bands, filters[: len(rows)], strict=False)), None if rest is None else filters[-1]
