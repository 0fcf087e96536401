"""Everything that the computer plays, through Partita to the real output.

The real output stays the server's default, and the programs' streams are led into a sink of ours. So the volume keys,
the desktop's choice of device and its following of headphones all work as ever, and no volume is ours to restore.
"""

import time
from functools import partial

from partita.engine.base import limits
from partita.engine.base.errors import DeviceError
from partita.engine.desktop import loopback
from partita.engine.desktop.leftovers import Before, hand_back, remove_sinks, replace_sinks, take_down
from partita.engine.desktop.policy import SessionPolicy
from partita.engine.desktop.program_route import ProgramRoute
from partita.engine.desktop.route import DesktopRoute
from partita.engine.desktop.router import StreamRouter, is_named
from partita.engine.desktop.server import Server
from partita.engine.desktop.snapshot import ClientStream, Endpoint, ServerSnapshot, find_endpoint, program_names
from partita.engine.desktop.virtual_devices import STEREO, add_sink
from partita.engine.desktop.wired_engine import CaptureTimer, WiredEngine
from partita.engine.live.link.devices import DeviceRequest, Wiring
from partita.engine.live.link.sound_server import (
    OWNER_KEY,
    SPEAKERS,
    SYSTEM_SINK,
    WAITING_SINK,
    in_order,
    is_own,
    usual_positions,
)
from partita.engine.live.session import LiveSession

_DEFAULT_S = 3.0
_PROFILE_CHANGE_S = 2.0  # For so long WirePlumber itself waits for a Bluetooth device.


