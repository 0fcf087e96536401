"""The factory presets for a microphone, on recorded speech."""

import numpy as np
import pytest

from partita.engine import Band, Insert, Preset, load_preset, render
from support.effects import change_db
from support.signals import db, error_db
from support.speech import at_level, coloured, power_db, voice

RATE_HZ = 16_000


def rendered(samples, preset, **options):
    return render(samples[:, None], preset, RATE_HZ, **options)[:, 0]


@pytest.mark.parametrize("name", ["podcast-voice", "clean-call"])
@pytest.mark.parametrize(("speech_db", "noise_db"), [(-36, -56), (-26, -41), (-18, -50)])
def test_speech_comes_out_level_and_pauses_come_out_quieter(name, speech_db, noise_db):
    clean = np.pad(at_level(np.tile(voice("novel", RATE_HZ), 2), speech_db), (2 * RATE_HZ, 3 * RATE_HZ))
    noisy = clean + at_level(coloured(len(clean), RATE_HZ), noise_db)
    output = rendered(noisy, load_preset(name))
    for pause in slice(RATE_HZ // 2, 2 * RATE_HZ), slice(-2 * RATE_HZ, None):
        assert power_db(output[pause]) < power_db(noisy[pause]) - 4
    speech = slice(-12 * RATE_HZ, -3 * RATE_HZ)
    assert -26 < power_db(output[speech]) < -16
    assert db(output).max() < -0.999


def test_the_block_size_does_not_change_noisy_speech():
    speech = voice("commands", RATE_HZ)[: 4 * RATE_HZ]
    noisy, preset = speech + at_level(coloured(len(speech), RATE_HZ), -40), load_preset("podcast-voice")
    assert error_db(rendered(noisy, preset, block_frames=100), rendered(noisy, preset)) < -110


def test_a_reducer_on_a_band_leaves_the_other_bands_as_they_were():
    noise = coloured(2 * RATE_HZ, RATE_HZ) / 10
    output = rendered(noise, Preset(bands=(Band(high_hz=2000), Band(inserts=(Insert(plugin="partita:denoise"),)))))
    changes_db = [change_db(noise[RATE_HZ:], output[RATE_HZ:], *span, RATE_HZ) for span in ((50, 1400), (2800, 8000))]
    assert changes_db == pytest.approx([0, -15], abs=0.3)
