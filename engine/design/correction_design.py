"""Puts a correction under the bands' filter. All that the correction alone decides is cached."""

from typing import NamedTuple

import numpy as np

from partita.engine.base.arrays import Floats, from_db
from partita.engine.base.limits import MAX_CORRECTION_PEAK_DB
from partita.engine.design import correction_shape
from partita.engine.design.correction_shape import Shape
from partita.engine.design.correction_timing import LONGEST_RING_S, Timing, is_all_pass, timed, timing_taps
from partita.engine.dsp import fir
from partita.engine.preset.correction import Correction, Iir, ParametricFilter


class Route(NamedTuple):
    """All that one channel passes through."""

    gain: float
    shape: Shape
    timing: Timing


def routes(correction: Correction, rate_hz: int, channels: int) -> list[Route]:
    """One route for each channel, or one for all of them if they are alike."""
    selections = [(chain, chain.indices(channels)) for chain in correction.chains]
    found = []
    for index in range(channels):
        mine = [(chain, indices.index(index)) for chain, indices in selections if index in indices]
        chains = [chain for chain, _ in mine]
        parts: list[ParametricFilter | Iir] = [part for chain in chains for part in chain.filters + chain.iirs]
        shape = Shape(
            tuple(part for part in parts if not is_all_pass(part)),
            tuple(curve for chain in chains for curve in chain.curves),
        )
        timing = Timing(
            sum(chain.delay_ms * rate_hz / 1000 + chain.delay_frames for chain in chains),
            tuple(filter(is_all_pass, parts)),
            # An impulse response's channels are dealt out in turn.
            tuple((impulse, place % len(impulse.samples)) for chain, place in mine for impulse in chain.impulses),
        )
        gain = from_db(min(sum(chain.gain_db for chain in chains), 10 * MAX_CORRECTION_PEAK_DB))
        correction_shape.check_peak(gain)
        found.append(Route(gain, shape, timing))
    return found[:1] if len(set(found)) == 1 else found


def shortest_taps(correction: Correction, rate_hz: int, linear: bool, most_taps: int) -> int:
    """The length that holds every channel's magnitude. Delays and impulse responses come on top of it."""
    shapes = {route.shape for count in (2, correction.channels) for route in routes(correction, rate_hz, count)}
    return max((correction_shape.shortest_taps(s, rate_hz, linear, most_taps) for s in shapes if s), default=1)


def corrected(taps: Floats, paths: list[Route], rate_hz: int, linear: bool, length_taps: int) -> tuple[Floats, int]:
    """The bands' taps through each route, and the latency that resampling an impulse response has added."""
    shaped = {
        shape: correction_shape.shaped(taps, shape, rate_hz, linear, length_taps) if shape else taps
        for shape in {route.shape for route in paths}
    }
    rows = {route: route.gain * timed(shaped[route.shape], route.timing, rate_hz) for route in set(paths)}
    starts = [timing_taps(route.timing, rate_hz).start_frames for route in paths]
    lead_frames = max(-min(starts), 0)
    ends = [lead_frames + start + len(rows[route]) for start, route in zip(starts, paths, strict=True)]
    result = np.zeros((len(paths), max(ends)))
    for row, route, end in zip(result, paths, ends, strict=True):
        row[end - len(rows[route]) : end] = rows[route]
    return result, lead_frames


def magnitudes(paths: list[Route], frequencies_hz: Floats, rate_hz: int) -> Floats:
    rows = {}
    for route in set(paths):
        timing = fir.response_at(timing_taps(route.timing, rate_hz).taps[None], frequencies_hz, rate_hz)[0]
        rows[route] = route.gain * correction_shape.magnitude(route.shape, frequencies_hz, rate_hz) * np.abs(timing)
    return np.array([rows[route] for route in paths])


def length_warnings(
    paths: list[Route], rate_hz: int, linear: bool, length_taps: int, most_taps: int, tolerance_db: float
) -> list[str]:
    misses = [
        correction_shape.miss(shape, rate_hz, linear, length_taps)
        for shape in {route.shape for route in paths}
        if shape and correction_shape.shortest_taps(shape, rate_hz, linear, most_taps) >= min(length_taps, most_taps)
    ]
    warnings = []
    if misses and (worst := max(misses)).error_db > tolerance_db:
        warnings.append(
            f"the correction is too fine for a filter of {1000 * length_taps / rate_hz:.0f} ms: it is "
            f"{worst.error_db:.2f} dB off at {worst.frequency_hz:.0f} Hz. "
            f"Raise filter_ms{', or use minimum phase' if linear else ''}."
        )
    if any(timing_taps(route.timing, rate_hz).cut_short for route in paths):
        warnings.append(f"an all-pass filter of the correction rings for over {LONGEST_RING_S} s, and is cut there.")
    return warnings


def stream_warnings(correction: Correction, rate_hz: int, channels: int) -> list[str]:
    """What this rate and this number of channels leave out."""
    warnings = []
    for chain in correction.chains:
        count = len(chain.indices(channels))
        if not count:
            names = ", ".join(map(str, chain.channels))
            warnings.append(f"the correction for channel {names} is unused: this sound has no such channel.")
            continue
        warnings += [
            f"only {count} of the {len(impulse.samples)} channels of the correction's impulse response can be used."
            for impulse in chain.impulses
            if len(impulse.samples) > count
        ]
        warnings += [
            f"the correction's {part.type} at {part.frequency_hz:g} Hz is not below half the sample rate, "
            "so only its gain at 0 Hz applies."
            for part in chain.filters
            if part.mode == "cookbook" and part.frequency_hz >= rate_hz / 2
        ]
    return list(dict.fromkeys(warnings))
