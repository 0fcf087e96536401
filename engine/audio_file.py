"""Reading and writing sound files in blocks."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np
import soundfile

from partita.engine.arrays import Samples
from partita.engine.atomic import atomic_file
from partita.engine.errors import InputError, PartitaError, os_reason
from partita.engine.limits import RATE_HZ, check_stream

_INTEGER_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_UNCLIPPED = {"FLOAT", "DOUBLE", "VORBIS", "OPUS", "MPEG_LAYER_III"}
_SUFFIXES = {"aif": "AIFF", "aifc": "AIFF", "oga": "OGG", "opus": "OGG", "snd": "AU", "wave": "WAV", "bwf": "WAV"}
_WAV_BYTES = 2**32 - 2**20
_UNKNOWN_FRAMES = 2**56
_WRITE_FRAMES = 2**16  # The Vorbis encoder keeps a whole write on its stack.


class AudioReader:
    """Any file that libsndfile reads, as blocks of (frames, channels). Use it in a `with` block.

    `any_rate` lifts the limits on the sample rate, which a downsampled band may be far under. With `opened`, it reads
    and closes that file, and `path` is only its name in messages.
    """

    is_pipe = False

    def __init__(self, path: Path, *, any_rate: bool = False, opened: BinaryIO | None = None) -> None:
        self.path = path
        try:
            # Python opens it, so that a name in any script works on every system.
            self._raw = opened or path.open("rb")
        except OSError as error:
            raise InputError(f"{path}: {os_reason(error)}") from error
        try:
            self._file = soundfile.SoundFile(os.dup(self._raw.fileno()))
            check_stream(RATE_HZ[0] if any_rate else self._file.samplerate, self._file.channels)
        except (soundfile.LibsndfileError, InputError) as error:
            self._raw.close()
            reason = error if isinstance(error, InputError) else f"it cannot be read as sound: {error.error_string}"
            raise InputError(f"{path}: {reason}") from error
        self.rate_hz: int = self._file.samplerate
        self.channels: int = self._file.channels
        self.knows_length: bool = self._file.frames < _UNKNOWN_FRAMES
        self.frames: int = self._file.frames if self.knows_length else 0
        if not self.knows_length:  # A FLAC that was written to a pipe. soundfile seeks after each read, and would fail.
            self._file.seekable = lambda: False
        self.container: str = self._file.format
        self.subtype: str = self._file.subtype

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()
        self._raw.close()

    @property
    def tags(self) -> dict[str, str]:
        return dict(self._file.copy_metadata())

    def seek(self, frame: int) -> None:
        """Go on reading from this frame."""
        try:
            self._file.seek(frame)
        except soundfile.LibsndfileError as error:
            raise InputError(f"{self.path}: cannot go to frame {frame:,}: {error.error_string}") from error

    def blocks(self, block_frames: int) -> Iterator[Samples]:
        """Yield the rest of the file, each block in a new array."""
        while True:
            try:
                block = self._read(block_frames)
            except soundfile.LibsndfileError as error:
                raise InputError(f"{self.path}: the file is damaged or cut off: {error.error_string}") from error
            if not len(block):
                return
            yield block

    def _read(self, frames: int) -> Samples:
        if self.subtype == "PCM_16":  # NumPy converts several times as fast as libsndfile.
            block: Samples = np.multiply(self._file.read(frames, "int16", always_2d=True), np.float32(2**-15))
            return block
        return np.asarray(self._file.read(frames, "float32", always_2d=True))


class AudioWriter:
    """Takes blocks of (frames, channels), and counts the samples that an integer format clips."""

    def __init__(self, file: Any, most_frames: float = math.inf) -> None:
        self._file, self._room_frames = file, most_frames
        self._subtype: str = file.subtype
        self.clipped_samples = 0

    def write(self, block: Samples) -> None:
        self._room_frames -= len(block)
        if self._room_frames < 0:
            raise InputError("the sound is too long for a WAV file, which ends at 4 GiB. Name it .rf64, .w64 or .flac.")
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
    tags: dict[str, str] | None = None,
) -> Iterator[AudioWriter]:
    """Write a file atomically, in the format that its name implies and as near to `subtype` as that format has."""
    container = container_for(path)
    subtype = "OPUS" if path.suffix.casefold() == ".opus" else nearest_subtype(container, subtype)
    sample_bytes = 8 if subtype == "DOUBLE" else _INTEGER_BITS.get(subtype, 32) // 8
    if container == "WAV" and expected_frames * channels * sample_bytes > _WAV_BYTES:
        container = "RF64"
    with atomic_file(path) as raw:
        try:
            file = soundfile.SoundFile(os.dup(raw.fileno()), "w", rate_hz, channels, subtype, format=container)
        except soundfile.LibsndfileError as error:
            raise InputError(
                f"{path}: cannot write {channels} channels at {rate_hz} Hz as {container}: {error.error_string}"
            ) from error
        try:
            with file:
                for key, value in (tags or {}).items():
                    with contextlib.suppress(soundfile.LibsndfileError):  # Not every format has every tag.
                        setattr(file, key, value)
                yield AudioWriter(file, _WAV_BYTES // (channels * sample_bytes) if container == "WAV" else math.inf)
        except (soundfile.LibsndfileError, AssertionError) as error:  # soundfile asserts on a short write.
            _raise_system_error(raw)
            raise PartitaError(f"{path}: writing failed: {error}") from error
        _raise_system_error(raw)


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
