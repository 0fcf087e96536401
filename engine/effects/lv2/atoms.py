"""LV2's atoms: the few that Partita writes and reads itself."""

import os
import struct
from collections.abc import Iterator

from partita.engine.effects.hosting.transport import BEATS_PER_BAR, Transport
from partita.engine.effects.lv2.features import unmapped, urid
from partita.engine.effects.lv2.lilv import EXT

HEADER = struct.Struct("=II")  # The body's size and the type.


def _urids(extension: str, names: str) -> list[int]:
    return [urid(f"{EXT}{extension}#{name}".encode()) for name in names.split()]


SEQUENCE, CHUNK, EVENT_TRANSFER, ATOM_TRANSFER = _urids("atom", "Sequence Chunk eventTransfer atomTransfer")
FLOAT, DOUBLE, INT, LONG, BOOL = _urids("atom", "Float Double Int Long Bool")
_OBJECT, _BLANK, _PATH, _URID = _urids("atom", "Object Blank Path URID")
_GET, _SET, _PROPERTY, _VALUE = _urids("patch", "Get Set property value")
_POSITION, *_POSITION_KEYS = _urids("time", "Position frame speed bar barBeat beatUnit beatsPerBar beatsPerMinute beat")
_NUMBERS = {FLOAT: "=f", DOUBLE: "=d", INT: "=i", LONG: "=q", BOOL: "=i"}


def _atom(kind: int, body: bytes) -> bytes:
    return HEADER.pack(len(body), kind) + body


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 8)


def _number(kind: int, value: float) -> bytes:
    return _atom(kind, struct.pack(_NUMBERS[kind], value))


def _object(kind: int, properties: dict[int, bytes]) -> bytes:
    body = b"".join(HEADER.pack(key, 0) + _padded(value) for key, value in properties.items())
    return _atom(_OBJECT, HEADER.pack(0, kind) + body)


ASK_ALL = _object(_GET, {})


def number_in(kind: int, body: bytes) -> float | None:
    fits = kind in _NUMBERS and len(body) == struct.calcsize(_NUMBERS[kind])
    return float(struct.unpack(_NUMBERS[kind], body)[0]) if fits else None


def position(transport: Transport) -> bytes:
    bar, beat = divmod(transport.beats, BEATS_PER_BAR)
    kinds = (LONG, FLOAT, LONG, FLOAT, INT, FLOAT, FLOAT, DOUBLE)
    values = (transport.frames, 1, int(bar), beat, 4, BEATS_PER_BAR, transport.tempo_bpm, transport.beats)
    return _object(_POSITION, dict(zip(_POSITION_KEYS, map(_number, kinds, values), strict=True)))


def set_file(uri: str, path: str) -> bytes:
    key = _atom(_URID, struct.pack("=I", urid(uri.encode())))
    return _object(_SET, {_PROPERTY: key, _VALUE: _atom(_PATH, os.fsencode(path) + b"\0")})


def file_set_by(atom: bytes) -> tuple[str, str] | None:
    """The property and the path, if this is a `patch:Set` of a file."""
    if len(atom) < 16 or HEADER.unpack_from(atom)[1] not in (_OBJECT, _BLANK) or HEADER.unpack_from(atom, 8)[1] != _SET:
        return None
    properties = {HEADER.unpack(head)[0]: value for head, value in _members(atom[16:])}
    key, value = (properties.get(each, bytes(8)) for each in (_PROPERTY, _VALUE))
    if HEADER.unpack_from(key) != (4, _URID) or HEADER.unpack_from(value)[1] != _PATH:
        return None
    return unmapped(struct.unpack_from("=I", key, 8)[0]), os.fsdecode(value[8:].partition(b"\0")[0])


def event(atom: bytes) -> bytes:
    """At the first frame of a block."""
    return bytes(8) + _padded(atom)


def in_events(events: bytes) -> list[bytes]:
    return [atom for _, atom in _members(events)]


def _members(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Events and properties have one shape: eight bytes, and then an atom."""
    start = 0
    while start + 16 <= len(data):
        stop = start + 16 + HEADER.unpack_from(data, start + 8)[0]
        if stop <= len(data):
            yield data[start : start + 8], data[start + 8 : stop]
        start = stop + -stop % 8
