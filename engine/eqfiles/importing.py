"""Finds a file's format from its content, and reads it as a correction."""

from pathlib import Path

import numpy as np

from partita.engine.design import correction_gain_db
from partita.engine.eqfiles import apo, audacity, easyeffects, filter_table, gain_table
from partita.engine.eqfiles.draft import Draft
from partita.engine.eqfiles.impulse import SOUND_MARKS, read_impulse
from partita.engine.eqfiles.spelling import printable
from partita.engine.errors import InputError
from partita.engine.preset import Preset
from partita.engine.text import decode_text

FORMATS = (
    "its own presets, the files of Equalizer APO, AutoEq, Room EQ Wizard, Audacity, EasyEffects and PulseEffects, "
    "tables of frequency and gain, and impulse responses"
)


def import_file(path: Path, data: bytes) -> tuple[Preset, tuple[Path, ...]] | None:
    """The preset for a file's content and all the files that it took, or None for text in no known format."""
    draft = Draft(path)
    try:
        if not _read(data, draft):
            return None
        correction = draft.finish()
        # Refuse an absurd sum of gains now, while the file can be named.
        correction_gain_db(correction, np.geomspace(1, 24_000, 256), 48_000, correction.channels)
    except InputError as error:
        raise InputError(f"{draft.place(draft.path)}: {error}") from error
    return Preset(name=printable(path.stem), correction=correction), tuple(dict.fromkeys(draft.paths))


def _read(data: bytes, draft: Draft) -> bool:
    try:
        text = decode_text(data)
    except InputError as error:
        text, problem = "", str(error)
    else:
        problem = ""
    # Silence can pass for UTF-16, and a title can begin like a sound file.
    if problem or (data.startswith(SOUND_MARKS) and b"\0" in data):
        try:
            draft.add((), read_impulse(draft.path))
        except InputError as error:
            if data.startswith(SOUND_MARKS) or not isinstance(error.__cause__, RuntimeError):
                raise
            raise InputError(f"{problem} Nor is it sound. Partita reads {FORMATS}.") from error
        return True
    return _read_text(text, draft)


def _read_text(text: str, draft: Draft) -> bool:
    """Each reader returns False, and adds nothing, for text that is not its own."""
    if easyeffects.read(text, draft) or audacity.read(text, draft):
        return True
    if not apo.has_own_commands(text) and (filter_table.read(text, draft) or gain_table.read(text, draft)):
        apo.read_preamps(text, draft)
        return True
    return apo.read(text, draft)
