"""The child process that renders for the window, so that a plugin that crashes takes nothing else with it."""

import pickle

from partita.engine import PartitaError, render_file
from partita.engine.base.child import send, take_pipes


def main() -> None:
    """Read a source, a target and a preset. Write pairs of frames done and in all, and then a result or an error."""
    requests, pipe = take_pipes()
    with pipe:
        source, target, preset = pickle.load(requests)
        try:
            send(pipe, render_file(source, target, preset, progress=lambda *frames: send(pipe, frames)))
        except PartitaError as error:
            send(pipe, error)


if __name__ == "__main__":
    main()
