"""Sound straight to the sound server through libpulse. It lives in the engine process.

PortAudio's way there, ALSA's `pulse` device, restarts the whole stream after an underrun and can then stay stuck.
"""

import contextlib
import functools
import os
import threading
from collections.abc import Callable

import numpy as np

from partita.engine.base.errors import DeviceError
from partita.engine.live.backends.drift import RESAMPLER_FRAMES, BufferLevelController
from partita.engine.live.backends.interface import AudioStream, usual_block_frames
from partita.engine.live.backends.pulse import libpulse
from partita.engine.live.backends.pulse.libpulse import PlaybackStream, RecordStream
from partita.engine.live.link.devices import Route, RouteEnd, Wiring
from partita.engine.live.link.sound_server import OWNER_KEY, is_own

_MARGIN_BLOCKS = 6  # How late a block may come.
_ASK_EVERY_BLOCKS = 3
_MUTED_BLOCKS = 3 * _MARGIN_BLOCKS  # After a loop is opened again, its sound is still on the way.
_CLOSE_S = 0.2


class PulseStream(AudioStream):
    """A duplex or one-way stream with a thread of its own. With wiring, the desktop route moves it between devices.

    At rest they are corked, but for the input from Partita's own sink. That one lets the sink suspend, and so gets the
    very first sound of the program that wakes it. A second, idle input from there holds that sink awake, and is
    closed at rest: were it only corked, the server would not look again whether the sink may suspend.
    """

    def __init__(self, route: Route, callback: Callable[..., None]) -> None:
        source, sink, wiring = route.source, route.sink, route.wiring
        rate_hz = route.ends[0].rate_hz
        block_frames = route.block_frames or usual_block_frames(rate_hz)
        margin_frames = _MARGIN_BLOCKS * block_frames
        self._callback, self._frames, self._stopping = callback, block_frames, False
        self._blocks = [np.zeros((block_frames, port.channels), np.float32) for port in route.ends]
        self._loop = loop = libpulse.PulseMainLoop()
        self._wiring, self._muted_blocks = wiring, 0
        self._is_held, self._is_suspended, self._has_signal = True, False, False
        self._input = self._keep_alive = None
        self._open_keep_alive: Callable[[], RecordStream] | None = None
        if wiring:  # With one node.group, PipeWire drives both ends from the device's clock.
            names = f"application.name=Partita application.id=partita.{wiring.role} node.group={wiring.owner}"
            os.environ["PULSE_PROP_OVERRIDE"] = f"{names} {OWNER_KEY}={wiring.owner}"
        if source and wiring and wiring.role != "mic":
            fixed = libpulse.DONT_MOVE  # When our sink goes, the server would give these the microphone.
            self._input = RecordStream(loop, source, wiring.source, fixed | libpulse.LETS_SUSPEND, block_frames)
            self._open_keep_alive = functools.partial(RecordStream, loop, source, wiring.source, fixed, rate_hz // 4)
            self._keep_alive = self._open_keep_alive()
        elif source:
            self._input = RecordStream(loop, source, *_target(source, wiring.source if wiring else ""), block_frames)
        self._output = self._controller = None
        latency_frames = block_frames
        place = _target(sink, wiring.sink if wiring else "") if sink else ("", 0)
        if source and sink:
            # The server gives the device half of (target - 2 * request), here one block.
            start_frames = margin_frames + block_frames
            self._output = PlaybackStream(loop, sink, *place, 2 * start_frames, start_frames, margin_frames)
            self._silence = np.zeros((start_frames, sink.channels), np.float32)
            self._controller = BufferLevelController(rate_hz, sink.channels, block_frames, margin_frames)
            latency_frames += start_frames + RESAMPLER_FRAMES
        elif sink:
            self._output = PlaybackStream(loop, sink, *place, margin_frames, margin_frames, block_frames)
            latency_frames = margin_frames
        for stream in filter(None, (self._input, self._output)):
            stream.on_move = self._follow_move
        self._follow_move()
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

    def rewire(self, wiring: Wiring) -> None:
        self._wiring = wiring

    def hold(self, awake: bool) -> None:
        self._is_held = awake
        self._loop.wake()

    def _run(self) -> None:
        with contextlib.suppress(libpulse.ServerLostError, DeviceError):
            if self._input:
                self._follow_input(self._input)
            elif self._output:
                self._follow_output(self._output)
            if self._output and not self._is_suspended:
                self._output.drain()  # Let the fade-out reach the speakers.

    def _follow_output(self, sink: PlaybackStream) -> None:
        while not self._stopping:
            if not self._is_held:
                self._suspend(sink)
            if sink.wanted_frames() <= 0:
                self._loop.wait()
                continue
            xrun, sink.underran = sink.underran, False
            self._callback(*self._blocks, self._frames, None, xrun)
            sink.write(self._blocks[0])

    def _follow_input(self, source: RecordStream) -> None:
        sink, controller, xrun, blocks = self._output, self._controller, False, 0
        starting = True
        while not self._stopping:
            if self._keep_alive:
                self._keep_alive.drop_waiting()
            has_block = False
            self._has_signal &= not self._is_held
            if sink and controller and not (self._is_held or starting or self._has_signal):
                has_block = self._suspend(sink)
                controller.wake()
                sink.write(self._silence)
            if starting or (sink and sink.underran):
                source.discard()  # What piled up meanwhile would be delay.
                xrun, starting = not starting, False
                if sink and controller:
                    controller.restart()
                    sink.underran = False
                    sink.write(self._silence)  # PipeWire does not wait for the buffer to fill.
            if not has_block:
                if source.waiting_frames() < self._frames:
                    self._loop.wait()
                    continue
                source.read(self._blocks[0])
            self._mute_if_misrouted()
            if self._muted_blocks:
                self._muted_blocks -= 1
                self._blocks[0].fill(0)
            self._callback(*self._blocks, self._frames, None, xrun)
            xrun, blocks = False, blocks + 1
            if sink and controller:
                if (margin_frames := sink.margin_frames()) is not None:
                    xrun = controller.report(margin_frames)
                if controller.is_skipping or blocks % _ASK_EVERY_BLOCKS == 0:
                    sink.ask_margin()
                sink.write(controller.adapt(self._blocks[1]))

    def _follow_move(self) -> None:
        self._mute_if_misrouted()
        self.device_names = tuple(stream.device for stream in (self._input, self._output) if stream)
        self.on_devices()

    def _mute_if_misrouted(self) -> None:
        """The server moves streams with its defaults, and a loop would be loud before the switch had undone that."""
        wiring, source, sink = self._wiring, self._input, self._output
        if not (wiring and source and sink):
            return
        if source.device != wiring.source or (sink.device != wiring.sink and is_own(sink.device)):
            self._muted_blocks = _MUTED_BLOCKS

    def _suspend(self, sink: PlaybackStream) -> bool:
        """Return when it is time to wake, and tell whether that is because a block with sound has been read."""
        listener = self._input if self._open_keep_alive else None
        sleepers = [stream for stream in (self._input, sink) if stream and stream is not listener]
        if self._keep_alive:
            self._keep_alive.close()
            self._keep_alive = None
        self._is_suspended = True
        for stream in sleepers:
            stream.cork(True)
        sink.flush()
        while not (self._is_held or self._stopping or self._has_signal):
            sink.wanted_frames()  # It raises if the server has gone.
            if listener and listener.waiting_frames() >= self._frames:
                listener.read(self._blocks[0])
                self._has_signal = bool(self._blocks[0].any())
            else:
                self._loop.wait()
        if not self._stopping:
            if self._open_keep_alive:
                self._keep_alive = self._open_keep_alive()
            elif self._input:
                self._input.discard()
                self._input.cork(False)
            # An output that began before its input would run dry, and what came meanwhile would be dropped.
            while self._input and not (self._has_signal or self._stopping or self._input.waiting_frames()):
                self._loop.wait()
            sink.cork(False)
            self._is_suspended = sink.underran = False
        return self._has_signal


def _target(port: RouteEnd, wired: str) -> tuple[str, int]:
    """The device and the flags. One that was named must not give way to another: other speakers might howl."""
    return (wired, 0) if port.device.stands_for_default else (port.device.name, libpulse.DONT_MOVE)
