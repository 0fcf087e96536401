"""One program's own sink and engine, ahead of the output's."""

import hashlib
import os
import re
import time

from partita.engine.desktop.server import Server
from partita.engine.desktop.snapshot import ClientStream, Endpoint, ServerSnapshot
from partita.engine.desktop.virtual_devices import add_sink
from partita.engine.desktop.wired_engine import CaptureTimer, WiredEngine
from partita.engine.live.link.devices import DeviceRequest, Wiring
from partita.engine.live.link.sound_server import PROGRAM_SINK_PREFIX, SYSTEM_SINK
from partita.engine.live.session import LiveSession

_MOST_LABEL_LETTERS = 40
_SHORT_S = 1.0


class ProgramRoute:
    """The route of the programs whose names contain `name`. The thread of `SystemSound` runs it.

    An engine takes much memory, so it and its sink are made only once such a program has played.
    """

    def __init__(self, name: str, session: LiveSession) -> None:
        self.name, self.engine = name, WiredEngine(session)
        # The server remembers each program's sink by name, and so sends it here from its first sample.
        self.sink_name = PROGRAM_SINK_PREFIX + hashlib.sha256(ascii(name.casefold()).encode()).hexdigest()[:8]
        self._owner = f"partita-program-{os.urandom(8).hex()}"
        self._capture = CaptureTimer()
        self._early_s: dict[int, float] = {}  # When each stream that came too early was first seen.
        self._running: tuple[DeviceRequest, int] | None = None
        session.output.can_howl = False

    @property
    def is_steady(self) -> bool:
        return self._running is None or self.engine.is_flowing

    @property
    def is_muted(self) -> bool:
        return self.engine.session.output.muted

    def entry(self, sinks: ServerSnapshot, stream: ClientStream | None) -> Endpoint | None:
        """Its sink, if a stream should play there now. None stands for one that is only about to begin.

        One that began before the engine ran is left where it is for a while, so that no short sound is moved.
        """
        is_young = stream is not None and time.monotonic() < self._early_s.get(stream.index, 0.0) + _SHORT_S
        return sinks.named(self.sink_name) if self.is_muted or (self._capture.is_capturing and not is_young) else None

    def add_sink(self, server: Server, owner: str, positions: tuple[str, ...], rate_hz: int) -> None:
        label = re.sub(r"[^\w .+-]", "", self.name)[:_MOST_LABEL_LETTERS]
        add_sink(server, owner, self.sink_name, f"Partita for {label}", positions, rate_hz)

    def stop(self) -> None:
        if self._running:
            self._running = None
            self.engine.stop()

    def update(
        self,
        server: Server,
        request: DeviceRequest,
        positions: tuple[str, ...],
        sinks: ServerSnapshot,
        sources: ServerSnapshot,
        streams: list[ClientStream],
    ) -> None:
        """Run its engine between its own sink and the output's, as soon as both are listed."""
        session, now_s, source = self.engine.session, time.monotonic(), f"{self.sink_name}.monitor"
        if not self._capture.is_capturing:
            self._early_s = {stream.index: self._early_s.get(stream.index, now_s) for stream in streams}
        if not ((sink := sinks.named(self.sink_name)) and sources.named(source)):
            self.stop()
            return
        is_needed = any(not stream.is_paused for stream in streams)
        wiring = Wiring(self._owner, "program", positions, source, SYSTEM_SINK, is_needed=is_needed)
        if (request, sink.index) != self._running:
            self._running = request, sink.index
            self._capture.restart(now_s)
            self.engine.start(request, wiring)
        self.engine.update(server, wiring, sinks, sources)
        flow = self.engine.is_flowing
        self._capture.update(now_s, is_flowing=flow, silent_s=session.silent_s)
