"""Scanning, its cache, the standard folders and `partita plugins`."""

import json
import os
import sys
from pathlib import Path

import psutil
import pytest

from partita.engine.effects import PluginError
from partita.engine.effects.catalogue import is_outside_standard_folders, list_plugins
from partita.engine.effects.hosting import folders, jobs
from partita.engine.effects.plugin_formats import FORMATS, open_effect
from support.command import partita
from support.plugins import build_ladspa

DEFAULT_FOLDERS = folders._default_folders


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The only LADSPA folder that this process knows, which keeps scans short."""
    monkeypatch.setattr(folders, "_default_folders", lambda *_: [])
    monkeypatch.setenv("LADSPA_PATH", str(tmp_path))
    return tmp_path


def problems(formats=("ladspa",), **options):
    return {info.name.removeprefix("Test "): info.problem for info in list_plugins(formats, **options)}


def forbid_scans(monkeypatch):
    monkeypatch.setattr(jobs, "_child", lambda order: pytest.fail(f"it scanned again: {order}"))


def test_broken_plugins_are_listed_with_their_reasons_and_stop_nothing(folder, monkeypatch):
    build_ladspa(folder, "chatter", "crash_on_load", "crash_on_run", "crash_on_start", "exit_on_load", "hang_on_load")
    build_ladspa(folder, "hang_on_run", "nan_on_run", "only_delay", "refuse_to_start")
    children = psutil.Process().children()
    crashed, hung = "it crashed: Segmentation fault.", "it hung: there was no answer within 2 s."
    expected = {
        "chatter": "",
        "crash_on_load.so": crashed,
        "crash_on_run": crashed,
        "crash_on_start": crashed,
        "exit_on_load.so": "it crashed, or ended the process, with status 0.",
        "hang_on_load.so": hung,
        "hang_on_run": hung,
        "nan_on_run": "with its default settings it puts out NaN or infinity.",
        "only_delay": "",
        "refuse_to_start": "it refused to start at 48000 Hz.",
    }
    assert problems(timeout_s=2) == expected
    assert psutil.Process().children() == children
    assert str(folder) not in Path("/proc/self/maps").read_text()
    forbid_scans(monkeypatch)
    assert problems() == expected
    assert open_effect("ladspa:only_delay").name == "Test only_delay"
    with pytest.raises(PluginError, match=r"may be in \S+/crash_on_load.so, but it crashed"):
        open_effect("ladspa:crash_on_load")


def test_the_cache_follows_the_files(folder):
    library = build_ladspa(folder, "chatter", "only_delay") / "only_delay.so"
    assert set(problems()) == {"chatter", "only_delay"}
    library.write_text("no library")
    (folder / "chatter.so").unlink()
    (found,) = problems().items()
    assert found[0] == "only_delay.so"
    assert "cannot be loaded" in found[1]


def test_a_rescan_overrules_the_cache(folder, private_folders):
    build_ladspa(folder, "only_delay")
    problems()
    cache = private_folders / "cache/partita/plugins/ladspa-describe.json"
    cache.write_text(cache.read_text().replace("Test only_delay", "stale"))
    assert [set(problems(rescan=rescan)) for rescan in (False, True, False)] == [{"stale"}, *[{"only_delay"}] * 2]


@pytest.mark.parametrize("damage", [b"", b'["\xff", []]', b'{"a": 1}', None])
def test_a_corrupt_or_unwritable_cache_is_harmless(damage, folder, private_folders):
    build_ladspa(folder, "only_delay")
    cache = private_folders / "cache/partita/plugins"
    cache.mkdir(parents=True)
    for path in (cache / "ladspa-list.json", cache / "ladspa-describe.json"):
        path.mkdir() if damage is None else path.write_bytes(damage)
    assert problems() == {"only_delay": ""}


def test_odd_folder_names_and_circles_of_links(folder):
    inner = build_ladspa(folder / os.fsdecode(b"caf\xe9 #1"), "only_delay")
    (inner / "again").symlink_to(folder)
    assert problems() == {"only_delay": ""}


def test_every_format_is_listed_and_python_plugins_stay_out_of_this_process(own, tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "_default_folders", lambda *_: [])
    monkeypatch.setenv("LV2_PATH", str(own))
    (tmp_path / "fatal_plugin.py").write_text("import os; os.abort()")
    (info := tmp_path / "mine-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[partita.effects]\nfatal = fatal_plugin:Fatal\n")
    monkeypatch.syspath_prepend(tmp_path)
    steps = []
    found = {info.plugin: info for info in list_plugins(progress=lambda *step: steps.append(step))}
    assert {plugin.partition(":")[0] for plugin in found} == set(FORMATS) - {"au"}
    assert steps[-1] == (len(found), len(found))
    assert found["python:fatal"].problem == "it crashed: Aborted."
    assert found["partita:gain"].parameters[0].symbol == "gain_db"
    for plugin in ("clap:test.strict", "lv2:urn:partita:test:strict", f"vst3:{own}/Trim.vst3"):
        assert (found[plugin].parameters[0].symbol, found[plugin].problem) == ("gain", "")
    assert "fatal_plugin" not in sys.modules


@pytest.mark.parametrize(
    ("plugin", "outside"),
    [
        ("vst3:{home}/in/A.vst3", False),
        ("vst3:A.vst3#Member", False),
        ("vst3:~/in/A.vst3/", False),
        ("vst3:../in/A.vst3", False),
        ("vst3:{home}/out/inward.vst3", False),
        ("VST3:{home}/out/B.vst3", True),
        ("vst3:B.vst3", True),
        ("vst3:{home}/in/../out/B.vst3", True),
        ("vst3:{home}/in/door/B.vst3", True),
        ("vst3:{home}/in/door/../B.vst3", True),
        ("vst3:{home}/in-name-only/A.vst3", True),
        ("vst3:outward.vst3", True),
        ("vst3:Hollow.vst3", True),
        ("au:/anywhere/C.component", True),
        ("clap:{home}/out/c.so", True),
        ("clap:./c.so", True),
        ("clap:c.CLAP#id", True),
        ("clap:/usr/lib/clap/ZamEQ2.clap", False),
        ("clap:com.zamaudio.ZamEQ2", False),
        ("ladspa:/is/only/a/label.so", False),
        ("lv2:file:///is/only/a/uri", False),
        ("partita:gain", False),
    ],
)
def test_a_binary_outside_the_standard_folders_is_told_apart(plugin, outside, tmp_path, monkeypatch):
    for name in ("in/A.vst3", "in/Hollow.vst3", "out/B.vst3"):
        (tmp_path / name).mkdir(parents=True)
    (tmp_path / "out/c.so").touch()
    links = {"in/door": "out", "in/outward.vst3": "out/B.vst3", "out/inward.vst3": "in/A.vst3"}
    for link, target in (links | {"in/Hollow.vst3/Hollow.so": "out/c.so"}).items():
        (tmp_path / link).symlink_to(tmp_path / target)
    monkeypatch.setenv("VST3_PATH", f":{tmp_path}/in:")  # An empty entry is not the current folder.
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path / "out")
    assert is_outside_standard_folders(plugin.format(home=tmp_path)) is outside


def test_the_folders_of_other_systems(monkeypatch):
    monkeypatch.setenv("LOCALAPPDATA", "local")
    monkeypatch.setenv("COMMONPROGRAMFILES", "common")
    assert DEFAULT_FOLDERS("clap", "win32") == ["local/Programs/Common/CLAP", "common/CLAP"]
    assert DEFAULT_FOLDERS("au", "darwin") == [
        "~/Library/Audio/Plug-Ins/Components",
        "/Library/Audio/Plug-Ins/Components",
    ]


def test_the_command_lists_parameters_and_keeps_chatter_out(tmp_path, monkeypatch):
    monkeypatch.setenv("LADSPA_PATH", str(build_ladspa(tmp_path, "chatter")))
    done = partita("plugins", "--format", "LADSPA", "TEST", "chat")
    assert (done.stdout, done.stderr) == (
        "ladspa:chatter  Test chatter\n  after  After (s)  0 to 3600 s; default 0\n",
        "",
    )
    records = {each["plugin"]: each for each in json.loads(partita("plugins", "--format", "ladspa", "--json").stdout)}
    assert len(records) > 100
    assert records["ladspa:sc4"]["parameters"][3].items() >= {"minimum": -30, "maximum": 0, "unit": "dB"}.items()
    assert partita("plugins", "--format", "ladspa", "--json", "no such thing").stdout == "[]\n"
    assert "--timeout" in partita("plugins", "--timeout", "nan", status=2).stderr
