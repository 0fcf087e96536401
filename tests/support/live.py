"""`partita live` as a running process."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import threading

import psutil

from support.command import PARTITA, partita, wait_for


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

    def family(self):
        """It and all its processes."""
        return [psutil.Process(self.process.pid), *psutil.Process(self.process.pid).children(recursive=True)]

    def children(self, is_wanted):
        """Those with a wanted word in their command. The oldest first, which ids do not tell, since they wrap."""
        started = {}
        for child in psutil.Process(self.process.pid).children():
            with contextlib.suppress(psutil.NoSuchProcess):  # An engine may be ending.
                if any(map(is_wanted, child.cmdline())):
                    started[child] = child.create_time()
        return sorted(started, key=started.get)

    def engines(self):
        return self.children(lambda word: word == "partita.engine.live.realtime.worker")

    def engine(self):
        return wait_for(self.engines, "the engine process")[0]

    def _listen(self):
        for line in self.process.stderr:
            self.said += line


def strips():
    """What `partita ctl status` says, or {} while no Partita answers."""
    done = subprocess.run([*PARTITA, "ctl", "status"], capture_output=True, text=True)
    return json.loads(done.stdout)["strips"] if done.returncode == 0 else {}


def ctl(*words, **options):
    return partita("ctl", *words, **options)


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
