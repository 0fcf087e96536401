"""Keeps one MIDI system's listener running in a child process, where a hang or an abort harms nothing."""

import os
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO

from partita.engine.base.errors import os_reason
from partita.engine.base.limits import check_choice
from partita.engine.live.link.messages import receive_all

Event = tuple[int, int, int]  # The channel from 1, the controller, and its position.

SYSTEMS = ("jack", "native")

_TICK_S = 0.1
_START_S = 15.0
_SILENCE_S = 3.0
_RETRY_S = 2.0


@dataclass(frozen=True)
class News:
    """From the child, at least twice a second."""

    ports: tuple[str, ...] = ()
    events: tuple[Event, ...] = ()
    problem: str = ""


class MidiLink:
    """`deliver` is called on a thread of the link's own."""

    def __init__(self, system: str, port: str, deliver: Callable[[tuple[Event, ...]], None]) -> None:
        check_choice("the MIDI system", system, SYSTEMS)
        self.ports: tuple[str, ...] = ()
        self.problem = ""
        self._system, self._port, self._deliver = system, port, deliver
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._supervise, name=f"MIDI {system}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _supervise(self) -> None:
        while not self._closing.is_set():
            try:
                self._run_child()
            except OSError as error:
                self.problem = f"MIDI cannot be started: {os_reason(error)}."
            self._closing.wait(_RETRY_S)

    def _run_child(self) -> None:
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", "partita.engine.control.midi_worker", self._system, self._port],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if os.environ.get("PARTITA_DEBUG") else subprocess.DEVNULL,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        assert child.stdin and child.stdout
        inbox: queue.SimpleQueue[News | None] = queue.SimpleQueue()
        threading.Thread(target=_listen, args=(child.stdout, inbox), daemon=True).start()
        patience_s = _START_S
        while patience_s > 0 and not self._closing.is_set():
            try:
                news = inbox.get(timeout=_TICK_S)
            except queue.Empty:
                patience_s -= _TICK_S
                continue
            if news is None:
                break
            self.ports, self.problem, patience_s = news.ports, news.problem, _SILENCE_S
            self._deliver(news.events)
        self.ports, self.problem = (), f"The {self._system} MIDI system was lost, and will be tried again."
        child.stdin.close()  # Asks it to leave in good order: a JACK client that is killed costs the others a block.
        try:
            child.wait(1)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()


def _listen(pipe: IO[bytes], inbox: "queue.SimpleQueue[News | None]") -> None:
    with pipe:
        for news in receive_all(pipe):
            if isinstance(news, News):
                inbox.put(news)
    inbox.put(None)
