"""All that is measured of a running stream, brought up to date once for each frame on screen."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from partita.engine.base.arrays import SILENCE_DB, Floats, Samples, to_db
from partita.engine.dsp.recent_sound import RecentSound
from partita.engine.metering.ballistics import Ballistics
from partita.engine.metering.levels import LiveBandMeters
from partita.engine.metering.loudness import LoudnessMeter
from partita.engine.metering.spectrum import Channel, SpectrumAnalyser

_RETUNE_S = 0.15
_RING_MARGIN_S = 0.4  # The loudness filters read back this far at most, while the engine writes on.


@dataclass(frozen=True)
class CursorReading:
    """The levels under the cursor: a tone's own frequency and level, or else the drawn band's."""

    frequency_hz: float
    input_db: float
    output_db: float
    is_tone: bool


class SignalMeters:
    """The spectrum, loudness and channel peaks of the input, or of the output."""

    def __init__(self, rate_hz: int, channels: int, channel: Channel) -> None:
        self.spectrum = SpectrumAnalyser(rate_hz, channel)
        self.loudness = LoudnessMeter(rate_hz, channels)
        self.peaks = Ballistics(channels)


class LiveAnalysis:
    """The meters of a stream's input and output. While `frozen`, the spectra stand still and the rest go on."""

    def __init__(self) -> None:
        self.frozen = False
        self._channel: Channel = "all"
        self._sound: RecentSound | None = None
        self._shape = (48_000, 2)
        self.sides = self._new_sides()
        self._bands: LiveBandMeters | None = None
        self._tuned_s = 0.0
        self._now_frames = 0
        self._interrupted = False

    def choose_channel(self, channel: Channel) -> None:
        """Frozen spectra stay as they are until they thaw."""
        self._channel = channel

    def interrupt(self) -> None:
        """Leave out what passes until the next update."""
        self._interrupted = True

    def start_afresh(self) -> None:
        """Forget all that has been heard."""
        self.sides, self._bands, self._interrupted = self._new_sides(), None, True

    def reset_loudness(self) -> None:
        for side in self.sides:
            side.loudness.reset()
            side.loudness.next_frame = self._now_frames

    def update(self, sound: RecentSound | None, elapsed_s: float, averaging_s: float) -> None:
        if sound and (sound.rate_hz, sound.channels) != self._shape:
            self._shape, self.frozen, self._bands = (sound.rate_hz, sound.channels), False, None
            self.sides = self._new_sides()
        rate_hz, since = self._shape[0], self._now_frames
        now = sound.frames if sound else since + round(min(elapsed_s, 1) * rate_hz)
        reach = sound.ring_frames - round(_RING_MARGIN_S * rate_hz) if sound else 0
        if sound and sound is not self._sound and now <= reach and not self._interrupted:
            self._resume(since := 0)
        elif self._interrupted or sound is not self._sound:
            self._resume(since := now)
        elif sound and now - since > reach:  # After a long stall, count what the ring still holds.
            self._resume(since := now - reach)
        self._sound, self._now_frames, self._interrupted = sound, now, False
        self._tuned_s += elapsed_s
        for side, read in zip(self.sides, self._readers(), strict=True):
            if not self.frozen:
                if side.spectrum.channel != self._channel:
                    side.spectrum = SpectrumAnalyser(rate_hz, self._channel)
                side.spectrum.update(read, now, elapsed_s, averaging_s)
            # True peaks come ten times a second. Sample peaks make the bars answer in between.
            samples_db = to_db(np.abs(read(since, now).T.copy()).max(axis=1, initial=0))
            side.peaks.advance(samples_db, np.maximum(samples_db, side.loudness.update(read, now)), elapsed_s)

    def band_levels_db(self, edges_hz: tuple[float, ...]) -> tuple[Floats, Floats]:
        """The input's RMS and peak in each band. Moving edges are followed a few times a second."""
        if self._bands is None or len(self._bands.edges_hz) != len(edges_hz):
            self._bands = LiveBandMeters(edges_hz, self._shape[0])
        elif self._tuned_s >= _RETUNE_S and self._bands.edges_hz != edges_hz:
            self._bands.move_edges(edges_hz)
            self._tuned_s = 0.0
        if self._sound is None:
            return (np.full(len(edges_hz) + 1, SILENCE_DB),) * 2
        self._bands.update(self._readers()[0], self._now_frames)
        return self._bands.rms_db, self._bands.peak_db

    def reading(self, frequency_hz: float, reach_octaves: float, per_octave: int) -> CursorReading:
        before, after = (side.spectrum for side in self.sides)
        span_hz = frequency_hz / 2**reach_octaves, frequency_hz * 2**reach_octaves
        if tone := before.tone_between(*span_hz) or after.tone_between(*span_hz):
            return CursorReading(tone[0], before.fine_db_at(tone[0]), after.fine_db_at(tone[0]), True)
        input_db, output_db = (
            float(np.interp(frequency_hz, each.frequencies_hz, each.levels_db(per_octave), right=SILENCE_DB))
            for each in (before, after)
        )
        return CursorReading(frequency_hz, input_db, output_db, False)

    def _new_sides(self) -> tuple[SignalMeters, SignalMeters]:
        return SignalMeters(*self._shape, self._channel), SignalMeters(*self._shape, self._channel)

    def _resume(self, frame: int) -> None:
        for side in self.sides:
            side.loudness.next_frame = frame

    def _readers(self) -> list[Callable[[int, int], Samples]]:
        if sound := self._sound:
            return [functools.partial(sound.read, ring) for ring in (sound.input_ring, sound.output_ring)]
        return [lambda start, stop: np.zeros((stop - start, self._shape[1]), np.float32)] * 2
