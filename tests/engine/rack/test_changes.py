"""Changing the rack while it plays."""

import random
import sys
import threading

import numpy as np
import pytest

from partita.engine import Equaliser, load_preset, render
from partita.engine.processing.processor import BlockProcessor
from support.allocation import thread_peak_bytes
from support.rack import RATE_HZ, STREAM, banded, built_in, play, probe, program
from support.signals import click_db, db, error_db, noise, tone

CUT, BOOST = built_in("gain", gain_db=-12), built_in("gain", gain_db=6)
ECHO, SQUEEZE = built_in("delay", time_ms=60.4, feedback=0, mix=0.5), built_in("compressor", threshold_db=-40)
LIMIT = built_in("limiter", ceiling_db=-35)
EDGES = [900, 5000]
CHANGES = {
    "first insert": (EDGES, {}, EDGES, {1: [CUT]}),
    "first insert, which turns the tone over": ([1750], {}, [1750], {1: [built_in("gain")]}),
    "echo": (EDGES, {1: [CUT]}, EDGES, {1: [CUT, ECHO]}),
    "another band": (EDGES, {1: [CUT]}, EDGES, {0: [ECHO], 1: [CUT]}),
    "move to another band": (EDGES, {1: [SQUEEZE]}, EDGES, {0: [SQUEEZE]}),
    "sum": (EDGES, {}, EDGES, {None: [SQUEEZE, ECHO]}),
    "reorder": (EDGES, {1: [SQUEEZE, BOOST, ECHO]}, EDGES, {1: [ECHO, BOOST, SQUEEZE]}),
    "bypass": (EDGES, {1: [CUT, ECHO]}, EDGES, {1: [CUT.replace(bypass=True), ECHO.replace(bypass=True)]}),
    "latency": (EDGES, {0: [ECHO]}, EDGES, {0: [ECHO], 1: [LIMIT], None: [probe(late=3012)]}),
    "latency before an echo": (EDGES, {1: [ECHO]}, EDGES, {1: [probe(late=2030), ECHO]}),
    "split": (EDGES, {1: [SQUEEZE]}, [900, 1100, 5000], {1: [SQUEEZE], 2: [SQUEEZE]}),
    "edge jump": (EDGES, {1: [CUT]}, [3000, 5000], {1: [CUT]}),
    "preset": (EDGES, {0: [ECHO], 2: [LIMIT]}, [200, 700, 1500], {2: [SQUEEZE], None: [BOOST]}),
}


@pytest.mark.parametrize("phase", ["minimum", "linear"])
@pytest.mark.parametrize("change", CHANGES)
def test_a_change_and_its_undoing_do_not_click_and_arrive(change, phase, probes):
    first, second = (banded(*CHANGES[change][at : at + 2], phase=phase, filter_ms=40) for at in (0, 2))
    signal = tone(1000, 2.4)
    output = play(signal, first, {100: second, 300: first})
    print(f"click: {click_db(output[20_000:]):.1f} dB")
    assert click_db(output[20_000:]) < -80
    for preset, end in ((second, 300 * 256), (first, len(signal))):
        steady = Equaliser(preset, RATE_HZ, 1).process(signal)
        assert error_db(output[end - 2000 : end], steady[end - 2000 : end]) < -50


@pytest.mark.parametrize("phase", ["minimum", "linear"])
def test_dragging_an_edge_through_a_tone_does_not_click(phase):
    def at(edge_hz):
        return banded([edge_hz, 2400], {1: [CUT]}, phase=phase, filter_ms=40)

    steps = {40 + 3 * step: at(edge_hz) for step, edge_hz in enumerate(np.geomspace(300, 2200, 40))}
    output = play(tone(1000, 1.1), at(300), steps)
    print(f"drag: {click_db(output[6000:]):.1f} dB")
    assert click_db(output[6000:]) < -80
    assert db(np.abs(output[-2000:]).max() / np.abs(output[6000:8000]).max()) == pytest.approx(12, abs=0.3)


@pytest.mark.parametrize("phase", ["minimum", "linear"])
def test_bypass_neither_clicks_nor_lets_a_boost_out_before_the_cut_that_offsets_it(phase):
    quiet = built_in("gain", gain_db=-24)
    for place in (1, None):
        preset = banded([100, 9000], {place: [quiet]}, [0, 24, 0], phase=phase, filter_ms=150)
        switches = {80: lambda eq: eq.set_bypass(True), 160: lambda eq: eq.set_bypass(False)}
        output = play(tone(1000, 1.3), preset, switches)[15_000:]
        assert click_db(output) < -80
        assert db(np.abs(output).max() / 0.05) < 0.5


@pytest.mark.parametrize("seed", range(4))
def test_a_storm_of_changes_does_not_click_and_ends_as_the_last_preset(seed, probes):
    rng = random.Random(seed)
    stock = [CUT, BOOST, ECHO, ECHO.replace(bypass=True), built_in("width")]

    def any_preset():
        edges_hz = sorted(rng.sample([200, 700, 1000, 1800, 6000], rng.randrange(4)))
        inserts = {place: rng.choices(stock, k=rng.randrange(3)) for place in (*range(len(edges_hz) + 1), None)}
        inserts[rng.choice(list(inserts))].append(probe(late=700))
        return banded(edges_hz, inserts if rng.random() < 0.8 else {}, filter_ms=20)

    changes = {index: any_preset() for index in sorted(rng.sample(range(80, 240), 40))}
    signal = tone(1000, 2)
    output = play(signal, any_preset(), changes)
    assert click_db(output[18_000:]) < -80
    steady = play(signal, changes[max(changes)], {})
    assert error_db(output[-4000:], steady[-4000:]) < -100
    assert all(effect.closed for effect in probes)


