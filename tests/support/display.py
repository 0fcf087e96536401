"""A real X server, driven by xdotool."""

import os
import subprocess


class Display:
    def __init__(self, size="1440x900"):
        self._size = size

    def __enter__(self):
        reader, writer = os.pipe()
        self._server = subprocess.Popen(
            ["Xvfb", "-displayfd", str(writer), "-screen", "0", f"{self._size}x24", "-nolisten", "tcp", "-noreset"],
            pass_fds=[writer],
            stderr=subprocess.DEVNULL,
        )
        os.close(writer)
        with os.fdopen(reader) as pipe:
            self.name = f":{int(pipe.readline())}"
        self.environment = {"DISPLAY": self.name, "QT_QPA_PLATFORM": "xcb"}
        return self

    def __exit__(self, *_):
        self._server.terminate()
        self._server.wait()

    def command(self, *arguments):
        """Start xdotool, and return the process."""
        return subprocess.Popen(
            ["xdotool", *map(str, arguments)], env={**os.environ, **self.environment}, stdout=subprocess.PIPE, text=True
        )

    def do(self, *arguments):
        return self.command(*arguments).communicate(timeout=30)[0]

    def find_windows(self, title="Partita"):
        return self.do("search", "--onlyvisible", "--name", title).split()
