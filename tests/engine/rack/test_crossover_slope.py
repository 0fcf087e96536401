"""The slope that a preset chooses for its crossovers, and what it is told of their delay."""

import numpy as np
import pytest
from scipy import signal as sp

from partita.engine import InputError, Preset, load_preset, render
from partita.engine.rack import crossover_delay_ms
from partita.engine.rack.crossovers import crossover_warnings
from support.rack import RATE_HZ, banded, built_in
from support.signals import error_db, noise

UNITY = built_in("gain")


@pytest.mark.parametrize("slope", [12, 24, 48, 96])
def test_a_chosen_slope_is_that_linkwitz_riley(slope):
    signal, order = noise(9000), slope // 12
    low, high = (
        sp.sosfilt(np.vstack([sp.butter(order, 800, kind, fs=RATE_HZ, output="sos")] * 2), signal, axis=0)
        for kind in ("low", "high")
    )
    preset = banded([800], {1: [built_in("gain", gain_db=-12)]}, crossover_db_per_octave=slope)
    assert error_db(render(signal, preset, RATE_HZ), low + (-1) ** order * 10 ** (-12 / 20) * high) < -110


def test_another_slope_is_refused():
    with pytest.raises(InputError, match="12, 24, 48, 96"):
        Preset(crossover_db_per_octave=18)


@pytest.mark.parametrize(
    ("edges_hz", "slope"), [([178, 224], None), ([60, 300], 24), ([20, 3000], 48), ([90, 400], 12)]
)
def test_the_stated_delay_is_that_of_the_rendered_sound(edges_hz, slope):
    preset = banded(edges_hz, {1: [UNITY]}, crossover_db_per_octave=slope)
    response = render(np.eye(1, RATE_HZ)[0], preset, RATE_HZ).astype(float)
    delays_frames = (np.fft.rfft(response * np.arange(RATE_HZ)) / np.fft.rfft(response)).real[40:20_000]
    assert crossover_delay_ms(preset, RATE_HZ) == pytest.approx(delays_frames.max() / 48, rel=0.02)


def test_a_delay_over_10_ms_is_told_with_a_slope_that_cures_it():
    narrow = banded([178, 224], {1: [UNITY]})
    (warning,) = crossover_warnings(narrow, RATE_HZ)
    assert f"by {crossover_delay_ms(narrow, RATE_HZ):.1f} ms" in warning
    assert "crossover_db_per_octave to 24" in warning
    cured, dynamic = narrow.replace(crossover_db_per_octave=24), banded([178, 224], {1: [built_in("dynamic")]})
    for preset in (cured, dynamic, narrow.replace(phase="linear"), load_preset("three-band-compressor")):
        assert crossover_warnings(preset, RATE_HZ) == ()
