"""Processing whole signals and files, with the latency taken out."""

import contextlib
import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from partita.engine import limits
from partita.engine.arrays import Samples
from partita.engine.audio_file import AudioReader, write_audio
from partita.engine.equaliser import Equaliser
from partita.engine.errors import InputError
from partita.engine.preset import Preset

Progress = Callable[[int, int], None]

_LEAST_READ_FRAMES = 32_768


@dataclass(frozen=True)
class RenderResult:
    frames: int
    clipped_samples: int
    warnings: tuple[str, ...]


def render(signal: ArrayLike, preset: Preset, rate_hz: int, *, block_frames: int | None = None) -> Samples:
    """Process (frames, channels) or (frames,). The result has the same shape and lines up with the input."""
    source = np.asarray(signal, dtype=np.float32)
    if source.ndim not in (1, 2):
        raise InputError(f"the signal has the shape {source.shape}. It must be (frames, channels) or (frames,).")
    framed = source if source.ndim == 2 else source[:, None]
    equaliser, read_frames = _prepare(preset, rate_hz, framed.shape[1], block_frames)
    pieces = (framed[start : start + read_frames] for start in range(0, len(framed), read_frames))
    result = np.empty(framed.shape, np.float32)
    done = 0
    with equaliser:
        for piece in _aligned(equaliser, pieces, read_frames, block_frames):
            result[done : done + len(piece)] = piece
            done += len(piece)
    return result.reshape(source.shape)


def render_file(
    source: str | os.PathLike[str],
    target: str | os.PathLike[str],
    preset: Preset,
    *,
    block_frames: int | None = None,
    progress: Progress | None = None,
) -> RenderResult:
    """Process a file in constant memory. `target` appears only once it is whole, and may be `source`.

    `progress` is called with the frames done and the frames in all.
    """
    with AudioReader(Path(source)) as reader, contextlib.ExitStack() as stack:
        equaliser, read_frames = _prepare(preset, reader.rate_hz, reader.channels, block_frames)
        stack.enter_context(equaliser)
        latency_frames = equaliser.latency_frames
        warnings = list(equaliser.filter.warnings)
        output = write_audio(
            Path(target),
            reader.rate_hz,
            reader.channels,
            subtype=reader.subtype,
            expected_frames=reader.frames,
            tags=reader.tags,
        )
        done = 0
        with output as writer, reader:  # The input closes first, since Windows cannot replace an open file.
            for piece in _aligned(equaliser, reader.blocks(read_frames), read_frames, block_frames):
                writer.write(piece)
                done += len(piece)
                if progress:
                    progress(done, reader.frames)
        warnings += _insert_warnings(equaliser, latency_frames)
    if equaliser.bad_samples:
        warnings.append(f"{source}: {equaliser.bad_samples:,} samples were NaN or infinite, and were taken as silence.")
    if writer.clipped_samples:
        warnings.append(f"{target}: {writer.clipped_samples:,} samples clipped. Lower preamp_db to avoid that.")
    return RenderResult(done, writer.clipped_samples, tuple(warnings))


def _insert_warnings(equaliser: Equaliser, first_latency_frames: int) -> Iterator[str]:
    for status in equaliser.insert_status().values():
        if status.nan_resets:
            yield f"{status.plugin} put out NaN or infinity, and was reset. Resets: {status.nan_resets:,}."
    if equaliser.latency_frames != first_latency_frames:
        yield (
            f"a plugin changed the latency from {first_latency_frames} to {equaliser.latency_frames} frames while it "
            "ran. From there on, the output is out of line with the input by the difference."
        )


def _prepare(preset: Preset, rate_hz: int, channels: int, block_frames: int | None) -> tuple[Equaliser, int]:
    """An equaliser for the job, and how many frames to fetch for it at a time."""
    limits.check_range("the block size in frames", block_frames, limits.BLOCK_FRAMES)
    equaliser = Equaliser(preset, rate_hz, channels, bulk=block_frames is None and not preset.moves)
    unit_frames = block_frames or equaliser.best_block_frames
    return equaliser, unit_frames * -(-_LEAST_READ_FRAMES // unit_frames)


def _aligned(
    equaliser: Equaliser, pieces: Iterable[Samples], read_frames: int, block_frames: int | None
) -> Iterator[Samples]:
    """Process the pieces, drop the latency from the start, and flush it out with silence at the end."""
    skip_frames = equaliser.latency_frames
    silence = np.zeros((skip_frames, equaliser.channels), np.float32)
    flush = (silence[start : start + read_frames] for start in range(0, skip_frames, read_frames))
    for piece in itertools.chain(pieces, flush):
        output = np.empty(piece.shape, np.float32)
        step_frames = block_frames or len(piece)
        for start in range(0, len(piece), step_frames):
            equaliser.process(piece[start : start + step_frames], output[start : start + step_frames])
        if skip_frames < len(output):
            yield output[skip_frames:]
        skip_frames = max(skip_frames - len(output), 0)
    equaliser.idle()  # A plugin that failed in the last blocks must be heard of too.
