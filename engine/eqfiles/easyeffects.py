"""The equalisers in EasyEffects' and PulseEffects' presets."""

import json
import re
from collections.abc import Mapping
from typing import Any, TypeVar, get_args

from partita.engine.base import limits
from partita.engine.base.arrays import to_db
from partita.engine.base.errors import InputError
from partita.engine.eqfiles import spelling
from partita.engine.eqfiles.draft import Channels, Draft, checked_gain
from partita.engine.preset.correction import TYPES_WITH_GAIN, FilterMode, FilterType, ParametricFilter

T = TypeVar("T")
Table = dict[str, Any]

_TYPES: dict[str, FilterType | None] = {
    "Off": None,
    "Bell": "peak",
    "Hi-pass": "high-pass",
    "Hi-shelf": "high-shelf",
    "Lo-pass": "low-pass",
    "Lo-shelf": "low-shelf",
    "Notch": "notch",
    "Resonance": "resonance",
    "Allpass": "all-pass",
    "Bandpass": "band-pass",
    "Ladder-pass": "ladder-pass",
    "Ladder-rej": "ladder-reject",
}
_GSTREAMER_TYPES: dict[str, FilterType] = {"peak": "peak", "low-shelf": "low-shelf", "high-shelf": "high-shelf"}
_MODES: dict[str, FilterMode] = {f"{mode[:3]} ({mode[4:]})".upper(): mode for mode in get_args(FilterMode)[1:]}
_SLOPES = {f"x{slope}": slope for slope in range(1, limits.LSP_SLOPE[1] + 1)}
_SWITCH = {"true": True, "false": False, "1": True, "0": False}
_DEFAULT_Q = 4.36
_MOST_EFFECTS = 256


def read(text: str, draft: Draft) -> bool:
    text = spelling.plain(text)
    if not re.match(r'\s*\{\s*["}]', text):
        return False
    try:
        document = json.loads(text, strict=False, object_pairs_hook=_in_lower_case)
    except json.JSONDecodeError as error:
        draft.line = error.lineno
        raise InputError(f"this is not valid JSON: {error.msg.removesuffix(' at')}.") from error
    except (RecursionError, ValueError) as error:
        raise InputError("a value is nested too deeply or has too many digits.") from error
    sides = {side: _effects(document[side]) for side in ("output", "input") if isinstance(document.get(side), dict)}
    chosen = [side for side, effects in sides.items() if any(map(_is_equaliser, effects))]
    if not chosen:
        raise InputError("there is no equalizer under output or input, as a preset of EasyEffects would have.")
    chosen.sort(key=lambda side: not any(on and _is_equaliser(name) for name, on in sides[side].items()))
    for side, effects in sides.items():
        for name, is_on in effects.items():
            draft.line = _line_of(text, side, name)
            if side != chosen[0]:
                if is_on:
                    draft.note(f"{name} was left out: it is for the {side}, and the {chosen[0]} was read.")
            elif not _is_equaliser(name):
                if is_on:
                    draft.note(f"the effect {name} was left out: only the equalizer can be imported.")
            elif is_on:
                _Equaliser(text, (side, name), draft).read(_table(document[side], name))
            else:
                draft.note(f"{name} is switched off in this file, and was left out.")
    return True


def _in_lower_case(pairs: list[tuple[str, Any]]) -> Table:
    return {key.strip().casefold(): value for key, value in pairs}


def _is_equaliser(name: str) -> bool:
    return name.partition("#")[0] == "equalizer"


def _effects(side: Table) -> dict[str, bool]:
    """Each effect, and whether it is on. PulseEffects gives it a state, and EasyEffects a place in a list."""
    order = side.get("plugins_order")
    listed = [str(name).strip().casefold() for name in order] if isinstance(order, list) else None
    effects = {name: settings for name, settings in side.items() if isinstance(settings, dict)}
    limits.check_count("effects", len(effects), _MOST_EFFECTS)
    return {
        name: _choice(settings, "state", _SWITCH, listed is None or name in listed or f"{name}#0" in listed)
        and not _choice(settings, "bypass", _SWITCH, False)
        for name, settings in effects.items()
    }


