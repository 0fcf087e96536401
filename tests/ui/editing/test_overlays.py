"""What the plot draws of effects is what is heard."""

import numpy as np
import pytest

from partita.engine import Band, Insert, Preset
from support.jack_server import JackServer, Rig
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
        window.document.open(steep, None)
        user.wait_for(lambda: "crossovers of the bands" in window.notice.label.text(), "the warning")
        assert "in crossovers" in window.status_line.figures.text()
        user.choose(window.settings.crossover, "24 dB per octave")
        user.wait_for(window.notice.isHidden, "the warning to go")
        assert user.preset.crossover_db_per_octave == 24
