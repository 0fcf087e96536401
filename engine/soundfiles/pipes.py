"""Sound on standard input and output.

A program that writes WAV to a pipe cannot go back to put the length in, so it claims a huge one. libsndfile would stop
there, after 2 or 4 GiB, and writes no WAV to a pipe at all. So the header is handled here, and the samples as raw ones.
"""

import contextlib
import io
import os
import shutil
import struct
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import soundfile

from partita.engine.base.arrays import Samples
from partita.engine.base.errors import InputError
from partita.engine.base.threads import undisturbed
from partita.engine.soundfiles.audio_file import AudioReader
from partita.engine.soundfiles.audio_writer import AudioWriter, nearest_subtype

_INPUT_NAME = Path("standard input")
_SAMPLE_BYTES = {"PCM_U8": 1, "PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
_UNKNOWN_BYTES = 2**32 - 1
# SoX and arecord claim about 2 GiB, and FFmpeg 4.
_PLACEHOLDER_BYTES = (range(1), range(2**31 - 2**13, 2**31 + 1), range(2**32 - 2**13, 2**32))
_WAV_MAGIC = (b"RIFF", b"RF64")
_MOST_HEADER_BYTES = 2**24
_MOST_EMPTY_BYTES = 8192
_PCM_TAG, _FLOAT_TAG, _EXTENSIBLE_TAG = 1, 3, 0xFFFE
_GUID_END = bytes.fromhex("00001000800000aa00389b71")


class _WavStream(AudioReader):
    """Plain WAV as it arrives."""

    is_pipe = True

    def __init__(self, header: bytes, pipe: BinaryIO) -> None:
        super().__init__(_INPUT_NAME, opened=_spooled(b"RIFF" + header[4:]))
        self._pipe = pipe
        self.frames, self.knows_length = 0, False
        claimed_bytes = int.from_bytes(header[28:36] if header.startswith(b"RF64") else header[-4:], "little")
        self._left_bytes = sys.maxsize if any(claimed_bytes in sizes for sizes in _PLACEHOLDER_BYTES) else claimed_bytes

    def _read(self, frames: int) -> Samples:
        data = self._pipe.read(min(frames * self.channels * _SAMPLE_BYTES[self.subtype], self._left_bytes))
        self._left_bytes -= len(data)
        return self._decoded(data)

    @undisturbed
    def _decoded(self, data: bytes) -> Samples:
        with soundfile.SoundFile(
            io.BytesIO(data), "r", self.rate_hz, self.channels, self.subtype, "LITTLE", "RAW"
        ) as raw:
            block: Samples = raw.read(dtype="float32", always_2d=True)
        return block


def read_standard_input() -> AudioReader:
    """Plain WAV streams. Any other format is first gathered in a temporary file, since its decoder may seek."""
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("- reads sound from standard input. Pipe some in, or name a file.")
    pipe = sys.stdin.buffer
    header = _read_header(pipe)
    if header.startswith(_WAV_MAGIC) and header[-8:-4] == b"data":
        with contextlib.ExitStack() as unless_plain:
            stream = unless_plain.enter_context(_WavStream(header, pipe))
            if stream.subtype in _SAMPLE_BYTES:
                unless_plain.pop_all()
                return stream
    spool = _spooled(header, pipe)
    reader = AudioReader(_INPUT_NAME, opened=spool)
    if reader.knows_length and not reader.frames and os.fstat(spool.fileno()).st_size > _MOST_EMPTY_BYTES:
        with reader:
            raise InputError(f"{_INPUT_NAME}: this {reader.container} stream does not say how long it is. Send WAV.")
    return reader


def _read_header(pipe: BinaryIO) -> bytes:
    """Read up to the first sample of a WAV, or just a little of anything else."""
    header = bytearray(pipe.read(12))
    while header.startswith(_WAV_MAGIC) and len(chunk := pipe.read(8)) > 0:
        header += chunk
        size_bytes = int.from_bytes(chunk[4:], "little")
        if chunk.startswith(b"data") or len(header) + size_bytes > _MOST_HEADER_BYTES:
            break
        header += pipe.read(size_bytes + size_bytes % 2)
    return bytes(header)


def _spooled(start: bytes, rest: BinaryIO | None = None) -> BinaryIO:
    with tempfile.TemporaryFile() as file:
        file.write(start)
        if rest:
            shutil.copyfileobj(rest, file)
        file.seek(0)
        return os.fdopen(os.dup(file.fileno()), "rb")


class _RawSink:
    """What `AudioWriter` needs of a sound file."""

    def __init__(self, pipe: BinaryIO, rate_hz: int, channels: int, subtype: str, speaker_mask: int) -> None:
        self._pipe, self._rate_hz, self._channels, self.subtype = pipe, rate_hz, channels, subtype
        self._speaker_mask = speaker_mask

    def write(self, block: Samples) -> None:
        data = io.BytesIO()
        undisturbed(soundfile.write)(data, block, self._rate_hz, self.subtype, "LITTLE", "RAW")
        self._pipe.write(data.getbuffer())

    def header(self, frames: int | None) -> bytes:
        sample_bytes = _SAMPLE_BYTES[self.subtype]
        frame_bytes = sample_bytes * self._channels
        tag = _PCM_TAG if self.subtype.startswith("PCM") else _FLOAT_TAG
        extension = bytes(2 if tag == _FLOAT_TAG else 0)  # Its length, which only PCM may leave out.
        if self._speaker_mask:
            extension = struct.pack("<HHII", 22, 8 * sample_bytes, self._speaker_mask, tag) + _GUID_END
            tag = _EXTENSIBLE_TAG
        form = struct.pack(
            "<HHIIHH", tag, self._channels, self._rate_hz, self._rate_hz * frame_bytes, frame_bytes, 8 * sample_bytes
        )
        form += extension
        middle = b"WAVEfmt " + struct.pack("<I", len(form)) + form + b"data"
        data_bytes = _UNKNOWN_BYTES if frames is None else min(frames * frame_bytes, _UNKNOWN_BYTES)
        riff_bytes = min(len(middle) + 4 + data_bytes, _UNKNOWN_BYTES)
        return b"RIFF" + struct.pack("<I", riff_bytes) + middle + struct.pack("<I", data_bytes)


@contextlib.contextmanager
def write_standard_output(
    rate_hz: int, channels: int, subtype: str, frames: int | None, speaker_mask: int
) -> Iterator[AudioWriter]:
    """Write WAV, as near to `subtype` as plain WAV has. `frames` is the length, if that is certain."""
    if sys.stdout is None or sys.stdout.isatty():
        raise InputError("- writes sound to standard output. Pipe it into a program, or name a file.")
    pipe, subtype = sys.stdout.buffer, nearest_subtype("WAV", subtype)
    sink = _RawSink(pipe, rate_hz, channels, subtype if subtype in _SAMPLE_BYTES else "PCM_16", speaker_mask)
    start = pipe.tell() if _can_go_back(pipe) else None
    pipe.write(sink.header(frames))
    writer = AudioWriter(sink)
    yield writer
    if start is not None:
        pipe.seek(start)
        pipe.write(sink.header(writer.frames))
        pipe.seek(0, os.SEEK_END)
    pipe.flush()


def _can_go_back(file: BinaryIO) -> bool:
    """Whether the shell sent the output to a file, and not to the end of one."""
    if sys.platform == "win32":
        return False  # There, a pipe may claim that it can seek.
    import fcntl

    return file.seekable() and not fcntl.fcntl(file, fcntl.F_GETFL) & os.O_APPEND
