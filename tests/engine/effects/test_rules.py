"""The specifications' rules, held by plugins that abort when one is broken."""

import os
import struct
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from partita.engine.effects import PluginError
from partita.engine.effects.plugin_formats import open_effect
from support.command import wait_for
from support.plugins import build_ladspa, build_strict_lv2, ready, through

pytestmark = pytest.mark.usefixtures("own", "warm")
STRICT_LV2 = "lv2:urn:partita:test:strict"


def gain_on_another_thread(effect):
    block = np.ones((2, 100), np.float32)
    with ThreadPoolExecutor(1) as audio:
        audio.submit(effect.process, block).result()
    (gain,) = np.unique(block)
    return gain


@pytest.mark.parametrize(("plugin", "scale"), [(STRICT_LV2, 0.5), ("clap:test.strict", 1)])
def test_work_that_a_plugin_puts_off_is_done_in_idle(plugin, scale):
    with ready(plugin, {"gain": 2}) as effect:
        effect.set_parameter("gain", 3)
        assert [gain_on_another_thread(effect) for _ in range(3)] == [2 * scale] * 3
        effect.idle()
        assert [gain_on_another_thread(effect) for _ in range(2)][-1] == 3 * scale
        effect.reset()
        assert gain_on_another_thread(effect) == 3 * scale


@pytest.mark.parametrize("plugin", [STRICT_LV2, "clap:strict.clap#test.strict", "vst3:Trim.vst3"])
def test_the_last_value_wins_while_the_audio_thread_runs(plugin):
    with ready(plugin, {"gain": 1.5}) as effect, ThreadPoolExecutor(1) as audio:
        expected = through(effect, np.ones((2048, 2)))[-1]
        running = audio.submit(lambda: [effect.process(np.ones((2, 32), np.float32)) for _ in range(2000)])
        while not running.done():
            for value in (0.5, 1.5):
                effect.set_parameter("gain", value)
                effect.idle()
            effect.save_state()
        running.result()
        assert (through(effect, np.ones((2048, 2)))[-1] == expected).all()


def test_a_clap_state_reaches_every_copy_and_outlives_a_reset():
    state = struct.pack("d", 0.25)
    with ready("clap:test.strict.clap", {"gain": 2}, state=state) as effect:
        assert gain_on_another_thread(effect) == 0.5
        effect.reset()
        assert (gain_on_another_thread(effect), effect.save_state()) == (0.5, state)


def test_a_failure_that_a_clap_plugin_reports_is_raised():
    with pytest.raises(PluginError, match="reported a failure"), ready("clap:test.strict", {"gain": 4}) as effect:
        gain_on_another_thread(effect)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("http://lv2plug.in/ns/ext/worker#schedule", "urn:unheard-of", "does not offer: urn:unheard-of"),
        ("lv2:connectionOptional", "lv2:integer", "port 'odd' is of a type"),
        ("<strict.so>", "<gone.so>", "gone.so cannot be loaded"),
        ("lv2:index 3 ;", "", "is not valid"),
    ],
)
def test_an_lv2_plugin_that_cannot_be_served_is_refused(old, new, reason, tmp_path, monkeypatch):
    manifest = build_strict_lv2(tmp_path) / "manifest.ttl"
    manifest.write_text(manifest.read_text().replace(old, new))
    monkeypatch.setenv("LV2_PATH", str(tmp_path))
    with pytest.raises(PluginError, match=reason), ready(STRICT_LV2):
        pass


def test_python_runs_on_while_a_library_loads(tmp_path, monkeypatch):
    from partita.engine.effects import ladspa

    waiting, gave_up = tmp_path / "waiting", tmp_path / "gave up"
    monkeypatch.setenv("WAIT_ON_LOAD", str(waiting))
    monkeypatch.setenv("GAVE_UP", str(gave_up))
    build_ladspa(tmp_path, "wait_on_load")
    other = threading.Thread(target=lambda: wait_for(waiting.exists, "the load") and waiting.unlink())
    other.start()
    ladspa.open_from(tmp_path / "wait_on_load.so", "wait_on_load")
    other.join()
    assert not gave_up.exists()


def test_vst3_plugins_on_a_second_thread_are_refused():
    with ready("vst3:Trim.vst3"), ThreadPoolExecutor(1) as other, pytest.raises(PluginError, match="one thread"):
        other.submit(open_effect, "vst3:Trim.vst3").result()


@pytest.mark.parametrize(
    ("sabotage", "plugin", "advice"),
    [
        ("sys.modules['pedalboard'] = None", "vst3:Trim.vst3", "pip install pedalboard"),
        ("lilv._library_names = lambda: ['liblilv-absent.so']", STRICT_LV2, "Install liblilv-0-0"),
    ],
)
def test_a_missing_library_says_what_to_install(sabotage, plugin, advice):
    script = (
        "import sys; from partita.engine.effects import plugin_formats; from partita.engine.effects.lv2 import lilv\n"
        f"{sabotage}\ntry: plugin_formats.open_effect({plugin!r})\n"
        "except plugin_formats.PluginError as error: print(error)"
    )
    assert advice in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout


def test_looking_for_a_missing_lv2_plugin_keeps_no_memory_and_finds_it_once_it_is_installed(tmp_path, monkeypatch):
    monkeypatch.setenv("LV2_PATH", f"{tmp_path}{os.pathsep}/usr/lib/lv2")

    def resident_bytes_after(tries):
        for _ in range(tries):
            with pytest.raises(PluginError, match="no LV2 plugin"):
                open_effect(STRICT_LV2)
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    before_bytes = resident_bytes_after(2)
    assert resident_bytes_after(20) - before_bytes < 4e6
    build_strict_lv2(tmp_path)
    with ready(STRICT_LV2, {"gain": 2}) as effect:
        assert gain_on_another_thread(effect) == 1
