"""The equaliser while it changes."""

import numpy as np
import pytest
from scipy.signal import fftconvolve

from partita.engine import Equaliser, InputError, Move, Preset, design_filter, render
from partita.engine.design.length import filter_length
from partita.engine.dsp.segments import Layout, Segments, StreamShape
from partita.engine.dsp.stream_filter import CompiledFilter
from partita.engine.live.link.shared_state import LIMITED_BLOCKS, LIMITER_ON, OUTPUT_GAIN, SharedBlock, SharedState
from partita.engine.live.realtime.callback import AudioCallback
from partita.engine.processing.processor import BlockProcessor
from partita.engine.processing.program import Program
from support.allocation import thread_peak_bytes
from support.presets import edge_sweep, gain_jump, random_third_octaves, shelf
from support.signals import click_db, db, error_db, noise, tone, tone_db

pytestmark = pytest.mark.usefixtures("either_build")


@pytest.mark.parametrize("phase", ["minimum", "linear"])
@pytest.mark.parametrize("rate_hz", [48_000, 192_000])
@pytest.mark.parametrize("make", [edge_sweep, gain_jump])
def test_a_move_does_not_click(make, rate_hz, phase):
    heard = render(tone(1000, 1.2, rate_hz), make(phase=phase), rate_hz)[rate_hz // 10 : -rate_hz // 10]
    tenth = rate_hz // 10
    assert tone_db(heard[:tenth], 1000, rate_hz) - tone_db(heard[-tenth:], 1000, rate_hz) == pytest.approx(24, abs=0.2)
    assert click_db(heard, rate_hz) < -80


@pytest.mark.parametrize("block_frames", [64, 441, 8193])
def test_block_size_does_not_change_a_move(block_frames):
    signal, preset = noise(48_000), edge_sweep(phase="linear", filter_ms=200)
    assert error_db(render(signal, preset, 48_000, block_frames=block_frames), render(signal, preset, 48_000)) < -110


@pytest.mark.parametrize("at_frames", [1, 512, 4095, 4096, 30_001])
def test_a_change_is_a_hann_fade_between_two_filters_that_have_always_run(at_frames):
    old, new, signal = random_third_octaves(1), random_third_octaves(2), noise(50_000)
    equaliser = Equaliser(old, 48_000, 2)
    before = equaliser.process(signal[:at_frames])
    equaliser.set_preset(new)
    heard = np.concatenate([before, equaliser.process(signal[at_frames:])])
    share = np.sin(np.pi / 2 * np.clip((np.arange(len(signal)) - at_frames + 0.5) / 512, 0, 1))[:, None] ** 2
    assert error_db(heard, (1 - share) * render(signal, old, 48_000) + share * render(signal, new, 48_000)) < -110


def test_bypass_fades_to_the_input_and_keeps_the_delay():
    equaliser, signal = Equaliser(shelf(phase="linear", preamp_db=-6), 48_000, 1), tone(1000, 1)
    before = equaliser.process(signal[:20_000])
    equaliser.set_bypass(True)
    heard = np.concatenate([before, equaliser.process(signal[20_000:])])
    assert error_db(heard[21_000:], signal[21_000 - equaliser.latency_frames : -equaliser.latency_frames]) < -120
    assert click_db(heard[5000:]) < -80


def test_a_change_of_latency_fades_out_and_in():
    equaliser, signal = Equaliser(shelf(), 48_000, 1), tone(1000, 1)
    before = equaliser.process(signal[:20_000])
    equaliser.set_preset(shelf(phase="linear"))
    heard = np.concatenate([before, equaliser.process(signal[20_000:])])
    assert db(heard[20_505:20_520]).max() < db(heard).max() - 60
    assert click_db(heard[5000:]) < -80


@pytest.mark.parametrize("phase", ["minimum", "linear"])
def test_a_move_happens_at_its_time_in_the_file(phase):
    heard = render(tone(4000, 1), gain_jump(phase=phase, filter_ms=400), 48_000)
    assert tone_db(heard[23_000:24_000], 4000) - tone_db(heard[25_024:26_024], 4000) == pytest.approx(24, abs=0.01)


def test_edges_glide_in_log_frequency_and_gains_in_db():
    half_way = shelf(moves=(Move(at_s=1, over_s=2, band=1, high_hz=2000, gain_db=0),)).at(2).bands[0]
    assert (half_way.high_hz, half_way.gain_db) == pytest.approx((1000, -6))


def test_a_later_move_takes_over_from_where_the_first_has_come():
    moves = (Move(at_s=1, over_s=1, band=1, gain_db=0), Move(at_s=0, over_s=2, band=1, gain_db=-24))
    assert [shelf(moves=moves).at(time_s).bands[0].gain_db for time_s in (1, 1.5, 9)] == [-18, -9, 0]


def test_the_automatic_length_holds_through_the_moves():
    moving = shelf(moves=(Move(at_s=1, over_s=1, band=1, high_hz=100), Move(at_s=3, band=1, high_hz=500)))
    assert filter_length(moving, 48_000) == filter_length(shelf(100), 48_000)
    assert design_filter(moving.replace(phase="linear"), 48_000).latency_frames == filter_length(moving, 48_000) // 2


def test_moves_may_not_cross_edges():
    with pytest.raises(InputError, match="at 3 s band 1's high_hz is 900"):
        Preset.from_edges([100, 800]).replace(moves=(Move(at_s=1, over_s=2, band=1, high_hz=900),))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 3e38])
