"""Finds a file's format from its content, and reads it as a correction."""

from pathlib import Path

import numpy as np

from partita.engine.base.arrays import Floats
from partita.engine.base.errors import InputError
from partita.engine.base.text import decode_text
from partita.engine.design.filter import correction_gain_db
from partita.engine.eqfiles import apo, audacity, easyeffects, filter_table, gain_table
from partita.engine.eqfiles.draft import Draft
from partita.engine.eqfiles.impulse import SOUND_MARKS, read_impulse
from partita.engine.eqfiles.spelling import printable
from partita.engine.preset.correction import Correction
from partita.engine.preset.settings import Preset

FORMATS = (
    "its own presets, the files of Equalizer APO, AutoEq, Room EQ Wizard, Audacity, EasyEffects and PulseEffects, "
    "tables of frequency and gain, and impulse responses"
)
_LOUD_DB = 24


def import_file(path: Path, data: bytes, device: str | None = None) -> tuple[Preset, tuple[Path, ...]] | None:
    """The preset for a file's content and all the files that it took, or None for text in no known format."""
    draft = Draft(path)
    try:
        if not _read(data, draft):
            return None
        correction = draft.finish()
        # Refuse an absurd sum of gains now, while the file can be named.
        peak_db = correction_gain_db(correction, _probes_hz(correction), 48_000, correction.channels).max()
    except InputError as error:
        raise InputError(f"{draft.place(draft.path)}: {error}") from error
    if round(peak_db, 1) > _LOUD_DB:
        has_impulse = any(chain.impulses for chain in correction.chains)
        doubt = "an impulse response, and not a recording" if has_impulse else "a correction, and not a measurement"
        note = (
            f"{correction.source}: it boosts by about {peak_db:.0f} dB, which is very loud. Check that it is {doubt}."
        )
        correction = correction.replace(notes=(*correction.notes, note))
    return Preset(name=printable(path.stem), correction=correction), tuple(dict.fromkeys(draft.paths))


def _probes_hz(correction: Correction) -> Floats:
    """A sweep, and the places where a peak could hide between its steps."""
    probes_hz = np.geomspace(1, 24_000, 256).tolist()
    for chain in correction.chains:
        probes_hz += [part.frequency_hz for part in chain.filters]
        probes_hz += [max(curve.points, key=lambda point: point[1])[0] for curve in chain.curves]
        for impulse in chain.impulses:
            for taps in map(impulse.taps, range(len(impulse.samples))):
                probes_hz.append(float(np.abs(np.fft.rfft(taps)).argmax()) * impulse.rate_hz / impulse.frames)
    return np.unique(np.clip(np.array(probes_hz, np.float64), 1, 24_000))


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
    if easyeffects.read(text, draft):
        return True
    if audacity.read(text, draft):
        apo.read_preamps(text, draft)
        return True
    if not apo.has_own_commands(text) and (filter_table.read(text, draft) or gain_table.read(text, draft)):
        apo.read_preamps(text, draft)
        return True
    return apo.read(text, draft)
