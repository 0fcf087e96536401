"""Rendering a file from the window."""

import contextlib
import glob
import os
import subprocess
import sys
import threading
from collections.abc import Collection
from pathlib import Path

from partita.engine import InputError, PartitaError, Preset
from partita.engine.editing import inserts
from partita.engine.live.link.messages import receive_all, send
from partita.engine.offline.rendering import RenderResult
from partita.engine.rack.status import Place
from partita.ui.kit.job import Cancelled, Task

_WATCH_S = 0.05


def without_inserts(preset: Preset, places: Collection[Place]) -> Preset:
    for place, _ in reversed(list(inserts.placed(preset))):
        if place in places:
            preset = inserts.remove(preset, place)
    return preset


def render_apart(source: Path, target: Path, preset: Preset, task: Task) -> RenderResult:
    """As `render_file`, in a child process. It can be cancelled even while a plugin hangs."""
    if target.exists() and source.exists() and target.samefile(source):
        raise InputError(f"{target}: this file is being played, and would be lost. Choose another name.")
    others_drafts = _drafts(target)
    outcome: list[object] = []
    child = subprocess.Popen(
        [sys.executable, "-P", "-m", "partita.ui.files.render_worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=None if os.environ.get("PARTITA_DEBUG") else subprocess.DEVNULL,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )

    def talk() -> None:
        assert child.stdin
        assert child.stdout
        with contextlib.suppress(OSError), child.stdin:  # If it has died already, there is no outcome.
            send(child.stdin, (source, target, preset))
        with child.stdout:
            for message in receive_all(child.stdout):
                if isinstance(message, tuple):
                    task.share = message[0] / max(*message, 1)
                else:
                    outcome.append(message)
                    return

    talker = threading.Thread(target=talk, name="render", daemon=True)
    talker.start()
    while talker.is_alive() and not task.cancelled.is_set():
        talker.join(_WATCH_S)
    child.kill()
    child.wait()
    talker.join(1)
    if outcome and isinstance(outcome[0], RenderResult):
        return outcome[0]
    for draft in _drafts(target) - others_drafts:
        draft.unlink(missing_ok=True)
    if task.cancelled.is_set():
        raise Cancelled
    if outcome and isinstance(outcome[0], PartitaError):
        raise outcome[0]
    raise PartitaError(f"the render crashed, most likely in a plugin. “{target.name}” was not written.")


def _drafts(target: Path) -> set[Path]:
    """What `atomic_file` leaves behind when its process is killed."""
    real = Path(os.path.realpath(target))
    return set(real.parent.glob(f".{glob.escape(real.name[:40])}.*.part"))
