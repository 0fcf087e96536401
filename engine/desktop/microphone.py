"""A microphone called Partita, which carries the processed input to other programs."""

import threading

from partita.engine.base.errors import DeviceError, PartitaError
from partita.engine.desktop import loopback
from partita.engine.desktop.leftovers import Before, remove_loopbacks, remove_microphone
from partita.engine.desktop.route import DesktopRoute
from partita.engine.desktop.server import Server
from partita.engine.desktop.snapshot import Endpoint, ServerSnapshot, find_endpoint
from partita.engine.desktop.virtual_devices import add_microphone
from partita.engine.live.link.devices import DeviceRequest, Wiring, may_be_late
from partita.engine.live.link.sound_server import MIC_SINK, MIC_SOURCE, OWNER_KEY, SYSTEM_SINK, is_real
from partita.engine.live.session import LiveSession

_MONITOR_LATENCY_MS = 30


class VirtualMic(DesktopRoute):
    """The desktop route from a real microphone to a virtual one, whose mute in the sound server is the session's too.

    `inputs` are the real inputs, and `input` is the one in use. Unless the request names one, the default is followed.
    It is played aloud only while the input, the output and its port are those in `monitored`. Set that to None for
    never, or to () for the ones in use. After setting it or the request, call `wake`.
    """

    _ROLE = "mic"
    _TITLE = "the virtual microphone"

    def __init__(self, session: LiveSession) -> None:
        super().__init__(session)
        self.inputs: tuple[Endpoint, ...] = ()
        self.input: Endpoint | None = None
        self.monitored: tuple[str, ...] | None = None
        self.is_monitor_paused = False
        self._monitor_module: int | None = None
        self._real_sink = self._real_source = ""
        self._found: tuple[str | None, str] = None, ""  # What was asked for, and the whole name that it stood for.
        self._lacks_input = False
        self._muting = threading.Lock()
        self._wish: bool | None = None  # A mute or an unmute that the server has yet to show.
        self._sent: bool | None = None
        self._has_flowed = False

    @property
    def agrees_with_server(self) -> bool:
        """Whether the last `set_muted` has reached the server, as far as there is one."""
        return self._wish is None or not (self.is_ready and self._server)

    def set_muted(self, muted: bool) -> None:
        with self._muting:
            self.session.output.muted = self._wish = muted
        self.wake()

    def _choose(self, server: Server, sinks: ServerSnapshot, sources: ServerSnapshot) -> None:
        self.inputs = sources.real
        if is_real(sinks.default):
            self._real_sink = sinks.default
        elif sinks.default == MIC_SINK and sinks.real:  # All that the computer plays would go into the call.
            server.set_default("sink", (sinks.named(self._real_sink) or sinks.real[0]).name)
        if is_real(sources.default) and sources.named(sources.default):
            self._real_source = sources.default
        self._before = Before(source=self._real_source)
        try:
            self.input = self._choose_input(sinks)
        except PartitaError as error:
            if not (self.is_ready and may_be_late(error)):
                raise
            if not self._lacks_input:  # If our source went too, the call would move to another microphone for good.
                self._notify(f"{error} The virtual microphone is silent until it is back.")
            self.input, self.problem, self._lacks_input = None, error, True
        else:
            if self._lacks_input:
                self._notify("the microphone is back.")
                self.problem, self._lacks_input = None, False

    def _choose_input(self, sinks: ServerSnapshot) -> Endpoint | None:
        request = self.request
        if request.demo:
            return None
        if not request.input:
            return self._default_input(sinks)
        if self._found[0] != request.input:
            self._found = request.input, find_endpoint(self.inputs, request.input, "input").name
        for device in self.inputs:  # Once found, it is waited for: another microphone may be in another room.
            if device.name == self._found[1]:
                return device
        raise DeviceError(f"the microphone {self._found[1]} has gone.")

    def _default_input(self, sinks: ServerSnapshot) -> Endpoint:
        """With no microphone, the server's default is what the speakers play, and a call must not get that."""
        for device in self.inputs:
            if device.name == self._real_source and device.name != f"{sinks.default}.monitor":
                return device
        for device in self.inputs:
            if not device.name.endswith(".monitor"):
                return device
        raise DeviceError("there is no microphone. Connect one, or name another input.")

    def _engine_request(self) -> DeviceRequest:
        return self.request.replace(input=None, channels=min(self.request.channels or 2, 2))

    def _build(self, server: Server) -> None:
        self._monitor_module, self._sent, self._has_flowed = None, None, False
        remove_loopbacks(server, self._owner)
        if not server.look("source").named(MIC_SOURCE):  # Otherwise a call may be waiting on it.
            remove_microphone(server)
            add_microphone(server, self._owner, self.request.rate_hz or 48_000)
        self._agree_on_mute(server, server.look("source"))

    def _agree_on_mute(self, server: Server, sources: ServerSnapshot) -> None:
        """Our wish goes to the server, and else the server's mute comes to us.

        The server restores an old mute a moment after it has made the device. So at first only muting counts.
        """
        ours, output = sources.require(MIC_SOURCE), self.session.output
        self._has_flowed |= self.is_flowing
        was = output.muted, self._wish
        if self._sent in (None, ours.is_muted):  # Until what was last sent shows, the listing is out of date.
            with self._muting:
                if self._wish is None:
                    output.muted = ours.is_muted or (output.muted and not self._has_flowed)
                elif self._wish == ours.is_muted:
                    self._wish = None
                self._sent = None if output.muted == ours.is_muted else output.muted
        if self._sent is not None:
            server.set_source_muted(ours, self._sent)
        if was != (output.muted, self._wish):
            self.session.on_news()

    def _wire(self, server: Server, sinks: ServerSnapshot, sources: ServerSnapshot) -> Wiring:
        self._agree_on_mute(server, sources)
        is_recorded = any(not each.is_paused for each in sources.streams_on(sources.require(MIC_SOURCE)))
        source, sink = self.input.name if self.input else "", MIC_SOURCE if server.graph else MIC_SINK
        monitor = ""
        if self._may_monitor(sinks):  # The engine links it itself: a loopback that is moved into our sink can block it.
            monitor = SYSTEM_SINK if sinks.named(SYSTEM_SINK) else self._real_sink
        return Wiring(self._owner, "mic", (), source, sink, monitor, is_recorded or bool(monitor), self._lacks_input)

    def _may_monitor(self, sinks: ServerSnapshot) -> bool:
        speakers = sinks.named(self._real_sink)
        if self.monitored is None or speakers is None or self._lacks_input:
            self.is_monitor_paused = self.monitored is not None
            return False
        devices = self.input.name if self.input else "", speakers.name, speakers.port
        if self.monitored == ():
            self.monitored = devices
        was_paused, self.is_monitor_paused = self.is_monitor_paused, self.monitored != devices
        if self.is_monitor_paused and not was_paused:
            text = "the microphone is not monitored, since the input or the output is not the one that it was before."
            self._notify(text, lambda: self.is_on and self.is_monitor_paused)
        return not self.is_monitor_paused

    def _is_steady(self) -> bool:
        return (self.is_flowing or self._lacks_input) and self._wish is self._sent is None

    def _update(self, server: Server, sinks: ServerSnapshot, sources: ServerSnapshot) -> None:
        wiring = self.session.wiring
        self.session.output.can_howl = is_monitored = bool(wiring and wiring.monitor)
        if is_monitored and not server.graph and self._monitor_module is None:
            self._monitor_module = server.load(
                "module-loopback",
                f"source={MIC_SINK}.monitor source_dont_move=true latency_msec={_MONITOR_LATENCY_MS} "
                f"source_output_properties='monitor.{OWNER_KEY}={self._owner}'",
            )
        elif self._monitor_module is not None and not is_monitored:
            server.unload(self._monitor_module)
            self._monitor_module = None

    def _take_down(self, server: Server) -> bool:
        if self._wish and (ours := server.look("source").named(MIC_SOURCE)):
            server.set_source_muted(ours, True)
        if not (is_gone := super()._take_down(server)):
            text = "the call stays muted until you unmute “Partita” in the sound settings, or the call ends."
            self._notify(text, lambda: not self.is_on)
        return is_gone

    def _plan_cable(self) -> loopback.LoopbackPlan:
        if self.monitored is not None:
            self._notify("Partita cannot monitor the microphone on this system.")
            self.monitored = None
        plan = self._cable_plan(self.request.input)
        self.input = Endpoint(plan.device.label, plan.device.name)
        self.inputs = (self.input,)
        return plan
