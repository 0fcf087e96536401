"""A program written against any release's library keeps working. Names and optional arguments may be added."""

import dataclasses
import importlib
import inspect

import numpy as np
import pytest

from partita.engine import Band, Equaliser, Insert, Preset, banks, factory_presets, load_preset, render
from partita.engine.assist import LongTermSpectrum
from partita.engine.control import MidiControl, MoveRecorder
from partita.engine.effects import Effect
from partita.engine.effects.catalogue import CATEGORIES, list_plugins
from partita.engine.eqfiles import EXPORT_FORMATS
from support.releases import promised

BANK_DEFAULTS = {
    "fft_size": None,
    "sampling": "full",
    "ifft_sizes": "fast",
    "padding": 1,
    "phase": "zero",
    "precision": "double",
}
# These classes set public attributes as they are made.
EXAMPLES = {
    Equaliser: lambda: Equaliser(Preset(), 48_000, 1),
    LongTermSpectrum: lambda: LongTermSpectrum(48_000, 1),
    MidiControl: MidiControl,
    MoveRecorder: lambda: MoveRecorder(Preset()),
}


def broken_calls(released, function):
    """Each way in which a call that fitted the `released` arguments would now fail, or mean something else."""
    old = inspect.signature(eval(f"lambda {released[1:-1]}: None", {"Band": Band})).parameters
    new = inspect.signature(function).parameters
    positional = [name for name, each in new.items() if each.kind <= each.POSITIONAL_OR_KEYWORD]
    faults = []
    for position, (name, was) in enumerate(old.items()):
        if was.kind in (was.VAR_POSITIONAL, was.VAR_KEYWORD):
            if was.kind not in [each.kind for each in new.values()]:
                faults.append(f"{was} is gone")
        elif (now := new.get(name)) is None:
            faults.append(f"{name} is gone")
        elif now.kind not in (was.kind, now.POSITIONAL_OR_KEYWORD):
            faults.append(f"{name} is {now.kind.description}")
        elif was.kind != was.KEYWORD_ONLY and positional.index(name) != position:
            faults.append(f"{name} has moved")
        elif was.default is ...:  # A factory makes the default, so the signature does not show it.
            if now.default is now.empty:
                faults.append(f"{name} has no default")
        elif was.default is not was.empty and now.default != was.default:
            faults.append(f"{name} has another default")
    added = [each for name, each in new.items() if name not in old]
    named = [each for each in added if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    return faults + [f"{each.name} is required" for each in named if each.default is each.empty]


@pytest.mark.parametrize(
    ("function", "faults"),
    [
        (lambda a, b=1, more=0, *, c=2, extra=0: None, []),
        (lambda a=0, b=1, c=2: None, []),
        (lambda a, b=1: None, ["c is gone"]),
        (lambda a, *, b=1, c=2: None, ["b is keyword-only"]),
        (lambda a, /, b=1, *, c=2: None, ["a is positional-only"]),
        (lambda a, more=0, b=1, *, c=2: None, ["b has moved"]),
        (lambda a, b, *, c=3: None, ["b has another default", "c has another default"]),
        (lambda a, b=1, *, c=2, extra: None, ["extra is required"]),
    ],
)
def test_an_addition_is_told_from_a_break(function, faults):
    assert broken_calls("(a, b=1, *, c=2)", function) == faults


@pytest.mark.parametrize(("commit", "package", "name", "released"), promised("library"))
def test_each_public_name_takes_the_calls_that_it_took(commit, package, name, released):
    module = importlib.import_module(package)
    assert name in module.__all__
    value = getattr(module, name)
    if "call" in released:
        assert broken_calls(released["call"], value) == []
    for base in released.get("bases", ()):
        assert base in [kind.__name__ for kind in value.__mro__]
    for key in released.get("keys", ()):
        assert key in value.__optional_keys__
    for method, arguments in released.get("methods", {}).items():
        assert broken_calls(arguments, getattr(value, method)) == [], method
    owner = EXAMPLES[value]() if value in EXAMPLES else value
    fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    for attribute in released.get("attributes", ()):
        assert attribute in fields or not callable(getattr(owner, attribute)), attribute


def test_the_defaults_that_no_signature_shows():
    assert Insert("partita:gain").params == Insert("partita:gain").files == {}
    for build, first in (
        (banks.window_bank, [2000]),
        (banks.shape_bank, [[1, 1, 0, 0], [0, 0, 1, 1]]),
        (banks.preset_bank, Preset.from_edges([2000])),
    ):
        signal = np.sin(np.arange(300.0))
        plain, spelt = (banks.analyse(build(first, 8000, **options), signal) for options in ({}, BANK_DEFAULTS))
        for one, other in zip(plain, spelt, strict=True):
            np.testing.assert_allclose(one.samples, other.samples, atol=1e-12, strict=True)


def test_the_factory_presets_export_formats_and_categories_keep_their_names():
    for name in (
        "clean-call",
        "de-esser",
        "de-rumble",
        "flat",
        "loudness",
        "octave",
        "podcast-voice",
        "third-octave",
        "three-band-compressor",
        "voice",
    ):
        assert load_preset(name) == load_preset(factory_presets()[name])
    formats = {(each.name, each.suffix) for each in EXPORT_FORMATS}
    assert formats >= {("apo", ".txt"), ("audacity", ".txt"), ("csv", ".csv"), ("wav", ".wav")}
    assert formats >= {("apo-parametric", ".txt"), ("camilladsp", ".yml"), ("pipewire", ".conf")}
    assert set(CATEGORIES) >= {"Analyser", "Delay", "Distortion", "Dynamics", "Equaliser", "Filter", "Modulation"}
    assert set(CATEGORIES) >= {"Pitch", "Restoration", "Reverb", "Spatial", "Utility", "Other"}


def test_the_built_in_effects_take_the_values_that_they_took():
    plugins = {info.plugin: info for info in list_plugins(["partita"])}
    for _, plugin, symbol, was in promised("effects"):
        now, where = {each.symbol: each for each in plugins[plugin].parameters}[symbol], f"{plugin} {symbol}"
        assert now.minimum <= was["minimum"] and now.maximum >= was["maximum"], where
        assert (now.default, now.unit) == (was["default"], was["unit"]), where
        assert (now.integer, now.toggle) == (was.get("integer", False), was.get("toggle", False)), where
        assert dict(now.choices).items() >= was.get("choices", {}).items(), where


RELEASED_EFFECT = """
from partita.engine.effects import Effect, Parameter

class Scale(Effect):
    name = "Scale"
    parameters = (Parameter("factor", "Factor", 0, 1, 1),)
    factor = 1.0

    def prepare(self, rate_hz, channels, most_frames): pass
    def process(self, block): block *= self.factor
    def set_parameter(self, symbol, value): self.factor = value
    def get_parameter(self, symbol): return self.factor
    def reset(self): pass
"""


def test_a_package_s_effect_is_found_in_the_entry_point_group_and_plays(tmp_path, monkeypatch):
    assert Effect.__abstractmethods__ <= {"prepare", "process", "set_parameter", "get_parameter", "reset"}
    (tmp_path / "promised_scale.py").write_text(RELEASED_EFFECT)
    record = tmp_path / "promised_scale-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: promised-scale\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text("[partita.effects]\npromised = promised_scale:Scale\n")
    monkeypatch.syspath_prepend(tmp_path)
    signal = 0.5 * np.sin(np.arange(2000) / 10)
    preset = Preset(inserts=(Insert("python:promised", {"factor": 0.25}),))
    np.testing.assert_allclose(render(signal, preset, 48_000), signal / 4, atol=1e-5)
