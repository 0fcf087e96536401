"""Running `partita` as a user does."""

import csv
import pty
import subprocess
import sys
import time

PARTITA = [sys.executable, "-m", "partita.app"]


def partita(*arguments, status=0, **options):
    """Run a command, check its exit status and that it shows no traceback, and return the finished process."""
    done = subprocess.run([*PARTITA, *map(str, arguments)], capture_output=True, text=True, timeout=120, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def open_terminal():
    """The end to read from, and the terminal. It has a size, without which no progress bar is drawn."""
    reader, terminal = pty.openpty()
    subprocess.run(["stty", "rows", "24", "cols", "80"], stdin=terminal, check=True)
    return reader, terminal


def csv_rows(text):
    return list(csv.DictReader(text.splitlines()))


def wait_for(condition, what, timeout_s=30):
    """Poll until `condition()` is true, and return its value. The time-out only keeps a failure from hanging."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value
