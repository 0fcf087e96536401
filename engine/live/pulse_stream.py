"""Sound straight to the sound server through libpulse-simple. It lives in the engine process.

PortAudio's way there, ALSA's `pulse` device, restarts the whole stream after an underrun and can then stay stuck.
"""

import ctypes
import threading
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from partita.engine.arrays import Samples
from partita.engine.errors import DeviceError
from partita.engine.live.devices import Port

_PLAYBACK, _RECORD = 1, 2
_FLOAT32_LE = 5
_ALSA_ORDER = 1
_SERVER_CHOOSES = 2**32 - 1
_BUFFERED_BLOCKS = 6
# The server gives the device half of (target - 2 * request), here one block, and lets up to half the target pile up.
_TARGET_BLOCKS, _REQUEST_BLOCKS = 2 * _BUFFERED_BLOCKS + 2, _BUFFERED_BLOCKS
_BACKLOG_BLOCKS = 200


class _SampleSpec(ctypes.Structure):
    _fields_ = (("format", ctypes.c_int), ("rate", ctypes.c_uint32), ("channels", ctypes.c_uint8))


class _ChannelMap(ctypes.Structure):
    _fields_ = (("channels", ctypes.c_uint8), ("map", ctypes.c_int * 32))


class PulseStream:
    """An open stream, not yet started. PULSE_SINK and PULSE_SOURCE choose the devices.

    `callback` is called as sounddevice would call it. If the server is lost, the calls stop.
    """

    def __init__(
        self, source: Port | None, sink: Port | None, block_frames: int, callback: Callable[..., None]
    ) -> None:
        try:
            self._pulse, self._simple = ctypes.CDLL("libpulse.so.0"), ctypes.CDLL("libpulse-simple.so.0")
        except OSError as error:
            raise DeviceError(f"libpulse did not load: {error}") from error
        self._callback, self._frames, self._stopping = callback, block_frames, False
        self._block_s = block_frames / next(port.rate_hz for port in (source, sink) if port)
        self.latency_s = self._block_s * (bool(source) + _BUFFERED_BLOCKS * bool(sink))
        self._blocks: list[Samples] = []
        self._input = self._open(source, _RECORD, _TARGET_BLOCKS, 1) if source else None
        # With no input to set the pace, the whole target fills, so it is smaller.
        target, request = (_TARGET_BLOCKS, _REQUEST_BLOCKS) if source else (_BUFFERED_BLOCKS, 1)
        self._output = self._open(sink, _PLAYBACK, target, request) if sink else None
        self._thread = threading.Thread(target=self._run, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._stopping = True
        self._thread.join(2 * _TARGET_BLOCKS * self._block_s)
        for end in (self._input, self._output):
            if end and not self._thread.is_alive():  # Otherwise it waits in the library, until the process ends.
                self._simple.pa_simple_free(end[0])

    def _open(self, port: Port, direction: int, target_blocks: int, request_blocks: int) -> tuple[Any, ...]:
        """Return the arguments for reading or writing one block."""
        block = np.zeros((self._frames, port.channels), np.float32)
        self._blocks.append(block)
        size, channel_map, error_code = block.nbytes, _ChannelMap(), ctypes.c_int()
        self._pulse.pa_channel_map_init_extend(ctypes.byref(channel_map), port.channels, _ALSA_ORDER)
        buffering = (ctypes.c_uint32 * 5)(  # maxlength, tlength, prebuf, minreq and fragsize.
            _SERVER_CHOOSES, target_blocks * size, _BUFFERED_BLOCKS * size, request_blocks * size, size
        )
        what = "output" if direction == _PLAYBACK else "input"
        spec = _SampleSpec(_FLOAT32_LE, port.rate_hz, port.channels)
        self._simple.pa_simple_new.restype = ctypes.c_void_p
        pointers = ctypes.byref(spec), ctypes.byref(channel_map), buffering, ctypes.byref(error_code)
        handle = self._simple.pa_simple_new(None, b"Partita", direction, None, what.encode(), *pointers)
        if not handle:
            self._pulse.pa_strerror.restype = ctypes.c_char_p
            reason = self._pulse.pa_strerror(error_code).decode(errors="replace")
            raise DeviceError(f"cannot open the sound server's {what}: {reason}.")
        return ctypes.c_void_p(handle), ctypes.c_void_p(block.ctypes.data), ctypes.c_size_t(size), None

    def _run(self) -> None:
        simple, source, sink = self._simple, self._input, self._output
        late, hasty_blocks, ended_s = False, 0, perf_counter()
        if source:
            simple.pa_simple_flush(source[0], None)
        while not self._stopping:
            if source and simple.pa_simple_read(*source) < 0:
                return
            hasty_blocks = hasty_blocks + 1 if perf_counter() - ended_s < self._block_s / 10 else 0
            self._callback(*self._blocks, self._frames, None, late)
            if sink and simple.pa_simple_write(*sink) < 0:
                return
            late = perf_counter() - ended_s > (_BUFFERED_BLOCKS + 1) * self._block_s  # The API reports no underruns.
            # Input that has piled up, after a gap or because its clock is faster, would add delay for good.
            if source and sink and (late or hasty_blocks > _BACKLOG_BLOCKS):
                self._catch_up(source)
                late, hasty_blocks = True, 0
            ended_s = perf_counter()
        if sink:
            simple.pa_simple_drain(sink[0], None)  # Let the fade-out reach the speakers.

    def _catch_up(self, source: tuple[Any, ...]) -> None:
        """Drop the waiting input. A flush misses what the library already holds, so read until a read waits."""
        self._simple.pa_simple_flush(source[0], None)
        while not self._stopping:
            began_s = perf_counter()
            if self._simple.pa_simple_read(*source) < 0 or perf_counter() - began_s > self._block_s / 4:
                return
