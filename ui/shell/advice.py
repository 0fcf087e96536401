"""The banner over the plot that says why the strip on show is not heard, and offers the cure."""

from collections.abc import Callable

from partita.engine.mixer.mixer import Mixer
from partita.engine.mixer.strip import Strip, SwitchedStrip
from partita.ui.files.file_bar import FileBar
from partita.ui.kit.widgets import Banner


class AdviceBanner(Banner):
    def __init__(self, mixer: Mixer, file_bar: FileBar, turn: Callable[[SwitchedStrip, bool], None]) -> None:
        super().__init__("advice")
        self._mixer, self._file_bar, self._turn = mixer, file_bar, turn
        self._has_heard_input = False

    def refresh(self, strip: Strip) -> None:
        mixer, session, microphone = self._mixer, strip.session, self._mixer.microphone
        self._has_heard_input |= mixer.input.is_on and mixer.input.devices.listens and not mixer.input.muted
        if not strip.is_on:
            self._offer_start(strip)
        elif problem := strip.problem:
            self._offer_cure(strip, f"{problem} Partita keeps trying.")
        elif strip is microphone and microphone.route.is_monitor_paused:
            text = "The microphone is not monitored on these devices. Headphones are safest."
            self.say(text, "Monitor it here", lambda: microphone.monitor(True))
        elif not (session.shared_state and session.route):
            return
        elif session.route.sink is None and session.request.output is None:
            self.say("There is no output device, so Partita only monitors.", "")
        elif strip is mixer.input and session.route.sink and strip.muted and self._needs_reason():
            text = "The input is muted, so that the microphone cannot howl through the speakers. Headphones are safest."
            self.say(text, "Unmute", lambda: strip.set_muted(False))
        else:
            self.hide()

    def _needs_reason(self) -> bool:
        """One who has muted it knows why."""
        return self._mixer.input.devices.listens and not self._has_heard_input

    def _offer_start(self, strip: Strip) -> None:
        if strip is self._mixer.file:
            self.say("No file is open.", "Play a sound file…", self._file_bar.ask_and_open)
        else:
            switch = strip if isinstance(strip, SwitchedStrip) else self._mixer.output
            self.say(f"{switch.title} is off.", "Turn it on", lambda: self._turn(switch, True))

    def _offer_cure(self, strip: Strip, text: str) -> None:
        live = self._mixer.input
        if strip is self._mixer.file:
            self.say(text, "Close the file", self._file_bar.eject.click)
        elif strip is live and not live.devices.demo:
            self.say(text, "Use the demo signal", lambda: live.set_devices(live.devices.replace(demo=True)))
        else:
            self.say(text, "")
