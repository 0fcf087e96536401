"""Opens a route and keeps the callback fed. It lives in the engine process."""

import dataclasses
import threading
import time
from pathlib import Path

# Imported at the first insert, they would take the GIL from the sound for several blocks.
import partita.engine.effects.builtin
import partita.engine.rack.rack  # noqa: F401
from partita.engine.base.errors import PartitaError
from partita.engine.live.backends import portaudio
from partita.engine.live.backends.patch import PatchBay
from partita.engine.live.backends.pulse_stream import PulseStream
from partita.engine.live.link.board import Board, SharedBlock
from partita.engine.live.link.devices import Route
from partita.engine.live.link.messages import Start, Vitals
from partita.engine.live.realtime.bridge import ClockBridge
from partita.engine.live.realtime.callback import Callback
from partita.engine.live.realtime.demo import DemoSource
from partita.engine.live.realtime.file_source import FileSource
from partita.engine.live.realtime.source import Source
from partita.engine.processing.processor import BlockProcessor
from partita.engine.rack.status import InsertStatus

_LONGEST_FADE_S = 0.5
_CLOCK_BLOCK_S = 0.01


class Player:
    def __init__(self, route: Route, start: Start, block: SharedBlock) -> None:
        self._route = route
        board = self.board = Board(block, route.rate_hz, route.channels)
        board.touch()
        self.processor = BlockProcessor(
            start.stream,
            start.program,
            lenient=start.lenient,
            leave_out=start.leave_out,
            marks=block.marks,
            head_starts=True,
        )
        self._described: set[str] = set()
        self._bridge = None
        source: Source | None = None
        self.file = None
        if route.file:
            source = self.file = FileSource(Path(route.file), route.rate_hz, route.channels, start.transport)
        elif route.source is None:
            source = DemoSource(route.rate_hz, route.channels)
        elif route.sink and not route.shares_clock:
            source = self._bridge = ClockBridge(route.source.rate_hz, route.rate_hz, route.source.channels)
        self._callback = Callback(self.processor, board, route.sink.channels if route.sink else 1, source)
        self._streams = self._open_streams()
        self._patch = start.patch
        on_jack = any(port and port.device.host_api == "JACK" for port in (route.source, route.sink))
        name = portaudio.jack_client_name() if on_jack else None
        self._patch_bay = PatchBay(name) if name else None

    def start(self) -> None:
        self._callback.stopping = bool(self._patch)  # Silent until the connections are the user's again.
        for stream in self._streams:
            stream.start()
        if self._patch_bay:
            self._patch_bay.restore(self._patch)
        self._callback.stopping = False
        if not self._streams:
            threading.Thread(target=self._keep_time, daemon=True).start()

    @property
    def needs_attention(self) -> bool:
        """Whether there are plugins to look after, or a file's position to report."""
        return self.processor.needs_idle or self.file is not None

    def audio_threads(self) -> set[int]:
        input_thread = self._bridge and self._bridge.input_thread_id
        return self._callback.thread_ids | ({input_thread} if input_thread else set())

    def vitals(self) -> Vitals:
        """Raises if the callback has failed."""
        if (failure := self._callback.failure) is not None:
            raise PartitaError(f"the audio callback failed: {failure!r}")
        if self.file and self.file.failure:
            raise self.file.failure
        bridge = self._bridge
        bridge_s = bridge.delay_frames / self._route.rate_hz if bridge else 0.0
        return Vitals(
            self.processor.latency_frames,
            sum(stream.latency_s for stream in self._streams) + bridge_s,
            bridge.dropouts + bridge.input_overflows if bridge else 0,
            {place: self._brief(status) for place, status in self.processor.insert_status().items()},
            self._patch_bay.read() if self._patch_bay else {},
            *((self.file.position_s, self.file.duration_s) if self.file else ()),
        )

    def _brief(self, status: InsertStatus) -> InsertStatus:
        if status.plugin in self._described:
            return dataclasses.replace(status, parameters=())
        if status.parameters:
            self._described.add(status.plugin)
        return status

    def stop(self) -> None:
        """Fade out and close. With a dead server this may never return, so the parent kills us if need be."""
        self._callback.stopping = True
        deadline_s = time.monotonic() + _LONGEST_FADE_S
        while not self._callback.is_silent and time.monotonic() < deadline_s:
            time.sleep(0.005)
        for stream in reversed(self._streams):
            stream.close()
        for part in (self.file, self._patch_bay):
            if part:
                part.close()

    def _open_streams(self) -> list[portaudio.Stream | PulseStream]:
        route, callback = self._route, self._callback
        if route.shares_clock:
            return [portaudio.open_stream(route.source, route.sink, route.block_frames, callback.duplex)]
        streams = []
        if route.source:
            taker = self._bridge.input_callback if self._bridge else callback.input_only
            streams.append(portaudio.open_stream(route.source, None, route.block_frames, taker))
        if route.sink:
            streams.append(portaudio.open_stream(None, route.sink, route.block_frames, callback.output_only))
        if self._bridge:
            self._bridge.allow_for(sum(stream.latency_s for stream in streams))
        return streams

    def _keep_time(self) -> None:
        """With no device at all, the wall clock drives the demo signal to the meters."""
        frames = round(_CLOCK_BLOCK_S * self._route.rate_hz)
        due_s = time.monotonic()
        while not self._callback.stopping:
            self._callback.duplex(None, None, frames, None, False)
            due_s = max(due_s + frames / self._route.rate_hz, time.monotonic() - _CLOCK_BLOCK_S)
            time.sleep(max(due_s - time.monotonic(), 0))
