"""Choosing how to read a pipe."""

import contextlib
import os
import shutil
import tempfile
import threading
from typing import BinaryIO

from partita.engine.soundfiles.sources.wav_stream import WavStream, read_start

# What libsndfile can read as it arrives, such as a broadcast that never ends. An ID3 tag may precede any format.
_STREAMING_MARKS = (b"OggS", b".snd", *(bytes([0xFF, second]) for second in b"\xfb\xfa\xf3\xf2\xe3\xfd"))
_RELAY_BYTES = 2**16


def open_pipe(pipe: BinaryIO, stack: contextlib.ExitStack, *, is_named: bool) -> WavStream | BinaryIO:
    """Plain WAV streams. Another format is first gathered in a temporary file, since its decoder may seek."""
    start = read_start(pipe)
    if stream := WavStream.if_plain(start, pipe):
        return stream
    if is_named and start.startswith(_STREAMING_MARKS):
        return stack.enter_context(_relayed(start, pipe))
    with tempfile.TemporaryFile() as file:
        file.write(start)
        shutil.copyfileobj(pipe, file)
        file.seek(0)
        return stack.enter_context(os.fdopen(os.dup(file.fileno()), "rb"))


def _relayed(start: bytes, pipe: BinaryIO) -> BinaryIO:
    """A new pipe that gives back what was read from this one, and then the rest."""
    start += pipe.read1()  # type: ignore[attr-defined]  # It empties Python's buffer.
    inlet = os.dup(pipe.fileno())
    outlet, into = os.pipe()

    def relay() -> None:
        with contextlib.suppress(OSError), os.fdopen(inlet, "rb", 0) as old, os.fdopen(into, "wb") as new:
            data = start
            while data:
                new.write(data)
                new.flush()
                data = old.read(_RELAY_BYTES)

    threading.Thread(target=relay, name="relay", daemon=True).start()
    return os.fdopen(outlet, "rb")
