"""What the requests of `partita ctl` do to a mixer."""

import contextlib
import dataclasses
from pathlib import Path

from partita.app.remote.channel import Message
from partita.engine import InputError, PartitaError, factory_presets, read_preset
from partita.engine.base.folders import settings_folder
from partita.engine.mixer.mixer import Mixer
from partita.engine.mixer.open_preset import OpenPreset
from partita.engine.mixer.strip import Strip
from partita.engine.preset_file import find_factory_preset

_SWITCHES = {"on": True, "off": False, "true": True, "false": False}


class MixerRequests:
    """Carries out requests, on the mixer's thread. A wrong one raises InputError, and changes nothing."""

    def __init__(self, mixer: Mixer) -> None:
        self._mixer = mixer
        self._visited: dict[Path, None] = {}

    def status(self) -> Message:
        return {strip.name: _describe(strip) for strip in self._mixer.running}

    def change(self, request: Message, *, keeps_presets: bool) -> Strip:
        """Return the strip that it was for."""
        action, words, strip = request["action"], request["words"], self._mixer.named(request["strip"])
        if strip is None or not strip.is_on:
            raise InputError(f"the strip {request['strip']} does not run.")
        if action in ("load", "next", "previous") and keeps_presets:
            raise PartitaError("the window is waiting for an answer. Give it first.")
        if action == "load":
            self._load(strip, _read(words[0]))
        elif action in ("next", "previous"):
            self._step(strip, 1 if action == "next" else -1)
        elif action == "bypass":
            strip.session.set_bypass(_SWITCHES.get(words[0], not strip.session.bypass))
        elif action == "mute":
            strip.set_muted(_SWITCHES.get(words[0], not strip.muted))
        elif action == "set":
            _set(strip, *words)
        else:
            raise InputError(f"this Partita is older, and does not know {action!r}. Start it again.")
        return strip

    def _load(self, strip: Strip, opened: OpenPreset) -> None:
        self._visited |= dict.fromkeys(filter(None, (strip.open.source, opened.source)))
        self._mixer.load(strip, opened)

    def _step(self, strip: Strip, step: int) -> None:
        """Go round the files that this run has had, the user's library and the factory presets."""
        library = sorted((settings_folder() / "presets").glob("*.toml"))
        listed, now = [*library, *factory_presets().values()], strip.open.source
        others = (path for path in dict.fromkeys([*self._visited, now]) if path and path not in listed)
        ring = [*others, *listed][::step]
        first = ring.index(now) + 1 if now else 0
        for path in ring[first:] + ring[:first]:
            with contextlib.suppress(InputError):  # A broken file must not stop the round.
                return self._load(strip, _read(str(path)))
        raise InputError("there is no preset that can be read.")


def _read(source: str) -> OpenPreset:
    """`source` is a whole path, or else a name. It must not be taken for a file in our own current folder."""
    path = Path(source)
    if not path.is_absolute():
        path = find_factory_preset(source)
    if not path.is_file():
        raise InputError(f"{source}: this is no ordinary file. Save the preset in one.")
    return OpenPreset.from_file(read_preset(path))


def _set(strip: Strip, address: str, text: str) -> None:
    from partita.app.remote.osc import OscInterpreter
    from partita.app.remote.packets import parse_command

    try:
        value = _SWITCHES[text.casefold()] if text.casefold() in _SWITCHES else float(text)
    except ValueError:
        raise InputError(f"{text!r} is no number. Give one such as -6 or 0.5, or on or off.") from None
    interpreter = OscInterpreter()
    interpreter.add(parse_command(address, value))
    changes = interpreter.poll(strip.preset)
    if interpreter.ignored or changes is None:
        raise InputError(
            f"{address} cannot be {text} in “{strip.open.title}”. docs/control.md lists the addresses and their ranges."
        )
    strip.apply(dataclasses.replace(changes, dragging=False), "ctl")


def _describe(strip: Strip) -> Message:
    session, opened = strip.session, strip.open
    return {
        "preset": opened.title,
        "bypass": session.bypass,
        "muted": strip.muted,
        "file": str(opened.source) if opened.source else None,
        "modified": opened.modified,
        "running": session.shared_state is not None,
        "resting": session.shared_state is not None and session.is_resting,
        "latency_frames": session.engine_status.latency_frames,
        "xruns": session.statistics.xruns,
        "problem": str(problem) if (problem := strip.problem) else None,
    }
