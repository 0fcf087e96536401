"""The true peak of a band, from its downsampled signal.

The magnitude of that signal is the band's envelope: it is never under the waveform, but it may be over it, and its
samples may straddle a crest. So it serves only to find the few places where the waveform is worth working out.
"""

import math

import numpy as np

from partita.engine.banks.filters import Signal
from partita.engine.banks.placement import Subband

PADDING = 1.35  # The room beside the passband that the interpolation needs.

_REACH = 8
_OFFSETS = np.arange(-_REACH, _REACH + 1)
_KAISER_BETA = 5.0
_POINTS_PER_CYCLE = 24  # The crest of a sine is then missed by under 0.08 dB.
_MOST_POINTS = 256
_MOST_RISE = 1.6  # From the nearest sample to a crest.
_RISE_PER_BEND = 0.35
_WORTH_A_LOOK = 1.005
_BATCH = 2048


class PeakMeter:
    """Follows the highest magnitude that a band's waveform reaches, on any channel, between samples too."""

    def __init__(self, band: Subband, channels: int) -> None:
        self.peak = 0.0
        self._is_envelope = band._one_sided
        centre_cycles = band._centre_bin / band.ifft_size  # In each sample of the band.
        points = math.ceil(_POINTS_PER_CYCLE * (centre_cycles + 0.5))
        # With that many cycles between samples, the waveform is sure to touch its envelope.
        self._takes_envelope = points > _MOST_POINTS
        places = np.linspace(-0.5, 0.5, (_POINTS_PER_CYCLE if self._takes_envelope else points) | 1)
        gaps = places - _OFFSETS[:, None]
        taper = np.i0(_KAISER_BETA * np.sqrt(1 - (gaps / (_REACH + 0.5)) ** 2)) / np.i0(_KAISER_BETA)
        self._kernel = (np.sinc(gaps) * taper * np.exp(2j * np.pi * centre_cycles * gaps)).astype(np.complex64)
        self._recent: Signal = np.zeros((channels, 2 * _REACH), np.float32)

    def push(self, rows: Signal) -> None:
        """Take the next (channels, samples)."""
        seam = np.concatenate([self._recent, rows[:, : 2 * _REACH]], axis=1)
        self._recent = (rows if rows.shape[1] >= 2 * _REACH else seam)[:, -2 * _REACH :].copy()
        self._search(rows)
        self._search(seam)

    def flush(self) -> None:
        self.push(np.zeros_like(self._recent))

    def _search(self, rows: Signal) -> None:
        """Look at the samples that have all their neighbours in these rows."""
        width = rows.shape[1]
        if width <= 2 * _REACH:
            return
        samples = rows.reshape(-1)
        envelope = np.abs(samples)
        sides = envelope.reshape(rows.shape)
        inner = sides[:, _REACH:-_REACH]
        highest = float(inner.max())
        if highest * _MOST_RISE <= self.peak:
            return
        if highest > self.peak:  # Raise the bar first, which leaves far fewer places to look at.
            row, column = divmod(int(inner.argmax()), inner.shape[1])
            self._measure(samples, np.array([row * width + column + _REACH]))
        places = np.flatnonzero(envelope > self.peak / _MOST_RISE)
        places = places[(places + _REACH) % width >= 2 * _REACH]
        if self._is_envelope:
            here = envelope[places]
            bend = np.abs(2 * here - envelope[places - 1] - envelope[places + 1])
            places = places[here + _RISE_PER_BEND * bend > _WORTH_A_LOOK * self.peak]
        for start in range(0, len(places), _BATCH):
            self._measure(samples, places[start : start + _BATCH])

    def _measure(self, samples: Signal, places: Signal) -> None:
        fine = samples[places[:, None] + _OFFSETS] @ self._kernel
        self.peak = max(self.peak, float(np.abs(fine if self._takes_envelope else fine.real).max()))
