"""All the tags and pictures of MP3, FLAC and Ogg files. libsndfile knows ten tags and no picture."""

import base64
import contextlib
from dataclasses import dataclass, field
from typing import Any, BinaryIO

from mutagen import MutagenError
from mutagen.flac import FLAC, Picture
from mutagen.id3 import ID3
from mutagen.oggopus import OggOpus
from mutagen.oggvorbis import OggVorbis

_OGG_KINDS = {"VORBIS": OggVorbis, "OPUS": OggOpus}
_PICTURE_KEY = "METADATA_BLOCK_PICTURE"
_MASK_KEY = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK"
# The old sound's loudness and encoder padding. A player would turn the new one up or cut it by them.
_OUTDATED = ("REPLAYGAIN", "R128_", "MP3GAIN", "RVA", "ITUNNORM", "ITUNSMPB")


@dataclass
class Tags:
    id3: Any = None
    comments: list[tuple[str, str]] = field(default_factory=list)
    pictures: list[Any] = field(default_factory=list)
    speaker_mask: int = 0


def read_tags(file: BinaryIO, container: str, subtype: str) -> Tags:
    """As many as can be read."""
    tags = Tags()
    with contextlib.suppress(MutagenError, ValueError):
        if container == "MP3":
            tags.id3 = ID3(file, translate=False)
            for key in filter(_is_outdated, list(tags.id3)):
                del tags.id3[key]
            return tags
        sound = _opened(file, container, subtype)
        tags.pictures += getattr(sound, "pictures", ())
        pairs = [(key, value) for key, value in sound.tags or () if not _is_outdated(key)]
        tags.comments = [(key, value) for key, value in pairs if key.upper() not in (_PICTURE_KEY, _MASK_KEY)]
        tags.speaker_mask = int(sound.get(_MASK_KEY, ["0"])[0], 16)
        tags.pictures += (Picture(base64.b64decode(value)) for value in sound.get(_PICTURE_KEY, ()))
    return tags


def write_tags(file: BinaryIO, container: str, subtype: str, tags: Tags) -> None:
    """Put those that this format takes in the place of the ones that libsndfile wrote."""
    try:
        file.seek(0)
        if container != "MP3":
            _write_comments(file, container, subtype, tags)
        elif tags.id3:
            if tags.id3.version < (2, 3):
                tags.id3.update_to_v23()  # Many players read no later version.
            tags.id3.save(file, v2_version=4 if tags.id3.version >= (2, 4) else 3)
        file.flush()
    except MutagenError as error:
        raise error.__context__ if isinstance(error.__context__, OSError) else OSError(str(error)) from error


def _write_comments(file: BinaryIO, container: str, subtype: str, tags: Tags) -> None:
    sound = _opened(file, container, subtype)
    if sound.tags is None:
        sound.add_tags()
    if tags.comments:
        sound.tags[:] = tags.comments
    if container == "OGG":
        sound.tags.extend((_PICTURE_KEY, base64.b64encode(picture.write()).decode()) for picture in tags.pictures)
    else:
        for picture in tags.pictures:
            sound.add_picture(picture)
        if tags.speaker_mask:
            sound[_MASK_KEY] = f"0x{tags.speaker_mask:04X}"
    file.seek(0)
    sound.save(file)


def _opened(file: BinaryIO, container: str, subtype: str) -> Any:
    return (FLAC if container == "FLAC" else _OGG_KINDS[subtype])(file)


def _is_outdated(key: str) -> bool:
    return any(part.startswith(_OUTDATED) for part in key.upper().split(":")[:2])
