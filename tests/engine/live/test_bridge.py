"""Two devices on clocks of their own, simulated, since a real hour would take an hour."""

import numpy as np
import pytest

from partita.engine.live.realtime.bridge import ClockBridge
from support.signals import click_db, tone, tone_db

BLOCK_FRAMES = 1024
READ_S = BLOCK_FRAMES / 48_000


def play(bridge, loop, write_s, seconds, stalled=lambda side, now_s: False):
    """Call both sides, each late by up to a fifth of a block. Yields each output block and when it is due."""
    lateness_s = np.random.default_rng(1).uniform(0, 0.2 * READ_S, 1009).tolist()
    blocks, out = loop.reshape(-1, BLOCK_FRAMES, 1), np.zeros((BLOCK_FRAMES, 1), np.float32)
    writes = 0
    for reads in range(round(seconds / READ_S)):
        now_s = (reads + 0.4) * READ_S + lateness_s[reads % 1009]
        while (due_s := (writes + 1) * write_s + lateness_s[7 * writes % 1009]) < now_s and not stalled("input", now_s):
            bridge.write(blocks[writes % len(blocks)], max(due_s, now_s - READ_S))
            writes += 1
        if not stalled("output", now_s):
            bridge.read(out, now_s)
            yield out, (reads + 0.4) * READ_S


def pulse_delays_frames(bridge, ppm, seconds, **options):
    """Send a pulse every 100 blocks, and return how late each comes out."""
    write_s = READ_S / (1 + ppm * 1e-6)
    pulses = np.eye(100 * BLOCK_FRAMES, 1, -50 * BLOCK_FRAMES, dtype=np.float32)
    heard_s = [
        due_s + peak / 48_000
        for block, due_s in play(bridge, pulses, write_s, seconds, **options)
        if block.item(peak := block.argmax()) > 0.55
    ]
    return (np.array(heard_s) - 50 * write_s) % (100 * write_s) * 48_000


@pytest.mark.parametrize("ppm", [200, -200])
def test_an_hour_with_the_clocks_apart_has_no_dropout_and_a_steady_delay(ppm):
    bridge = ClockBridge(48_000, 48_000, 1)
    delays_frames = pulse_delays_frames(bridge, ppm, 3600)
    assert bridge.dropouts == 0
    assert len(delays_frames) > 1500
    assert np.ptp(delays_frames) < BLOCK_FRAMES / 4


@pytest.mark.parametrize("side", ["input", "output"])
@pytest.mark.parametrize("stall_s", [0.15, 0.6, 6])
def test_the_delay_does_not_grow_after_an_xrun(side, stall_s):
    bridge = ClockBridge(48_000, 48_000, 1)
    delays_frames = pulse_delays_frames(
        bridge, 100, 30, stalled=lambda which, now_s: which == side and 10.3 < now_s < 10.3 + stall_s
    )
    assert bridge.dropouts == 1
    assert np.abs(delays_frames[-5:] - delays_frames[0]).max() < BLOCK_FRAMES / 4


@pytest.mark.parametrize("input_rate_hz", [16_000, 44_100, 192_000])
def test_another_rate_comes_through_clean_and_in_tune(input_rate_hz):
    sound = tone(1000, 8, input_rate_hz)
    sound = sound[: len(sound) // BLOCK_FRAMES * BLOCK_FRAMES]
    bridge = ClockBridge(input_rate_hz, 48_000, 1)
    heard = np.concatenate([block.copy() for block, _ in play(bridge, sound, BLOCK_FRAMES / input_rate_hz, 6)])[48_000:]
    assert tone_db(heard[-4800:], 1000) == pytest.approx(-26.02, abs=0.05)
    assert click_db(heard) < -80


def test_a_backlog_is_skipped_without_a_click():
    def stalled(side, now_s):
        return side == "output" and 1.3 < now_s < 1.6

    sound = tone(1000, 5)[: 192 * BLOCK_FRAMES]
    bridge = ClockBridge(48_000, 48_000, 1)
    heard = np.concatenate([block.copy() for block, _ in play(bridge, sound, READ_S, 4, stalled)])
    assert bridge.dropouts == 1
    assert click_db(heard) < -80
