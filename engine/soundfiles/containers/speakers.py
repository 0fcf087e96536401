"""Which speaker each channel is for. Inside Partita, channels are in WAV's order, and a layout is WAV's mask."""

import re
from typing import Any

import numpy as np
import soundfile

from partita.engine.base.arrays import Samples

USUAL_MASKS = {3: 0x7, 4: 0x33, 5: 0x37, 6: 0x3F, 7: 0x70F, 8: 0x63F}  # Of FLAC, Vorbis and Opus.
_BACK, _SIDE = 0x30, 0x600
# For each of WAV's channels, Ogg's. It puts the centre second and the LFE last.
_OGG_ORDERS = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 5, 3, 4],
    7: [0, 2, 1, 6, 5, 3, 4],
    8: [0, 2, 1, 7, 5, 6, 3, 4],
}
# libsndfile's number for each bit of a mask.
_POSITIONS = (2, 3, 4, 11, 9, 10, 12, 13, 8, 14, 15, 16, 17, 19, 18, 20, 22, 21)
_NAMES = "FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR"  # FFmpeg's, for each bit.
_GET_MAP, _SET_MAP = 0x1100, 0x1101


def stored_order(file: soundfile.SoundFile) -> list[int] | None:
    """The place in the file of each channel, or None if that is its own."""
    return _OGG_ORDERS.get(file.channels) if _is_ogg_surround(file) else None


def mask_of(file: soundfile.SoundFile) -> int:
    """0 for mono, for stereo, and where the file does not say."""
    if file.format == "FLAC" or _is_ogg_surround(file):
        return USUAL_MASKS.get(file.channels, 0)
    positions = [0] * file.channels
    if file.channels > 2 and file.format in ("WAVEX", "RF64", "W64"):
        positions = _map_command(file, _GET_MAP, positions)
    return sum(1 << _POSITIONS.index(each) for each in positions) if set(positions) <= set(_POSITIONS) else 0


def from_names(names: list[str]) -> tuple[int, list[int] | None]:
    """The mask and the stored order, from FFmpeg's name for each channel."""
    known = _NAMES.split()
    if len(names) <= 2 or len(set(names) & set(known)) < len(names):
        return 0, None
    bits = [known.index(name) for name in names]
    return sum(1 << bit for bit in bits), None if bits == sorted(bits) else [bits.index(bit) for bit in sorted(bits)]


def stereo_downmix(mask: int) -> Samples | None:
    """The (channels, 2) matrix: all but the front pair at −3 dB, no LFE, and scaled so that it cannot clip."""
    names = [name for bit, name in enumerate(_NAMES.split()) if mask >> bit & 1]
    if len(names) <= 2:
        return None
    gains = np.array([1 if name in ("FL", "FR") else 0 if name == "LFE" else 0.5**0.5 for name in names])
    matrix = gains[:, None] * [["R" not in name, "L" not in name] for name in names]
    scaled: Samples = (matrix / max(matrix.sum(axis=0).max(), 1)).astype(np.float32)
    return scaled


def set_mask(file: soundfile.SoundFile, mask: int) -> None:
    _map_command(file, _SET_MAP, [each for bit, each in enumerate(_POSITIONS) if mask >> bit & 1])


def is_usual(mask: int) -> bool:
    """Players take the one surround pair of 5.1 for the same, whether it is called side or back."""
    return mask in USUAL_MASKS.values() or (mask & (_BACK | _SIDE) == _SIDE and is_usual(mask ^ _SIDE ^ _BACK))


def _is_ogg_surround(file: soundfile.SoundFile) -> bool:
    """Opus may also hold ambisonics or unrelated tracks, which only libsndfile's log tells."""
    return file.format == "OGG" and not re.search(r"^ *Channel Mapping *: (?![01]\b)\d", file.extra_info, re.MULTILINE)


def _map_command(file: Any, command: int, positions: list[int]) -> list[int]:
    """soundfile has no method for these."""
    array = soundfile._ffi.new("int[]", positions)
    soundfile._snd.sf_command(file._file, command, array, soundfile._ffi.sizeof(array))
    return list(array)
