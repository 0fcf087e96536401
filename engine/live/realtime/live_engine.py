"""Opens a route and keeps the callback fed. It lives in the engine process."""

import threading
import time
import zlib
from dataclasses import replace
from pathlib import Path

# Imported at the first insert, they would take the GIL from the sound for several blocks.
import partita.engine.effects.builtin
import partita.engine.rack.rack  # noqa: F401
from partita.engine.base.errors import PartitaError
from partita.engine.base.scheduling import is_realtime
from partita.engine.dsp.block_size import BlockSizeTracker
from partita.engine.live.backends.choice import open_stream
from partita.engine.live.backends.interface import AudioStream, usual_block_frames
from partita.engine.live.backends.portaudio.patch import PatchBay
from partita.engine.live.link.devices import Route, Wiring
from partita.engine.live.link.messages import EngineStatus, Start
from partita.engine.live.link.shared_state import DEVICES, SharedBlock, SharedState
from partita.engine.live.realtime.bridge import ClockBridge
from partita.engine.live.realtime.callback import AudioCallback
from partita.engine.live.realtime.demo import DemoSource
from partita.engine.live.realtime.file_source import FileSource
from partita.engine.live.realtime.source import InputSource
from partita.engine.live.realtime.suspend import AutoSuspend
from partita.engine.processing.processor import BlockProcessor
from partita.engine.rack.status import StatusDeltaEncoder

_LONGEST_FADE_S = 0.5
_CLOCK_BLOCK_S = 0.01


class LiveEngine:
    """The streams, the input source and the block processor of one route. Control thread."""

    def __init__(self, route: Route, start: Start, block: SharedBlock) -> None:
        self._route = route
        shared_state = self.shared_state = SharedState(block, route.rate_hz, route.channels)
        shared_state.touch()
        on_jack = any(end.device.host_api == "JACK" for end in route.ends)
        self._patch_bay = PatchBay.beside_portaudio() if on_jack else None
        self.processor = BlockProcessor(
            start.stream,
            start.program,
            lenient=True,
            leave_out=start.leave_out,
            marks=block.marks,
            precomputes_tails=True,
            block_sizes=self._likely_block_sizes(),
            states=start.states,
        )
        self._delta_encoder = StatusDeltaEncoder()
        self._bridge = None
        source: InputSource | None = None
        self.file = None
        if route.file:
            source = self.file = FileSource(Path(route.file), route.rate_hz, route.channels, start.transport)
        elif route.source is None:
            source = DemoSource(route.rate_hz, route.channels)
        elif route.sink and not route.shares_clock:
            source = self._bridge = ClockBridge(route.source.rate_hz, route.rate_hz, route.source.channels)
        self._callback = AudioCallback(self.processor, shared_state, route.sink.channels if route.sink else 1, source)
        self._streams = self._open_streams()
        for stream in self._streams:
            stream.on_devices = self._publish_devices
        self._patch = start.patch
        self._suspend = None
        if route.may_rest:
            listens = route.wiring.role == "mic" if route.wiring else not route.file
            self._suspend = AutoSuspend(shared_state, self._callback, self._streams, time.monotonic(), listens=listens)

    def start(self) -> None:
        self._callback.stopping = bool(self._patch)  # Silent until the connections are the user's again.
        self._publish_devices()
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

    @property
    def is_resting(self) -> bool:
        return bool(self._suspend and self._suspend.is_asleep)

    def rewire(self, wiring: Wiring) -> None:
        if self._suspend:
            self._suspend.is_needed, self._suspend.lacks_source = wiring.is_needed, wiring.lacks_source
            for stream in self._streams:
                stream.rewire(wiring)

    def need(self, is_needed: bool) -> None:
        if self._suspend:
            self._suspend.is_needed = is_needed

    def update(self, *, wake: bool) -> None:
        latency_frames = self.processor.latency_frames
        for stream in self._streams:
            stream.update(latency_frames)
        if self._suspend:
            self._suspend.update(time.monotonic(), latency_frames / self._route.rate_hz, wake=wake)
            if self.file:
                self.file.read_ahead(not self._suspend.is_asleep)

    def audio_threads(self) -> set[int]:
        input_thread = self._bridge and self._bridge.input_thread_id
        return self._callback.thread_ids | ({input_thread} if input_thread else set())

    def engine_status(self) -> EngineStatus:
        """Raises if the callback has failed."""
        if (failure := self._callback.failure) is not None:
            raise PartitaError(f"the audio callback failed: {failure!r}") from failure
        if self.file and self.file.failure:
            raise self.file.failure
        bridge = self._bridge
        bridge_s = bridge.delay_frames / self._route.rate_hz if bridge else 0.0
        return EngineStatus(
            self.processor.latency_frames,
            sum(stream.latency_s for stream in self._streams) + bridge_s,
            bridge.dropouts + bridge.input_overflows if bridge else 0,
            self._delta_encoder.encode(self.processor.insert_status()),
            self._patch_bay.read() if self._patch_bay else {},
            *((self.file.position_s, self.file.duration_s) if self.file else (0.0, 0.0)),
            clock_rate_hz=next((each.clock_rate_hz for each in reversed(self._streams)), None),
            is_connected=all(stream.is_connected for stream in self._streams),
            is_realtime=is_realtime(self.audio_threads()),
        )

    def _publish_devices(self) -> None:
        """On a stream's own thread, before the sound goes to other loudspeakers if that can be."""
        names = [name for stream in self._streams for name in stream.device_names]
        names += [end.device.label for end in self._route.ends if end.device.backend == "portaudio"]
        if names and all(names):
            self.shared_state.counters[DEVICES] = zlib.crc32(ascii(names).encode())

    def _likely_block_sizes(self) -> BlockSizeTracker:
        """Plugins are loaded for it. The rack follows if it turns out wrong."""
        route = self._route
        if self._patch_bay:
            return BlockSizeTracker(self._patch_bay.block_frames)
        if not (lead := route.sink or route.source):
            return BlockSizeTracker(round(_CLOCK_BLOCK_S * route.rate_hz))
        if lead.device.backend == "pipewire":  # The quantum changes as other programs come and go.
            return BlockSizeTracker()
        return BlockSizeTracker(route.block_frames or usual_block_frames(route.rate_hz))

    def fade_out(self) -> None:
        if self._callback.stopping:
            return
        self._callback.stopping = True
        deadline_s = time.monotonic() + _LONGEST_FADE_S
        while not (self._callback.is_silent or self.is_resting) and time.monotonic() < deadline_s:
            time.sleep(0.005)

    def close(self) -> None:
        """With a dead server this may never return, so the parent kills us if need be."""
        for stream in reversed(self._streams):
            stream.close()
        for part in (self.file, self._patch_bay):
            if part:
                part.close()

    def _open_streams(self) -> list[AudioStream]:
        route, callback = self._route, self._callback
        if route.shares_clock:
            return [open_stream(route, callback.duplex)]
        streams = []
        if route.source:
            taker = self._bridge.input_callback if self._bridge else callback.input_only
            streams.append(open_stream(replace(route, sink=None), taker))
        if route.sink:
            streams.append(open_stream(replace(route, source=None), callback.output_only))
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
