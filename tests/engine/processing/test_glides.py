"""Glides take few filters, and sound as if they had one for every moment."""

import numpy as np
import pytest

from partita.engine import Band, Equaliser, Insert, Move, Preset, design_filter, render
from partita.engine.design.filter import draft_filter
from partita.engine.design.glide import Glide
from partita.engine.design.length import filter_length
from partita.engine.live.designer import Designer, DesignRequest
from partita.engine.rack import dynamic_gain_db
from support.allocation import thread_peak_bytes
from support.command import wait_for
from support.glides import gliding_third_octaves, misses_db, tone_pair
from support.presets import random_third_octaves, shelf
from support.signals import click_db, db, error_db, noise, tone

PHASES = pytest.mark.parametrize("phase", ["minimum", "linear"])
FADE = (Move(at_s=0, over_s=4, band=2, gain_db=-12),)


def keyframes(preset):
    glide, found = Glide(preset, 48_000, filter_length(preset, 48_000)), []
    while keyframe := glide.next_keyframe(found[-1].end if found else 0):
        found.append(keyframe)
    return found


def slow_glides(phase):
    settings = {"phase": phase, "filter_ms": 100}
    rise = (Move(at_s=0.3, over_s=3.3, band=1, high_hz=1250),)
    sharp = Preset(bands=(Band(4000, -20, 0), Band(9000, 0, 0), Band()), **settings)
    return [
        (gliding_third_octaves(4, **settings), np.geomspace(900, 1400, 9)),
        (shelf(800, moves=rise, **settings), (600, 800, 1000, 1400)),
        (sharp.replace(moves=(Move(at_s=0, over_s=4, band=2, gain_db=-24),)), (3900, 3990, 4010, 4100, 6000, 9010)),
        (shelf(800, 0, 5, moves=FADE, auto_preamp=True, **settings), (200, 3000)),
        (Preset(moves=(Move(at_s=0.2, over_s=3.5, band=1, gain_db=-40),), **settings), (1000,)),
    ]


@PHASES
@pytest.mark.parametrize("case", range(5))
def test_a_glide_stays_within_0_15_db_of_the_true_curve(case, phase):
    preset, probes_hz = slow_glides(phase)[case]
    heard = {hz: render(tone_pair(hz, 4), preset, 48_000) for hz in probes_hz}
    assert np.abs(misses_db(preset, heard, np.linspace(0.15, 3.9, 130))).max() < 0.15


def test_the_number_of_filters_follows_the_distance_and_not_the_time():
    counts = [len(keyframes(gliding_third_octaves(seconds))) for seconds in (20, 30)]
    assert max(counts) < 50 and counts[1] <= counts[0]


def test_nothing_is_designed_while_nothing_moves_and_the_end_is_exact():
    preset = shelf(moves=(Move(at_s=100, over_s=1, band=1, high_hz=600), Move(at_s=5000.004, band=2, gain_db=0)))
    found = keyframes(preset)
    assert found[0].start == 100 * 48_000 // 512
    assert [keyframe.static for keyframe in found if keyframe.resting] == [preset.at(200), preset.at(6000)]
    assert (found[-1].start, found[-1].end) == (468_751, 468_752)


def test_an_edge_of_a_band_with_inserts_moves_in_every_hop():
    bands = (Band(500, inserts=(Insert("partita:gain"),)), Band())
    found = keyframes(Preset(bands=bands, moves=(Move(at_s=0, over_s=1, band=1, high_hz=600),)))
    assert {keyframe.end - keyframe.start for keyframe in found} == {1}


@PHASES
def test_a_slow_glide_does_not_click(phase):
    heard = render(tone(1000, 3), gliding_third_octaves(2, phase=phase, filter_ms=200), 48_000)
    assert click_db(heard[12_000:-12_000]) < -100


@PHASES
def test_neither_block_size_nor_cores_change_a_slow_glide(phase, monkeypatch):
    signal, preset = noise(100_000), gliding_third_octaves(2, phase=phase, filter_ms=300)
    whole = render(signal, preset, 48_000)
    for block_frames in (100, 512, 30_001):
        assert error_db(render(signal, preset, 48_000, block_frames=block_frames), whole) < -110
    monkeypatch.setattr("partita.engine.base.threads.usable_cores", lambda: 1)
    assert np.array_equal(render(signal, preset, 48_000), whole)


@pytest.mark.parametrize("at_frames", [30_000, 30_208])
@pytest.mark.parametrize("change", ["preset", "bypass"])
def test_a_change_does_not_wait_for_a_stretched_fade(change, at_frames):
    equaliser, signal = Equaliser(shelf(100, moves=FADE), 48_000, 2), tone_pair(1000, 1.5)
    before = equaliser.process(signal[:at_frames])
    equaliser.set_preset(Preset()) if change == "preset" else equaliser.set_bypass(True)
    heard = np.concatenate([before, equaliser.process(signal[at_frames:])])
    assert error_db(heard[at_frames + 4 * 512 :], signal[at_frames + 4 * 512 :]) < -120
    assert click_db(heard[10_000:, 0]) < -80


