"""What the plot draws of effects is what is heard."""

import numpy as np
import pytest

from partita.engine import Band, Insert, Preset
from partita.engine.mixer.open_preset import OpenPreset
from support.jack_server import JackServer, Rig, wait_for_gain
from support.signals import tone
from support.window import open_window

pytestmark = pytest.mark.server


def test_what_denoise_takes_is_drawn(display):
    noise = np.random.default_rng(0).normal(0, 0.01, tone(1000, 4, channels=2).shape).astype(np.float32)
    preset = Preset(bands=(Band(2000), Band(inserts=(Insert("partita:denoise", {"reduction_db": 12}),))))
    with JackServer(), Rig(noise) as rig, open_window(display, preset) as user:
        window, taken = user.window, user.window.overlays.taken
        rig.connect()
        assert (window.rack.isVisible(), window.document.selected) == (True, 1)
        treble_hz = np.arange(5000, 15_000, 100)

        def heard_db():
            powers = np.abs(np.fft.rfft(rig.take(0.5)[0][:24_000, 0])) ** 2
            return 10 * np.log10(powers[2500:7500].mean() / (24_000 * 0.01**2))

        # The silence before the rig came is drawn as all taken, and the reducer needs seconds to follow the rise.
        user.wait_for(lambda: heard_db() < -11, "the reducer to find the noise")
        user.wait_for(lambda: taken.curve and np.interp(treble_hz, *taken.curve).mean() < -11, "the drawing")
        assert np.interp(300, *taken.curve) == pytest.approx(0, abs=0.1)
        assert heard_db() == pytest.approx(np.interp(treble_hz, *taken.curve).mean(), abs=1.5)


def test_a_dynamic_band_is_drawn_as_heard_and_a_crossover_s_delay_is_told_while_it_lasts(display):
    dynamic = Insert("partita:dynamic", {"threshold_db": -50, "range_db": -9})
    preset = Preset(bands=(Band(1020), Band(1400, inserts=(dynamic,)), Band()))
    with JackServer(), Rig(tone(1000, 1, channels=2)) as rig, open_window(display, preset) as user:
        window, moving = user.window, user.window.overlays.moving
        rig.connect()

        def is_as_heard():
            heard, sent = rig.take(0.1)
            heard_db = 20 * np.log10(heard[:, 0].std() / sent.std())
            return heard_db < -1 and moving.curve and abs(np.interp(1000, *moving.curve) - heard_db) < 0.1

        user.wait_for(is_as_heard, "the curve on the band's skirt")
        assert (window.overlays.delay_ms, window.notice.isVisible()) == (0, False)

        steep = Preset(bands=(Band(180), Band(224, inserts=(Insert("partita:gain"),)), Band()))
        window.document.open(OpenPreset.new(steep))
        user.wait_for(lambda: "crossovers of the bands" in window.notice.label.text(), "the warning")
        assert "in crossovers" in window.status_line.figures.text()
        user.choose(window.settings.crossover, "24 dB per octave")
        user.wait_for(window.notice.isHidden, "the warning to go")
        assert user.preset.crossover_db_per_octave == 24


def test_inserts_on_one_channel_are_drawn_for_the_channel_that_is_named(display):
    cuts = [Insert("partita:gain", {"gain_db": gain_db}, channels=on) for on, gain_db in (("left", -6), ("right", -9))]
    with JackServer(), Rig(tone(1000, 1, channels=2)) as rig, open_window(display, Preset(inserts=cuts)) as user:
        moving = user.window.overlays.moving
        rig.connect()
        wait_for_gain(rig, -6)
        for key, name, gain_db in (("1", "Left", -6), ("3", "Right", -9)):
            user.press(key)
            user.wait_for(lambda: moving.curve and abs(np.interp(1000, *moving.curve) - gain_db) < 0.01, name)  # noqa: B023
            assert name in moving.key
        user.photograph("moving-right")


@pytest.mark.parametrize(
    "settings", [{}, {"auto_preamp": True}, {"inserts": (Insert("partita:gain", {"gain_db": -2}),)}]
)
def test_the_match_of_a_and_b_is_in_the_drawn_curves(display, settings):
    preset = Preset(preamp_db=-12, **settings)
    with JackServer(), Rig(tone(1000, 1, channels=2)) as rig, open_window(display, preset) as user:
        document, moving, heard_db = user.window.document, user.window.overlays.moving, -14 if preset.inserts else -12
        rig.connect()
        wait_for_gain(rig, heard_db)
        document.switch_side()
        document.edit(lambda old: old.replace(preamp_db=-3))
        user.wait_for_filter()
        assert document.match_db == pytest.approx(-9, abs=0.01)
        user.wait_for(lambda: user.window.session.is_caught_up, "the engine")
        rig.take(0.2)  # The old filter, which has the same gain, fades out in this much sound.
        wait_for_gain(rig, heard_db)
        user.wait_for(lambda: abs(np.interp(1000, *user.heard_curve()) + 12) < 0.02, "the response")
        user.wait_for(lambda: not preset.inserts or abs(np.interp(1000, *moving.curve) + 14) < 0.02, "the green curve")