def test_what_is_not_sound_becomes_silence_and_leaves_no_trace(bad):
    signal, preset = noise(30_000), random_third_octaves()
    signal[1000, 0] = 0
    expected = render(signal, preset, 48_000)
    signal[1000, 0] = bad
    assert error_db(render(signal, preset, 48_000, block_frames=256), expected) < -110


def test_silence_and_denormals_come_out_as_exact_zeros():
    equaliser = Equaliser(shelf(), 48_000, 2)
    equaliser.process(noise(5000, rms=1))
    assert not equaliser.process(np.full((20_000, 2), 1e-41, np.float32))[10_000:].any()


@pytest.mark.parametrize("fading", [False, True])
@pytest.mark.parametrize("channels", [1, 2, 8])
def test_the_block_processor_allocates_no_sample_buffer(fading, channels):
    equaliser = Equaliser(random_third_octaves(1), 192_000, channels)
    block = noise(2048, channels)
    out = equaliser.process(block)
    if fading:
        equaliser.set_preset(random_third_octaves(2))

    def play():
        for _ in range(20):
            equaliser.process(block, out)

    assert thread_peak_bytes(play) < 4096  # Views and integers; one channel of one block is twice that.


@pytest.mark.parametrize("busy", [False, True])
@pytest.mark.parametrize("channels", [1, 2, 3])
def test_the_whole_callback_allocates_no_sample_buffer(busy, channels):
    """When busy, it cross-fades to a filter for each channel, moves the fader, limits, and meets NaN."""
    stream = StreamShape(192_000, channels, Layout.live(192_000, 60_000))
    taps = noise(60_000, channels, rms=0.01).T
    processor = BlockProcessor(stream, Program(CompiledFilter(Segments.of(taps[:1], stream.layout, channels))))
    shared = SharedBlock()
    shared.close_handle()
    shared_state = SharedState(shared, 192_000, channels)
    shared_state.controls[OUTPUT_GAIN] = shared_state.controls[LIMITER_ON] = 1
    callback = AudioCallback(processor, shared_state, channels, None)
    source, sink = noise(2048, channels, rms=1 if busy else 0.01), noise(2048, channels)

    def play():
        for _ in range(20):
            callback.duplex(source, sink, len(source), None, False)

    play()
    if busy:
        processor.load(Program(CompiledFilter(Segments.of(-taps, stream.layout, channels))))
        shared_state.controls[OUTPUT_GAIN], source[7] = 0.5, np.nan
    assert thread_peak_bytes(play) < 4096
    assert (callback.failure, shared_state.counters[LIMITED_BLOCKS] > 0, sink.any()) == (None, busy, True)


@pytest.mark.parametrize("channels", range(1, 9))
def test_each_channel_gets_its_own_filter_through_a_change_from_a_shared_one(channels):
    stream = StreamShape(48_000, channels, Layout.live(48_000, 13_000))
    signal, taps = noise(30_000, channels), noise(13_000, channels, seed=1, rms=0.01).astype(float)
    shared, own = (Program(CompiledFilter(Segments.of(rows, stream.layout, channels))) for rows in (taps.T[:1], taps.T))
    processor, heard = BlockProcessor(stream, shared), np.empty_like(signal)
    for start in range(0, len(signal), 100):
        if start in (10_000, 20_000):
            processor.load(own if start == 10_000 else shared)
        processor.process(signal[start : start + 100], heard[start : start + 100])
    for span, rows in ((slice(10_512, 20_000), taps), (slice(20_512, 30_000), taps[:, :1])):
        assert error_db(heard[span], fftconvolve(signal, rows, axes=0)[span]) < -116


@pytest.mark.parametrize("block_frames", [None, 128])
@pytest.mark.parametrize("loud", [0, 1])
def test_a_silent_channel_stays_120_db_under_its_neighbour(loud, block_frames):
    signal = noise(100_000) * (np.arange(2) == loud)
    heard = render(signal, random_third_octaves(), 48_000, block_frames=block_frames)
    assert db(heard[:, 1 - loud]).max() < db(heard[:, loud]).max() - 120


@pytest.mark.parametrize("phase", ["minimum", "linear"])
def test_the_number_of_cores_does_not_change_a_long_render(monkeypatch, phase):
    signal, preset = np.tile(noise(100_003, 1), (64, 1)), random_third_octaves(phase=phase)
    heard = []
    for cores in (1, 3):
        monkeypatch.setattr("partita.engine.offline.rendering.usable_cores", lambda cores=cores: cores)
        heard.append(render(signal, preset, 48_000))
    assert np.array_equal(*heard)
