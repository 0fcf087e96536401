"""A preset's whole static response, in forms that other tools load."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from partita.engine.base.arrays import Floats
from partita.engine.base.atomic import write_atomically
from partita.engine.base.errors import InputError
from partita.engine.base.limits import check_choice
from partita.engine.design.filter import Filter, design_filter, distinct_channels, keeps_phase
from partita.engine.design.length import TOLERANCE_DB
from partita.engine.preset.settings import Preset
from partita.engine.soundfiles.audio_writer import write_audio

Points = list[tuple[float, float]]

_LOWEST_HZ = 10.0
_PROBES_PER_OCTAVE = 768
_AIM_DB = 0.01
_FLOOR_DB = -120.0
_FOLLOWED_DB = 100.0  # Further under the peak than this, a response is only a stopband's ripple.
_MOST_POINTS = 4000
_MOST_AUDACITY_POINTS = 200  # It reads no more.


@dataclass(frozen=True)
class ExportFormat:
    name: str
    label: str
    suffix: str


EXPORT_FORMATS = (
    ExportFormat("apo", "Equalizer APO GraphicEQ", ".txt"),
    ExportFormat("audacity", "Audacity filter curve", ".txt"),
    ExportFormat("csv", "CSV table", ".csv"),
    ExportFormat("wav", "WAV impulse response", ".wav"),
)


def export_preset(
    preset: Preset,
    path: str | os.PathLike[str],
    format_name: str | None = None,
    *,
    rate_hz: int = 48_000,
    channels: int | None = None,
) -> tuple[str, ...]:
    """Write the response atomically, and return warnings on all that the file leaves out.

    Left out, the format is the first with the path's suffix, and the channels are all that differ.
    """
    target = Path(path)
    format_name = format_name or _format_for(target)
    check_choice("the format", format_name, tuple(kind.name for kind in EXPORT_FORMATS))
    designed = design_filter(preset, rate_hz, distinct_channels(preset) if channels is None else channels)
    warnings = list(designed.warnings)
    if preset.inserts or any(band.inserts for band in preset.bands):
        warnings.append("inserts cannot be exported: the file has the response without them.")
    if preset.moves:
        warnings.append("moves cannot be exported: the file has the response before the first of them.")
    if format_name == "wav":
        _write_impulse(target, designed, channels or len(designed.taps))
        return tuple(warnings)
    if keeps_phase(preset, rate_hz):
        warnings.append(
            "a curve cannot hold the correction's delays, all-pass filters or phase. Export a WAV file to keep them."
        )
    write_atomically(target, _curve_text(designed, format_name, warnings.append).encode())
    return tuple(warnings)


def _format_for(target: Path) -> str:
    for kind in EXPORT_FORMATS:
        if target.suffix.casefold() == kind.suffix:
            return kind.name
    raise InputError(f"{target}: the name does not tell a format. End it in .toml, .txt, .csv or .wav, or use --to.")


def _write_impulse(target: Path, designed: Filter, channels: int) -> None:
    if target.suffix.casefold() != ".wav":
        raise InputError(f"{target}: an impulse response is written as WAV. End the name in .wav.")
    # Some convolvers take the middle of a linear-phase filter to be its delay.
    taps = np.pad(designed.taps, ((0, 0), (0, max(2 * designed.latency_frames + 1 - designed.taps.shape[1], 0))))
    with write_audio(target, designed.rate_hz, channels) as writer:
        writer.write(np.ascontiguousarray(np.broadcast_to(taps, (channels, taps.shape[1])).T, np.float32))


def _curve_text(designed: Filter, format_name: str, warn: Callable[[str], None]) -> str:
    top_hz = designed.rate_hz / 2
    # Two decimals, since three would look like thousands.
    probes_hz = _LOWEST_HZ * 2 ** np.arange(0, np.log2(top_hz / _LOWEST_HZ), 1 / _PROBES_PER_OCTAVE)
    probes_hz = np.unique(np.append(probes_hz, top_hz).round(2))
    rows_db = np.maximum(designed.gain_db(probes_hz), _FLOOR_DB)
    if np.ptp(rows_db, axis=0).max() < _AIM_DB:
        rows_db = rows_db[:1]
    if format_name == "audacity":
        if len(rows_db) > 1:
            warn("the channels differ, and an Audacity curve is for all of them: the file has the first channel.")
        points = _fit(probes_hz, rows_db[0], 3, _MOST_AUDACITY_POINTS, warn)
        pairs = " ".join(f'f{index}="{hz:.2f}" v{index}="{db:z.4f}"' for index, (hz, db) in enumerate(points))
        return f'FilterCurve:{pairs} FilterLength="8191" InterpolateLin="0" InterpolationMethod="B-spline"\n'
    curves = [_fit(probes_hz, row_db, 48 if format_name == "csv" else 12, _MOST_POINTS, warn) for row_db in rows_db]
    lines = []
    if format_name == "csv":
        lines.append("frequency_hz,channel,gain_db" if len(curves) > 1 else "frequency_hz,gain_db")
    for number, points in enumerate(curves, 1):
        if format_name == "csv":
            channel = f"{number}," if len(curves) > 1 else ""
            lines += [f"{hz:.2f},{channel}{db:z.4f}" for hz, db in points]
        else:
            lines += [f"Channel: {number}"] * (len(curves) > 1)
            lines.append("GraphicEQ: " + "; ".join(f"{hz:.2f} {db:z.4f}" for hz, db in points))
    return "\n".join(lines) + "\n"


def _fit(probes_hz: Floats, gains_db: Floats, per_octave: int, most_points: int, warn: Callable[[str], None]) -> Points:
    """Evenly spaced points, and more wherever straight lines between them would miss."""
    places, floor_db = np.log(probes_hz), gains_db.max() - _FOLLOWED_DB
    kept = np.zeros(len(places), np.bool_)
    kept[:: _PROBES_PER_OCTAVE // per_octave] = kept[-1] = True
    while True:
        drawn_db = np.interp(places, places[kept], gains_db[kept])
        # Errors count for less and less from 60 dB under the peak, so that a stopband does not use up the points.
        weights = np.clip((np.maximum(drawn_db, gains_db) - floor_db) / 40, 0, 1) ** 8
        errors_db = np.abs(drawn_db - gains_db) * weights
        worst = errors_db.argmax()
        if errors_db[worst] <= _AIM_DB or kept.sum() >= most_points:
            break
        kept[worst] = True
    if errors_db[worst] > TOLERANCE_DB:
        warn(
            f"the format's {most_points} points cannot follow the response: it is "
            f"{abs(drawn_db[worst] - gains_db[worst]):.2f} dB off at {probes_hz[worst]:.0f} Hz."
        )
    return list(zip(probes_hz[kept].tolist(), gains_db[kept].tolist(), strict=True))
