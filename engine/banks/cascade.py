"""Measuring still bands quickly: small FFTs in batches, in stages at falling rates.

A low band needs a long filter, and one FFT that is long enough for it falls out of the cache. But the filter of a high
band with soft edges dies away early. So a stage measures the bands that a short filter can draw, and hands what lies
under them to the next stage at a lower rate, where the same number of taps lasts longer.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from partita.engine import fir
from partita.engine.arrays import Floats
from partita.engine.banks.band_meter import PADDING, BandMeter
from partita.engine.banks.bank import FilterBank
from partita.engine.banks.build import Options, assemble, automatic_size, spans_of
from partita.engine.banks.filters import EdgeFilters, Signal, zero_phase_response
from partita.engine.banks.placement import round_size
from partita.engine.partition import Partition
from partita.engine.plans import FrameTransform, Transform
from partita.engine.preset import Preset
from partita.engine.threads import Chores
from partita.engine.windows import prototype, transition_cycles

_FFT_SIZE = 16_384
_SHORT_HALF_TAPS = 1023
_BATCH_SAMPLES = 2**19
_MOST_BLUR = 0.4  # Of an edge's own transition, so that a short filter spills nothing on the next band's centre.
_LEAST_STOPBAND_DB = 100.0
_MOST_RATE_SHARE = 0.6

Inverse = Callable[[Signal], Signal]


class Stage:
    """Measures a preset's lowest `count` bands, or all, by overlap-save. `meters` includes the later stages'.

    Its first sample is at `start`, and its samples are `step_frames` apart, both in the input's frames.
    """

    def __init__(
        self,
        preset: Preset,
        rate_hz: float,
        length_taps: int,
        channels: int,
        count: int | None = None,
        start: float = 0.0,
        step_frames: float = 1.0,
    ) -> None:
        window = prototype(preset.window, length_taps, preset.stopband_db)
        cycles = transition_cycles(preset.window, length_taps, preset.stopband_db)
        stopband_db = max(preset.stopband_db, _LEAST_STOPBAND_DB)
        blur_cycles = transition_cycles("chebyshev", _SHORT_HALF_TAPS, stopband_db)
        partition = preset.partition
        count = count or partition.active_bands(rate_hz)
        first = _first_short_band(partition, count, blur_cycles * rate_hz) if 3 * length_taps > _FFT_SIZE else 0
        # The low-pass passes all of the bands that are left, and is shut at half of its own rate.
        cut_cycles = partition.transition_hz(first - 1)[1] / rate_hz + cycles + blur_cycles if first else 0
        if 2 * (cut_cycles + blur_cycles) > _MOST_RATE_SHARE:
            first = 0
        if first:
            window, cycles = _shortened(window, stopband_db), cycles + blur_cycles
        widths = tuple(band.edge_octaves for band in preset.bands[:-1])
        filters = EdgeFilters(preset.edges_hz, widths, rate_hz, False, window, partition)
        size = max(automatic_size(len(window)), _FFT_SIZE)
        options = Options(size, "overlapping", padding=PADDING, precision="single")
        bank = assemble(filters, spans_of(filters, ())[:count], rate_hz, cycles, options)

        self._hop, self._lead, self._step_frames = bank.hop_frames, bank._lead_frames, step_frames
        # A slow stage takes smaller batches, since its last one is mostly silence.
        self._batch = batch = max(round(_BATCH_SAMPLES / (size * channels * step_frames**0.25)), 1)
        self._size = size
        # The first stage has most of the work. Another core measures one batch of it while the next is transformed.
        shared = step_frames == 1
        self._chores = Chores(shared=shared)
        self._fft = FrameTransform(channels, size, self._hop, batch, targets=2 if shared else 1)
        self._input = self._fft.source
        early = size - self._hop - self._lead  # It begins early, to catch the ringing before its first sample.
        self._filled = self._lead + early
        self._starts: Floats = start + (np.repeat(np.arange(batch), channels) * self._hop - early) * step_frames
        self._lanes = [_lane(bank, index, batch * channels, step_frames) for index in range(first, count)]
        self.meters = [meter for _, meter in self._lanes]
        self._next: Stage | None = None
        if first:
            step_bins = 2 * size // math.gcd(size, self._hop, self._lead)
            low_size = round_size(math.ceil(2 * (cut_cycles + blur_cycles) * size), step_bins, "fast")
            low_window = prototype("chebyshev", len(window), stopband_db)
            low_pass = fir.window_method(Partition.of([cut_cycles], [0]), [1, 0], 1, low_window)
            weights = zero_phase_response(low_pass, size)[: low_size // 2 + 1] / size
            self._low = _inverse(batch * channels, 0, weights, low_size, is_real=True)
            share = low_size / size
            low_taps = round(length_taps * share / 2) * 2 + 1
            self._next = Stage(preset, rate_hz * share, low_taps, channels, first, self._starts[0], step_frames / share)
            self.meters = self._next.meters + self.meters

    def push(self, rows: Signal, end: int) -> None:
        """Take (channels, samples). The input has had `end` frames so far."""
        while rows.shape[1]:
            count = min(rows.shape[1], self._input.shape[1] - self._filled)
            for channel, row in enumerate(rows):  # NumPy turns a block round quickest one channel at a time.
                self._input[channel, self._filled : self._filled + count] = row[:count]
            self._filled += count
            rows = rows[:, count:]
            if self._filled == self._input.shape[1]:
                self._transform(end)

    def finish(self, end: int) -> None:
        while self._filled > 0:
            self._input[:, self._filled :] = 0
            self._transform(end)
        if self._next:
            self._next.finish(end)
        self._chores.finish()

    def _transform(self, end: int) -> None:
        spectrum = self._fft.execute()
        rows_used = min(-(-self._filled // self._hop), self._batch) * len(self._input)
        starts = self._starts[:rows_used]

        def measure(inverse: Inverse, meter: BandMeter) -> None:
            rows = inverse(spectrum)[:rows_used]
            meter.measure(rows, *self._valid(rows), starts, end)

        self._chores.start(partial(measure, *lane) for lane in reversed(self._lanes))  # The long jobs first.
        if self._next:
            rows = self._low(spectrum)[:rows_used]
            for frame in rows[:, slice(*self._valid(rows))].reshape(
                rows_used // len(self._input), len(self._input), -1
            ):
                self._next.push(frame, end)
        done = self._batch * self._hop
        self._input[:, :-done] = self._input[:, done:]
        self._filled -= done
        self._starts = self._starts + done * self._step_frames

    def _valid(self, rows: Signal) -> tuple[int, int]:
        """The columns of an inverse FFT that the ends of the frame have not spoilt."""
        return self._lead * rows.shape[1] // self._size, (self._lead + self._hop) * rows.shape[1] // self._size


def _first_short_band(partition: Partition, count: int, blur_hz: float) -> int:
    """The lowest band from which all have edges soft enough for a short filter. Band 0 always stays behind."""
    first = count
    for edge in reversed(range(min(count, len(partition.edges_hz)))):
        low_hz, high_hz = partition.transition_hz(edge)
        if blur_hz > _MOST_BLUR * (high_hz - low_hz):
            break
        first = min(edge + 1, count)
    return first if first <= len(partition.edges_hz) else 0


def _shortened(window: Floats, stopband_db: float) -> Floats:
    """The middle of a window, under a taper whose slope is a Chebyshev window. It blurs by that window's main lobe."""
    rise = np.cumsum(prototype("chebyshev", _SHORT_HALF_TAPS, stopband_db))
    middle = len(window) // 2
    taper = np.concatenate([rise, rise[-1:], rise[::-1]]) / rise[-1]
    shortened: Floats = window[middle - _SHORT_HALF_TAPS : middle + _SHORT_HALF_TAPS + 1] * taper
    return shortened


