"""Making sound parameters and meter readings out of what plugins declare."""

import dataclasses
import math
import re
from collections.abc import Iterable

from partita.engine.effects.effect import Parameter

LISTED_RATE_HZ = 48_000  # For ranges that follow the sample rate, until the real one is known.
REDUCTION = re.compile(r"reduction|attenuation", re.IGNORECASE)
MOST_CHOICES = 128
_OPEN_RANGE = 100.0
_SCALES = {"kHz": ("Hz", 1000.0), "k": ("", 1000.0), "s": ("ms", 1000.0)}


def tidy(value: float) -> float:
    """The decimal number that a 32-bit float stands for, so that a preset's 0.1 is within a range from 0.1."""
    return float(f"{value:.7g}")


def checked(parameter: Parameter) -> Parameter:
    """Give a parameter a finite range that holds its default. NaN stands for what the plugin leaves out."""
    low, high, default = parameter.minimum, parameter.maximum, parameter.default
    reach = 4 * max((abs(value) for value in (low, high, default) if math.isfinite(value)), default=0)
    reach = max(reach, LISTED_RATE_HZ / 2 if parameter.unit == "Hz" else _OPEN_RANGE)
    if not math.isfinite(low):
        low = 0 if parameter.toggle else -reach
    if not math.isfinite(high):
        high = 1 if parameter.toggle else reach
    low, high = sorted((low, high))
    if parameter.integer and math.ceil(low) <= math.floor(high):
        low, high = math.ceil(low), math.floor(high)
    if not math.isfinite(default):
        default = min(max(0, low), high)
    default = round(default) if parameter.integer else default
    values = [low, high, default, *(value for _, value in parameter.choices)]
    return dataclasses.replace(
        parameter,
        minimum=float(min(values)),
        maximum=float(max(values)),
        default=float(default),
        logarithmic=parameter.logarithmic and 0 <= min(values) < max(values),
    )


def symbols_for(names: Iterable[str]) -> list[str]:
    """Symbols for a format that has only names. A name that comes again gets a number."""
    symbols: dict[str, None] = {}
    for name in names:
        symbol = stem = re.sub(r"\W+", "_", name.casefold()).strip("_") or "parameter"
        count = 1
        while symbol in symbols:
            count += 1
            symbol = f"{stem}_{count}"
        symbols[symbol] = None
    return list(symbols)


def read_number(shown: str) -> tuple[float, str]:
    """The number and the unit in a value as a plugin displays it. NaN if it is no number."""
    match = re.fullmatch(r"\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+))\s*(\D*?|:\s*1)\s*", shown.replace("−", "-"))
    return (float(match[1].replace(",", ".")), match[2]) if match else (math.nan, "")


def in_unit(shown: str, unit: str) -> float:
    """A displayed value in `unit`, for plugins that go from Hz to kHz or from ms to s along the way."""
    number, own_unit = read_number(shown)
    smaller, factor = _SCALES.get(own_unit, (own_unit, 1.0))
    return number * factor if own_unit != unit and smaller in (unit, "") else number


def reduction_db(reading: float, meter: Parameter) -> float:
    """A meter shows gain reduction as a factor, as decibels up from 0, or as decibels down from 0."""
    if not math.isfinite(reading):
        return 0.0
    if meter.unit in ("G", "coef"):
        return max(0.0, -20 * math.log10(reading)) if reading > 0 else 0.0
    return max(0.0, -reading if meter.minimum < -abs(meter.maximum) else reading)
