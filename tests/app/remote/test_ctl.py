"""`partita ctl`, as a hot key runs it."""

import json
import os
import signal
import socket
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from partita.engine import Band, Preset, factory_presets, load_preset, save_preset
from support.command import partita, wait_for
from support.desktop import playing, settles_at
from support.jack_server import JackServer, Rig, wait_for_gain
from support.live import Live, ctl, strips
from support.pipewire_server import only_on
from support.signals import tone

QUIET = "--demo", "--output", "none"
THREE = Preset(name="Three", bands=(Band(200), Band(5000), Band()))


@pytest.fixture
def quiet(tmp_path, no_servers):
    save_preset(THREE, tmp_path / "three.toml")
    with Live(tmp_path, *QUIET, "--preset", "three.toml") as live:
        wait_for(lambda: strips().get("input", {}).get("running"), "the start")
        yield live


def sockets():
    return list(Path(os.environ["XDG_RUNTIME_DIR"], "partita").iterdir())


@pytest.mark.server
def test_each_change_is_heard(tmp_path):
    save_preset(THREE.replace(preamp_db=-3), tmp_path / "my é.toml")
    (elsewhere := tmp_path / "elsewhere").mkdir()
    with JackServer(), Rig(tone(1000, 1)) as rig, Live(elsewhere) as live:
        rig.connect()
        wait_for_gain(rig, 0)
        for words, gain_db in (
            (("load", "my é.toml"), -3),
            (("set", "/band/2/gain_db", "-6"), -9),
            (("bypass", "on"), 0),
            (("bypass", "toggle", "--strip", "input"), -9),
        ):
            ctl(*words, cwd=tmp_path)
            wait_for_gain(rig, gain_db)
        ctl("mute", "on")
        wait_for(lambda: not rig.take(0.1)[0].any(), "silence")
        status = json.loads(ctl("status").stdout)["strips"]
        assert status["input"].items() >= {"preset": "Three", "bypass": False, "muted": True, "modified": True}.items()
        ctl("mute", "off")
        save_preset(Preset(preamp_db=-12), tmp_path / "my é.toml")
        wait_for_gain(rig, -12)
        ctl("quit")
        live.wait()
    assert "no Partita is running" in ctl("status", status=1).stderr


def test_a_wrong_call_changes_nothing(quiet, tmp_path):
    (tmp_path / "broken.toml").write_text("format = 1\npreamp_db = 99\n")
    os.mkfifo(tmp_path / "pipe")
    before = {key: strips()["input"][key] for key in ("preset", "bypass", "muted", "modified")}
    for words, reason in (
        ("load broken.toml", "preamp_db is 99"),
        ("load nothing", "no such file or factory preset"),
        ("load pipe", "no ordinary file"),
        ("set /band/4/gain_db -6", "cannot be -6"),
        ("set /band/1/gain_db 99", "cannot be 99"),
        ("set /band/1/gain_db nan", "cannot be nan"),
        ("set /band/1/high_hz 6000", "cannot be 6000"),
        ("set /volume 1", "docs/control.md"),
        ("set /preamp_db loud", "no number"),
        ("mute maybe", "invalid choice"),
        ("mute on --strip microphone", "Those that do are: input"),
        ("status --strip output", "Those that do are: input"),
        ("quit --strip output", "Those that do are: input"),
    ):
        assert reason in ctl(*words.split(), cwd=tmp_path, status=2).stderr, words
    assert strips()["input"].items() >= before.items()
    assert "three.toml" not in ctl("load", "three.toml", cwd="/", status=2).stdout  # Nor is it looked for over there.


def test_next_and_previous_go_round_the_run_s_files_the_library_and_the_factory(quiet, private_folders):
    (library := private_folders / "config/partita/presets").mkdir(parents=True)
    save_preset(Preset(name="Mine"), library / "b.toml")
    (library / "a.toml").write_text("format = = 1")
    factory = [load_preset(name).name for name in factory_presets()]
    seen = []
    for action in ("next", "next", "previous", "previous", "previous", "next"):
        ctl(action)
        seen.append(strips()["input"]["preset"])
    assert seen == ["Mine", factory[0], "Mine", "Three", factory[-1], "Three"]


def test_the_socket_is_private_survives_garbage_and_leaves_nothing(quiet, tmp_path):
    (path,) = sockets()
    assert [stat.S_IMODE(each.stat().st_mode) for each in (path.parent, path)] == [0o700, 0o600]
    with socket.socket(socket.AF_UNIX) as silent:
        silent.connect(str(path))
        for data in (b"hello", b"\0\0\0\2[]", b"\0\0\0\2{}", b"\x7f\xff\xff\xff", b'\0\0\0\x11{"action":"load"}'):
            with socket.socket(socket.AF_UNIX) as caller:
                caller.connect(str(path))
                caller.sendall(data)
        assert list(strips()) == ["input"]
    quiet.process.kill()
    quiet.process.wait()
    ctl("status", status=1)
    partita("live", *QUIET, "--seconds", 0)
    assert sockets() == []


def test_a_folder_that_others_can_open_is_not_used(no_servers):
    (folder := Path(os.environ["XDG_RUNTIME_DIR"], "partita")).mkdir()
    folder.chmod(0o777)
    assert "only you can open" in partita("live", *QUIET, "--seconds", 0).stderr
    assert "only you can open" in ctl("status", status=1).stderr


def test_it_loads_no_numerical_library():
    code = "import sys; from partita.app.cli import main; main(['ctl', 'status']); print('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"


@pytest.mark.server
@only_on("pulseaudio")
def test_each_of_two_partitas_gets_what_is_for_its_own_strips(server, tmp_path):
    with playing(tmp_path, 1000), Live(tmp_path, "--virtual-mic") as microphone, Live(tmp_path, *QUIET) as plain:
        wait_for(lambda: len(strips()) == 2, "both")
        assert "--strip" in ctl("mute", "on", status=2).stderr
        ctl("quit", "--strip", "input")
        plain.wait()
        with Live(tmp_path, "--system") as system:
            wait_for(lambda: "output" in strips(), "the output")
            ctl("load", tmp_path / "6.toml")
            settles_at("speakers.monitor", 1000, -6)
            assert {name: each["preset"] for name, each in strips().items()} == {
                "output": "6 down",
                "microphone": "Flat",
            }
            ctl("quit")
            assert [each.process.wait(30) for each in (microphone, system)] == [0, 0]


def test_a_partita_that_is_stopped_does_not_keep_another_from_answering(quiet, tmp_path):
    quiet.process.send_signal(signal.SIGSTOP)
    try:
        with Live(tmp_path, *QUIET, "--preset", "voice"):
            wait_for(lambda: len(sockets()) == 2, "the second")
            assert strips()["input"]["preset"] == load_preset("voice").name
    finally:
        quiet.process.send_signal(signal.SIGCONT)
