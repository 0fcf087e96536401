"""YAML through the library's safe loader, once it is known that loading cannot take for ever."""

from typing import Any

import yaml

from partita.engine.base import limits
from partita.engine.base.errors import InputError
from partita.engine.eqfiles import spelling
from partita.engine.eqfiles.draft import Draft

MOST_VALUES = 1_000_000

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_DEEPEST = 32


def parse_yaml(text: str, draft: Draft) -> Any:
    limits.check_count("values", max(text.count(","), text.count("\n")), MOST_VALUES)
    try:
        _check_size(text)
        return yaml.load(text, _LOADER)
    except yaml.MarkedYAMLError as error:
        draft.line = error.problem_mark.line + 1 if error.problem_mark else 0
        raise InputError(f"this is not valid YAML: {spelling.printable(str(error.problem)[:200])}.") from error
    except InputError:
        raise
    except (
        yaml.YAMLError,
        ValueError,
        LookupError,
        AttributeError,
        OverflowError,
    ) as error:  # A tagged value fails so.
        raise InputError(f"this is not valid YAML: {spelling.printable(str(error)[:200])}.") from error


def _check_size(text: str) -> None:
    """Count the values as if each alias were written out: a few lines of them can stand for billions."""
    sizes: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    count = 0
    for event in yaml.parse(text, _LOADER):
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in sizes:
                raise InputError(f"the alias {spelling.quote(str(event.anchor))} names no finished value above it.")
            count += sizes[event.anchor]
        elif isinstance(event, yaml.ScalarEvent):
            count += 1
            sizes[event.anchor] = 1
            if not event.style or event.tag:
                limits.check_count("characters in a value", len(event.value), limits.MAX_LINE_CHARACTERS)
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
            count += 1
            limits.check_count("levels of nesting", len(opened), _DEEPEST)
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = count - before
        if count > MOST_VALUES:
            raise InputError(f"there are over {MOST_VALUES:,} values, with its aliases written out. That is the limit.")
