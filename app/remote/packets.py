"""From a datagram to commands, with work in proportion to its size."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from pythonosc.osc_bundle import OscBundle
from pythonosc.osc_message import OscMessage, ParseError

from partita.engine.base import limits

MOST_BYTES = 32_768

_MOST_DEPTH = 4
_BUNDLE_HEADER_BYTES = 16
# The library logs strange types and pads cut-off numbers, so it gets only messages of the right build.
_MESSAGE = re.compile(
    rb"/(?:bypass|band/([0-9]{1,3})/(gain_db|high_hz|mute))\0{1,4},(?:[if]\0\0.{4}|[hd]\0\0.{8}|[TF]\0\0)", re.DOTALL
)
_RANGES = {"gain_db": limits.GAIN_DB, "high_hz": limits.EDGE_HZ}


class Command(NamedTuple):
    """`key` is a field of the band, which counts from 0, or "bypass"."""

    key: str
    band: int
    value: float


def commands(datagram: bytes, depth: int = 0) -> Iterator[Command | None]:
    """Each message in order, with None for one that is to be ignored. Time tags are not waited for."""
    if not OscBundle.dgram_is_bundle(datagram):
        yield _command(datagram)
        return
    # The library's own walk has no limit on depth, and never ends on a negative size.
    if depth == _MOST_DEPTH or not _BUNDLE_HEADER_BYTES <= len(datagram) <= MOST_BYTES:
        yield None
        return
    start = _BUNDLE_HEADER_BYTES
    while start < len(datagram):
        end = start + 4 + int.from_bytes(datagram[start : start + 4])
        if not start + 4 < end <= len(datagram):
            yield None
            return
        yield from commands(datagram[start + 4 : end], depth + 1)
        start = end


def _command(datagram: bytes) -> Command | None:
    found = _MESSAGE.fullmatch(datagram)
    if not found or len(datagram) % 4:
        return None
    try:
        (value,) = OscMessage(datagram).params
    except (ParseError, ValueError):
        return None
    key, band = (found[2] or b"bypass").decode(), int(found[1] or 1) - 1
    if key in _RANGES:
        fits = not isinstance(value, bool) and _RANGES[key][0] <= value <= _RANGES[key][1]
    else:
        fits = value in (0, 1)
    return Command(key, band, float(value)) if fits and band >= 0 else None
