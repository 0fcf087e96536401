"""The base of every stored setting."""

from typing import Any, Self

import msgspec


class Value(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """An immutable value that checks itself when made. An edit returns a new one."""

    def replace(self, **changes: Any) -> Self:
        """Return a checked copy with some fields changed."""
        return type(self)(**{**msgspec.structs.asdict(self), **changes})
