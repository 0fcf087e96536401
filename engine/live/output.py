"""The controlling side of the output stage: mute, the limiter's switch, and ducking."""

import time
from collections.abc import Callable

from partita.engine.base.arrays import from_db
from partita.engine.live.feedback import FeedbackGuard
from partita.engine.live.link.shared_state import (
    ALLOWED_DEVICES,
    DEVICES,
    FRAMES,
    LIMITED_BLOCKS,
    LIMITER_ON,
    OUTPUT_GAIN,
    SharedState,
)
from partita.engine.live.loop_evidence import FRAME_S
from partita.engine.live.notice import Notify

_LAMP_S = 0.3
_USER = "user"


class OutputControl:
    """The output's mute, limiter switch and feedback guard. Any thread may set them, and `update` applies them.

    The output is silent while its user has `muted` it or anything holds it, and each holder ends only its own hold.
    `can_howl` says that a microphone is played aloud. With `mutes_on_new_devices`, other devices are not heard unasked.
    """

    def __init__(self, notify: Notify, on_change: Callable[[], None] = lambda: None) -> None:
        self._notify, self._on_change = notify, on_change
        self._silencers: set[str] = set()
        self.limiter = self.feedback_guard = self.can_howl = True
        self.mutes_on_new_devices = False
        self._guard = FeedbackGuard()
        self._shared_state: SharedState | None = None
        self._heard_frames = self._limited_blocks = self._devices = 0
        self._limited_s = -_LAMP_S

    @property
    def muted(self) -> bool:
        return _USER in self._silencers

    @muted.setter
    def muted(self, muted: bool) -> None:
        self.hold(_USER, muted)

    @property
    def is_held(self) -> bool:
        return bool(self._silencers - {_USER})

    @property
    def is_silent(self) -> bool:
        return bool(self._silencers)

    @property
    def guards_feedback(self) -> bool:
        return self.can_howl and self.feedback_guard and not self.is_silent

    def hold(self, holder: str, on: bool) -> None:
        if on != (holder in self._silencers):
            self._silencers.add(holder) if on else self._silencers.discard(holder)
            self._on_change()

    @property
    def is_limiting(self) -> bool:
        return time.monotonic() - self._limited_s < _LAMP_S

    @property
    def duck_db(self) -> float:
        return self._guard.duck_db

    def end_ducking(self) -> None:
        self._guard = FeedbackGuard()

    def update(self, shared_state: SharedState, *, is_duplex: bool) -> None:
        if shared_state is not self._shared_state:
            if self._shared_state and (self._shared_state.rate_hz, self._shared_state.channels) != (
                shared_state.rate_hz,
                shared_state.channels,
            ):
                self.end_ducking()
            self._shared_state, self._heard_frames, self._limited_blocks = shared_state, 0, 0
        if shared_state.counters[LIMITED_BLOCKS] != self._limited_blocks:
            self._limited_blocks, self._limited_s = shared_state.counters[LIMITED_BLOCKS], time.monotonic()
        self._watch_devices(shared_state.counters[DEVICES])
        if is_duplex and self.guards_feedback:
            self._feed_guard(shared_state)
        else:
            self._heard_frames = shared_state.counters[FRAMES]
            self.end_ducking()
        shared_state.controls[ALLOWED_DEVICES] = self._devices
        shared_state.controls[LIMITER_ON] = float(self.limiter)
        shared_state.controls[OUTPUT_GAIN] = 0.0 if self.is_silent else from_db(self._guard.gain_db)

    def _watch_devices(self, devices: int) -> None:
        if self.muted or not self.mutes_on_new_devices:
            self._devices = 0
        elif devices and self._devices not in (0, devices):
            self.muted = True
            text = "the microphone or the loudspeakers have changed, so the live input is muted."
            self._notify(text, "feedback", lambda: self.muted)
        elif devices:
            self._devices = devices

    def _feed_guard(self, shared_state: SharedState) -> None:
        frames = round(FRAME_S * shared_state.rate_hz)
        stop_frame = shared_state.counters[FRAMES]
        self._heard_frames = max(self._heard_frames, stop_frame - shared_state.rate_hz)
        while self._heard_frames + frames <= stop_frame:
            dry, wet = (
                shared_state.read(ring, self._heard_frames, self._heard_frames + frames)
                for ring in (shared_state.input_ring, shared_state.output_ring)
            )
            self._heard_frames += frames
            if self._guard.feed(dry, wet):
                self._notify(
                    f"feedback: the microphone hears the speakers, so the output is down by {-self.duck_db:.0f} dB. "
                    "Use headphones, or turn the speakers down.",
                    "feedback",
                    lambda: self.duck_db < 0,
                )
