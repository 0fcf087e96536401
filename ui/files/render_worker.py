"""The child process that renders for the window, so that a plugin that crashes takes nothing else with it."""

import os
import pickle
import sys

from partita.engine import PartitaError, render_file
from partita.engine.live.link.messages import send


def main() -> None:
    """Read a source, a target and a preset. Write pairs of frames done and in all, and then a result or an error."""
    with os.fdopen(os.dup(1), "wb") as pipe:
        os.dup2(2, 1)  # A plugin may print.
        source, target, preset = pickle.load(sys.stdin.buffer)
        try:
            send(pipe, render_file(source, target, preset, progress=lambda *frames: send(pipe, frames)))
        except PartitaError as error:
            send(pipe, error)


if __name__ == "__main__":
    main()