def test_a_glide_goes_on_from_the_right_place_after_bypass():
    preset, signal = shelf(100, moves=FADE), tone_pair(1000, 3)
    equaliser, parts = Equaliser(preset, 48_000, 2), []
    for bypass, part in zip((False, True, False), np.split(signal, [30_000, 50_000]), strict=True):
        equaliser.set_bypass(bypass)
        parts.append(equaliser.process(part))
    assert np.abs(misses_db(preset, {1000: np.concatenate(parts)}, np.linspace(1.1, 2.9, 50))).max() < 0.15


def test_a_stretched_fade_allocates_no_sample_buffer(monkeypatch):
    monkeypatch.setattr("partita.engine.base.threads.usable_cores", lambda: 1)  # No design runs beside the count.
    equaliser, block = Equaliser(shelf(100, moves=FADE), 192_000, 2), noise(2048)
    equaliser.process(noise(5000))
    processor = equaliser._processor
    assert processor._path.current._fading.fade_left_frames > 20 * 2048
    assert thread_peak_bytes(lambda: [processor.process(block, block) for _ in range(20)]) < 4096


@PHASES
@pytest.mark.parametrize("mute", [False, True])
def test_a_draft_is_the_exact_filter_to_within_rounding(mute, phase):
    preset = random_third_octaves(phase=phase)
    preset = preset.replace(bands=tuple(band.replace(mute=mute and n % 5 == 0) for n, band in enumerate(preset.bands)))
    exact, draft = (design(preset, 48_000, 2, length_taps=24_001).taps for design in (design_filter, draft_filter))
    assert db(np.abs(np.fft.rfft(draft - exact)).max() / np.abs(np.fft.rfft(exact)).max()) < (-50 if mute else -90)


def test_live_a_slow_glide_gets_stretched_fades_and_ends_on_the_exact_filter():
    preset, designs, now_s = shelf(moves=FADE), [], [1.0]
    designer = Designer(DesignRequest(preset), lambda: now_s[0], designs.append, pytest.fail)
    wait_for(lambda: designs and designs[-1].fade_hops == 8, "a stretched fade")
    assert designs[-1].static.bands[1].gain_db == pytest.approx(12 - 6 * (1 + 8 * 512 / 48_000), abs=0.25)
    now_s[0] = 5.0
    wait_for(lambda: designs[-1].static == preset.at(5), "the glide's end")
    designer.close()
    assert np.array_equal(designs[-1].filter.taps, design_filter(preset.at(5), 48_000).taps)


def sliding_band(inserts=(), seconds=4, **settings):
    """A third octave whose upper edge rises by a tenth of an octave."""
    bands = (Band(891), Band(1122, inserts=inserts), Band(1414), Band())
    return Preset(bands=bands, moves=(Move(at_s=0, over_s=seconds, band=2, high_hz=1200),), filter_ms=60, **settings)


@PHASES
def test_an_idle_dynamic_band_does_not_change_a_glide(phase):
    plain = sliding_band(seconds=1, phase=phase)
    plain = plain.replace(bands=(plain.bands[0], plain.bands[1].replace(gain_db=6), *plain.bands[2:]))
    plain = plain.replace(moves=(*plain.moves, Move(at_s=1.1, band=3, gain_db=-12)))
    idle = (Insert("partita:dynamic", {"threshold_db": 0}),)
    preset = plain.replace(bands=tuple(band.replace(inserts=idle) for band in plain.bands))
    assert error_db(render(noise(60_000), preset, 48_000), render(noise(60_000), plain, 48_000)) < -120


def test_a_dynamic_band_follows_a_slow_edge_in_few_steps():
    preset = sliding_band((Insert("partita:dynamic", {"threshold_db": -90, "range_db": -12, "ratio": 100}),))
    assert len(keyframes(preset)) < 4 * 48_000 / 512 / 4
    gain_db, times_s = db(np.hypot(*render(tone_pair(1160, 4), preset, 48_000).T) / 0.05), np.linspace(0.5, 3.9, 60)
    true_db = [dynamic_gain_db(preset.at(time_s), 48_000, {1: -12}, 1160)[0] for time_s in times_s]
    assert np.ptp(true_db) > 6
    assert gain_db[(times_s * 48_000).astype(int)] == pytest.approx(true_db, abs=0.15)


def test_a_side_chain_follows_its_band_through_a_glide():
    squeeze = Insert("partita:compressor", {"threshold_db": -50, "ratio": 4, "release_ms": 20}, sidechain="band:1")
    preset = Preset(
        bands=(Band(500), Band()), inserts=(squeeze,), moves=(Move(at_s=0, over_s=2, band=1, high_hz=2000),)
    )
    heard = render(tone_pair(1000, 2), preset, 48_000)
    for time_s in (0.3, 0.9, 1.8):
        static = render(tone_pair(1000, 0.3), preset.at(time_s), 48_000)
        assert db(np.hypot(*heard[int(time_s * 48_000)]) / np.hypot(*static[-1])) == pytest.approx(0, abs=1)
