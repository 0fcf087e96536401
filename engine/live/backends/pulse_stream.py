"""Sound straight to the sound server through libpulse. It lives in the engine process.

PortAudio's way there, ALSA's `pulse` device, restarts the whole stream after an underrun and can then stay stuck.
"""

import contextlib
import threading
from collections.abc import Callable

import numpy as np

from partita.engine.live.backends.drift import RESAMPLER_FRAMES, MarginKeeper
from partita.engine.live.backends.libpulse import Input, Loop, Output, ServerLostError
from partita.engine.live.link.devices import Port

_MARGIN_BLOCKS = 6  # How late a block may come.
_ASK_EVERY_BLOCKS = 3
_CLOSE_S = 0.2


class PulseStream:
    """An open stream, not yet started.

    `callback` is called as sounddevice would call it. If the server is lost, the calls stop.
    """

    def __init__(
        self, source: Port | None, sink: Port | None, block_frames: int, callback: Callable[..., None]
    ) -> None:
        ports = [port for port in (source, sink) if port]
        rate_hz, margin_frames = ports[0].rate_hz, _MARGIN_BLOCKS * block_frames
        self._callback, self._frames, self._stopping = callback, block_frames, False
        self._blocks = [np.zeros((block_frames, port.channels), np.float32) for port in ports]
        self._loop = loop = Loop()
        self._input = Input(loop, source, block_frames) if source else None
        self._output = self._keeper = None
        latency_frames = block_frames
        if source and sink:
            # The server gives the device half of (target - 2 * request), here one block.
            start_frames = margin_frames + block_frames
            self._output = Output(loop, sink, 2 * start_frames, start_frames, margin_frames)
            self._silence = np.zeros((start_frames, sink.channels), np.float32)
            self._keeper = MarginKeeper(rate_hz, sink.channels, block_frames, margin_frames)
            latency_frames += start_frames + RESAMPLER_FRAMES
        elif sink:
            self._output = Output(loop, sink, margin_frames, margin_frames, block_frames)
            latency_frames = margin_frames
        self.latency_s = latency_frames / rate_hz
        self._thread = threading.Thread(target=self._run, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._stopping = True
        self._loop.wake()
        self._thread.join(_CLOSE_S + 2 * self.latency_s)
        if not self._thread.is_alive():  # Otherwise it waits in the library, until the process ends.
            self._loop.close()

    def _run(self) -> None:
        with contextlib.suppress(ServerLostError):
            if self._input:
                self._follow_input(self._input)
            elif self._output:
                self._follow_output(self._output)
            if self._output:
                self._output.drain()  # Let the fade-out reach the speakers.

    def _follow_output(self, sink: Output) -> None:
        while not self._stopping:
            if sink.wanted_frames() <= 0:
                self._loop.wait()
                continue
            late, sink.underran = sink.underran, False
            self._callback(*self._blocks, self._frames, None, late)
            sink.write(self._blocks[0])

    def _follow_input(self, source: Input) -> None:
        sink, keeper, late, blocks = self._output, self._keeper, False, 0
        starting = True
        while not self._stopping:
            if starting or (sink and sink.underran):
                source.discard()  # What piled up meanwhile would be delay.
                late, starting = not starting, False
                if sink and keeper:
                    keeper.restart()
                    sink.underran = False
                    sink.write(self._silence)  # PipeWire does not wait for the buffer to fill.
            if source.waiting_frames() < self._frames:
                self._loop.wait()
                continue
            source.read(self._blocks[0])
            self._callback(*self._blocks, self._frames, None, late)
            late, blocks = False, blocks + 1
            if sink and keeper:
                if (margin_frames := sink.margin_frames()) is not None:
                    late = keeper.report(margin_frames)
                if keeper.is_skipping or blocks % _ASK_EVERY_BLOCKS == 0:
                    sink.ask_margin()
                sink.write(keeper.adapt(self._blocks[1]))
