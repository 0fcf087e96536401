"""One running copy of an LV2 plugin."""

import ctypes
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_uint32, c_void_p

import numpy as np
from numpy.typing import NDArray

from partita.engine.base.arrays import Samples
from partita.engine.effects.effect import PluginError
from partita.engine.effects.hosting.native import address, aligned_zeros, load_library
from partita.engine.effects.hosting.routing import Router
from partita.engine.effects.lv2.description import ATOM_BYTES, Description, Kind, Port
from partita.engine.effects.lv2.features import MAP, UNMAP, FeatureList, Options, Worker, urid
from partita.engine.effects.lv2.lilv import EXT, LOCK

_ATOM_HEADER_BYTES = 8
_SEQUENCE, _CHUNK = (urid(f"{EXT}atom#{name}".encode()) for name in ("Sequence", "Chunk"))
_PLAIN_AND_PORTABLE = 3
_open: set["Instance"] = set()  # A plugin's own threads may use its features until it is freed.


class _Descriptor(ctypes.Structure):
    _fields_ = (
        ("uri", c_char_p),
        ("instantiate", c_void_p),
        ("connect_port", CFUNCTYPE(None, c_void_p, c_uint32, c_void_p)),
        ("activate", CFUNCTYPE(None, c_void_p)),
        ("run", CFUNCTYPE(None, c_void_p, c_uint32)),
        ("deactivate", CFUNCTYPE(None, c_void_p)),
        ("cleanup", c_void_p),
        ("extension_data", CFUNCTYPE(c_void_p, c_char_p)),
    )


class _LilvInstance(ctypes.Structure):
    """Part of lilv's ABI: its functions for running a plugin are inline, so the library does not have them."""

    _fields_ = (("descriptor", POINTER(_Descriptor)), ("handle", c_void_p))


class Instance:
    def __init__(self, description: Description, rate_hz: int, block_frames: int) -> None:
        self._description, self._world, self._lib = description, description.world, description.world.lib
        self._rate_hz = rate_hz
        self._is_active = False
        self._buffers: list[Samples | None] = []
        self._atom_headers: list[tuple[NDArray[np.uint32], int, int]] = []
        self.worker = Worker()
        self._options = Options(rate_hz, block_frames, ATOM_BYTES)
        schedule: dict[str, int | None] = {EXT + "worker#schedule": ctypes.addressof(self.worker.schedule)}
        self._restore_features = FeatureList(schedule)
        self._features = FeatureList(
            {
                EXT + "urid#map": MAP,
                EXT + "urid#unmap": UNMAP,
                EXT + "options#options": ctypes.addressof(self._options.array),
                EXT + "buf-size#boundedBlockLength": None,
                EXT + "state#loadDefaultState": None,
                **schedule,
            }
        )
        load_library(description.library)  # It tells why a library does not load, and keeps lilv from unloading it.
        with LOCK:
            self._pointer = self._lib.plugin_instantiate(description.plugin, rate_hz, self._features.array)
        if not self._pointer:
            raise PluginError(f"it refused to start at {rate_hz} Hz with blocks of up to {block_frames} frames.")
        _open.add(self)
        instance = _LilvInstance.from_address(self._pointer)
        self._descriptor, self._handle = instance.descriptor.contents, instance.handle
        if self._descriptor.extension_data:
            self.worker.attach(self._handle, self._descriptor.extension_data(f"{EXT}worker#interface".encode()))

    def connect(self, router: Router, copy: int, controls: Samples, readings: Samples) -> None:
        inputs, outputs = iter(router.inputs[copy]), iter(router.outputs[copy])
        for port in self._description.ports:
            buffer: Samples | None
            if port.kind is Kind.AUDIO:
                buffer = next(inputs if port.is_input else outputs)
            elif port.kind is Kind.CONTROL:
                buffer = (controls if port.is_input else readings)[port.index :]
            else:
                buffer = self._own_buffer(port, router.block_frames)
            self._buffers.append(buffer)
            self._descriptor.connect_port(self._handle, port.index, None if buffer is None else address(buffer))

    def _own_buffer(self, port: Port, block_frames: int) -> Samples | None:
        if port.kind is Kind.CV:
            buffer = aligned_zeros(block_frames)
            buffer.fill(port.parameter(self._rate_hz).default)
            return buffer
        if port.kind is Kind.ATOM:
            # Some plugins take the size in the header for that of the whole buffer, others for the room after it.
            buffer = aligned_zeros((port.capacity_bytes + _ATOM_HEADER_BYTES) // 4 + 1)
            size, kind = (_ATOM_HEADER_BYTES, _SEQUENCE) if port.is_input else (port.capacity_bytes, _CHUNK)
            self._atom_headers.append((buffer.view(np.uint32), size, kind))
            return buffer
        return None

    def set_active(self, active: bool) -> None:
        function = self._descriptor.activate if active else self._descriptor.deactivate
        if active != self._is_active and function:
            function(self._handle)
        self._is_active = active

    def run(self, frames: int) -> None:
        """Audio thread."""
        for header, size, kind in self._atom_headers:  # An empty sequence goes in, and empty room is offered.
            header[0], header[1] = size, kind
        self._descriptor.run(self._handle, frames)
        self.worker.end_run()

    def save(self) -> bytes:
        """The state as Turtle, in which files stand by their absolute paths."""
        lib, world, no_folders = self._lib, self._world, (None,) * 4
        with LOCK:
            state = lib.state_new_from_instance(
                self._description.plugin, self._pointer, MAP, *no_folders, None, None, _PLAIN_AND_PORTABLE, None
            )
            if not state:
                raise PluginError("it could not save its state.")
            try:
                if not lib.state_get_num_properties(state):
                    return b""
                return world.owned_bytes(
                    lib.state_to_string(world.pointer, MAP, UNMAP, state, b"urn:partita:state", None)
                )
            finally:
                lib.state_free(state)

    def load(self, turtle: bytes) -> None:
        with LOCK:
            self._restore(self._lib.state_new_from_string(self._world.pointer, MAP, turtle))

    def load_default(self) -> None:
        with LOCK:
            node = self._lib.plugin_get_uri(self._description.plugin)
            self._restore(self._lib.state_new_from_world(self._world.pointer, MAP, node))

    def _restore(self, state: int | None) -> None:
        try:
            if not state or self._world.text(self._lib.state_get_plugin_uri(state)) != self._description.uri:
                raise PluginError("the stored state is damaged, or is another plugin's.")
            self._lib.state_restore(state, self._pointer, None, None, 0, self._restore_features.array)
        finally:
            self._lib.state_free(state)

    def close(self) -> None:
        # The host owes the plugin all the work that it has accepted, and that is often to free memory.
        self.worker.work()
        self.set_active(False)
        with LOCK:
            self._lib.instance_free(self._pointer)
        _open.discard(self)