class SystemSound(DesktopRoute):
    """The desktop route from all programs to the real output.

    `outputs` are the real outputs, and `output` is the one in use. One that the request names is the default for as
    long as the route is on. After setting `programs` or `router.excluded`, call `wake`.
    """

    _ROLE = "system"
    _TITLE = "the computer's sound"

    def __init__(self, session: LiveSession) -> None:
        super().__init__(session)
        self.outputs: tuple[Endpoint, ...] = ()
        self.output: Endpoint | None = None
        self.programs: tuple[ProgramRoute, ...] = ()
        self.router = StreamRouter(self._notify)
        self._programs: tuple[ProgramRoute, ...] = ()  # As this thread knows them.
        self._requested: Endpoint | None = None
        self._capture = CaptureTimer()
        self._sinks: ServerSnapshot | None = None  # While programs are being captured.
        self._built: tuple[tuple[str, ...], int] = (), 0
        self._positions: tuple[str, ...] = ()
        self._stuck: set[int] = set()
        self._first_seen: Endpoint | None = None
        self._missed_s: float | None = None

    def choose_output(self, output: Endpoint) -> None:
        """Make one of `outputs` the desktop's default. That is the user's own choice, and it outlasts Partita."""
        self._requested = output
        self.wake()

    def program_for(self, names: tuple[str, ...]) -> ProgramRoute | None:
        """The route of a program with these names. The longest name that fits is the most particular."""
        fitting = (program for program in self.programs if is_named(names, [program.name]))
        return max(fitting, key=lambda program: len(program.name), default=None)

    def _choose(self, server: Server, sinks: ServerSnapshot, sources: ServerSnapshot) -> None:
        self.outputs, old = sinks.real, self.output
        if old and self.is_ready and server.graph and self._awaits_profile(sinks, old):
            return
        if not self.outputs:
            raise DeviceError("the sound server has no output device.")
        if self.request.output and not self._was_ready:
            new = find_endpoint(self.outputs, self.request.output, "output")
            self._before = Before(sinks.default, new.name)
            server.set_default("sink", new.name)
            self._await_default(server, new.name)
        else:
            new = self._follow_default(server, sinks, old)
        if old and new.name != old.name:
            self._free_filter(server, sinks, new, sinks.named(old.name))
        self.output, self._missed_s = new, None
        if new != old:
            self.session.on_news()

    def _follow_default(self, server: Server, sinks: ServerSnapshot, old: Endpoint | None) -> Endpoint:
        if requested := self._requested:
            self._requested, self._before = None, Before()
            server.set_default("sink", requested.name)
        if self._before.chosen_sink != sinks.default and not is_own(sinks.default):
            self._before = Before()
        by_name = {output.name: output for output in self.outputs}
        new = by_name.get(sinks.default) or by_name.get(old.name if old else "") or self.outputs[0]
        # The volume keys would turn our sink and not the device. On PipeWire its priority keeps it from that.
        if is_own(sinks.default) and not server.is_pipewire:
            server.set_default("sink", new.name)
        return new

    def _awaits_profile(self, sinks: ServerSnapshot, old: Endpoint) -> bool:
        """A headset's sink goes and comes back as a call begins, and the call must not meanwhile reach the speakers."""
        if sinks.default == old.name and sinks.named(old.name):
            self._missed_s = None
        elif self._missed_s is None and old.name.startswith("bluez_") and not sinks.named(old.name):
            self._missed_s = time.monotonic()
        return self._missed_s is not None and time.monotonic() - self._missed_s < _PROFILE_CHANGE_S

    def _free_filter(self, server: Server, sinks: ServerSnapshot, new: Endpoint, old: Endpoint | None) -> None:
        """If the new output is a filter whose own stream plays into us, playing into it would close a loop."""
        ours = sinks.named(SYSTEM_SINK)
        target = old or next((output for output in self.outputs if output != new), None)
        for stream in sinks.streams:
            if ours and target and stream.device_index == ours.index and stream.family & new.family:
                server.move("sink", stream, target)

    @staticmethod
    def _await_default(server: Server, name: str) -> None:
        deadline_s = time.monotonic() + _DEFAULT_S
        while server.look("sink").default != name and time.monotonic() < deadline_s:
            time.sleep(0.01)

    def _sink_format(self, server: Server) -> tuple[tuple[str, ...], int]:
        """The speakers and the rate that suit the output. PipeWire's graph has its own rate."""
        assert self.output
        request, positions = self.request, in_order(self.output.channel_map)
        if len(positions) > limits.CHANNELS[1] or not (set(positions) <= SPEAKERS.keys() or len(positions) == 1):
            positions = STEREO  # A studio interface, whose channels are no speakers.
        if request.channels and request.channels != len(positions):
            asked = usual_positions(request.channels)
            if not server.graph or request.channels == 1 or set(asked) <= set(positions):  # A link cannot mix down.
                positions = asked
        # An idle device takes the rate of whichever program plays first, and a new engine would lose that sound.
        if self._first_seen is None or self._first_seen != self.output:
            self._first_seen = self.output
        rate_hz = request.rate_hz or min(max(self._first_seen.rate_hz, limits.RATE_HZ[0]), limits.RATE_HZ[1])
        return usual_positions(1) if len(positions) == 1 else positions, 0 if server.graph else rate_hz

    def _engine_request(self) -> DeviceRequest:
        return DeviceRequest(None, None, self._built[1] or None, self.request.block_frames, len(self._positions))

    def _needs_rebuild(self, server: Server, sinks: ServerSnapshot) -> bool:
        is_freed = bool(self._stuck) and not any(stream.index in self._stuck for stream in sinks.streams)
        return is_freed or self._sink_format(server) != self._built or not sinks.named(SYSTEM_SINK)

    def _build(self, server: Server) -> None:
        self._sinks = None
        names = [sink.name for sink in server.look("sink").for_programs if sink.name != WAITING_SINK]
        if self.is_ready:  # The programs wait for the new engine unheard, since on the output they would be too loud.
            self._stop_engines()
            add_sink(server, self._owner, WAITING_SINK, "Partita", self._positions, self._built[1])
            replace_sinks(server, names, WAITING_SINK)
        else:
            self._capture = CaptureTimer()
            if server.policy:
                server.policy.graph.on_new_stream = partial(self._aim, server.policy)
            remove_sinks(server, {}, bridge_owner="")  # What a killed Partita or a broken connection has left.
        self._positions, rate_hz = self._built = self._sink_format(server)
        sinks, self._stuck = server.look("sink"), set()
        if kept := sinks.named(SYSTEM_SINK):  # For a stream that may not be moved.
            self._positions = in_order(kept.channel_map)
            stuck = sinks.streams_on(kept)
            if stuck and self._positions != self._built[0]:
                self._stuck = {stream.index for stream in stuck}
                self._notify(
                    f"{stuck[0].names[0]} does not let the sound server move it, so the sound keeps its "
                    f"{len(self._positions)} channels until that ends."
                )
        else:
            add_sink(server, self._owner, SYSTEM_SINK, "Partita equaliser", self._positions, rate_hz)
        if self.is_ready:
            replace_sinks(server, [WAITING_SINK], SYSTEM_SINK)
        self._capture.restart(time.monotonic())

    def _wire(self, server: Server, sinks: ServerSnapshot, sources: ServerSnapshot) -> Wiring:
        assert self.output
        is_needed = any(not stream.is_paused for stream in self.router.routed(sinks, self.output))
        source = f"{SYSTEM_SINK}.monitor"
        return Wiring(self._owner, "system", self._positions, source, self.output.name, is_needed=is_needed)

    def _is_steady(self) -> bool:
        is_settled = self.is_flowing and self._sinks is not None and self._missed_s is None
        return is_settled and not self.router.is_moving and all(program.is_steady for program in self._programs)

    def _engines(self) -> list[WiredEngine]:
        return [self._engine, *(program.engine for program in self._programs)]

    def _update(self, server: Server, sinks: ServerSnapshot, sources: ServerSnapshot) -> None:
        assert self.output
        session, output = self.session, self.output
        self.router.note(sinks, output)
        self._update_programs(server, sinks, sources, self.router.routed(sinks, output))
        flow, is_muted = self.is_flowing, session.output.muted
        captures = self._capture.update(time.monotonic(), is_flowing=flow, silent_s=session.silent_s, is_muted=is_muted)
        if (policy := server.policy) and policy.has_smart_filters:
            self.router.keep_out(policy, sinks, sources, output)
            # If the output is itself a filter, WirePlumber would lead that filter's own stream back into us.
            is_filter = any(stream.family & output.family for stream in sinks.streams)
            policy.enable_smart_filter(sinks, captures and not is_filter)
        self._sinks = sinks if captures else None
        muted = {program: program.sink_name for program in self._programs if program.is_muted}
        for stream in sinks.streams:
            if captures or self.program_for(stream.names) in muted:
                self.router.steer(server, stream, sinks, output, self._entry(sinks, stream.names, stream))
        if not captures:
            self.router.stop_asking()
            if any(map(sinks.streams_on, sinks.for_programs)):
                hand_back(server, self.router.homes, spared=muted.values())

    def _update_programs(
        self, server: Server, sinks: ServerSnapshot, sources: ServerSnapshot, streams: list[ClientStream]
    ) -> None:
        old, self._programs = self._programs, self.programs
        for program in set(old) - set(self._programs):
            replace_sinks(server, [program.sink_name], SYSTEM_SINK)
            program.stop()
        for program in self._programs:
            own = [stream for stream in streams if self.program_for(stream.names) is program]
            if (own or program.is_muted or program.engine.session.is_watched) and not sinks.named(program.sink_name):
                if not server.look("sink").named(program.sink_name):  # The listing may be older than it.
                    program.add_sink(server, self._owner, self._positions, self._built[1])
                continue
            program.update(server, self._engine_request(), self._positions, sinks, sources, own)

    def _on_new_stream(self, server: Server, stream: ClientStream) -> None:
        if (sinks := self._sinks) and self.output:
            self.router.steer(server, stream, sinks, self.output, self._entry(sinks, stream.names, stream))

    def _aim(self, policy: SessionPolicy, node: int, properties: dict[str, str]) -> None:
        """On the graph's thread, for a stream that has no link yet."""
        names, sinks, output = program_names(properties), self._sinks, self.output
        if not (sinks and output) or OWNER_KEY in properties:
            return
        if self.router.leaves_alone(names):
            if policy.has_smart_filters:
                policy.aim(node, properties, output, pins=True)
        elif (entry := self._entry(sinks, names, None)).name != SYSTEM_SINK or not policy.has_smart_filters:
            policy.aim(node, properties, entry, pins=False)

    def _entry(self, sinks: ServerSnapshot, names: tuple[str, ...], stream: ClientStream | None) -> Endpoint:
        """The sink of ours that a program with these names should play into."""
        program = self.program_for(names)
        return (program.entry(sinks, stream) if program else None) or sinks.require(SYSTEM_SINK)

    def _stop_engines(self) -> None:
        super()._stop_engines()
        self._sinks = None
        for program in self._programs:
            program.stop()

    def _take_down(self, server: Server) -> bool:
        is_gone = take_down(server, self._owner, self._before, self.router.homes)
        self.router.give_back_choices(server)
        return is_gone

    def _plan_cable(self) -> loopback.LoopbackPlan:
        if self.programs:
            self._notify("a preset for each program needs PulseAudio or PipeWire.")
        plan = self._cable_plan(self.request.output)
        self.output = Endpoint(plan.device.label, plan.device.name)
        self.outputs = (self.output,)
        return plan
