"""A real PulseAudio server with null sinks, under a private runtime folder."""

import os
import shutil
import socket
import subprocess
import tempfile

from support.command import wait_for

_MODULES = (  # Those of a real desktop that change how streams are routed, and when devices sleep.
    *("device-restore", "stream-restore", "default-device-restore", "always-sink", "intended-roles"),
    *("suspend-on-idle", "native-protocol-unix"),
)


def is_listening(path):
    """A socket's file is there a moment before it takes calls."""
    with socket.socket(socket.AF_UNIX) as caller:
        return caller.connect_ex(str(path)) == 0


class PulseServer:
    """Its default sink is `speakers`, and its default source is the monitor of `room`."""

    def __init__(self, rate_hz=48_000):
        self.rate_hz = rate_hz

    def __enter__(self):
        self._folder = tempfile.mkdtemp(prefix="pulse")  # Short, since a socket's path must be.
        self._old_environment = dict(os.environ)
        os.environ.update(
            XDG_RUNTIME_DIR=self._folder,
            PULSE_STATE_PATH=self._folder,
            PULSE_SERVER=f"unix:{self._folder}/pulse/native",
            PULSE_COOKIE=f"{self._folder}/cookie",
        )
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.kill()
        for key in ("XDG_RUNTIME_DIR", "PULSE_STATE_PATH", "PULSE_SERVER", "PULSE_COOKIE"):
            os.environ.pop(key)
            if key in self._old_environment:
                os.environ[key] = self._old_environment[key]
        shutil.rmtree(self._folder)

    def start(self):
        no_bus = f"unix:path={self._folder}/no-bus"  # On a shared one, a second server would find its name taken.
        self.process = subprocess.Popen(
            ["pulseaudio", "-n", "--exit-idle-time=-1", "--disable-shm", *(f"-Lmodule-{name}" for name in _MODULES)],
            env=os.environ | {"DBUS_SESSION_BUS_ADDRESS": no_bus, "DBUS_SYSTEM_BUS_ADDRESS": no_bus},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        wait_for(lambda: subprocess.run(["pactl", "info"], capture_output=True).returncode == 0, "PulseAudio")
        self.modules = {name: self.add_sink(name) for name in ("speakers", "room")}
        self.pactl("set-default-sink", "speakers")
        self.pactl("set-default-source", "room.monitor")
        wait_for(lambda: "auto_null" not in self.pactl("list", "short", "sinks"), "the dummy sink to go")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def add_sink(self, name, *more, rate_hz=None, properties=""):
        options = [f"sink_name={name}", f"rate={rate_hz or self.rate_hz}", "format=float32le", "norewinds=1", *more]
        return self._load_sink(name, options, properties)

    def _load_sink(self, name, options, properties):
        """Return the module's number. PipeWire makes the device a little after it has answered."""
        module = self.pactl("load-module", "module-null-sink", *options, f"sink_properties='{properties}'").strip()
        wait_for(lambda: f"\t{name}\t" in self.pactl("list", "short", "sinks"), name)
        return module

    @staticmethod
    def pactl(*arguments):
        return subprocess.run(["pactl", *arguments], capture_output=True, text=True, check=True).stdout
