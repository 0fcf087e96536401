"""The long-term spectrum of a live input."""

from partita.engine.assist.long_term import LongTermSpectrum
from partita.engine.dsp.recent_sound import RecentSound


class InputListener:
    """Call `update` every few tenths of a second. `spectrum` is None until there is a stream."""

    def __init__(self) -> None:
        self.spectrum: LongTermSpectrum | None = None
        self._sound: RecentSound | None = None
        self._next_frame = 0

    def update(self, sound: RecentSound | None) -> None:
        """Take in what is new. It starts afresh when the rate or the number of channels changes."""
        if sound is None:
            return
        now_frames = sound.frames
        if sound is not self._sound:
            self._sound, self._next_frame = sound, now_frames
        if not self.spectrum or (self.spectrum.rate_hz, self.spectrum.channels) != (sound.rate_hz, sound.channels):
            self.spectrum = LongTermSpectrum(sound.rate_hz, sound.channels)
        start_frame = max(self._next_frame, now_frames - sound.ring_frames // 2)  # The rest is being overwritten.
        self.spectrum.add(sound.read(sound.input_ring, start_frame, now_frames))
        self._next_frame = now_frames
