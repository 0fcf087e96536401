"""What each release promised. `tests/promises/released/` has a folder for each, with what that commit added."""

import tomllib
from pathlib import Path

_FOLDER = Path(__file__).parents[1] / "promises/released"


def promised(subject):
    """Each (commit, table, name, description) of `commands`, `effects` or `library`."""
    return [
        (path.parent.name, table, name, description)
        for path in sorted(_FOLDER.glob(f"*/{subject}.toml"))
        for table, names in tomllib.loads(path.read_text(encoding="utf-8")).items()
        for name, description in names.items()
    ]
