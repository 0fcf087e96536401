"""What a sound file holds beside its sound, so that a writer can keep it or name what it drops."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

TAG_FAMILIES = {"MP3": "ID3", "FLAC": "Vorbis", "OGG": "Vorbis", "M4A": "MP4"}


class StoredChunk(NamedTuple):
    name: bytes
    body: bytes
    label: str  # What the user calls it, or nothing if the common tags stand for it.
    is_leading: bool  # It lay before the sound.


@dataclass
class Extras:
    """Within one `family` of formats all is copied as it is. Between two, only `common` and `pictures` are."""

    family: str = ""
    native: Any = None  # The family's own tags, as mutagen has them.
    chunks: list[StoredChunk] = field(default_factory=list)
    common: dict[str, str] = field(default_factory=dict)  # Under the names of Vorbis comments.
    pictures: list[Any] = field(default_factory=list)
    chapters: list[Any] = field(default_factory=list)  # As PyAV has them. Only M4A takes these.
    own_tags: list[str] = field(default_factory=list)  # The names of those that are not common.
    unkept: list[str] = field(default_factory=list)  # What no output takes.
    speaker_mask: int = 0
