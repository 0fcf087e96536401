"""Which file holds which plugin. To find out, a child process loads the files, so a broken one harms no other."""

import difflib
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from partita.engine.effects.effect import PluginError
from partita.engine.effects.hosting import jobs
from partita.engine.effects.hosting.folders import installed_files, standard_folders


@dataclass
class Index:
    sources: dict[str, Path] = field(default_factory=dict)
    problems: dict[Path, str] = field(default_factory=dict)


def read_index(
    prefix: str, files: Sequence[Path] | None = None, *, rescan: bool = False, timeout_s: float = jobs.TIMEOUT_S
) -> Index:
    files = installed_files(prefix) if files is None else files
    # lilv reads all bundles at once. That job stands under the root folder, which always exists.
    groups = {Path(os.sep): files} if prefix == "lv2" else {file: [file] for file in files}
    listings = [jobs.Job(os.fsencode(source), jobs.stamp(members)) for source, members in groups.items()]
    index = Index()
    answers = jobs.answers(prefix, "list", listings, rescan=rescan, timeout_s=timeout_s)
    for file, answer in zip(groups, answers, strict=True):
        if answer.problem:
            index.problems[file] = answer.problem
        for name, source in ((os.fsdecode(name), Path(os.fsdecode(source))) for name, source in answer.members):
            rival = index.sources.get(name)
            if rival is None or _is_named_for(source, name) > _is_named_for(rival, name):
                index.sources[name] = source
    return index


def _is_named_for(file: Path, name: str) -> bool:
    stem, name = file.stem.casefold(), name.casefold()
    return name in stem or stem in name


def installed_names(prefix: str) -> list[str]:
    return sorted(read_index(prefix).sources)


def locate(prefix: str, name: str) -> Path:
    """The file that holds a plugin. Files named for it come first, which mostly spares a scan of all the rest."""
    files = installed_files(prefix)
    for candidates in ([file for file in files if _is_named_for(file, name)], files):
        index = read_index(prefix, candidates)
        if name in index.sources:
            return index.sources[name]
    message = f"no {prefix.upper()} plugin is called {name!r}."
    if alike := difflib.get_close_matches(name, index.sources, n=1):
        message += f" The nearest is {alike[0]!r}."
    suspects = sorted(index.problems, key=lambda file: not _is_named_for(file, name))
    message += "".join(f" It may be in {file}, but {index.problems[file]}" for file in suspects[:3])
    folders = os.pathsep.join(map(str, standard_folders(prefix)))
    raise PluginError(f"{message} `partita plugins` lists the plugins in {folders}.")
