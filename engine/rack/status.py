"""What the rack tells the window about an insert."""

from dataclasses import dataclass

from partita.engine.effects.effect import Parameter

LEFT_OUT = "it is left out, because it failed before or is not trusted."

Place = tuple[int | None, int]  # The band's index, or None for the sum, and the position in its chain.


@dataclass(frozen=True)
class InsertStatus:
    """`values` is by symbol. `gain_db` is the whole present gain, of either sign. With an `error`, sound passes by.

    An effect whose gain differs between frequencies gives it now as `curve_db`, at the frequencies `curve_hz`.
    """

    plugin: str
    name: str
    parameters: tuple[Parameter, ...]
    values: dict[str, float]
    latency_frames: int
    gain_reduction_db: float
    gain_db: float
    error: str
    nan_resets: int
    curve_hz: tuple[float, ...] = ()
    curve_db: tuple[float, ...] = ()


def describe(place: Place, plugin: str) -> str:
    band, position = place
    return f"{'' if band is None else f'band {band + 1}: '}insert {position + 1}: {plugin}"
