"""The analyser, with real mouse and key events, on a real JACK server."""

import csv
import tomllib

import msgspec
import numpy as np
import pytest
import tomli_w
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QImage
from PyQt6.QtWidgets import QApplication, QWidget

from partita.engine import Band, Preset
from partita.ui.kit import theme
from partita.ui.kit.style import switch_theme
from partita.ui.view.analyser import AnalyserPanel
from partita.ui.view.view_state import ViewState
from support.jack_server import JackServer, Rig
from support.signals import tone
from support.window import open_window

pytestmark = pytest.mark.server

TONE = tone(440, 1, amplitude=0.1, channels=2)


@pytest.fixture(scope="module")
def stage(display):
    preset = Preset(bands=(Band(3000, gain_db=-6), Band()))
    with JackServer(), Rig(TONE) as rig, open_window(display, preset) as user:
        rig.connect()
        yield user, rig
    switch_theme("dark")


@pytest.fixture
def user(stage):
    user, rig = stage
    rig.loop = TONE
    analyser = user.window.analyser
    analyser.change(**msgspec.structs.asdict(ViewState()))
    analyser._freeze.setChecked(False)
    analyser.plot.show_hz(15, 24_000)
    analyser.plot.setFocus()
    return user


def test_the_cursor_reads_a_tone_whatever_the_tilt_and_smoothing(user):
    analyser = user.window.analyser
    user.press("alt+v", "m", "Return", "alt+v", "t", "Up", "Return")
    assert (analyser.state().smoothing_per_octave, analyser.state().tilt_db_per_octave) == (1, 4.5)
    expected = "440 Hz   A4 +0¢   In −20.0   Out −26.0 dB"
    user.do("mousemove", *user.at(448, 10))
    user.wait_for(lambda: analyser.plot.reading.text() == expected, "the tone under the pointer")
    user.do("mousemove", 0, 0)
    user.wait_for(lambda: analyser.reading is None, "the cursor to go")
    user.do("key", "shift+p")
    user.wait_for(lambda: analyser.plot.reading.text() == expected, "the tone under the keys' cursor")
    user.do("key", *["period"] * 3)
    user.wait_for(lambda: " C5 " in analyser.plot.reading.text(), "three semitones up")


def test_zoom_and_pan_leave_the_preset_alone(user):
    plot, preset, point = user.window.plot, user.preset, user.at(200, 10)
    user.do("mousemove", *point, "keydown", "ctrl", "click", "--repeat", 4, "--delay", 10, 4, "keyup", "ctrl")
    low_hz, high_hz = plot.visible_hz()
    assert np.log(high_hz / low_hz) == pytest.approx(np.log(1600) / 1.25**4)
    assert user.at(200, 10) == pytest.approx(point, abs=2)
    user.do("mousedown", 2, "mousemove", point[0] - 100, point[1], "mouseup", 2)
    assert user.at(200, 10)[0] == pytest.approx(point[0] - 100, abs=2)
    user.do("key", *["ctrl+comma"] * 9)
    assert plot.visible_hz() == pytest.approx((15, 15 * high_hz / low_hz))
    user.do("key", "ctrl+0")
    assert plot.visible_hz() == pytest.approx((15, 24_000))
    assert user.preset is preset


def test_freeze_and_peak_hold_keep_a_tone_that_has_gone(user, stage):
    analyser = user.window.analyser
    tone_db = lambda: analyser.input_spectrum()[1].max()  # noqa: E731
    user.wait_for(lambda: tone_db() > -21, "the tone")
    user.do("key", "p", "f")
    stage[1].loop = np.zeros_like(TONE)
    user.wait_for(lambda: analyser.plot.meters.levels.level_db[0] < -60, "silence on the meters")
    assert analyser.frozen
    assert tone_db() > -21
    user.do("key", "f")
    user.wait_for(lambda: tone_db() < -40, "the thaw")
    held, present = analyser.plot.spectra.traces[:2]
    assert (held.levels_db.max() > -22, present.levels_db.max() < -35) == (True, True)


def test_the_levels_and_the_plot_are_saved(user, tmp_path):
    analyser = user.window.analyser
    figures = lambda: [label.text() for label in analyser.levels.figures.values()]  # noqa: E731
    user.wait_for(lambda: abs(analyser.plot.meters.levels.level_db[0] + 23) < 0.1, "the tone")
    user.press("shift+r")
    user.wait_for(lambda: analyser.monitor.analysis.sides[1].loudness.integrated_lufs > -70, "the first gating block")
    user.wait_for(lambda: figures() == ["−20.0", "−26.0", "−20.7", "−26.7", "−20.7", "−26.7"], "the loudness")
    analyser.save_levels(tmp_path / "levels.csv")
    rows = list(csv.DictReader((tmp_path / "levels.csv").read_text().splitlines()))
    first = {row["measure"]: row for row in reversed(rows)}
    assert float(first["integrated"]["output"]) == pytest.approx(-26.7, abs=0.1)
    assert (float(first["band_rms"]["input"]), first["band_rms"]["high_hz"]) == (pytest.approx(-23, abs=0.3), "3000")
    loudest = max((row for row in rows if row["measure"] == "spectrum"), key=lambda row: float(row["input"] or -200))
    assert float(loudest["low_hz"]) < 440 < float(loudest["high_hz"])
    path = tmp_path / "plot.png"
    user.press("alt+v")
    user.answer_dialog(("key", "e"), "type", "--delay", 1, "--args", 1, path, "key", "Return")
    user.wait_for(path.exists, "the image")
    image, point = QImage(str(path)), analyser.plot.to_position(100, -6).toPoint()
    assert any(image.pixelColor(point.x(), point.y() + dy).red() > 200 for dy in (-1, 0, 1))  # The response.


