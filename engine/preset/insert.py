"""An effect as a preset stores it."""

from partita.engine.base.value import Value


class Insert(Value, frozen=True):
    """One effect in a chain. `state` is the plugin's own state in Base64."""

    plugin: str
    params: dict[str, float | bool | str] = {}  # noqa: RUF012 (msgspec copies an empty default)
    bypass: bool = False
    state: str = ""
