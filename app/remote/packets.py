"""The parser of OSC 1.0 packets, whose work is in proportion to their size."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from pythonosc.osc_bundle import OscBundle
from pythonosc.osc_message import OscMessage, ParseError

from partita.engine.base import limits
from partita.engine.preset.adjust import GAIN_KEYS

MOST_BYTES = 32_768

_MOST_DEPTH = 4
_BUNDLE_HEADER_BYTES = 16
# The library logs strange types and pads cut-off numbers, so it gets only messages of the right build.
_MESSAGE = re.compile(rb"([/a-z_0-9]{2,32})\0{1,4},(?:[if]\0\0.{4}|[hd]\0\0.{8}|[TF]\0\0)", re.DOTALL)
_ADDRESS = re.compile(r"/(?:(band|filter)/([0-9]{1,4})/)?([a-z_]{1,16})")
_SWITCHES = {("", "bypass"), ("", "auto_preamp"), ("band", "mute")}
_RANGES = {
    ("", "preamp_db"): limits.GAIN_DB,
    ("band", "high_hz"): limits.EDGE_HZ,
    **{("band", key): limits.GAIN_DB for key in GAIN_KEYS.values()},
    ("filter", "frequency_hz"): limits.EDGE_HZ,
    ("filter", "gain_db"): limits.GAIN_DB,
    ("filter", "q"): limits.FILTER_Q,
}


class OscCommand(NamedTuple):
    """A message. `key` is "bypass" or a field of the `owner`: a "band" or "filter" from 0, or "" for the preset."""

    owner: str
    number: int
    key: str
    value: float | bool


def commands(datagram: bytes, depth: int = 0) -> Iterator[OscCommand | None]:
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


def _command(datagram: bytes) -> OscCommand | None:
    found = _MESSAGE.fullmatch(datagram)
    if not found or len(datagram) % 4:
        return None
    try:
        (value,) = OscMessage(datagram).params
    except (ParseError, ValueError):
        return None
    return parse_command(found[1].decode(), value)


def parse_command(address: str, value: float | bool) -> OscCommand | None:
    """None if there is no such address, or the value is out of its range."""
    if not (found := _ADDRESS.fullmatch(address)):
        return None
    owner, number, key = found[1] or "", int(found[2] or 1) - 1, found[3]
    if number < 0:
        return None
    if (owner, key) in _SWITCHES:
        return OscCommand(owner, number, key, bool(value)) if value in (0, 1) else None
    if (owner, key) == ("filter", "db_per_octave"):  # Here, or one between the steps would overtake a good one.
        return OscCommand(owner, number, key, float(value)) if value in limits.CUT_DB_PER_OCTAVE else None
    allowed = _RANGES.get((owner, key))
    fits = allowed and not isinstance(value, bool) and allowed[0] <= value <= allowed[1]
    return OscCommand(owner, number, key, float(value)) if fits else None
