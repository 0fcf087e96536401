"""The strips that play straight to a device: the live input and the file."""

from collections.abc import Callable
from pathlib import Path

from partita.engine.base.errors import InputError
from partita.engine.live.link.devices import DeviceRequest
from partita.engine.mixer.state import FILE, INPUT, StripState
from partita.engine.mixer.strip import SwitchedStrip
from partita.engine.preset.settings import Preset
from partita.engine.soundfiles.audio_file import AudioReader


class DeviceStrip(SwitchedStrip):
    """A strip whose engine opens its `devices` itself. A rate that is only remembered gives way if they refuse it."""

    _is_on = False
    _is_rate_chosen = False

    @property
    def is_on(self) -> bool:
        return self._is_on

    def turn_on(self, *, waits: bool = False) -> None:
        if not self._is_on:
            self._is_on = True
            self.session.set_request(self.devices, any_rate=not self._is_rate_chosen)

    def turn_off(self) -> None:
        self._is_on = False
        self.session.stop()

    def set_devices(self, devices: DeviceRequest) -> None:
        old, self.devices = self.devices, devices
        self._is_rate_chosen |= devices.rate_hz != old.rate_hz
        if self._is_on and (devices != old or self.problem):
            self.session.set_request(devices, any_rate=not self._is_rate_chosen)


class InputStrip(DeviceStrip):
    """From an input device, or the demo signal, to an output device.

    In a window, a microphone is heard only once its user unmutes it, and only on the devices that it then had.
    """

    def __init__(self, state: StripState, first: Preset, clock_s: Callable[[], float], *, attended: bool) -> None:
        is_allowed = not attended or not state.devices.listens or (state.devices.names_both_ends and not state.muted)
        super().__init__(INPUT, "Live input", state.replace(muted=not is_allowed), first, clock_s, attended=attended)
        self.session.output.mutes_on_new_devices = attended and state.devices.listens

    def set_devices(self, devices: DeviceRequest) -> None:
        old, output = self.devices, self.session.output
        is_same = (devices.input, devices.output, devices.listens) == (old.input, old.output, old.listens)
        if self.attended and devices.listens and not is_same:
            output.muted = True
        output.mutes_on_new_devices = self.attended and devices.listens
        super().set_devices(devices)
        if old.listens and not devices.listens:  # Only now, when the engine that has the microphone is ending.
            output.muted = False

    def state(self) -> StripState:
        """Hearing the demo signal is no leave to play the microphone."""
        return super().state().replace(muted=self.muted or not self.devices.listens)


class FileStrip(DeviceStrip):
    """From a sound file to an output device. It is on while a file is open."""

    def __init__(self, state: StripState, first: Preset, clock_s: Callable[[], float], *, attended: bool) -> None:
        super().__init__(FILE, "File", state, first, clock_s, attended=attended)

    def open_file(self, path: Path, like: DeviceRequest) -> None:
        """Play a file, or raise. With no output of its own, it takes that of `like`, with its rate and block size."""
        name = str(path.absolute())
        with AudioReader(path) as reader:  # A wrong file must not stop the present one.
            for warning in reader.warnings:
                self.session.notify(f"warning: {warning}", "window", lambda: self.devices.file == name)
        first = DeviceRequest(None, like.output, like.rate_hz, like.block_frames)
        self.devices = (self.devices if self.is_on or self.devices.output else first).replace(file=name)
        self.turn_off()
        self.set_muted(False)
        super().turn_on()

    def turn_on(self, *, waits: bool = False) -> None:
        """Go on with the file from last time, if it can still be read."""
        try:
            with AudioReader(Path(self.devices.file or "")):
                super().turn_on()
        except InputError as error:
            self.session.notify(f"the sound file from last time cannot be played: {error}")
            self.devices = self.devices.replace(file=None)
