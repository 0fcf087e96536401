"""Plugins built from source, and a way to run any effect.

`build_ladspa(folder, LABEL, ...)` builds one library for each label. With LADSPA_PATH set to the folder, a preset names
it as `ladspa:LABEL`:

    only_delay                                  delays by `frames` (100 unless set), and reports that
    crash_on_run, hang_on_run, nan_on_run       unity until `after` seconds (0 unless set) have passed in one instance
    crash_on_load, hang_on_load, exit_on_load   as the library is loaded
    crash_on_start, refuse_to_start             as an instance is made
    chatter                                     unity, and prints
    wait_on_load                                see the source
"""

import contextlib
import itertools
import json
import platform
import shutil
import subprocess
from pathlib import Path

import numpy as np

from partita.engine.effects.plugin_formats import open_effect

SOURCES = Path(__file__).with_name("plugin_sources")
DPF = Path("/usr/share/dpf/distrho")


def _compile(compiler, target, *arguments):
    target.parent.mkdir(parents=True, exist_ok=True)
    subprocess.run([compiler, "-shared", "-fPIC", "-w", "-o", target, *arguments], check=True, timeout=120)
    return target


def build_ladspa(folder, *labels):
    for label in labels:
        _compile("cc", folder / f"{label}.so", SOURCES / "ladspa.c", f'-DLABEL="{label}"', f"-D{label.upper()}")
    return folder


def build_probe(folder, label, inputs, outputs):
    """A LADSPA plugin with these audio ports, whose output shows how they were connected."""
    names = ",".join(map(json.dumps, [*inputs, *outputs]))
    ports = [f"-DINPUTS={len(inputs)}", f"-DOUTPUTS={len(outputs)}", f"-DAUDIO_NAMES={names}"]
    _compile("cc", folder / f"{label}.so", SOURCES / "ladspa.c", f'-DLABEL="{label}"', "-DPROBE", *ports)


def build_vst3(folder):
    """Stereo, with `gain` in dB and `invert`. It delays by 10 ms, and reports that."""
    bundle = folder / "Trim.vst3"
    target = bundle / "Contents" / f"{platform.machine()}-linux" / "Trim.so"
    sources = [SOURCES / "trim.cpp", DPF / "DistrhoPluginMain.cpp"]
    _compile("c++", target, *sources, f"-I{SOURCES}", f"-I{DPF}", "-DDISTRHO_PLUGIN_TARGET_VST3", "-fvisibility=hidden")
    return bundle


def build_moving(folder, kind):
    """The same as a "vst3" or a "clap", but `invert` halves its delay. Returns its name in a preset."""
    path = folder / f"Moving.{kind}"
    target = path / "Contents" / f"{platform.machine()}-linux" / "Moving.so" if kind == "vst3" else path
    flags = [f"-I{SOURCES}", f"-I{DPF}", f"-DDISTRHO_PLUGIN_TARGET_{kind.upper()}", "-DMOVING", "-fvisibility=hidden"]
    _compile("c++", target, SOURCES / "trim.cpp", DPF / "DistrhoPluginMain.cpp", *flags)
    return f"{kind}:{path}"


def build_strict_clap(folder):
    return _compile("cc", folder / "strict.clap", SOURCES / "strict_clap.c", f"-I{DPF / 'src'}")


def build_strict_lv2(folder):
    bundle = _compile("cc", folder / "strict.lv2" / "strict.so", SOURCES / "strict_lv2.c").parent
    shutil.copy(SOURCES / "strict_lv2.ttl", bundle / "manifest.ttl")
    return bundle


def build_file_gain(folder, choice):
    """An LV2 gain that a text file sets. A click in its editor chooses `choice`. Returns its name in a preset."""
    flags = f"-DCHOICE={json.dumps(str(choice))}", "-lX11"
    bundle = _compile("cc", folder / "file_gain.lv2" / "file_gain.so", SOURCES / "file_gain.c", *flags).parent
    shutil.copy(SOURCES / "file_gain.ttl", bundle / "manifest.ttl")
    return "lv2:urn:partita:test:file-gain"


@contextlib.contextmanager
def ready(plugin, params=(), *, channels=2, rate_hz=48_000, most_frames=512, state=b"", preset="", files=(), bpm=120):
    """Yield an effect that is ready to process. Keys of `params` are symbols or names."""
    with contextlib.closing(open_effect(plugin)) as effect:
        effect.prepare(rate_hz, channels, most_frames)
        effect.set_tempo(bpm)
        if preset:
            effect.load_preset(preset)
        effect.load_state(state)
        for name, path in dict(files).items():
            effect.set_file(name, path)
        symbols = {parameter.name: parameter.symbol for parameter in effect.parameters}
        for key, value in dict(params).items():
            effect.set_parameter(symbols.get(key, key), value)
        effect.reset()
        yield effect


def through(effect, samples, block_sizes=(512,)):
    """Process (frames, channels) in blocks of these sizes, taken in turn."""
    rows, start, sizes = np.array(samples.T, np.float32, order="C"), 0, itertools.cycle(block_sizes)
    while start < len(samples):
        frames = next(sizes)
        effect.process(rows[:, start : start + frames])
        effect.idle()
        start += frames
    return rows.T
