"""libpipewire-0.3 through ctypes: the functions, the structures, and the methods that its headers hide in macros."""

import ctypes
import functools
import struct
from collections.abc import Mapping
from ctypes import CFUNCTYPE, POINTER, c_bool, c_char_p, c_int, c_size_t, c_uint32, c_uint64, c_void_p
from typing import Any

from partita.engine.base.errors import DeviceError
from partita.engine.live.link.sound_server import PIPEWIRE_LIBRARY

_P = c_void_p
_SIGNATURES: dict[str, tuple[Any, ...]] = {  # The result, then the arguments.
    "init": (None, _P, _P),
    "thread_loop_new": (_P, c_char_p, _P),
    "thread_loop_get_loop": (_P, _P),
    "thread_loop_start": (c_int, _P),
    "thread_loop_stop": (None, _P),
    "thread_loop_destroy": (None, _P),
    "thread_loop_lock": (None, _P),
    "thread_loop_unlock": (None, _P),
    "properties_new_dict": (_P, _P),
    "context_new": (_P, _P, _P, c_size_t),
    "context_connect_fd": (_P, _P, c_int, _P, c_size_t),
    "context_destroy": (None, _P),
    "proxy_destroy": (None, _P),
    "proxy_add_object_listener": (None, _P, _P, _P, _P),
    "filter_new": (_P, _P, c_char_p, _P),
    "filter_add_listener": (None, _P, _P, _P, _P),
    "filter_add_port": (_P, _P, c_int, c_int, c_size_t, _P, _P, c_uint32),
    "filter_connect": (c_int, _P, c_int, _P, c_uint32),
    "filter_get_node_id": (c_uint32, _P),
    "filter_update_params": (c_int, _P, _P, _P, c_uint32),
    "filter_set_active": (c_int, _P, c_bool),
    "filter_update_properties": (c_int, _P, _P, _P),
    "filter_destroy": (None, _P),
}
_METHODS: dict[str, tuple[Any, ...]] = {  # The place in the interface's table, the result, then the arguments.
    "core_add_listener": (0, c_int, _P, _P, _P),
    "core_sync": (2, c_int, c_uint32, c_int),
    "core_get_registry": (5, _P, c_uint32, c_size_t),
    "core_create_object": (6, _P, c_char_p, c_char_p, c_uint32, _P, c_size_t),
    "registry_bind": (1, _P, c_uint32, c_char_p, c_uint32, c_size_t),
    "registry_destroy": (2, c_int, c_uint32),
    "metadata_set_property": (1, c_int, c_uint32, c_char_p, c_char_p, c_char_p),
}
_MOST_EVENTS = 16
_HOOK_WORDS = 8
_POD_INT, _POD_OBJECT, _OBJECT_PROCESS_LATENCY, _PARAM_PROCESS_LATENCY, _KEY_FRAMES = 4, 15, 0x4000C, 16, 2


class SpaDict(ctypes.Structure):
    _fields_ = (("flags", c_uint32), ("count", c_uint32), ("items", POINTER(c_char_p)))


class PwCoreInfo(ctypes.Structure):
    """The start of `pw_core_info`."""

    _fields_ = (("id", c_uint32), ("cookie", c_uint32), ("user", c_char_p), ("host", c_char_p), ("version", c_char_p))


class PwNodeInfo(ctypes.Structure):
    """The start of `pw_node_info`."""

    _fields_ = (
        ("id_and_most_ports", c_uint32 * 3),
        ("change_mask", c_uint64),
        ("ports_and_state", c_uint32 * 3),
        ("error", c_char_p),
        ("props", POINTER(SpaDict)),
    )


class SpaIoClock(ctypes.Structure):
    """The start of `spa_io_clock`, with which `spa_io_position` begins."""

    _fields_ = (
        ("flags", c_uint32),
        ("id", c_uint32),
        ("name", ctypes.c_char * 64),
        ("nsec", c_uint64),
        ("rate_numerator", c_uint32),
        ("rate_hz", c_uint32),
        ("position", c_uint64),
        ("duration", c_uint64),
    )


class _SpaInterface(ctypes.Structure):
    _fields_ = (("type", c_char_p), ("version", c_uint32), ("methods", POINTER(c_void_p)), ("data", c_void_p))


class SpaListener:
    """A table of callbacks by their places, and its hook. It must outlive what it listens to."""

    def __init__(self, callbacks: Mapping[int, Any]) -> None:
        self._callbacks = callbacks
        self.hook, self.events = (c_void_p * _HOOK_WORDS)(), (c_void_p * _MOST_EVENTS)()
        for place, callback in callbacks.items():
            self.events[1 + place] = ctypes.cast(callback, c_void_p)  # The version, 0, comes first.


@functools.cache
def library() -> ctypes.CDLL:
    try:
        loaded = ctypes.CDLL(PIPEWIRE_LIBRARY)
        for name, (result, *arguments) in _SIGNATURES.items():
            function = getattr(loaded, f"pw_{name}")
            function.restype, function.argtypes = result, arguments
    except (OSError, AttributeError) as error:
        raise DeviceError(f"libpipewire did not load: {error}") from error
    loaded.pw_init(None, None)
    return loaded


def call(proxy: int, method: str, *arguments: object) -> Any:
    place, result, *kinds = _METHODS[method]
    interface = _SpaInterface.from_address(proxy)
    return CFUNCTYPE(result, _P, *kinds)(interface.methods[1 + place])(interface.data, *arguments)


def to_dict(values: Mapping[str, object]) -> Any:
    texts = [str(text).encode() for pair in values.items() for text in pair]
    return ctypes.pointer(SpaDict(0, len(values), (c_char_p * len(texts))(*texts)))


def from_dict(pointer: Any) -> dict[str, str]:
    texts = [text(each) for each in pointer[0].items[: 2 * pointer[0].count]] if pointer else []
    return dict(zip(texts[::2], texts[1::2], strict=True))


def text(data: bytes | None) -> str:
    return (data or b"").decode(errors="replace")


def properties(values: Mapping[str, object]) -> int:
    """Whoever is given them frees them."""
    return int(library().pw_properties_new_dict(to_dict(values)))


def process_latency(frames: int) -> Any:
    """A list of one parameter, which says how long a node keeps the sound."""
    body = struct.pack("=6Ii4x", _OBJECT_PROCESS_LATENCY, _PARAM_PROCESS_LATENCY, _KEY_FRAMES, 0, 4, _POD_INT, frames)
    return (c_char_p * 1)(struct.pack("=2I", len(body), _POD_OBJECT) + body)
