"""Public names that a package imports only when they are first used."""

import importlib
from collections.abc import Callable


def on_first_use(
    package: str, names: list[str], homes: tuple[str, ...]
) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`. `homes` are its modules that hold the names, the lightest first."""

    def find(name: str) -> object:
        if name in names:
            for home in homes:
                if value := getattr(importlib.import_module(f"{package}.{home}"), name, None):
                    return value
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find, lambda: names
