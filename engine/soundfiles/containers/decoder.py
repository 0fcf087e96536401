"""Reading with libsndfile, block by block."""

import soundfile


class Decoder(soundfile.SoundFile):  # type: ignore[misc]
    """A sound file that is read straight on, though `seek` still works.

    soundfile seeks after each read if it may. MP3 then loses bits that the next packet needs, which leaves a gap in the
    sound, and a FLAC of unknown length fails.
    """

    def seekable(self) -> bool:
        return False
