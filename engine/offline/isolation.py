"""A render's filter in a child process, which a plugin may crash or hang. The files stay with the parent."""

import contextlib
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any

from partita.engine.base import scheduling
from partita.engine.base.arrays import Samples
from partita.engine.base.errors import PartitaError
from partita.engine.live.link import messages
from partita.engine.live.link.board import BLOCKS, Board, SharedBlock
from partita.engine.offline.file_filter import FileFilter, FilterJob
from partita.engine.processing.program import plugin_names
from partita.engine.rack.marks import AUDIO, CONTROL, plugin_mark

_TICK_S = 0.1
_BLOCK_PATIENCE_S = 10
_LOAD_PATIENCE_S = 30
_OWN_PATIENCE_S = 300  # Outside any plugin's call, the time may be going into the design of a long filter.
_EXIT_S = 2
_ENDED = object()


class IsolatedFilter:
    """As `FileFilter`. Use it on one thread, with which the child dies. `on_wait` may raise, to give up waiting."""

    def __init__(self, job: FilterJob, on_wait: Callable[[], None]) -> None:
        self._plugins, self._on_wait = plugin_names(job.preset), on_wait
        self._shared = SharedBlock()
        self._counters = Board(self._shared, job.rate_hz, job.channels).counters
        try:
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, self._shared.handle],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                pass_fds=self._shared.inherited,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                start_new_session=True,  # Ctrl-C must reach the parent alone, or it would look like a crash.
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        finally:
            self._shared.close_handle()
        self._requests: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[object] = queue.SimpleQueue()
        threading.Thread(target=self._converse, daemon=True).start()
        try:
            self.unit_frames, self.latency_frames = self._ask(job)
        except BaseException:
            self.close()
            raise

    def process(self, piece: Samples) -> Samples:
        output: Samples = self._ask(piece)
        return output

    def finish(self) -> tuple[list[str], int]:
        warnings, bad_samples = self._ask(None)
        return warnings, bad_samples

    def close(self) -> None:
        self._requests.put(_ENDED)
        self._child.kill()
        self._child.wait()

    def _converse(self) -> None:
        """On a thread, because no portable use of a pipe has a time-out."""
        assert self._child.stdin and self._child.stdout
        with contextlib.suppress(OSError), self._child.stdin as sink, self._child.stdout as source:
            replies = messages.receive_all(source)
            while (request := self._requests.get()) is not _ENDED:
                messages.send(sink, request)
                self._replies.put(next(replies, _ENDED))
        self._replies.put(_ENDED)

    def _ask(self, request: object) -> Any:
        self._requests.put(request)
        seen, stuck_s = None, 0.0
        while True:
            try:
                reply = self._replies.get(timeout=_TICK_S)
            except queue.Empty:
                self._on_wait()
                if self._child.poll() is not None and self._replies.empty() and stuck_s > _EXIT_S:
                    raise self._death() from None  # A process that the plugin started holds the pipe open.
                audio, control = self._shared.marks
                now = (self._counters[BLOCKS], audio, control)
                seen, stuck_s = now, stuck_s + _TICK_S if now == seen else 0.0  # Ticks, since the computer may sleep.
                patience_s = _BLOCK_PATIENCE_S if audio else _LOAD_PATIENCE_S if control else _OWN_PATIENCE_S
                if stuck_s > patience_s:
                    raise PartitaError(f"{self._culprit()} hung: there was no answer within {patience_s} s.") from None
                continue
            if reply is _ENDED:
                raise self._death()
            if isinstance(reply, Exception):
                raise reply
            return reply

    def _death(self) -> PartitaError:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._child.wait(_EXIT_S)
        status = self._child.returncode or 0
        cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return PartitaError(f"{self._culprit()} crashed ({cause}).")

    def _culprit(self) -> str:
        by_mark = {plugin_mark(name): name for name in self._plugins}
        marks = self._shared.marks
        if name := by_mark.get(int(marks[AUDIO])) or by_mark.get(int(marks[CONTROL])):
            return name
        suspects = sorted(name for name in self._plugins if not name.startswith("partita:"))
        return f"the process that ran {', '.join(suspects) or 'the filter'}"  # A plugin's own thread leaves no mark.


def _serve(shared: SharedBlock) -> None:
    scheduling.die_with_parent()
    # Plugins use the standard streams as they please, so the conversation moves off them.
    requests, replies = messages.receive_all(os.fdopen(os.dup(0), "rb")), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    job = next(requests, None)
    if not isinstance(job, FilterJob):
        return
    counters = Board(shared, job.rate_hz, job.channels).counters

    def count_block() -> None:
        counters[BLOCKS] += 1

    try:
        running = FileFilter(job, shared.marks, count_block)
        messages.send(replies, (running.unit_frames, running.latency_frames))
        piece: Any
        for piece in requests:
            messages.send(replies, running.finish() if piece is None else running.process(piece))
    except (PartitaError, MemoryError) as error:
        messages.send(replies, error)


if __name__ == "__main__":
    with contextlib.suppress(BrokenPipeError):  # The parent has gone.
        _serve(SharedBlock(sys.argv[1]))
    os._exit(0)
