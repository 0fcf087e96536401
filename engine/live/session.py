"""One sound's engine as its strip sees it: settings go in, and the sound is kept going."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from partita.engine.base import limits
from partita.engine.base.errors import DeviceError, LengthWarning, PartitaError, as_partita_error
from partita.engine.base.log import logger
from partita.engine.design.length import taps_for
from partita.engine.dsp.segments import Layout, StreamShape
from partita.engine.live.designer import Designer, DesignRequest, LiveDesign
from partita.engine.live.link import messages
from partita.engine.live.link.devices import NO_DEVICE, Device, DeviceRequest, Patch, Route, Wiring
from partita.engine.live.link.shared_state import OUTPUT_GAIN, SharedState
from partita.engine.live.notice import Holds, Notice, Source
from partita.engine.live.output import OutputControl
from partita.engine.live.plugins import PluginSupervisor
from partita.engine.live.process import Abandoned, Crashed, EngineProcess, Stalled
from partita.engine.live.recorder import Recorder
from partita.engine.live.run import EngineRun
from partita.engine.live.statistics import Statistics
from partita.engine.live.watchdog import TICK_S
from partita.engine.preset.settings import Preset
from partita.engine.rack.status import Place

_CAPACITY_MS = 4000.0  # The longest filter that a running engine can change to, unless it began with a longer one.
_RETRY_S = 1.0
_MOST_NOTICES = 100
_AT_END_S = 0.02


class LiveSession:
    """The supervisor of one sound's engine: it keeps a process going, and replaces a lost one. For a `with` block.

    It has an engine from a request until `stop`, and its settings outlast each. No method waits for the engine.
    `problem` says why there is no sound, and `shared_state` is None meanwhile. `on_news` is called, on any thread,
    when there is a notice or a problem, and as the sound begins, rests or wakes.
    """

    def __init__(self, preset: Preset, request: DeviceRequest | None = None, *, attended: bool = False) -> None:
        """`attended` is for the window: a plugin from outside the standard folders then waits for `allow_plugin`."""
        self.on_news: Callable[[], None] = lambda: None
        self.plugins = PluginSupervisor(self.notify, asks_first=attended)
        self.output = OutputControl(self.notify, self._wake)
        self.devices: tuple[Device, ...] = ()
        self.route: Route | None = None
        self.shared_state: SharedState | None = None
        self.problem: PartitaError | None = None
        self.has_played = False
        self.engine_status = messages.EngineStatus()
        self.transport = messages.FileTransport()
        self.statistics = Statistics()
        self.recorder: Recorder | None = None
        self.recording_failed = False
        self._notices: deque[Notice] = deque(maxlen=_MOST_NOTICES)
        self._relayed: deque[messages.Relay] = deque(maxlen=_MOST_NOTICES)
        self._request = request or DeviceRequest()
        self._plan = messages.PlanRoute(request, any_rate=False) if request else None  # For the next engine.
        self._patch: Patch = {}
        self._run: EngineRun | None = None
        self._linking = threading.Lock()  # It keeps a new design or wiring from falling between two engines.
        self._delivered: LiveDesign | None = None
        self._design_error: PartitaError | None = None
        self._moves_began_s = 0.0
        self._restart, self._closing, self._is_watched = threading.Event(), False, False
        self._designer = Designer(
            DesignRequest(preset), lambda: self.moves_time_s, self._on_design, self._on_design_error
        )
        self._supervisor = threading.Thread(target=self._supervise, name="supervisor", daemon=True)

    def __enter__(self) -> "LiveSession":
        self._supervisor.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
        self._supervisor.join()
        self.stop_recording()

    def close(self) -> None:
        """Begin to end for good, with no wait."""
        self._closing = True
        self.stop()
        self._designer.close()

    @property
    def preset(self) -> Preset:
        return self._designer.request.preset

    @property
    def is_caught_up(self) -> bool:
        """Whether an engine has loaded `preset`, so that its inserts are that preset's."""
        return (run := self._run) is not None and run.loaded is self.preset

    @property
    def bypass(self) -> bool:
        return self._designer.request.bypass

    @property
    def request(self) -> DeviceRequest:
        return self._request

    @property
    def is_resting(self) -> bool:
        """Whether its engine lets the devices sleep, or it needs none."""
        return run.watchdog.is_resting if (run := self._run) else self._plan is None

    @property
    def silent_s(self) -> float:
        """For how long blocks have been due, and none has come."""
        return run.watchdog.silent_s if (run := self._run) else 0.0

    @property
    def is_watched(self) -> bool:
        """Set it while a window shows the meters, and the engine will not rest."""
        return self._is_watched

    @is_watched.setter
    def is_watched(self, is_watched: bool) -> None:
        self._is_watched = is_watched
        self._wake()

    @property
    def is_watched_or_recorded(self) -> bool:
        """Whether its engine is needed even if nobody hears it."""
        return self._is_watched or self.recorder is not None

    @property
    def wiring(self) -> Wiring | None:
        return plan.wiring if (plan := self._plan) else None

    @property
    def plays_file(self) -> bool:
        """Whether the file that is the input is neither paused nor at its end."""
        status, transport = self.engine_status, self.transport
        has_ended = not transport.loop and status.file_position_s >= status.file_duration_s - _AT_END_S
        return transport.playing and not has_ended

    @property
    def design(self) -> LiveDesign | None:
        """What the engine is playing, or would be if it ran."""
        return self._delivered

    @property
    def moves_time_s(self) -> float:
        return self.statistics.played_s - self._moves_began_s

    def set_preset(self, preset: Preset, *, dragging: bool = False) -> None:
        """While `dragging`, the latency stays as it is."""
        self._designer.change(preset=preset, dragging=dragging)

    def set_bypass(self, bypass: bool) -> None:
        self._designer.change(bypass=bypass)

    def restart_moves(self) -> None:
        self._moves_began_s = self.statistics.played_s
        self._designer.change()

    def set_request(self, request: DeviceRequest, wiring: Wiring | None = None, *, any_rate: bool = False) -> None:
        """Start a new engine on these devices. With `any_rate`, a rate that they refuse gives way to another."""
        if request.file != self._request.file:
            self.transport = messages.FileTransport(loop=self.transport.loop)
        self._request = request
        self._replace_engine(messages.PlanRoute(request, any_rate, wiring))

    def stop(self) -> None:
        """Fade out and end the engine."""
        self._replace_engine(None)

    def rewire(self, wiring: Wiring) -> None:
        """Change the wiring that came with the request. The engine plays on."""
        with self._linking:
            if self._plan and wiring != self._plan.wiring:
                self._plan = replace(self._plan, wiring=wiring)
                self._send(wiring)

    def probe(self) -> None:
        """Have a resting engine show that it lives."""
        if run := self._run:
            run.probe()

    def play_file(self, *, playing: bool | None = None, loop: bool | None = None, from_s: float | None = None) -> None:
        """Steer the file that is the input. What is left out stays as it is."""
        old = self.transport
        self.transport = messages.FileTransport(
            old.playing if playing is None else playing,
            old.loop if loop is None else loop,
            old.from_s if from_s is None else max(from_s, 0.0),
            old.seeks + (from_s is not None),
        )
        self._send(self.transport)

    def allow_plugin(self, plugin: str) -> None:
        """Load a plugin that is waiting to be trusted, or try a broken one again."""
        self.plugins.trusted |= {plugin}
        self.plugins.broken -= {plugin}
        self._designer.change()

    def insert_states(self) -> dict[Place, str]:
        """The plugins' own states, for saving. This one method waits for the engine, and gives {} if it is silent."""
        return run.ask_states() if (run := self._run) and self.plugins.status else {}

    def relay(self, place: Place, plugin: str, message: object) -> None:
        """Pass an insert a message from its editor. With no engine it is dropped, and no answer comes."""
        self._send(messages.Relay(place, plugin, message))

    def take_relayed(self) -> list[messages.Relay]:
        return [self._relayed.popleft() for _ in range(len(self._relayed))]

    def start_recording(self, path: Path) -> None:
        self.stop_recording()
        self.recorder = Recorder(path, self.notify)
        if shared_state := self.shared_state:
            self.recorder.follow(shared_state)
        self._wake()

    def stop_recording(self) -> None:
        recorder, self.recorder = self.recorder, None
        if recorder:
            recorder.close()
            self.recording_failed = recorder.failed

    def notify(
        self,
        text: str,
        source: Source = "window",
        holds: Holds | None = None,
        offer: tuple[str, Callable[[], object]] | None = None,
    ) -> None:
        """Log a `Notice`, and queue it for the user. Any thread."""
        logger().info("notice (%s): %s", source, text)
        self._notices.append(Notice(text, source, holds, offer))
        self.on_news()

    def take_notices(self) -> list[Notice]:
        return [self._notices.popleft() for _ in range(len(self._notices))]

    def report(self) -> dict[str, object]:
        return {
            "rate_hz": self._designer.request.rate_hz,
            "block_frames": self.statistics.block_frames,
            "blocks": self.statistics.blocks,
            "xruns": self.statistics.xruns,
            "added_latency_frames": self.engine_status.latency_frames,
            "callback_us": self.statistics.callback_us(),
            "limited_blocks": self.statistics.limited_blocks,
            "realtime_priority": self.engine_status.is_realtime,
        }

    def _send(self, message: object) -> None:
        if run := self._run:
            run.send(message)

    def _wake(self) -> None:
        if run := self._run:
            run.wake()

    def _replace_engine(self, plan: messages.PlanRoute | None) -> None:
        with self._linking:
            self._plan, self.problem, self._patch = plan, None, {}
            self._restart.set()
        self._wake()

    def _supervise(self) -> None:
        engine: EngineProcess | None = None
        while True:
            self._restart.clear()
            if self._closing:
                return
            self._designer.pause(True)
            if (plan := self._plan) is None:
                self.plugins.take_status({})
                self._restart.wait()
                continue
            # When a JACK server returns, other programs connect too, and clients that come and go would harm them.
            on_jack = any(name and name.endswith("(JACK)") for name in (plan.request.input, plan.request.output))
            after_loss, blocks = engine is not None and engine.was_lost, self.statistics.blocks
            try:
                engine = EngineProcess(on_jack=on_jack, after_loss=after_loss, server_only=bool(plan.wiring))
                self._use(engine, plan)
            except Abandoned:
                pass
            except Exception as error:  # If this thread ended, nothing would bring the sound back.
                logger().error("no sound for %s", plan.request, exc_info=error)
                if not self._restart.is_set():
                    self._report_problem(as_partita_error(error), had_sound=self.statistics.blocks > blocks)

    def _use(self, engine: EngineProcess, plan: messages.PlanRoute) -> None:
        """Run one engine to its end."""
        with engine:
            try:
                self._watch(run := self._start(engine, plan))
            except (Crashed, Stalled) as error:
                if not self.plugins.exclude_faulty(engine.shared.marks, crashed=isinstance(error, Crashed)):
                    raise
                engine.kill()
                return
            finally:
                if shared_state := self.shared_state:
                    shared_state.controls[OUTPUT_GAIN] = 0.0
                    logger().info("stopped: %s", self.report())
                self.shared_state = self._run = None
        for message in engine.last_messages():
            if isinstance(message, messages.Loaded | messages.States):
                self._on_message(run, message)

    def _report_problem(self, problem: PartitaError, *, had_sound: bool) -> None:
        self.problem = problem
        if had_sound:
            text = f"{problem} The settings are kept, and the sound will come back by itself."
            self.notify(text, "engine", self._is_down)
        else:
            self.on_news()
            self._patch = {}  # The server itself has gone, and its graph with it.
            self._restart.wait(_RETRY_S)

    def _is_down(self) -> bool:
        return self._plan is not None and (self.shared_state is None or self.problem is not None)

    def _start(self, engine: EngineProcess, plan: messages.PlanRoute) -> EngineRun:
        self.devices = engine.expect(messages.Devices, self._restart.is_set).devices
        if plan.wiring and not self.devices:
            raise DeviceError("no sound server answers.")
        engine.send(replace(plan, wiring=plan.wiring and (self.wiring or plan.wiring)))
        self._amend_plan(clock_rate_hz=None)
        route = engine.expect(messages.RoutePlanned, self._restart.is_set).route
        self._await_design(route)
        shared_state = SharedState(engine.shared, route.rate_hz, route.channels)
        self.output.update(shared_state, is_duplex=len(route.ends) == 2)
        if recorder := self.recorder:
            recorder.follow(shared_state)
        with self._linking:
            if self._restart.is_set():
                raise Abandoned
            design = self._delivered
            assert design
            capacity_taps = max(design.needed_taps, taps_for(_CAPACITY_MS, route.rate_hz))
            stream = StreamShape(route.rate_hz, route.channels, Layout.live(route.rate_hz, capacity_taps))
            leave_out, states = self.plugins.leave_out(design.static), self.plugins.states_for(design.request.preset)
            engine.send(messages.Start(stream, design.program(stream), leave_out, self.transport, self._patch, states))
            run = self._run = EngineRun(engine, route, shared_state, stream, design.request.preset)
            if wiring := self.wiring:
                engine.send(wiring)  # It may have changed since the plan.

        def is_abandoned() -> bool:
            self.plugins.watch(engine.shared.marks)
            return self._restart.is_set()

        engine.expect(messages.Started, is_abandoned)
        return run

    def _amend_plan(self, **changes: Any) -> None:
        """Unless it is a new one by now."""
        with self._linking:
            if self._plan and not self._restart.is_set():
                self._plan = replace(self._plan, **changes)

    def _await_design(self, route: Route) -> None:
        self._design_error = None
        self._designer.change(rate_hz=route.rate_hz, channels=route.channels)
        while not _suits(self._delivered, route.rate_hz, route.channels):
            if self._design_error:
                raise self._design_error
            if self._restart.is_set():
                raise Abandoned
            time.sleep(TICK_S)

    def _watch(self, run: EngineRun) -> None:
        statistics, route, shared_state, old = self.statistics, run.route, run.shared_state, self.engine_status
        logged: object = None
        statistics.begin_stream()
        self.engine_status = messages.EngineStatus(old.latency_frames, is_realtime=old.is_realtime)
        while True:
            is_steady = bool(route.wiring) and not (
                self._is_watched or self.output.guards_feedback or self.preset.moves
            )
            for message in run.receive(is_starting=self.shared_state is None, is_steady=is_steady):
                self._on_message(run, message)
            if self._restart.is_set():
                return
            self.plugins.watch(run.engine.shared.marks)
            if (clock_rate_hz := self.engine_status.clock_rate_hz) not in (None, route.rate_hz):
                self._amend_plan(clock_rate_hz=clock_rate_hz)  # The next engine's filters are made for it.
                logger().info("the sound server's rate has changed to %s Hz", clock_rate_hz)
                limits.check_range("the sound server's rate", clock_rate_hz, limits.RATE_HZ)
                return
            run.need(self._is_needed(route))
            blocks = statistics.collect(shared_state, self.engine_status.input_xruns)
            if blocks and self.shared_state is None:
                self._begin_playing(route, shared_state)
            # Xruns are logged each time that their count doubles, so that crackling cannot fill the log.
            if blocks and (health := (self.engine_status.is_realtime, statistics.xruns.bit_length())) != logged:
                logged = health
                logger().info("playing: %s", self.report())
            was_resting = run.watchdog.is_resting
            run.check_blocks(blocks, statistics.block_frames)
            if run.watchdog.is_resting != was_resting:
                self.on_news()
            self._designer.pause(run.watchdog.is_resting)
            self.output.update(shared_state, is_duplex=len(route.ends) == 2)

    def _is_needed(self, route: Route) -> bool:
        if wiring := self.wiring:
            return wiring.is_needed
        is_heard = self.plays_file if route.file else not self.output.is_silent
        return is_heard or self.is_watched_or_recorded

    def _on_message(self, run: EngineRun, message: object) -> None:
        if isinstance(message, messages.EngineStatus):
            self.engine_status = message
            if not self._restart.is_set():
                self._patch = message.patch
            self.plugins.take_status(message.inserts)
        elif isinstance(message, messages.Relay):
            self._relayed.append(message)
        elif isinstance(message, messages.States):
            self.plugins.take_states(run.loaded, message.states)
        elif isinstance(message, messages.ThreadFailed):
            self.notify(f"something went wrong in the engine: {message.reason}.", "engine")
        run.take(message)  # Last, since it ends another thread's wait for the states.

    def _begin_playing(self, route: Route, shared_state: SharedState) -> None:
        logger().info("opened %s", route)
        is_back = self.problem and self.has_played
        # From now on wait for these very devices: falling back to other speakers could howl.
        pinned = self._request.replace(
            input=route.source.device.label if route.source else None,
            output=route.sink.device.label if route.sink else self._request.output and NO_DEVICE,
        )
        self._amend_plan(request=pinned, any_rate=True)
        self.route, self.shared_state, self.problem, self.has_played = route, shared_state, None, True
        self.on_news()
        if is_back:
            self.notify("the sound is back.", "engine", lambda: self.shared_state)

    def _on_design_error(self, error: PartitaError) -> None:
        """On the designer's thread, for settings that it cannot build."""
        logger().error("the filter could not be designed", exc_info=error)
        self._design_error, preset = error, self.preset
        if self.shared_state:
            self.notify(f"{error} The sound is as it was.", "filter", lambda: self.preset == preset)

    def _has_warning(self, warning: str) -> bool:
        return self._delivered is not None and warning in self._delivered.filter.warnings

    def _on_design(self, design: LiveDesign) -> None:
        """On the designer's thread."""
        with self._linking:
            run = self._run
            old, self._delivered = self._delivered, design
        if not design.request.dragging:
            for warning in design.filter.warnings:
                if old is None or old.request.dragging or warning not in old.filter.warnings:
                    source: Source = "filter length" if isinstance(warning, LengthWarning) else "filter"
                    self.notify(f"warning: {warning}", source, partial(self._has_warning, warning))
        if run is None or not _suits(design, run.stream.rate_hz, run.stream.channels):
            return
        while run.is_behind and self._run is run:
            time.sleep(TICK_S)
        if self._run is not run:
            return
        if design.needed_taps > run.stream.layout.capacity_taps:
            self.notify("the engine restarts to make room for so long a filter.", "engine", self._is_down)
            self._restart.set()
            run.wake()
        else:
            load = messages.Load(design.program(run.stream), self.plugins.leave_out(design.static))
            run.load(load, design.request.preset)


def _suits(design: LiveDesign | None, rate_hz: int, channels: int) -> bool:
    return design is not None and (design.request.rate_hz, design.request.channels) == (rate_hz, channels)
