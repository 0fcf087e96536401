"""From the drag of a filter to the sound, in a live session on a real JACK server at 256 frames.

A bell is dragged about at 60 edits a second, far under a tone, and now and then thrown onto it. The time runs from that
edit until the recorded tone has made 90% of its rise in dB.
"""

import time

import numpy as np

from benchmarks._figures import RATE_HZ, random_bands, report
from partita.engine import Correction, Preset
from partita.engine.editing import filters
from partita.engine.live.link.devices import DeviceRequest
from partita.engine.live.session import LiveSession
from partita.engine.preset.correction import Chain, ParametricFilter
from support.jack_server import JackServer, Rig
from support.signals import db, tone

TONE_HZ = 6000
THROWS = 9
EDIT_S = 1 / 60
LEVEL_FRAMES = 48
BELLS = tuple(ParametricFilter("peak", hz, 3 * (-1) ** n, 1.5) for n, hz in enumerate(np.geomspace(30, 12_000, 10)))
HEADPHONES = Correction(chains=(Chain(gain_db=-6, filters=BELLS),))
CASES = {
    "alone": (Preset(), ()),
    "on a correction of 10 filters": (Preset(correction=HEADPHONES), ()),
    "on 31 bands and that, for the mid": (random_bands(31, correction=HEADPHONES), ("M",)),
}


def delays_ms(base, channels):
    preset, place = filters.add(base, "peak", 500, 12, channels)
    jitter = np.random.default_rng(0)

    def drag(around_hz, edits):
        for _ in range(edits):
            session.set_preset(filters.move(preset, place, around_hz * jitter.uniform(0.98, 1.02)), dragging=True)
            time.sleep(EDIT_S)

    sound = tone(TONE_HZ, 1, amplitude=0.01, channels=2)
    with Rig(sound) as rig, LiveSession(preset, DeviceRequest()) as session:
        rig.connect()
        for _ in range(THROWS):
            drag(500, 30)
            start = rig.frames
            drag(TONE_HZ, 30)
            heard = rig.between(start, rig.frames)[0][:, 0]
            levels_db = db(heard[: len(heard) // LEVEL_FRAMES * LEVEL_FRAMES].reshape(-1, LEVEL_FRAMES).std(axis=1))
            levels_db -= levels_db[0]
            assert 11 < np.median(levels_db[-50:]) < 12.5
            yield 1000 * (np.argmax(levels_db > 10.8) + 1) * LEVEL_FRAMES / RATE_HZ


def main():
    with JackServer(RATE_HZ, 256):
        for name, case in CASES.items():
            report(name, list(delays_ms(*case)), at_most=100, unit=" ms", digits=0)
