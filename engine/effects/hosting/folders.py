"""Where plugins are installed, and what a path in a plugin's name means. Nothing here loads anything."""

import os
import re
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path

from partita.engine.effects.effect import PluginError

_BUNDLE_SUFFIXES = {"clap": ".clap", "vst3": ".vst3", "au": ".component"}
_LIBRARY_SUFFIXES = (".so", ".dylib", ".dll")
_MAC_FOLDERS = {"ladspa": "LADSPA", "lv2": "LV2", "clap": "CLAP", "vst3": "VST3", "au": "Components"}


def standard_folders(prefix: str) -> list[Path]:
    """The folders of one format, in the order in which they are searched."""
    variable = "" if prefix == "au" else os.environ.get(f"{prefix.upper()}_PATH", "")
    names = [name for name in variable.split(os.pathsep) if name]
    if not (names and prefix == "lv2"):  # LV2_PATH alone takes the place of the defaults, as in other hosts.
        names += _default_folders(prefix, sys.platform)
    return list(dict.fromkeys(_expanded(name).absolute() for name in names))


def _default_folders(prefix: str, platform: str) -> list[str]:
    if platform == "darwin":
        own = [f"{root}/Library/Audio/Plug-Ins/{_MAC_FOLDERS[prefix]}" for root in ("~", "")]
        ported = [f"~/.{prefix}", f"/usr/local/lib/{prefix}", f"/opt/homebrew/lib/{prefix}"]
        return own + ported if prefix in ("ladspa", "lv2") else own
    if prefix == "au":
        return []
    if platform == "win32":
        user = ("APPDATA", "") if prefix in ("ladspa", "lv2") else ("LOCALAPPDATA", "Programs/Common")
        roots = [(os.environ.get(variable), below) for variable, below in (user, ("COMMONPROGRAMFILES", ""))]
        return [str(Path(root, below, prefix.upper())) for root, below in roots if root]
    libraries = ["lib", "lib64"]
    if architecture := sysconfig.get_config_var("MULTIARCH"):
        libraries.append(f"lib/{architecture}")
    return [f"~/.{prefix}", *(f"{root}/{name}/{prefix}" for root in ("/usr/local", "/usr") for name in libraries)]


def installed_files(prefix: str) -> list[Path]:
    """Every library or bundle of one format in its standard folders, each once."""
    suffixes = {"ladspa": _LIBRARY_SUFFIXES, "lv2": (".lv2",)}.get(prefix) or (_BUNDLE_SUFFIXES[prefix],)
    seen: set[str] = set()
    return [path for folder in standard_folders(prefix) for path in _walk(folder, suffixes, seen)]


def files_in(path: Path) -> list[Path]:
    """The files of a bundle, or the one file that `path` is."""
    return list(_walk(path, (), set())) if os.path.isdir(path) else [path]  # noqa: PTH112 (never raises)


def _walk(folder: Path, suffixes: tuple[str, ...], seen: set[str]) -> Iterator[Path]:
    """Whatever ends in one of `suffixes`, or with none of them, every file. Links are followed, but not in circles."""
    try:
        paths = sorted(folder.iterdir())
    except OSError:
        return
    for path in paths:
        real = os.path.realpath(path)
        if real in seen or path.name == "__pycache__":
            continue
        seen.add(real)
        is_folder = os.path.isdir(path)  # noqa: PTH112
        if path.suffix.lower() in suffixes or not (suffixes or is_folder):
            yield path
        elif is_folder:
            yield from _walk(path, suffixes, seen)


def named_path(prefix: str, name: str) -> tuple[Path, str] | None:
    """The real path in `PATH` or `PATH#MEMBER`, and the member. None if the name is no path.

    Loading and `is_outside` both go through here, so they cannot disagree about the file.
    """
    if "\0" in name:
        return None
    if prefix == "ladspa":
        return _named_library(name)
    if (suffix := _BUNDLE_SUFFIXES.get(prefix)) is None:
        return None
    match = re.fullmatch(rf"(.*?{re.escape(suffix)})[/\\]*(?:#(.*))?", name, re.IGNORECASE | re.DOTALL)
    if prefix == "clap" and not (match or name.startswith((".", "~", "/", "\\")) or Path(name).is_absolute()):
        return None
    path = _expanded(match[1] if match else name)
    installed = (folder / path for folder in standard_folders(prefix))
    found = next(filter(os.path.exists, installed), path)
    return Path(os.path.realpath(found)), (match[2] or "") if match else ""


def _named_library(name: str) -> tuple[Path, str] | None:
    """`FILE#LABEL`, or with a colon as in other hosts. An installed file needs neither its folder nor its suffix."""
    if not (match := re.fullmatch(r"(.+)[#:]([^#:/\\]+)", name, re.DOTALL)):
        return None
    path = _expanded(match[1])
    installed = [folder / path for folder in standard_folders("ladspa") if os.path.isfile(folder / path)]  # noqa: PTH113
    installed += [file for file in installed_files("ladspa") if match[1] in (file.name, file.stem)]
    if not installed and path.suffix.lower() not in _LIBRARY_SUFFIXES:
        return None
    return Path(os.path.realpath(installed[0] if installed else path)), match[2]


def existing_path(prefix: str, name: str) -> tuple[Path, str]:
    named = named_path(prefix, name)
    if not name or named is None or not os.path.exists(named[0]):  # noqa: PTH110 (never raises)
        raise PluginError(f"there is no plugin file {name!r}. `partita plugins` lists the installed plugins.")
    return named


def is_outside(prefix: str, name: str) -> bool:
    named = named_path(prefix, name)
    if named is None:
        return False
    roots = [Path(os.path.realpath(folder)) for folder in standard_folders(prefix)]

    def outside(path: Path) -> bool:
        return not any(root in Path(os.path.realpath(path)).parents for root in roots)

    return outside(named[0]) or any(map(outside, files_in(named[0])))


def _expanded(name: str) -> Path:
    return Path(os.path.expanduser(name))  # noqa: PTH111 (Path raises for a user that does not exist)
