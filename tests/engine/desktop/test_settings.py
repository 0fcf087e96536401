"""Ties, start-up entries, loopback devices and watched files: all that needs no sound server."""

import json
import subprocess
import sys

import pytest

from partita.engine import InputError, PartitaError
from partita.engine.desktop import loopback
from partita.engine.desktop.snapshot import Endpoint
from partita.engine.desktop.startup import install_entry, is_installed, remove_entry
from partita.engine.desktop.ties import TieWatcher, tie, ties_path, untie
from partita.engine.live.link.devices import Device, DeviceRequest
from partita.engine.preset_file import find_preset
from support.command import partita, wait_for

AWKWARD = 'Bob\'s "best" $HOME `x` 100% \\n ; 耳机'


def test_a_tie_belongs_to_a_port_and_survives_any_name(tmp_path):
    phones, speakers = (Endpoint(AWKWARD, "Card", port) for port in ("headphones", "speaker"))
    path = tmp_path / f"{AWKWARD}.toml"
    path.write_text("format = 1\n")
    complaints = []
    watcher = TieWatcher(complaints.append)
    tie(phones, "voice")
    assert (watcher.preset_for(phones), watcher.preset_for(speakers)) == (str(find_preset("voice")), None)
    tie(speakers, path)
    untie(phones)
    assert (watcher.preset_for(phones), watcher.preset_for(speakers), complaints) == (None, str(path), [])


def test_the_comments_in_the_ties_outlive_a_change():
    head, first = "# Mine\nformat = 1\n", '\n# Old\n[[tie]]\noutput = "a"\npreset = "flat"\n'
    second = '\n# The good pair\n[[tie]]\noutput = "b"  # USB\npreset = "voice"\n'
    ties_path().parent.mkdir(parents=True)
    ties_path().write_text(head + first + second)
    untie(Endpoint("a", "A"))
    tie(Endpoint("c", "C"), "flat")
    assert ties_path().read_text().startswith(head + second + '\n[[tie]]\noutput = "c"\n')


@pytest.mark.parametrize(
    ("text", "words"), [("format = 2", "newer Partita"), ('format = 1\n[[tie]]\nsink = "a"', "unknown key 'sink'")]
)
def test_ties_that_cannot_be_read_are_not_overwritten(text, words):
    ties_path().parent.mkdir(parents=True)
    ties_path().write_text(text)
    with pytest.raises(InputError, match=words):
        tie(Endpoint("a", "A"), "flat")
    assert ties_path().read_text() == text


def test_glib_launches_the_entry_with_the_very_words(tmp_path, monkeypatch):
    program, heard = tmp_path / "my $python's", tmp_path / "heard.json"
    program.write_text(f"#!{sys.executable}\nimport json, sys\nopen({str(heard)!r}, 'w').write(json.dumps(sys.argv))\n")
    program.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(program))
    subprocess.run(["gio", "launch", install_entry("login", ["gui", "--preset", AWKWARD])], check=True)
    words = json.loads(wait_for(lambda: heard.exists() and heard.read_text(), "the program"))
    assert words == [str(program), "-P", "-m", "partita.app", "gui", "--preset", AWKWARD]


def test_the_unit_is_quoted_as_systemd_asks(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/my tools/python")
    line = r'ExecStart="/my tools/python" -P -m partita.app live "a \"b\" $$c 5%% \\" ";"'
    assert line in install_entry("service", ["live", 'a "b" $c 5% \\', ";"]).read_text().splitlines()
    with pytest.raises(InputError, match="control character"):
        install_entry("service", ["live", "a\nExecStartPost=x"])


@pytest.mark.parametrize("entry", ["menu", "login", "service"])
def test_removing_an_entry_leaves_no_file(entry, private_folders):
    install_entry(entry)
    assert is_installed(entry)
    remove_entry(entry)
    assert [path for path in private_folders.rglob("*") if not path.is_dir()] == []


def test_the_command_stores_whole_paths(tmp_path):
    (tmp_path / "mine.toml").write_text("format = 1\n")
    done = partita("startup", "add", "service", "--system", "--preset=mine.toml", cwd=tmp_path)
    with open(done.stdout.strip()) as unit:
        assert f" live --system --preset {tmp_path}/mine.toml\n" in unit.read()


def test_on_windows_the_cable_is_found_and_never_plays_into_itself():
    devices = [
        Device(0, "Microsoft Sound Mapper - Output", "MME", 0, 2, 48_000),
        Device(1, "CABLE Input (VB-Audio Virtual Cable)", "Windows WASAPI", 0, 2, 48_000, default_output=True),
        Device(2, "CABLE Output (VB-Audio Virtual Cable)", "Windows WASAPI", 2, 0, 48_000),
        Device(3, "Speakers", "Windows WASAPI", 0, 2, 48_000),
    ]
    plan = loopback.plan(devices, "system", DeviceRequest(), None, "win32")
    assert (plan.request.input, plan.request.output) == (devices[2].label, devices[3].label)
    assert "CABLE Input" in plan.advice
    with loopback.holding(plan), pytest.raises(PartitaError, match="a second loopback device"):
        loopback.plan(devices, "mic", DeviceRequest(), None, "win32")


@pytest.mark.parametrize(("platform", "driver"), [("darwin", "BlackHole"), ("win32", "VB-Cable")])
def test_with_no_cable_it_says_what_to_install(platform, driver):
    with pytest.raises(PartitaError, match=f"Install {driver}"):
        loopback.plan([Device(0, "Speakers", "Core Audio", 0, 2, 48_000)], "system", DeviceRequest(), None, platform)
