"""What the rack tells the window about an insert."""

from dataclasses import dataclass, field, replace

from partita.engine.effects.effect import FileProperty, Parameter

LEFT_OUT = "it is left out, because it failed before or is not trusted."

Place = tuple[int | None, int]  # The band's index, or None for the sum, and the position in its chain.


@dataclass(frozen=True)
class InsertStatus:
    """`values` is by symbol. `gain_db` is the whole present gain, of either sign. With an `error`, sound passes by.

    An effect whose gain differs between frequencies gives it now as `curve_db`, at the frequencies `curve_hz`.
    `paths` holds the file that each of `files` has now, by its symbol.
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
    presets: tuple[str, ...] = ()
    files: tuple[FileProperty, ...] = ()
    paths: dict[str, str] = field(default_factory=dict)
    has_side_chain: bool = False
    abridged: bool = False

    def with_lists_of(self, whole: "InsertStatus") -> "InsertStatus":
        return replace(self, parameters=whole.parameters, presets=whole.presets, abridged=False)


class Abridger:
    """Leaves out the parameters and presets that the last report had too, since there can be hundreds."""

    def __init__(self) -> None:
        self._lists: dict[Place, object] = {}

    def abridge(self, status: dict[Place, InsertStatus]) -> dict[Place, InsertStatus]:
        before = self._lists
        self._lists = {place: (each.plugin, each.parameters, each.presets) for place, each in status.items()}
        return {
            place: replace(each, parameters=(), presets=(), abridged=True)
            if self._lists[place] == before.get(place)
            else each
            for place, each in status.items()
        }


def describe(place: Place, plugin: str) -> str:
    band, position = place
    return f"{'' if band is None else f'band {band + 1}: '}insert {position + 1}: {plugin}"
