"""Writing sound files in blocks."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import soundfile

from partita.engine.base.arrays import Samples
from partita.engine.base.atomic import atomic_file
from partita.engine.base.errors import InputError, PartitaError
from partita.engine.soundfiles.audio_file import TAGGED, AudioReader
from partita.engine.soundfiles.containers import speakers

_INTEGER_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_UNCLIPPED = {"FLOAT", "DOUBLE", "VORBIS", "OPUS", "MPEG_LAYER_III"}
_SUFFIXES = {"aif": "AIFF", "aifc": "AIFF", "oga": "OGG", "opus": "OGG", "snd": "AU", "wave": "WAV", "bwf": "WAV"}
_WAV_BYTES = 2**32 - 2**20
_WRITE_FRAMES = 2**16  # The Vorbis encoder keeps a whole write on its stack.


class AudioWriter:
    """Takes blocks of (frames, channels), and counts the samples that an integer format clips."""

    def __init__(self, file: Any, most_frames: float = math.inf, order: list[int] | None = None) -> None:
        self._file, self._most_frames = file, most_frames
        self._columns = np.argsort(order) if order else None
        self._subtype: str = file.subtype
        self.frames = self.clipped_samples = 0
        self.warnings: list[str] = []

    def write(self, block: Samples) -> None:
        self.frames += len(block)
        if self.frames > self._most_frames:
            raise InputError("the sound is too long for a WAV file, which ends at 4 GiB. Name it .rf64, .w64 or .flac.")
        if self._columns is not None:
            block = block.take(self._columns, axis=1)
        for start in range(0, len(block), _WRITE_FRAMES):
            self._file.write(self._encode(block[start : start + _WRITE_FRAMES]))

    def _encode(self, block: Samples) -> Any:
        if self._subtype in _UNCLIPPED:
            return block
        # libsndfile rounds down when it clips, which would change a signal that we pass unchanged.
        bits = _INTEGER_BITS.get(self._subtype, 16 if self._subtype in ("ULAW", "ALAW") else 32)
        full_scale = 2 ** (bits - 1)
        steps = np.multiply(block, full_scale, dtype=np.float32 if bits <= 24 else np.float64)
        np.rint(steps, out=steps)
        if steps.max() >= full_scale or steps.min() < -full_scale:
            self.clipped_samples += int(np.count_nonzero(np.abs(steps) > full_scale * (1 + 2**-20)))
            np.clip(steps, -full_scale, full_scale - 1, out=steps)
        whole = steps.astype(np.int16 if bits <= 16 else np.int32)
        return whole if bits in (16, 32) else whole << 8


@contextlib.contextmanager
def write_audio(
    path: Path,
    rate_hz: int,
    channels: int,
    *,
    subtype: str = "FLOAT",
    expected_frames: int = 0,
    like: AudioReader | None = None,
) -> Iterator[AudioWriter]:
    """Write a file atomically, in the format that its name implies and as near to `subtype` as that format has.

    It takes what it can of the tags, the speaker layout and the bit rate from `like`.
    """
    container = container_for(path)
    subtype = "OPUS" if path.suffix.casefold() == ".opus" else nearest_subtype(container, subtype)
    sample_bytes = 8 if subtype == "DOUBLE" else _INTEGER_BITS.get(subtype, 32) // 8
    if container == "WAV" and expected_frames * channels * sample_bytes > _WAV_BYTES:
        container = "RF64"
    most_frames = _WAV_BYTES // (channels * sample_bytes) if container == "WAV" else math.inf
    mask = like.speaker_mask() if like else 0
    if mask and container == "WAV" and soundfile.check_format("WAVEX", subtype):
        container = "WAVEX"
    # Tagging may move the whole file, so it is left out where libsndfile's own tags are all there is.
    tags = like.all_tags() if like and container in TAGGED and (mask or like.container in TAGGED) else None
    settings = {"format": container, **(like.encoder_settings(subtype) if like else {})}
    with atomic_file(path) as raw:
        try:
            file = soundfile.SoundFile(os.dup(raw.fileno()), "w", rate_hz, channels, subtype, **settings)
        except soundfile.LibsndfileError as error:
            raise InputError(
                f"{path}: cannot write {channels} channels at {rate_hz} Hz as {container}: {error.error_string}"
            ) from error
        try:
            with file:
                for key, value in (like.basic_tags if like else {}).items():
                    with contextlib.suppress(soundfile.LibsndfileError):  # Not every format has every tag.
                        setattr(file, key, value)
                writer = AudioWriter(file, most_frames, speakers.stored_order(file))
                if mask and container in ("WAVEX", "RF64"):
                    speakers.set_mask(file, mask)
                elif mask and container != "FLAC" and not (container == "OGG" and speakers.is_usual(mask)):
                    writer.warnings.append(f"{path}: this format does not keep the speaker layout. WAV and FLAC do.")
                yield writer
        except (soundfile.LibsndfileError, AssertionError) as error:  # soundfile asserts on a short write.
            _raise_system_error(raw)
            raise PartitaError(f"{path}: writing failed: {error}") from error
        _raise_system_error(raw)
        if tags and writer.frames:  # With no sound, libsndfile may write no header either.
            from partita.engine.soundfiles.containers.tags import (
                write_tags,  # A plain WAV should not pay for this import.
            )

            tags.speaker_mask = mask if mask != speakers.USUAL_MASKS.get(channels) else 0
            write_tags(raw, container, subtype, tags)


def container_for(path: Path) -> str:
    """libsndfile's name for the format that a file name implies."""
    suffix = path.suffix.removeprefix(".").casefold()
    container = _SUFFIXES.get(suffix, suffix.upper())
    if container not in soundfile.available_formats() or container == "RAW":
        raise InputError(f"{path}: the name does not tell a sound format. End it in .wav, .flac, .aiff, .ogg or .mp3.")
    return container


def nearest_subtype(container: str, wanted: str) -> str:
    if container in ("OGG", "MP3"):
        choices = [wanted] if wanted in ("VORBIS", "OPUS") else []
    elif wanted in ("VORBIS", "OPUS") or wanted.startswith("MPEG"):
        choices = ["PCM_24"]
    else:
        choices = [wanted, "PCM_16" if _INTEGER_BITS.get(wanted, 32) <= 16 else "PCM_24"]
    usable = (subtype for subtype in choices if soundfile.check_format(container, subtype))
    return str(next(usable, soundfile.default_subtype(container)))


def _raise_system_error(raw: BinaryIO) -> None:
    """Some encoders hide a failed write, and none gives its cause. One more byte meets the same full disk."""
    descriptor = raw.fileno()
    size = os.lseek(descriptor, 0, os.SEEK_END)
    os.write(descriptor, b"\0")
    os.ftruncate(descriptor, size)
