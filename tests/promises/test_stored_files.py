"""What users stored with any release opens whole. Each wrote its folder in `stored/`, so never write one again."""

import importlib
import shutil
from pathlib import Path
from types import SimpleNamespace

import msgspec
import numpy as np
import pytest
import soundfile

from partita.app.settings import SettingsStore
from partita.engine import load_preset, render, save_preset
from partita.engine.banks import merge_folder
from partita.engine.desktop.ties import load_ties
from partita.engine.live.link.devices import DeviceRequest
from partita.engine.preset_file import parse_preset
from support.signals import db, error_db, noise

STORED = Path(__file__).with_name("stored")


def as_plain(value, like):
    """`value` as plain data with the fields that `like` has, since a later release may add others."""
    if isinstance(like, list):
        return [as_plain(item, model) for item, model in zip(value, like, strict=True)]
    if isinstance(like, dict) and not isinstance(value, dict):
        value = parse_preset(value) if isinstance(value, str) else value  # Settings hold presets as text.
        return {name: as_plain(getattr(value, name), model) for name, model in like.items()}
    return value


def split_sound():
    """A stereo sweep at 8 kHz, up on the left and down on the right, which crosses every band."""
    sweep = np.sin(np.pi * np.arange(200) ** 2 / 400)
    return np.column_stack([0.5 * sweep, 0.25 * sweep[::-1]])


@pytest.fixture(params=sorted(path.name for path in STORED.iterdir()))
def stored(request):
    return STORED / request.param


@pytest.fixture
def held(stored):
    return importlib.import_module(f"support.stored_{stored.name}")


@pytest.fixture
def settings_folder(private_folders):
    folder = private_folders / "config/partita"
    folder.mkdir(parents=True)
    return folder


def test_a_preset_with_every_key_opens_whole_and_loses_nothing_when_saved_again(stored, held, tmp_path):
    preset = load_preset(stored / "preset.toml")
    assert as_plain(preset, held.PRESET) == held.PRESET
    save_preset(preset, tmp_path / "again.toml")
    assert load_preset(tmp_path / "again.toml") == preset


def test_a_learnt_noise_is_reduced_from_its_first_moment():
    """It is white, at this level. A reducer that has not learnt it needs a moment to find it."""
    learnt, hiss = load_preset(STORED / "be9e098/learnt-noise.toml"), noise(48_000, 1, rms=0.02)
    unlearnt = learnt.replace(inserts=(learnt.inserts[0].replace(state=""),))
    gains_db = [db(render(hiss, preset, 48_000)[:2400].std() / 0.02) for preset in (learnt, unlearnt)]
    assert gains_db == pytest.approx([-20, 0], abs=1)


def reopened(stored, settings_folder):
    """The settings after a migration, which must also outlast being saved in the newest format."""
    shutil.copy(stored / "settings.toml", settings_folder)
    with SettingsStore(lambda _: None) as store:
        settings = store.load()
        store.save(settings)
    assert "format = 2" in (settings_folder / "settings.toml").read_text()
    with SettingsStore(pytest.fail) as store:
        assert store.load() == settings
    return settings


def holds(record, was):
    """Whether a strip's record has a preset of format 1 with its file, and the same for its other side."""
    flat = SimpleNamespace(**msgspec.structs.asdict(record), preset=record.text.preset, name=record.side)
    wanted = {key: value for key, value in was.items() if key not in ("use", "other_side")}
    if isinstance(wanted["preset"], str):
        wanted["preset"] = parse_preset(wanted["preset"])
    other = was.get("other_side")
    return as_plain(flat, wanted) == wanted and (holds(record.other, other) if other else record.other is None)


def test_the_window_s_settings_open_whole(stored, held, settings_folder):
    settings, was, switches = reopened(stored, settings_folder), held.WINDOW, held.WINDOW["system"]
    strips, window = settings.mixer.strips, settings.window
    moved = {"devices", "system", "hear_microphone", "bypass", "other_side", "loop"}
    moved |= {f"preset_{key}" for key in ("path", "modified", "stamp")}
    unmoved = {key: value for key, value in was.items() if key not in moved}
    assert as_plain(window, unmoved) == unmoved
    assert (window.close_to_tray, settings.mixer.loop) == (switches.get("close_to_tray", False), was.get("loop", True))
    assert list(settings.mixer.excluded) == switches.get("excluded", [])
    assert [name for name, strip in strips.items() if strip.on] == ["output", "microphone"]
    assert (strips["output"].bypass, strips["input"].muted) == (was.get("bypass", False), not was["hear_microphone"])
    assert strips["microphone"].devices.input == switches["microphone"]
    assert strips["input"].devices.replace(file=strips["file"].devices.file) == DeviceRequest(**was["devices"])

    shown = {key: was[f"preset_{key}"] for key in ("path", "modified", "stamp") if f"preset_{key}" in was}
    shown |= {"use": switches["showing"], "preset": held.SETTINGS_PRESET, "other_side": was.get("other_side")}
    records = {"own": strips["output"].preset, "microphone": strips["microphone"].preset, **settings.mixer.tied}
    for use, kept in {each["use"]: each for each in (*switches["kept"], shown)}.items():
        if use == "spare":
            assert as_plain(load_preset(settings_folder / "unsaved-preset.toml"), kept["preset"]) == kept["preset"]
        else:
            assert holds(records[use], kept), use


def test_ties_open_whole(stored, held, settings_folder):
    shutil.copy(stored / "ties.toml", settings_folder)
    assert as_plain(load_ties(), held.TIES) == held.TIES


@pytest.mark.parametrize(("folder", "limit_db"), [("split", -120), ("split-downsampled", -80)])
def test_a_split_folder_merges_back_to_its_sound(stored, tmp_path, folder, limit_db):
    result = merge_folder(stored / folder, tmp_path / "merged.wav")
    merged, rate_hz = soundfile.read(tmp_path / "merged.wav")
    assert (result.frames, result.warnings, rate_hz, merged.shape) == (200, (), 8000, (200, 2))
    assert error_db(merged, split_sound()) < limit_db
