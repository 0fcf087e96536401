"""Effects written in Python. A package offers them in the entry-point group `partita.effects`.

A preset names an entry point and never a module, so it can only run what the user has installed as a plugin.
"""

from importlib.metadata import entry_points

from partita.engine.effects.effect import Effect, PluginError

GROUP = "partita.effects"


def discover() -> list[str]:
    return sorted(entry_points(group=GROUP).names)


def open_effect(name: str) -> Effect:
    points = [point for point in entry_points(group=GROUP) if point.name.casefold() == name.casefold()]
    if not points:
        raise PluginError(f"no installed package offers {name!r}. Python plugins: {', '.join(discover()) or 'none'}.")
    point = max(points, key=lambda point: point.name == name)
    try:
        effect = point.load()()
    except (Exception, SystemExit) as error:
        raise PluginError(f"{point.value} could not be loaded: {type(error).__name__}: {error}") from error
    if not isinstance(effect, Effect):
        raise PluginError(f"{point.value} must make a partita.engine.effects.Effect, not {type(effect).__name__}.")
    return effect