def _lane(bank: FilterBank, index: int, rows: int, step_frames: float) -> tuple[Inverse, BandMeter]:
    """A band moved down to 0 Hz, so that its bins are one slice, and its meter."""
    band, weights = bank.bands[index], bank._weights(index, bank._filters)
    # FFTW's unmeasured plans are quickest at these sizes, by more than the added bins cost.
    band = replace(band, ifft_size=min(fir.fast_size(band.ifft_size), bank.fft_size))
    carrier_bin = max(band.ifft_band.start, 0)
    weights = weights[carrier_bin - band.ifft_band.start :]
    inverse = _inverse(rows, carrier_bin, weights, band.ifft_size, is_real=band.is_real)
    return inverse, BandMeter(band, step_frames * bank.fft_size / band.ifft_size, carrier_bin)


def _inverse(rows: int, first: int, weights: Floats, size: int, *, is_real: bool) -> Inverse:
    """A function that weights a real signal's bins from `first`, and returns their inverse FFT."""
    ifft = Transform(rows, size, np.float32 if is_real else np.complex64, inverse=True)
    factors = weights[: ifft.source.shape[1]].astype(np.complex64)

    def run(spectrum: Signal) -> Signal:
        bins = spectrum[:, first : first + len(factors)]
        count = bins.shape[1]
        np.multiply(bins, factors[:count], out=ifft.source[:, :count])
        if count < len(factors):
            mirrored = spectrum[:, -2::-1][:, : len(factors) - count]  # Those beyond half the rate.
            np.multiply(mirrored.conj(), factors[count:], out=ifft.source[:, count : len(factors)])
        if is_real:
            ifft.source[:, len(factors) :] = 0  # A real inverse spoils its input.
        ifft.execute()
        return ifft.target

    return run
