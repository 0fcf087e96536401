"""Whatever libsndfile reads, with what it would miss made good."""

import contextlib
import functools
import io
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
import soundfile

from partita.engine.base.arrays import Samples
from partita.engine.base.errors import InputError
from partita.engine.base.threads import undisturbed
from partita.engine.soundfiles.containers import carried, speakers
from partita.engine.soundfiles.containers.chunks import Chunk, Ending, Header, bytes_at, mended_header, read_header
from partita.engine.soundfiles.containers.decoder import Decoder
from partita.engine.soundfiles.extras import TAG_FAMILIES, Extras
from partita.engine.soundfiles.sources import source

if TYPE_CHECKING:  # A plain WAV should not pay for the imports that other files need.
    from partita.engine.soundfiles.containers.chain import Link, Survey

_SURVEYED = ("MP3", "OGG")
_UNKNOWN_FRAMES = 2**56
_SLACK_FRAMES = 2304  # Encoders differ by a packet or two in what they count.
_MOST_PLAIN_HEADER_BYTES = 2048
_PACKED = ("PAF", "SDS")  # Their samples take more room than their subtype says.
_CAF_OPEN_END = 2**64 - 1  # The format's own way to say "up to the end".


class SndfileSource(source.Source):
    """`stack` closes what it opens."""

    def __init__(self, raw: BinaryIO, stack: contextlib.ExitStack) -> None:
        super().__init__()
        self._raw, self._stack = raw, stack
        self._position_frames = self._repeated_bytes = 0
        self._survey: Survey | None = None
        self._chunked = self._find_sound() if raw.seekable() else None
        mended = self._mended_link(*self._chunked) if self._chunked else None
        if mended:
            from partita.engine.soundfiles.containers.chain import decoder_of

            self._file = stack.enter_context(undisturbed(decoder_of)(raw, mended))
        else:
            if raw.seekable():
                os.lseek(raw.fileno(), 0, os.SEEK_SET)
            self._file = stack.enter_context(Decoder(os.dup(raw.fileno())))
        self._sound: Any = self._file
        self.rate_hz, self.channels = self._file.samplerate, self._file.channels
        self.container, self.subtype = self._file.format, self._file.subtype
        self._order = speakers.stored_order(self._file)
        if mended:
            self._read_through([mended])
        elif self.container in _SURVEYED:
            self._survey_links()
        elif self.container == "FLAC" and raw.seekable():
            self._survey_flac()
        self.frames = self._sound.frames if self._sound.frames < _UNKNOWN_FRAMES else None
        if self._chunked:
            self._judge_chunks(*self._chunked)
        elif raw.seekable():
            self._judge_size()
        self.is_length_certain = self.frames is not None and self.container not in _SURVEYED

    @property
    def has_several_tracks(self) -> bool:
        return bool(self._survey and self._survey.has_several_tracks)

    def _find_sound(self) -> tuple[Header, Ending] | None:
        with io.FileIO(self._raw.fileno(), closefd=False) as file:  # A header takes few reads, and needs no buffer.
            if not (header := read_header(file)):
                return None
            start, size_bytes = header.start, file.seek(0, os.SEEK_END)
            opening = bytes_at(file, 0, 16)
            if header.stated_bytes is None and bytes_at(file, start, 16) == opening:
                # What libsndfile, and so SoX, writes to a pipe has the header twice before the sound and once after.
                is_closed = size_bytes >= 3 * start and bytes_at(file, size_bytes - start, 16) == opening
                self._repeated_bytes = start
                return header, Ending(size_bytes - start * is_closed, [])
            stated = Chunk(b"", start, header.stated_bytes or 0)
            if stated.stop >= size_bytes:
                self.flaws += [source.CUT_OFF] * (stated.stop > size_bytes)
                return header, Ending(max(size_bytes, start), [])
            from partita.engine.soundfiles.containers.ending import find_ending

            return header, find_ending(file, header.dialect, start, stated, header.form_stop)

    def _mended_link(self, header: Header, ending: Ending) -> "Link | None":
        if ending.stop == header.start + (header.stated_bytes or -1) and not ending.unread_bytes:
            return None
        from partita.engine.soundfiles.containers.chain import Link

        start = min(header.start + self._repeated_bytes, ending.stop)
        stop = ending.chunks[-1].stop if ending.chunks else ending.stop
        with self._borrowed() as file:
            return Link(start, stop, head=mended_header(file, header, ending.stop - start, stop - ending.stop))

    def _judge_chunks(self, header: Header, ending: Ending) -> None:
        sound_bytes, stated_bytes = ending.stop - header.start - self._repeated_bytes, header.stated_bytes or 0
        frames = self.frames or 0
        stated_frames = frames * stated_bytes // max(sound_bytes, 1)
        if frame_bytes := source.SAMPLE_BYTES.get(self.subtype, 0) * self.channels:
            is_padded = header.dialect.alignment == 2 and sound_bytes % 2 == 0
            if frame_bytes == 1 and sound_bytes > stated_bytes and is_padded and self.subtype != "PCM_S8":
                with self._borrowed() as file:  # The padding would be a click at full scale.
                    sound_bytes -= bytes_at(file, ending.stop - 1, 1) == b"\0"
            # libsndfile takes the chunks after a W64's sound for more of it.
            frames = self.frames = max(min(frames, sound_bytes // frame_bytes), 0)
            stated_frames = stated_bytes // frame_bytes
        elif sound_bytes > stated_bytes and (self.subtype.startswith("ALAC") or not frames):
            self.flaws.append(source.unread_flaw(sound_bytes - stated_bytes))  # It cannot be read without its index.
        if frames > stated_frames and header.sound.size_bytes != _CAF_OPEN_END:
            self.notes.append(source.unfinished_note(stated_frames, frames))
        if ending.unread_bytes:
            self.flaws.append(source.unread_flaw(ending.unread_bytes))

    def _judge_size(self) -> None:
        """Of the rarer formats, all that is known is how much room their sound takes."""
        if self.subtype in source.SAMPLE_BYTES and self.container not in ("FLAC", *_PACKED):
            sound_bytes = (self.frames or 0) * self.channels * source.SAMPLE_BYTES[self.subtype]
            if (unread_bytes := os.fstat(self._raw.fileno()).st_size - sound_bytes) > _MOST_PLAIN_HEADER_BYTES:
                self.flaws.append(source.unread_flaw(unread_bytes))

    def _survey_links(self) -> None:
        if not self._raw.seekable():
            self.flaws.append(f"{self.container} from a named pipe may end early. Use a file, or - with `render`.")
            return
        from partita.engine.soundfiles.containers import mpeg, ogg

        with self._borrowed() as file:
            self._survey = survey = mpeg.survey(file) if self.container == "MP3" else ogg.survey(file)
        if len(survey.links) > 1 or any(link.frames for link in survey.links):
            self._read_through(survey.links)

    def _survey_flac(self) -> None:
        from partita.engine.soundfiles.containers import flac

        with self._borrowed() as file:
            links = flac.links(file)
            if len(links) == 1 and (uncounted := flac.if_understated(file, links[0], self._file.frames)):
                links = [uncounted]
                self.notes.append(f"the header states only {self._file.frames:,} frames. All of the sound was used.")
        if len(links) > 1 or any(link.head for link in links):
            self._read_through(links)

    def _read_through(self, links: "list[Link]") -> None:
        from partita.engine.soundfiles.containers.chain import Chain

        self._sound = Chain(self._raw, links, self.rate_hz, self.channels)
        self._stack.callback(self._sound.close)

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

    @functools.cached_property
    def extras(self) -> Extras:
        extras = Extras()
        if self._chunked:
            header, ending = self._chunked
            with self._borrowed() as file:
                carried.add_chunks(extras, file, header.dialect, header.chunks, self.channels, is_leading=True)
                carried.add_chunks(extras, file, header.dialect, ending.chunks, self.channels, is_leading=False)
            extras.unkept += ending.tags
        elif self.container in TAG_FAMILIES and self._raw.seekable():
            from partita.engine.soundfiles.containers.tags import read_tags

            with self._borrowed() as file:
                return read_tags(file, self.container, self.subtype)
        if extras.family != "WAV":  # Its chunks have told.
            extras.common = {key: text for key, text in self._file.copy_metadata().items() if key != "software"}
        return extras

    def speaker_mask(self) -> int:
        stated = self.extras.speaker_mask if self.container == "FLAC" and self.channels > 2 else 0
        return stated if stated.bit_count() == self.channels else speakers.mask_of(self._file)

    def encoder_settings(self) -> dict[str, Any]:
        if not self._survey:
            return {}
        from partita.engine.soundfiles.containers.bit_rate import encoder_settings

        with self._borrowed() as file:
            return encoder_settings(self._file, file, self._survey, self.frames or 0)

    def seek(self, frame: int) -> None:
        try:
            self._sound.seek(frame)
        except soundfile.LibsndfileError as error:
            raise InputError(f"cannot go to frame {frame:,}: {error.error_string}") from error
        self._position_frames = frame

    def read(self, frames: int) -> Samples:
        if self.frames is not None:  # FLAC's decoder would trip over a tag at the end.
            frames = min(frames, self.frames - self._position_frames)
        try:
            if self.subtype == "PCM_16":  # NumPy converts several times as fast as libsndfile.
                block: Samples = np.multiply(self._sound.read(frames, "int16", always_2d=True), np.float32(2**-15))
            else:
                block = np.asarray(self._sound.read(frames, "float32", always_2d=True))
        except soundfile.LibsndfileError as error:
            raise InputError(f"the file is damaged or cut off: {error.error_string}") from error
        self._position_frames += len(block)
        if not len(block):
            self._check_ending()
        return block.take(self._order, axis=1) if self._order else block

    def _check_ending(self) -> None:
        """The decoders pass over what they cannot read. A wrong length in a header is no sign of that by itself."""
        survey, missing_frames = self._survey, (self.frames or 0) - self._position_frames
        if survey.is_cut_off if survey else self._raw.seekable() and missing_frames > 0:
            has_lost_sound = not self._position_frames
            self.flaws.append(source.CUT_OFF)
        else:  # An MP3's packets were counted, so none may be missing.
            links = survey.links if survey and self.container == "MP3" else ()
            has_lost_sound = bool(links) and missing_frames > _SLACK_FRAMES * len(links)
        if has_lost_sound or (survey and survey.has_hole):
            raise InputError(source.DAMAGED)