def test_an_echo_rings_on_while_other_inserts_come_and_go():
    echo, unity = built_in("delay", time_ms=100, feedback=0.8), built_in("gain")
    signal = np.pad(noise(2000, 1), ((0, 46_000), (0, 0)))
    changes = {20: [unity, echo], 50: [unity, echo, unity], 80: [echo, unity], 110: [echo]}
    output = play(signal, banded([], {0: [echo]}), {at: banded([], {0: chain}) for at, chain in changes.items()})
    assert error_db(output[-9000:], render(signal, banded([], {0: [echo]}), RATE_HZ)[-9000:]) < -100


def test_instances_follow_their_bands_through_drags_splits_and_merges(probes):
    low, high = probe(factor=2), probe(factor=3)
    changes = {
        5: banded([350, 3000], {0: [low], 2: [high]}),
        30: banded([350, 1000, 3000], {0: [low], 3: [high]}),
        55: banded([350, 1000, 3000], {0: [low], 3: [CUT, high]}),
        80: banded([100, 350, 1000, 3000], {1: [low], 4: [CUT, high]}),
        105: banded([100, 350, 1000, 3000], {0: [probe(factor=1)], 1: [low], 4: [CUT, high]}),
        130: banded([3000], {0: [low], 1: [CUT, high]}),
        155: banded([3000], {0: [low.replace(params={})], 1: [CUT, high]}),
    }
    play(noise(48_000, 1), banded([300, 3000], {0: [low], 2: [high]}), changes)
    assert [(effect.values["factor"], effect.resets) for effect in probes[:2]] == [(1, 1), (3, 1)]
    assert len(probes) == 3


def test_an_echo_between_two_changes_that_undo_each_other_does_not_blast():
    echo = built_in("delay", time_ms=200, feedback=0.5)
    first = banded([], {None: [built_in("gain", gain_db=24), echo, built_in("gain", gain_db=-24)]})
    output = play(tone(1000, 2), first, {250: banded([], {None: [echo]})})
    assert db(np.abs(output[64_000:]).max() / np.abs(output[60_000:64_000]).max()) < 0.5


def test_compensation_follows_a_plugin_that_changes_its_latency(probes):
    signal, seen = noise(30_000, 1), []
    changes = {20: lambda _: probes[0].values.update(late=1500), 60: lambda eq: seen.append(eq.latency_frames)}
    output = play(signal, banded([500], {1: [probe(late=100)]}), changes)
    unity = render(signal, banded([500], {1: [built_in("gain")]}), RATE_HZ)
    assert seen == [1500]
    assert error_db(output[-9000:], unity[-10_500:-1500]) < -100


def test_the_audio_thread_allocates_no_sample_buffer_even_during_a_change():
    equaliser, block = Equaliser(load_preset("podcast-voice"), RATE_HZ, 8, auto_idle=False), noise(512, 8)
    out = np.empty_like(block)
    equaliser.process(block, out)
    equaliser.set_preset(load_preset("three-band-compressor"))
    peaks_bytes = [thread_peak_bytes(lambda: equaliser.process(block, out)) for _ in range(10)]
    assert max(peaks_bytes) < block.nbytes * 0.75


def test_plugins_are_looked_after_on_the_control_thread_while_the_audio_thread_plays(probes, monkeypatch):
    calls, stop, heard = set(), threading.Event(), []
    monkeypatch.setattr(
        "support.rack.Probe.on_call", lambda method: calls.add((method, threading.current_thread().name))
    )
    late = probe(late=50)
    layouts = [{}, {1: [late]}, {0: [late], 1: [CUT]}, {None: [late, CUT]}, {0: [late.replace(bypass=True)]}]
    programs = [program(banded(EDGES, inserts)) for inserts in layouts]
    processor, cycles = BlockProcessor(STREAM, programs[0]), tone(1000, 0.002)

    def audio():
        while not stop.is_set():
            heard.append(np.empty_like(cycles))
            processor.process(cycles, heard[-1])

    thread, rng, interval_s = threading.Thread(target=audio, name="audio"), random.Random(0), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    thread.start()
    try:
        for _ in range(120):
            until = len(heard) + rng.randrange(25)
            processor.load(rng.choice(programs))
            while len(heard) < until and thread.is_alive():
                processor.idle()
        assert thread.is_alive()
    finally:
        stop.set()
        thread.join()
        sys.setswitchinterval(interval_s)
    processor.close()
    assert {method for method, name in calls if name == "audio"} == {"process"}
    assert all(effect.closed for effect in probes)
    assert click_db(np.concatenate(heard)[2000:]) < -80


def test_changing_the_phase_or_dragging_a_band_out_of_range_does_not_click():
    def preset(edge_hz, phase):
        return banded([edge_hz], {0: [CUT], 1: [built_in("limiter")]}, phase=phase, filter_ms=40)

    first, signal = preset(1200, "minimum"), tone(1000, 1.6)
    changes = {40: preset(1200, "linear"), 90: preset(30_000, "linear"), 140: preset(30_000, "minimum"), 190: first}
    output = play(signal, first, changes)
    assert click_db(output[6000:]) < -80
    assert error_db(output[-4000:], play(signal, first, {})[-4000:]) < -100
