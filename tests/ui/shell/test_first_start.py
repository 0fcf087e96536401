"""The window that a new user sees."""

import re

import pytest
from PyQt6.QtWidgets import QAbstractButton

from partita.engine import Insert, Preset, save_preset
from partita.engine.editing import inserts
from partita.engine.live.link.devices import DeviceRequest
from partita.ui.files.preset_files import new_preset
from partita.ui.shell.state import FIRST_STATE
from support.command import wait_for
from support.display import Display
from support.jack_server import JackServer
from support.live import Live
from support.window import open_window

pytestmark = pytest.mark.server

QUIET = DeviceRequest(demo=True, output="none")


def test_it_is_mostly_plot_and_nothing_is_cut_off_when_it_is_small(display, tmp_path, record_property):
    with JackServer(), open_window(display, new_preset(), view=FIRST_STATE.view, hear_microphone=False) as user:
        window, plot = user.window, user.window.plot
        assert (window.width(), window.height(), window.advice.isVisible()) == (1280, 760, True)
        inside_px = plot.view.width() * (plot.height() - plot.view.y())  # With the band meters, without the scales.
        record_property("share", share := inside_px / (1280 * 760))
        assert share >= 0.6

        (tmp_path / "cans.txt").write_text("Filter 1: ON PK Fc 1000 Hz Gain 3 dB Q 1\n")
        user.drop(tmp_path / "cans.txt")
        window.document.edit(lambda preset: inserts.add(preset, 0, Insert("partita:compressor")))
        user.press("x", "2")
        window.resize(944, 492)  # At 200% on 1920 × 1080.
        user.settle()
        assert (window.width(), window.height(), window.rack.isVisible()) == (944, 492, True)
        for bar in (window.top_bar, window.edit_bar, window.analyser.options, window.band_bar):
            for each in filter(QAbstractButton.isVisible, bar.findChildren(QAbstractButton)):
                assert each.mapTo(window, each.rect().bottomRight()) in window.rect()
                assert each is window.top_bar.route or each.width() >= min(each.sizeHint().width(), each.maximumWidth())


@pytest.mark.parametrize(("width", "height", "scale"), [(1366, 768, 1), (1920, 1080, 2)])
def test_it_fits_its_screen_with_a_title_bar(tmp_path, monkeypatch, width, height, scale):
    with Display(f"{width}x{height}") as screen:
        for key, value in {**screen.environment, "QT_SCALE_FACTOR": str(scale)}.items():
            monkeypatch.setenv(key, value)
        with Live(tmp_path, "--demo", "--output", "none", command="gui"):
            window = wait_for(screen.find_windows, "the window")[0]
            size = re.search(r"Geometry: (\d+)x(\d+)", screen.do("getwindowgeometry", window))
    assert int(size[1]) <= width
    assert int(size[2]) <= height - 40 * scale


def test_the_list_keeps_the_user_s_presets_and_help_has_the_manual(display, tmp_path):
    with open_window(display, Preset(), devices=QUIET) as user:
        window = user.window
        for number in range(12):
            save_preset(Preset(preamp_db=-number), tmp_path / f"a{number}.toml")
            window.files.open(tmp_path / f"a{number}.toml")
        assert len(window.state().own_presets) == 12
        user.choose(window.top_bar.presets, "a1")
        assert user.preset.preamp_db == -1
        user.press("Escape", "ctrl+n", "shift+F1")
        assert user.preset.crossover_db_per_octave == 24
        assert window.menus.manual.text.toPlainText().startswith("The window")
