"""A real PipeWire server with WirePlumber and null sinks, under a private runtime folder and on a private bus."""

import os
import signal
import subprocess
from functools import partial
from pathlib import Path

import pytest

from support.command import wait_for
from support.pulse_server import PulseServer, is_listening

_OTHER_SERVER = ("PIPEWIRE_REMOTE", "PIPEWIRE_RUNTIME_DIR", "PIPEWIRE_CORE")
_SETTINGS = {  # WirePlumber must leave the machine's own cards, cameras and Bluetooth alone.
    "wireplumber/main.lua.d/89-no-hardware.lua": "".join(
        f"{kind}_monitor.enable = function() end\n" for kind in ("alsa", "v4l2", "libcamera")
    ),
    "wireplumber/bluetooth.lua.d/90-enable-all.lua": "",
    "wireplumber/wireplumber.conf.d/no-hardware.conf": (  # The same for WirePlumber 0.5.
        "wireplumber.profiles = { main = { hardware.audio = disabled, hardware.bluetooth = disabled, "
        "hardware.video-capture = disabled } }\n"
    ),
}


def pipewire_version():
    said = subprocess.check_output(["pipewire", "--version"], text=True)
    return tuple(map(int, said.split()[-1].split(".")))


class PipeWireServer(PulseServer):
    """It has the same devices and methods as `PulseServer`. `settings` are more files for its configuration folder."""

    def __init__(self, rate_hz=48_000, settings=None, system_bus=None):
        super().__init__(rate_hz)
        self._settings = _SETTINGS | (settings or {})
        self._system_bus = system_bus

    def start(self):
        folder = Path(self._folder)
        for name, text in self._settings.items():
            (folder / "config" / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / "config" / name).write_text(text)
        bus = f"unix:path={folder}/bus"
        environment = {name: value for name, value in os.environ.items() if name not in _OTHER_SERVER} | {
            "DBUS_SESSION_BUS_ADDRESS": bus,
            "DBUS_SYSTEM_BUS_ADDRESS": self._system_bus or bus,
            "XDG_CONFIG_HOME": str(folder / "config"),
            "XDG_STATE_HOME": str(folder / "state"),
        }
        self._processes = []
        for socket, *command in (
            ("bus", "dbus-daemon", "--session", "--nofork", f"--address={bus}"),
            ("pipewire-0", "pipewire"),
            ("", "wireplumber"),
            ("pulse/native", "pipewire-pulse"),
        ):
            if socket:
                (folder / socket).unlink(missing_ok=True)
            self.process = subprocess.Popen(
                command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            self._processes.append(self.process)
            if socket:
                wait_for(partial(is_listening, folder / socket), command[0])
        wait_for(lambda: subprocess.run(["pactl", "info"], capture_output=True).returncode == 0, "PipeWire")
        self.modules = {name: self.add_sink(name) for name in ("speakers", "room")}
        wait_for(lambda: self._has_default("sink", "speakers"), "WirePlumber")
        wait_for(lambda: self._has_default("source", "room.monitor"), "the default source")
        wait_for(lambda: "auto_null" not in self.pactl("list", "short", "sinks"), "the dummy sink to go")

    def make_deaf(self):
        """After a client has given up while it connects, PipeWire tells no other of a change of metadata."""
        manager = self._processes[2]
        manager.send_signal(signal.SIGSTOP)
        subprocess.run(["timeout", "0.7", "pactl", "info"], capture_output=True)
        manager.send_signal(signal.SIGCONT)

    def kill(self):
        crashed = [process.args for process in self._processes if process.poll() == -signal.SIGSEGV]
        for process in reversed(self._processes):
            process.kill()
            process.wait()
        assert not crashed

    def add_sink(self, name, *more, rate_hz=None, properties=""):
        """As a sound card does, it outranks virtual devices as the graph's clock."""
        options = [f"sink_name={name}", f"rate={rate_hz or self.rate_hz}", *more]
        return self._load_sink(name, options, f"priority.driver=1000 {properties}")

    @staticmethod
    def set_clock(name, value):
        subprocess.run(
            ["pw-metadata", "-n", "settings", "0", f"clock.{name}", str(value)], capture_output=True, check=True
        )

    def _has_default(self, kind, name):
        """From PipeWire 1.7, `pactl` names no monitor as the default."""
        subprocess.run(["pactl", f"set-default-{kind}", name], capture_output=True)
        said = subprocess.run(["pw-metadata", "0", f"default.audio.{kind}"], capture_output=True, text=True).stdout
        return f'"{name.removesuffix(".monitor")}"' in said


class NewerPipeWireServer(PipeWireServer):
    """One with WirePlumber 0.5, as `tools/setup` unpacks it where the system's is older.

    The programs that a test starts use its libraries. The tests' own process cannot, so it must not be a client.
    """

    def __enter__(self):
        self._patch = pytest.MonkeyPatch()
        if (usr := Path(__file__).parents[2] / ".pipewire/usr").is_dir():
            (libraries,) = (path.parent for path in usr.glob("lib/*/pipewire-0.3"))
            self._patch.setenv("PATH", str(usr / "bin"), os.pathsep)
            self._patch.setenv("LD_LIBRARY_PATH", f"{libraries}:{libraries}/pipewire-0.3")
            for name, folder in {
                "SPA_PLUGIN": libraries / "spa-0.2",
                "PIPEWIRE_MODULE": libraries / "pipewire-0.3",
                "PIPEWIRE_CONFIG": usr / "share/pipewire",
                "WIREPLUMBER_MODULE": libraries / "wireplumber-0.5",
                "WIREPLUMBER_DATA": usr / "share/wireplumber",
            }.items():
                self._patch.setenv(f"{name}_DIR", str(folder))
            self._patch.setenv("XDG_DATA_DIRS", str(usr / "share"))
        return super().__enter__()

    def __exit__(self, *_):
        super().__exit__()
        self._patch.undo()

    def start(self):
        super().start()
        wait_for(lambda: '"filters"' in subprocess.check_output(["pw-metadata", "-l"], text=True), "smart filters")


SERVERS = {"pulseaudio": PulseServer, "pipewire": PipeWireServer, "newer-pipewire": NewerPipeWireServer}


def only_on(*names):
    """Narrows the fixture `server` to some of `SERVERS`."""
    return pytest.mark.parametrize("server", names, indirect=True)
