"""The effects that come with Partita, `partita:NAME`."""

from partita.engine.effects.builtin.crossfeed import Crossfeed
from partita.engine.effects.builtin.delay import Delay
from partita.engine.effects.builtin.denoise import Denoise
from partita.engine.effects.builtin.dynamics import Compressor, Dynamic, Expander, Gate
from partita.engine.effects.builtin.leveller import Leveller
from partita.engine.effects.builtin.levels import Gain, Width
from partita.engine.effects.builtin.limiter import Limiter
from partita.engine.effects.builtin.saturation import Saturation
from partita.engine.effects.builtin.smooth import Smooth
from partita.engine.effects.effect import Effect, PluginError

_EFFECTS: dict[str, type[Effect]] = {
    "compressor": Compressor,
    "crossfeed": Crossfeed,
    "delay": Delay,
    "denoise": Denoise,
    "dynamic": Dynamic,
    "expander": Expander,
    "gain": Gain,
    "gate": Gate,
    "leveller": Leveller,
    "limiter": Limiter,
    "saturation": Saturation,
    "smooth": Smooth,
    "width": Width,
}


def discover() -> list[str]:
    return list(_EFFECTS)


def open_effect(name: str) -> Effect:
    if name.casefold() not in _EFFECTS:
        raise PluginError(f"there is no built-in effect {name!r}. They are: {', '.join(_EFFECTS)}.")
    return _EFFECTS[name.casefold()]()
