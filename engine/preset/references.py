"""What inserts refer to outside themselves, which must stay right: files, and the bands that key them."""

import bisect
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from partita.engine.preset.insert import Insert, band_key, full_path
from partita.engine.preset.settings import Preset


def with_files_from(preset: Preset, folder: Path) -> Preset:
    """For a preset just read from `folder`: every path made absolute."""
    return _with_paths(preset, lambda path: str(full_path(path, folder)))


def with_files_relative_to(preset: Preset, folder: Path) -> Preset:
    """For a preset about to be saved in `folder`. A file that shares only the root with it stays absolute."""
    base = folder.resolve()

    def relative(text: str) -> str:
        path = full_path(text)
        path = Path(os.path.realpath(path.parent)) / path.name
        is_near = path.parts[:2] == base.parts[:2]
        return Path(os.path.relpath(path, base) if is_near else path).as_posix()

    return _with_paths(preset, relative)


def with_keys_renumbered(preset: Preset, new_index: Callable[[int], int]) -> Preset:
    """After bands were split or joined: each side chain from a band follows that band to its new index."""

    def renumbered(insert: Insert) -> Insert:
        return insert if insert.key_band is None else insert.replace(sidechain=band_key(new_index(insert.key_band)))

    return _with_each(preset, renumbered)


def with_keys_on_edges(preset: Preset, edges_hz: Sequence[float]) -> Preset:
    """Before a preset gets these edges: each side chain goes to the band that holds its old band's centre."""
    indices = [bisect.bisect_right(edges_hz, centre_hz) for centre_hz in preset.partition.centres_hz]
    return with_keys_renumbered(preset, lambda index: indices[index] if index < len(indices) else index)


def _with_paths(preset: Preset, change: Callable[[str], str]) -> Preset:
    def changed(insert: Insert) -> Insert:
        files = {name: path and change(os.fspath(path)) for name, path in insert.files.items()}
        return insert.replace(files=files) if files else insert

    return _with_each(preset, changed)


def _with_each(preset: Preset, change: Callable[[Insert], Insert]) -> Preset:
    inserts = tuple(map(change, preset.inserts))
    bands = tuple(
        band.replace(inserts=tuple(map(change, band.inserts))) if band.inserts else band for band in preset.bands
    )
    return (
        preset if (inserts, bands) == (preset.inserts, preset.bands) else preset.replace(inserts=inserts, bands=bands)
    )
