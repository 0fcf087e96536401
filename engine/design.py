"""From a preset to the one FIR that does all of its plain equalising."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from partita.engine import fir
from partita.engine.arrays import Floats, from_db, to_db
from partita.engine.length import TOLERANCE_DB, filter_length, narrow_bands
from partita.engine.limits import check_stream
from partita.engine.preset import Preset
from partita.engine.windows import prototype

_MOST_BANDS_NAMED = 6


@dataclass(frozen=True, eq=False)
class Filter:
    """A designed filter. `taps` has one row for each channel, or one row for all of them."""

    taps: Floats
    rate_hz: int
    latency_frames: int
    warnings: tuple[str, ...] = ()

    def gain_db(self, frequencies_hz: ArrayLike) -> Floats:
        """The exact gain of each row of taps, as (rows, frequencies)."""
        return to_db(fir.response_at(self.taps, frequencies_hz, self.rate_hz))


def design_filter(preset: Preset, rate_hz: int, channels: int = 2, *, length_taps: int | None = None) -> Filter:
    """Design a preset's filter as it stands before any move. `length_taps` (odd) overrides the preset's length."""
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
            taps = fir.minimum_phase(np.abs(np.fft.rfft(taps, fir.cepstrum_size(length_taps))), length_taps)
    warnings = _narrow_band_warnings(preset, rate_hz, length_taps)
    return Filter(from_db(preset.preamp_db) * taps[None], rate_hz, latency_frames, warnings)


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
        f"{subject} too narrow for a filter of {1000 * length_taps / rate_hz:.0f} ms: a centre may miss its gain by "
        f"more than {TOLERANCE_DB} dB. Widen the band or raise filter_ms.",
    )
