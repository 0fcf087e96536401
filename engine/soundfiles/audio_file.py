"""Reading sound files in blocks."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Self

import numpy as np
import soundfile

from partita.engine.base.arrays import Samples
from partita.engine.base.errors import InputError, os_reason
from partita.engine.base.limits import RATE_HZ, check_stream
from partita.engine.soundfiles.containers import speakers
from partita.engine.soundfiles.containers.decoder import Decoder

if TYPE_CHECKING:  # A plain WAV should not pay for the imports that compressed files need.
    from partita.engine.soundfiles.containers.chain import Survey
    from partita.engine.soundfiles.containers.tags import Tags

TAGGED = ("FLAC", "MP3", "OGG")
_SURVEYED = ("MP3", "OGG")
_UNKNOWN_FRAMES = 2**56
_SLACK_FRAMES = 2304  # Encoders differ by a packet or two in what they count.


class AudioReader:
    """Any file that libsndfile reads, as blocks of (frames, channels). Use it in a `with` block.

    `any_rate` lifts the limits on the sample rate, which a downsampled band may be far under. With `opened`, it reads
    and closes that file, and `path` is only its name in messages.
    """

    is_pipe = False

    def __init__(self, path: Path, *, any_rate: bool = False, opened: BinaryIO | None = None) -> None:
        self.path = path
        self._position_frames = 0
        self._is_cut_off = False
        with contextlib.ExitStack() as stack:
            try:
                # Python opens it, so that a name in any script works on every system.
                self._raw = stack.enter_context(opened or path.open("rb"))
                self._file = self._sound = stack.enter_context(Decoder(os.dup(self._raw.fileno())))
                self.rate_hz: int = self._file.samplerate
                self.channels: int = self._file.channels
                self.container: str = self._file.format
                self.subtype: str = self._file.subtype
                check_stream(RATE_HZ[0] if any_rate else self.rate_hz, self.channels)
                self._survey = self._survey_links(stack)
            except OSError as error:
                raise InputError(f"{path}: {os_reason(error)}") from error
            except soundfile.LibsndfileError as error:
                raise InputError(f"{path}: it cannot be read as sound: {error.error_string}") from error
            except InputError as error:
                raise InputError(f"{path}: {error}") from error
            self._close = stack.pop_all().close
        self.knows_length: bool = self._sound.frames < _UNKNOWN_FRAMES
        self.frames: int = self._sound.frames if self.knows_length else 0
        self._order = speakers.stored_order(self._file)

    def _survey_links(self, stack: contextlib.ExitStack) -> "Survey | None":
        if self.container not in _SURVEYED or not self._raw.seekable():
            return None
        from partita.engine.soundfiles.containers import chain, mpeg, ogg

        with self._borrowed() as file:
            survey = mpeg.survey(file) if self.container == "MP3" else ogg.survey(file)
        if len(survey.links) > 1 or any(link.frames for link in survey.links):
            self._sound = chain.Chain(self._raw, survey.links, self.rate_hz, self.channels)
            stack.callback(self._sound.close)
        return survey

    @contextlib.contextmanager
    def _borrowed(self) -> Iterator[BinaryIO]:
        """The file from its start. The decoder shares its position, and gets that back."""
        descriptor = self._raw.fileno()
        position = os.lseek(descriptor, 0, os.SEEK_CUR)
        try:
            with os.fdopen(descriptor, "rb", closefd=False) as file:
                file.seek(0)
                yield file
        finally:
            os.lseek(descriptor, position, os.SEEK_SET)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    @property
    def warnings(self) -> tuple[str, ...]:
        """Once it has been read to its end."""
        if self._is_cut_off:
            return (f"{self.path}: the file seems to be cut off. The sound that it has was used.",)
        if self.container in _SURVEYED and not self._survey:
            return (f"{self.path}: {self.container} from a named pipe may end early. Use a file, or - with `render`.",)
        return ()

    @property
    def basic_tags(self) -> dict[str, str]:
        return dict(self._file.copy_metadata())

    def all_tags(self) -> "Tags":
        from partita.engine.soundfiles.containers.tags import Tags, read_tags

        if self.container not in TAGGED or not self._raw.seekable():
            return Tags()
        with self._borrowed() as file:
            return read_tags(file, self.container, self.subtype)

    def speaker_mask(self) -> int:
        """The surround layout as WAV states it, or 0."""
        stated = self.all_tags().speaker_mask if self.container == "FLAC" and self.channels > 2 else 0
        return stated if stated.bit_count() == self.channels else speakers.mask_of(self._file)

    def encoder_settings(self, subtype: str) -> dict[str, Any]:
        """soundfile's keywords for writing `subtype` at this file's bit rate, if that is its codec."""
        if subtype != self.subtype or not self._survey:
            return {}
        from partita.engine.soundfiles.containers.bit_rate import encoder_settings

        with self._borrowed() as file:
            return encoder_settings(self._file, file, self._survey, self.frames)

    def seek(self, frame: int) -> None:
        """Go on reading from this frame."""
        try:
            self._sound.seek(frame)
        except soundfile.LibsndfileError as error:
            raise InputError(f"{self.path}: cannot go to frame {frame:,}: {error.error_string}") from error
        self._position_frames = frame

    def blocks(self, block_frames: int) -> Iterator[Samples]:
        """Yield the rest of the file, each block in a new array."""
        while True:
            left_frames = self.frames - self._position_frames if self.knows_length else block_frames
            try:
                block = self._read(min(block_frames, left_frames))  # FLAC's decoder would trip over a tag at the end.
            except soundfile.LibsndfileError as error:
                raise InputError(f"{self.path}: the file is damaged or cut off: {error.error_string}") from error
            if not len(block):
                break
            self._position_frames += len(block)
            yield block.take(self._order, axis=1) if self._order else block
        self._check_ending()

    def _check_ending(self) -> None:
        """The decoders pass over what they cannot read. A wrong length in a header is no sign of that by itself."""
        survey, missing_frames = self._survey, self.frames - self._position_frames
        self._is_cut_off = survey.is_cut_off if survey else self.container == "FLAC" and missing_frames > 0
        if self._is_cut_off:
            has_lost_sound = not self._position_frames
        else:  # An MP3's packets were counted, so none may be missing.
            links = survey.links if survey and self.container == "MP3" else ()
            has_lost_sound = bool(links) and missing_frames > _SLACK_FRAMES * len(links)
        if has_lost_sound or (survey and survey.has_hole):
            raise InputError(f"{self.path}: the file is damaged or cut off: some of its sound is missing.")

    def _read(self, frames: int) -> Samples:
        if self.subtype == "PCM_16":  # NumPy converts several times as fast as libsndfile.
            block: Samples = np.multiply(self._sound.read(frames, "int16", always_2d=True), np.float32(2**-15))
            return block
        return np.asarray(self._sound.read(frames, "float32", always_2d=True))
