"""The base of system sound and the virtual microphone."""

import abc
import contextlib
import dataclasses
import os
import sys
import threading
import time
from typing import ClassVar

from partita.engine.base.errors import InputError, PartitaError, as_partita_error
from partita.engine.base.log import logger
from partita.engine.desktop import loopback
from partita.engine.desktop.guardian import Guardian
from partita.engine.desktop.leftovers import Before, holders, mark, sweep, take_down
from partita.engine.desktop.server import Server
from partita.engine.desktop.snapshot import ClientStream, ServerSnapshot
from partita.engine.desktop.wired_engine import WiredEngine
from partita.engine.live.link.devices import DeviceRequest, Wiring, may_be_late
from partita.engine.live.notice import Holds
from partita.engine.live.process import list_devices
from partita.engine.live.session import LiveSession

_TICK_S = 0.05
_FADE_S = 0.1
_STEADY_TICK_S, _RESTING_TICK_S = 0.25, 4.0  # The server's own news ends a wait at once.
_LISTING_S, _STEADY_LISTING_S = 0.5, 30.0
_RETRY_S = 0.5
_CLOSE_S = 10.0


class DesktopRoute(abc.ABC):
    """A route through the desktop's sound: a thread that runs a session's engine between the right devices.

    Only `join` waits. Notices and news go to the session. `request` has the block size and the like, and a part of the
    real device's name. `is_ready` says that our devices exist, and `is_flowing` that the sound can pass. `problem` says
    why not. One that comes before the first `is_ready` turns the route off again, and any later one is waited out.
    """

    _ROLE: ClassVar[loopback.Role]
    _TITLE: ClassVar[str]

    def __init__(self, session: LiveSession) -> None:
        self.session, self.request = session, DeviceRequest()
        self.is_on = self.is_ready = False
        self.problem: PartitaError | None = None
        self._engine = WiredEngine(session)
        self._owner = ""
        self._before = Before()
        self._was_ready = self._waits = False
        self._server: Server | None = None
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        session.output.can_howl = False

    @property
    def is_flowing(self) -> bool:
        return self._engine.is_flowing

    def turn_on(self, *, waits: bool = False) -> None:
        """With `waits`, a server or a device that is not there yet is waited for."""
        with self._lock:
            self.is_on, self.problem, self._waits = True, None, waits
            if self._thread is None:
                self._thread = threading.Thread(target=self._run, name=self._ROLE, daemon=True)
                self._thread.start()

    def turn_off(self) -> None:
        self.is_on, self.problem = False, None
        self.wake()

    def join(self) -> None:
        """After `turn_off`, wait until all is put back. If the server hangs, the guardian takes over as we exit."""
        if thread := self._thread:
            thread.join(_CLOSE_S)

    def wake(self) -> None:
        """Have the thread look at once at what has been set, here or in the session."""
        if server := self._server:
            server.interrupt()

    @abc.abstractmethod
    def _choose(self, server: Server, sinks: ServerSnapshot, sources: ServerSnapshot) -> None:
        """Settle which real device to use now, or raise."""

    @abc.abstractmethod
    def _engine_request(self) -> DeviceRequest:
        """What the engine should ask for now."""

    @abc.abstractmethod
    def _build(self, server: Server) -> None:
        """Make our devices, or take over those that an earlier Partita has left."""

    @abc.abstractmethod
    def _wire(self, server: Server, sinks: ServerSnapshot, sources: ServerSnapshot) -> Wiring:
        """Where the engine belongs now, and whether a program needs it."""

    @abc.abstractmethod
    def _update(self, server: Server, sinks: ServerSnapshot, sources: ServerSnapshot) -> None:
        """On every tick, after `is_flowing` is set."""

    @abc.abstractmethod
    def _is_steady(self) -> bool:
        """Whether nothing will need doing until the server has news."""

    @abc.abstractmethod
    def _plan_cable(self) -> loopback.LoopbackPlan:
        """For a system with no sound server."""

    def _on_new_stream(self, server: Server, stream: ClientStream) -> None:  # noqa: B027 (optional)
        """A program has begun to play."""

    def _needs_rebuild(self, server: Server, sinks: ServerSnapshot) -> bool:
        """Whether our devices must be built anew."""
        return False

    def _engines(self) -> list[WiredEngine]:
        return [self._engine]

    def _take_down(self, server: Server) -> bool:
        return take_down(server, self._owner, self._before)

    def _run(self) -> None:
        while True:
            self._was_ready, self._before = False, Before()
            try:
                self._use_server() if sys.platform == "linux" else self._use_cable()
            except Exception as error:
                logger().exception("%s is turned off", self._TITLE)
                self.problem, self.is_on = as_partita_error(error), False
            self.is_ready = False
            self._stop_engines()
            with self._lock:
                if not self.is_on:
                    self._thread = None
                    break
        self.session.on_news()

    def _use_cable(self) -> None:
        while self.is_on:
            request = self.request
            try:
                plan = self._plan_cable()
            except PartitaError as error:
                self._pause_or_raise(error)
                continue
            with loopback.holding(plan):
                self.session.set_request(plan.request)
                self._engine.release()
                self._notify(plan.advice)
                self._become_ready()
                while self.is_on and self.request == request:
                    self._engine.is_flowing = self.session.shared_state is not None
                    time.sleep(_TICK_S)

    def _cable_plan(self, wanted: str | None) -> loopback.LoopbackPlan:
        return loopback.plan(list_devices(), self._ROLE, self.request, wanted, sys.platform)

    def _use_server(self) -> None:
        while self.is_on:
            self._owner = f"partita-{self._ROLE}-{os.urandom(8).hex()}"
            try:
                with contextlib.ExitStack() as guarded, Server(self._owner) as server:
                    self._server = server
                    self._claim(server)
                    self._choose(server, server.look("sink"), server.look("source"))
                    guardian = guarded.enter_context(
                        Guardian(self._owner, server.graph.socket if server.graph else None)
                    )
                    try:
                        self._maintain(server, guardian)
                    finally:
                        self.is_ready = False
                        self._stop_engines()
                        guardian.dismiss(is_tidy=self._take_down(server))
            except PartitaError as error:
                self._pause_or_raise(error)

    def _pause_or_raise(self, error: PartitaError) -> None:
        """Pause before the next try, or raise if there is to be none."""
        if not (self._was_ready or (self._waits and may_be_late(error))):
            raise error
        old, self.problem = self.problem, error
        if self._was_ready and old is None:
            self._notify(f"{error} Partita will take up {self._TITLE} again by itself.", self._is_waiting)
        elif not self._was_ready and str(error) != str(old):
            self._notify(f"{error} Partita is waiting.", self._is_waiting)
        time.sleep(_RETRY_S)

    def _is_waiting(self) -> bool:
        return self.is_on and self.problem is not None

    def _notify(self, text: str, holds: Holds | None = None) -> None:
        self.session.notify(text, "desktop", holds)

    def _claim(self, server: Server) -> None:
        if holders(server, self._owner)[:1] not in ([], [self._owner]):
            raise InputError(f"another Partita already has {self._TITLE}. Stop that one first.")
        sweep(server)
        server.subscribe()

    def _become_ready(self) -> None:
        self.is_ready, self._was_ready, self.problem = True, True, None
        self.session.on_news()

    def _maintain(self, server: Server, guardian: Guardian) -> None:
        guardian.tell(dataclasses.asdict(guarded := self._before))
        mark(self._owner)
        self._build(server)
        if self.problem:
            self._notify(f"Partita has {self._TITLE} {'again' if self._was_ready else 'now'}.")
        self._become_ready()
        running: DeviceRequest | None = None
        changed, listed_s = True, 0.0
        while self.is_on:
            if changed or time.monotonic() - listed_s > (_STEADY_LISTING_S if self._is_steady() else _LISTING_S):
                sinks, sources, listed_s = server.look("sink"), server.look("source"), time.monotonic()
            self._choose(server, sinks, sources)
            if guarded != self._before:
                guardian.tell(dataclasses.asdict(guarded := self._before))
            if self._needs_rebuild(server, sinks):
                self._build(server)
                running, changed = None, True
                continue
            wiring = self._wire(server, sinks, sources)
            if (request := self._engine_request()) != running:
                self._engine.start(running := request, wiring)
            self._engine.update(server, wiring, sinks, sources)
            self._update(server, sinks, sources)
            sessions = [engine.session for engine in self._engines()]
            for session in sessions if changed else ():
                session.probe()  # On PipeWire a program that waits for a frozen engine looks paused.
            is_resting = not changed and all(session.is_resting and not session.silent_s for session in sessions)
            tick_s = _TICK_S if not self._is_steady() else _RESTING_TICK_S if is_resting else _STEADY_TICK_S
            changed = server.wait(tick_s, lambda stream: self._on_new_stream(server, stream))

    def _stop_engines(self) -> None:
        """They fade first, since the server is about to send their streams who knows where."""
        was_heard = self.is_flowing
        for engine in self._engines():
            engine.silence()
        if was_heard:
            time.sleep(_FADE_S)
        for engine in self._engines():
            engine.stop()
