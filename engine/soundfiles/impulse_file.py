"""Reading an impulse response, whole."""

from pathlib import Path

import numpy as np

from partita.engine.base import limits
from partita.engine.base.arrays import Samples
from partita.engine.base.errors import InputError
from partita.engine.soundfiles.audio_file import AudioReader

_READ_FRAMES = 2**12


def read_impulse_file(path: Path) -> tuple[int, Samples, tuple[str, ...]]:
    """The rate, which may be one that Partita does not run at, the (frames, channels), and the warnings.

    Errors leave out the file's name. The `__cause__` of one for a file that is no sound at all is libsndfile's.
    """
    try:
        with AudioReader(path, any_rate=True, any_channels=True) as reader:
            limits.check_range("the sample rate in Hz", reader.rate_hz, limits.IMPULSE_RATE_HZ)
            _check_length(reader, reader.frames)
            blocks, frames = [np.empty((0, reader.channels), np.float32)], 0
            for block in reader.blocks(_READ_FRAMES):
                blocks.append(block)
                frames += len(block)
                _check_length(reader, frames)  # Not every file states its length.
    except InputError as error:
        raise InputError(str(error).removeprefix(f"{path}: ")) from error.__cause__
    return reader.rate_hz, np.concatenate(blocks), reader.warnings


def _check_length(reader: AudioReader, frames: int) -> None:
    if frames > limits.MAX_IMPULSE_S * reader.rate_hz:
        raise InputError(
            f"the sound lasts {frames / reader.rate_hz:.1f} s, "
            f"and an impulse response may last {limits.MAX_IMPULSE_S} s."
        )
    limits.check_count("samples", frames * reader.channels, limits.MAX_IMPULSE_SAMPLES)
