"""`partita live` as a running process."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import threading

import psutil

from support.command import PARTITA, wait_for


class Live:
    """Runs a command in `folder` with a report. Leaving the block stops it, and checks that it went quietly."""

    def __init__(self, folder, *arguments, command="live", **options):
        self._report = folder / "report.json"
        self.process = subprocess.Popen(
            [*PARTITA, command, "--report", self._report, *map(str, arguments)],
            cwd=folder,
            stderr=subprocess.PIPE,
            text=True,
            **options,
        )
        self.said = ""
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            self.process.terminate()
        try:
            self.process.wait(20)
        finally:
            self.process.kill()
        assert "Traceback" not in self.said, self.said

    def stop(self, how=signal.SIGINT):
        """Return the report."""
        self.process.send_signal(how)
        return self.wait()

    def wait(self):
        assert self.process.wait(60) == 0, self.said
        self._listener.join()
        return json.loads(self._report.read_text())

    def wait_to_hear(self, words):
        wait_for(lambda: words in self.said, f"{words!r} on standard error")

    def engine(self):
        def find():
            for child in psutil.Process(self.process.pid).children():
                with contextlib.suppress(psutil.NoSuchProcess):
                    if "partita.engine.live.realtime.worker" in child.cmdline():
                        return child
            return None

        return wait_for(find, "the engine process")

    def _listen(self):
        for line in self.process.stderr:
            self.said += line


def free_port():
    """One that stays free: it is under those that the system hands out, and other workers start elsewhere."""
    for port in range(10_000 + os.getpid() % 20_000, 32_768):
        with socket.socket(type=socket.SOCK_DGRAM) as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise AssertionError("no port is free")


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
