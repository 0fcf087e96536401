"""From a preset to the one FIR that does all of its plain equalising."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from partita.engine.base.arrays import Floats, from_db, to_db
from partita.engine.base.limits import check_stream
from partita.engine.design.length import LONGEST_AUTOMATIC_MS, TOLERANCE_DB, filter_length, narrow_bands, taps_for
from partita.engine.dsp import fir
from partita.engine.dsp.windows import prototype
from partita.engine.preset.correction import Correction
from partita.engine.preset.settings import Preset, check_preset

_MOST_BANDS_NAMED = 6


@dataclass(frozen=True, eq=False)
class Filter:
    """A designed filter. `taps` has one row for each channel, or one row for all of them.

    A correction's delays and impulse responses make the rows longer, and are no part of `latency_frames`.
    """

    taps: Floats
    rate_hz: int
    latency_frames: int
    warnings: tuple[str, ...] = ()

    def gain_db(self, frequencies_hz: ArrayLike) -> Floats:
        """The exact gain of each row of taps, as (rows, frequencies)."""
        return to_db(fir.response_at(self.taps, frequencies_hz, self.rate_hz))


def design_filter(preset: Preset, rate_hz: int, channels: int = 2, *, length_taps: int | None = None) -> Filter:
    """Design a preset's filter as it stands before any move. `length_taps` (odd) overrides the preset's length."""
    check_preset(preset)
    check_stream(rate_hz, channels)
    if length_taps is None:
        length_taps = filter_length(preset, rate_hz)
    window = prototype(preset.window, length_taps, preset.stopband_db)
    partition = preset.partition
    amplitudes = preset.amplitudes[: partition.active_bands(rate_hz)]
    latency_frames = length_taps // 2 if preset.phase == "linear" else 0
    if len(set(amplitudes)) == 1:
        taps = amplitudes[0] * delay_taps(latency_frames)
    else:
        taps = fir.window_method(partition, amplitudes, rate_hz, window)
        if preset.phase == "minimum":
            taps = fir.minimum_phase_twin(taps)
    warnings = _narrow_band_warnings(preset, rate_hz, length_taps)
    plain = Filter(from_db(preset.preamp_db) * taps[None], rate_hz, latency_frames, warnings)
    if correction := preset.active_correction:
        return _corrected(plain, correction, channels, preset.phase == "linear", length_taps)
    return plain


def correction_gain_db(correction: Correction, frequencies_hz: ArrayLike, rate_hz: int, channels: int = 2) -> Floats:
    """The gain that a correction asks for, on or off, as (rows, frequencies): a row a channel, or one for all."""
    from partita.engine.design import correction_design

    check_stream(rate_hz, channels)
    routes = correction_design.routes(correction, rate_hz, channels)
    return to_db(correction_design.magnitudes(routes, np.atleast_1d(np.asarray(frequencies_hz, np.float64)), rate_hz))


def distinct_channels(preset: Preset) -> int:
    """The fewest channels, from two, that show all that a preset does."""
    return correction.channels if (correction := preset.active_correction) else 2


def _corrected(plain: Filter, correction: Correction, channels: int, linear: bool, length_taps: int) -> Filter:
    from partita.engine.design import correction_design  # A plain preset should not pay for this import.

    rate_hz = plain.rate_hz
    routes = correction_design.routes(correction, rate_hz, channels)
    taps, lead_frames = correction_design.corrected(plain.taps[0], routes, rate_hz, linear, length_taps)
    longest_taps = taps_for(LONGEST_AUTOMATIC_MS, rate_hz)
    warnings = (
        *correction.notes,
        *correction_design.stream_warnings(correction, rate_hz, channels),
        *correction_design.length_warnings(routes, rate_hz, linear, length_taps, longest_taps, TOLERANCE_DB),
        *plain.warnings,
    )
    return Filter(taps, rate_hz, plain.latency_frames + lead_frames, warnings)


def delay_taps(delay_frames: int) -> Floats:
    taps = np.zeros(delay_frames + 1)
    taps[-1] = 1
    return taps


def _narrow_band_warnings(preset: Preset, rate_hz: int, length_taps: int) -> tuple[str, ...]:
    numbers = [str(band + 1) for band in narrow_bands(preset, rate_hz, length_taps)]
    if not numbers:
        return ()
    named = ", ".join(numbers[:_MOST_BANDS_NAMED])
    if len(numbers) > _MOST_BANDS_NAMED:
        named += f" and {len(numbers) - _MOST_BANDS_NAMED} more"
    subject = f"band {named} is" if len(numbers) == 1 else f"bands {named} are"
    return (
        f"{subject} too narrow for a filter of {1000 * length_taps / rate_hz:.4g} ms: a centre may miss its gain by "
        f"more than {TOLERANCE_DB} dB. Widen the band or raise filter_ms.",
    )
