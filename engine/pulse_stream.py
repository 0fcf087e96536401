"""One direction of sound, straight to the sound server through libpulse-simple. It lives in the engine process.

PortAudio's way there, ALSA's `pulse` device, restarts the whole stream after an underrun and can then stay stuck.
"""

import ctypes
import threading
from collections.abc import Callable
from time import perf_counter

import numpy as np

from partita.engine.errors import DeviceError
from partita.engine.live.devices import Port

_PLAYBACK, _RECORD = 1, 2
_FLOAT32_LE = 5
_ALSA_ORDER = 1
_SERVER_CHOOSES = 2**32 - 1
_BUFFERED_BLOCKS = 4


class _SampleSpec(ctypes.Structure):
    _fields_ = (("format", ctypes.c_int), ("rate", ctypes.c_uint32), ("channels", ctypes.c_uint8))


class _ChannelMap(ctypes.Structure):
    _fields_ = (("channels", ctypes.c_uint8), ("map", ctypes.c_int * 32))


class PulseStream:
    """An open stream, not yet started. PULSE_SINK and PULSE_SOURCE choose the device.

    `callback` is called as sounddevice would call it. If the server is lost, the calls stop.
    """

    def __init__(self, port: Port, block_frames: int, callback: Callable[..., None], *, plays: bool) -> None:
        try:
            pulse, self._simple = ctypes.CDLL("libpulse.so.0"), ctypes.CDLL("libpulse-simple.so.0")
        except OSError as error:
            raise DeviceError(f"libpulse did not load: {error}") from error
        self._block = np.zeros((block_frames, port.channels), "<f4")
        self._callback, self._stopping = callback, False
        self._buffer_s = _BUFFERED_BLOCKS * block_frames / port.rate_hz
        # What waits in the server, apart from the one block that is in the device's hands or the callback's.
        self.latency_s = self._buffer_s - block_frames / port.rate_hz if plays else 0.0
        size, channel_map, error_code = self._block.nbytes, _ChannelMap(), ctypes.c_int()
        pulse.pa_channel_map_init_extend(ctypes.byref(channel_map), port.channels, _ALSA_ORDER)
        # maxlength, tlength, prebuf, minreq and fragsize.
        buffering = (ctypes.c_uint32 * 5)(_SERVER_CHOOSES, _BUFFERED_BLOCKS * size, _SERVER_CHOOSES, size, size)
        self._simple.pa_simple_new.restype = ctypes.c_void_p
        self._handle = ctypes.c_void_p(
            self._simple.pa_simple_new(
                None,
                b"Partita",
                _PLAYBACK if plays else _RECORD,
                None,
                b"Output" if plays else b"Input",
                ctypes.byref(_SampleSpec(_FLOAT32_LE, port.rate_hz, port.channels)),
                ctypes.byref(channel_map),
                buffering,
                ctypes.byref(error_code),
            )
        )
        if not self._handle:
            pulse.pa_strerror.restype = ctypes.c_char_p
            reason = pulse.pa_strerror(error_code).decode(errors="replace")
            raise DeviceError(f"cannot open the sound server's {'output' if plays else 'input'}: {reason}.")
        self._thread = threading.Thread(target=self._play if plays else self._record, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._stopping = True
        self._thread.join(4 * self._buffer_s)
        if not self._thread.is_alive():  # Otherwise it waits inside the library, and the process's end frees it.
            self._simple.pa_simple_free(self._handle)

    def _play(self) -> None:
        block, write = self._block, self._simple.pa_simple_write
        arguments = self._handle, ctypes.c_void_p(block.ctypes.data), ctypes.c_size_t(block.nbytes), None
        late = False
        while not self._stopping:
            began_s = perf_counter()
            self._callback(block, len(block), None, late)
            if write(*arguments) < 0:
                return
            late = perf_counter() - began_s > self._buffer_s  # This API reports no underruns.
        block.fill(0)
        for _ in range(_BUFFERED_BLOCKS):  # Push the fade-out through.
            write(*arguments)

    def _record(self) -> None:
        block, read = self._block, self._simple.pa_simple_read
        arguments = self._handle, ctypes.c_void_p(block.ctypes.data), ctypes.c_size_t(block.nbytes), None
        while not self._stopping and read(*arguments) >= 0:
            self._callback(block, len(block), None, False)
