"""EasyEffects' convolver, with its stereo width, its automatic gain and its dry share worked into the response."""

import contextlib
from pathlib import Path

import numpy as np
import platformdirs

from partita.engine.base.arrays import Floats, from_db
from partita.engine.base.errors import InputError
from partita.engine.eqfiles import spelling, tables
from partita.engine.eqfiles.draft import Draft
from partita.engine.eqfiles.files import find_named
from partita.engine.eqfiles.impulse import add_response, front_pair, read_rows
from partita.engine.eqfiles.sofa import read_sofa
from partita.engine.eqfiles.tables import Table

OFF_DB = -100

_USUAL_RATE_HZ = 48_000


def add_convolver(settings: Table, draft: Draft) -> None:
    name, path = tables.text(settings, "kernel-name", ""), tables.text(settings, "kernel-path", "")
    if not (name or path):
        draft.note("the convolver names no impulse response, and was left out.")
        return
    found = _find(name, path, draft)
    with tables.about(found.name):
        rate_hz, rows = _sofa_rows(found, settings) if found.suffix.casefold() == ".sofa" else read_rows(found, draft)
        rows = front_pair(rows, draft)
        if len(rows) not in (1, 2, 4) or not rows.size:
            raise InputError(f"it has {len(rows)} channels of {rows.shape[1]} frames. The convolver takes 1, 2 or 4.")
    rows = _widened(rows, tables.number(settings, "ir-width", 100, (0, 200)) / 100)
    if tables.switch(settings, "autogain", "state" not in settings):
        rows = _with_autogain(rows, rate_hz)
    wet_db, dry_db = (tables.number(settings, *default, (-400, 60)) for default in (("wet", 0), ("dry", OFF_DB)))
    rows = rows * (from_db(wet_db) if wet_db > OFF_DB else 0)
    rows[[0, -1], 0] += from_db(dry_db) if dry_db > OFF_DB else 0
    add_response(rate_hz, rows, draft)


def _find(name: str, path: str, draft: Draft) -> Path:
    """Where collections of presets keep their responses, and then where the program itself does."""
    here, flatpak = draft.path.parent, Path.home() / ".var" / "app" / "com.github.wwmm.easyeffects"
    homes = (platformdirs.user_data_path(), platformdirs.user_config_path(), flatpak / "data", flatpak / "config")
    folders = [here / "irs", here / ".." / "irs", *(home / "easyeffects" / "irs" for home in homes)]
    wanted = [f"{name}.irs", f"{name}.wav"] if name else [path, path.replace("\\", "/").rpartition("/")[2]]
    for candidate in (*wanted, f"{name}.sofa"):
        with contextlib.suppress(InputError):
            return find_named(candidate, draft, folders)
    missing = spelling.printable(wanted[0 if name else 1][:200])
    raise InputError(f"its impulse response is missing. Put {missing} beside this file, or in a folder irs there.")


def _sofa_rows(path: Path, settings: Table) -> tuple[int, Floats]:
    place = tables.table(settings, "sofa", {})
    azimuth, elevation = (tables.number(place, key, 0, (-360, 360)) for key in ("azimuth", "elevation"))
    return read_sofa(path, azimuth, elevation, tables.number(place, "radius", 1, (0, 1000)))


def _widened(rows: Floats, width: float) -> Floats:
    """Each direct path takes a share of the other, and each crossing one gives as much up."""
    share = (1 - width) / (1 + width)
    signs = np.array([1, -1, -1, 1] if len(rows) == 4 else [1] * len(rows))
    widened: Floats = rows + share * signs[:, None] * rows[::-1]
    return widened


def _with_autogain(rows: Floats, rate_hz: int) -> Floats:
    """The strongest path gets unit energy, as counted at the server's rate."""
    energy = float((rows**2).sum(axis=1).max()) * rate_hz / _USUAL_RATE_HZ
    return rows / energy**0.5 if energy else rows