class _Equaliser:
    def __init__(self, text: str, keys: tuple[str, ...], draft: Draft) -> None:
        self._text, self._keys, self._draft = text, keys, draft

    def read(self, settings: Table) -> None:
        draft = self._draft
        draft.increase(
            (), "gain_db", checked_gain(_number(settings, "input-gain", 0) + _number(settings, "output-gain", 0))
        )
        balance = _number(settings, "balance", 0)
        limits.check_range("balance", balance, (-100, 100))
        draft.increase(("L",), "gain_db", float(to_db(1 - balance / 100)))
        draft.increase(("R",), "gain_db", float(to_db(1 + balance / 100)))
        if (mode := str(settings.get("mode", "IIR")).strip().upper()) != "IIR":
            draft.note(f"the mode {spelling.quote(mode)} is read as IIR, the response that it approximates.")
        if str(settings.get("decramp", "off")).strip().casefold() != "off":
            draft.note("decramp was left out, so filters near half the sample rate are narrower than with it.")
        # Unless the channels are split, both play the left one's bands.
        split = _choice(settings, "split-channels", _SWITCH, "right" in settings)
        pitches = [_number(settings, f"pitch-{side}", 0) for side in ("left", "right")]
        for pitch in pitches:
            limits.check_range("the pitch in semitones", pitch, (-120, 120))
        count = _number(settings, "num-bands", limits.MAX_CORRECTION_PARTS)
        left = self._filters(settings, "left", count, pitches[0])
        right = self._filters(settings, "right" if split else "left", count, pitches[1])
        sides: dict[Channels, list[ParametricFilter]] = {(): left} if left == right else {("L",): left, ("R",): right}
        for channels, parts in sides.items():
            for part in parts:
                draft.add(channels, part)

    def _filters(self, settings: Table, side: str, count: float, semitones: float) -> list[ParametricFilter]:
        keys = () if "band0" in settings else (side,)  # The oldest files have one set of bands.
        table = _table(settings, side) if keys else settings
        names = sorted((key for key in table if re.fullmatch(r"band\d{1,4}", key)), key=lambda key: int(key[4:]))
        found = []
        for name in (name for name in names if int(name[4:]) < count):
            try:
                band = _table(table, name)
                solo, mute = (_choice(band, key, _SWITCH, False) for key in ("solo", "mute"))
                found.append((solo, None if mute else _filter(band, 2 ** (semitones / 12))))
            except InputError as error:
                self._draft.line = _line_of(self._text, *self._keys, *keys, name)
                raise InputError(f"{': '.join((*keys, name))}: {error}") from error
        any_solo = any(solo for solo, _ in found)
        return [part for solo, part in found if part and solo == any_solo]


def _filter(band: Table, shift: float) -> ParametricFilter | None:
    gain_db = _number(band, "gain", 0)
    if "width" in band and "q" not in band and "mode" not in band:  # From before PulseEffects took up LSP's equaliser.
        shape = _choice(band, "type", _GSTREAMER_TYPES, _GSTREAMER_TYPES["peak"])
        width_hz = _number(band, "width")
        return ParametricFilter(shape, _number(band, "frequency"), gain_db, width_hz=width_hz) if width_hz else None
    kind = _choice(band, "type", _TYPES, _TYPES["Bell"])
    if kind is None:
        return None
    return ParametricFilter(
        kind,
        _number(band, "frequency") * shift,
        gain_db if kind in TYPES_WITH_GAIN else 0.0,
        _number(band, "q", _DEFAULT_Q),
        _number(band, "width", 4) if kind in ("band-pass", "ladder-pass", "ladder-reject") else None,
        mode=_choice(band, "mode", _MODES, _MODES["RLC (BT)"]),
        slope=_choice(band, "slope", _SLOPES, 1),
    )


def _table(parent: Table, key: str) -> Table:
    table = parent.get(key)
    if not isinstance(table, dict):
        raise InputError(f"{key} is missing, or is not a set of settings in braces.")
    return table


def _number(table: Table, key: str, default: float | None = None) -> float:
    if key in table:
        return spelling.number(str(table[key]), key)
    if default is None:
        raise InputError(f"{key} is missing.")
    return float(default)


def _choice(table: Table, key: str, choices: Mapping[str, T], default: T) -> T:
    if key not in table:
        return default
    for label, value in choices.items():
        if re.sub(r"[\s_-]", "", label).casefold() == re.sub(r"[\s_-]", "", str(table[key])).casefold():
            return value
    raise InputError(f"{key} is {spelling.quote(str(table[key]))}. It must be one of: {', '.join(choices)}.")


def _line_of(text: str, *keys: str) -> int:
    """The line on which a nested table opens. The JSON parser keeps no places."""
    position = 0
    for key in keys:
        if found := re.compile(rf'"{re.escape(key)}"\s*:\s*\{{', re.IGNORECASE).search(text, position):
            position = found.start()
    return text.count("\n", 0, position) + 1