def test_the_spectrogram_shows_the_tone_and_where_an_edge_was(user):
    analyser = user.window.analyser

    def brightness(frequency_hz):
        """Down the spectrogram, at the brightest of a few columns."""
        image, x = analyser.spectrogram.grab().toImage(), round(analyser.plot.to_position(frequency_hz, 0).x())
        return np.array([max(image.pixelColor(x + dx, y).value() for dx in range(-3, 4)) for y in range(100)])

    user.wait_for(lambda: brightness(440)[0] > 200 and brightness(3000)[0] > 100, "the tone and the edge")
    user.drag(user.at(3000, 10), user.at(6000, 10))
    edge_hz = user.preset.edges_hz[0]
    user.wait_for(lambda: brightness(edge_hz)[0] > 100 > brightness(3000)[0], "the edge in its new place")
    assert brightness(3000).max() > 100
    assert brightness(4500).max() > 100


def test_the_theme_switches_live_and_the_view_is_remembered(user):
    window = user.window
    user.press("ctrl+equal", "p", "alt+v", "h", "Down", "Return")
    user.wait_for(lambda: theme.NAME == "light", "the light theme")
    for widget in (window.plot, window.analyser.spectrogram, window.analyser.levels, window.menuBar()):
        assert widget.grab().toImage().pixelColor(widget.width() - 1, 1).lightness() > 200
    assert window.analyser.plot.reading.palette().windowText().color() == QColor(theme.TEXT)
    stored = msgspec.convert(tomllib.loads(tomli_w.dumps(msgspec.to_builtins(window.state().view))), ViewState)
    switch_theme("dark")
    reopened = AnalyserPanel(window.document, stored)
    assert (theme.NAME, reopened.state().peak_hold) == ("light", True)
    assert reopened.plot.visible_hz() == pytest.approx(window.plot.visible_hz(), rel=1e-4)
    reopened.setParent(window)  # It then ends with the window.


def test_a_hidden_or_minimised_window_measures_nothing(user):
    window, shared_state = user.window, user.window.session.shared_state
    loudness = window.analyser.monitor.analysis.sides[0].loudness
    for leave in (window.hide, window.showMinimized):
        leave()
        frame, due = (
            loudness.next_frame,
            shared_state.frames + shared_state.rate_hz // 5,
        )  # Two steps of the loudness meter.
        user.wait_for(lambda due=due: shared_state.frames > due, "more sound")
        user.settle()
        assert loudness.next_frame == frame
        window.showNormal()
        user.wait_for(lambda frame=frame: loudness.next_frame > frame, "the meters to go on")
    user.focus()


def test_it_is_compact_and_every_control_has_a_name(user):
    analyser = user.window.analyser
    least = analyser.minimumSizeHint()
    assert (least.width() <= 1024 - 300, least.height() <= 340) == (True, True), least
    controls = [each for each in user.window.findChildren(QWidget) if each.focusPolicy() & Qt.FocusPolicy.TabFocus]
    controls = [each for each in controls if each.isVisible() and not each.focusProxy()]
    assert len(controls) >= 8
    assert [each for each in controls if not each.accessibleName()] == []


@pytest.mark.parametrize("name", ["dark", "light"])
def test_text_has_a_contrast_of_4_5(name, user):
    def luminance(ink):
        parts = np.array(QColor(ink).getRgbF()[:3])
        return np.where(parts < 0.04045, parts / 12.92, ((parts + 0.055) / 1.055) ** 2.4) @ [0.2126, 0.7152, 0.0722]

    user.window.analyser.change(theme=name)
    assert QApplication.palette().window().color() == QColor(theme.PANEL)
    grounds = (theme.BACKGROUND, theme.PANEL, theme.CONTROL, theme.ADVICE, theme.NOTICE)
    pairs = [(ink, ground) for ink in (theme.TEXT, theme.FAINT_TEXT) for ground in grounds]
    for pair in [
        *pairs,
        *((theme.BACKGROUND, ground) for ground in (theme.ACCENT, theme.GOOD, theme.ALERT)),
        (theme.DISABLED, theme.PANEL),
        (theme.GOOD, theme.BACKGROUND),
    ]:
        darker, lighter = sorted(map(luminance, pair))
        assert (lighter + 0.05) / (darker + 0.05) >= 4.5, pair
