"""The noise reducer against speexdsp's, on voices and noises that it was not tuned with.

Set PARTITA_NOISES to the sounds of Blanket (data/resources/sounds in its source) to add recorded noises.
"""

import itertools
import os
from pathlib import Path

import numpy as np

from support import speech
from support.effects import make, run

# Its rain, train and coffee-shop served in tuning, and wind in setting one constant.
RECORDED = ("city", "fireplace", "wind", "boat", "summer-night")
SNRS_DB = (5, 10, 15)


def denoised(samples, rate_hz):
    effect = make("denoise", rate_hz)
    return run(effect, np.pad(samples, (0, effect.latency_frames)))[effect.latency_frames :]


def noises(rate_hz):
    frames = 16 * rate_hz
    found = {
        "white": speech.coloured(frames, rate_hz, 0, seed=11),
        "ALSA's noise": speech.recording(Path("/usr/share/sounds/alsa/Noise.wav"), rate_hz),
        "fan": speech.coloured(frames, rate_hz, -4.5, seed=12)
        + sum(0.02 / k * np.sin(2 * np.pi * 120 * k * np.arange(frames) / rate_hz) for k in range(1, 6)),
    }
    if folder := os.environ.get("PARTITA_NOISES"):
        found |= {name: speech.recording(Path(folder, f"{name}.ogg"), rate_hz)[rate_hz:] for name in RECORDED}
    return found


def scores(voice, noise, snr_db, rate_hz):
    """PESQ, STOI and the gain in the pause, each untouched, through Partita and through speexdsp."""
    clean, noisy, pause = speech.in_noise(speech.voice(voice, rate_hz), noise, snr_db, rate_hz)
    sides = noisy, denoised(noisy, rate_hz), speech.speexdsp(noisy, rate_hz)
    return [
        [speech.pesq_of(clean, side, rate_hz) for side in sides],
        [speech.stoi_of(clean, side, rate_hz) for side in sides],
        [speech.power_db(side[pause]) - speech.power_db(noisy[pause]) for side in sides],
    ]


def show(what, rows):
    pesq, stoi, pause_db = (
        " ".join(f"{value:.{digits}f}" for value in row)
        for row, digits in zip(np.mean(rows, 0), (2, 3, 1), strict=True)
    )
    print(f"{what:24} PESQ {pesq}   STOI {stoi}   pause {pause_db} dB", flush=True)


def main():
    print("Each figure is untouched, Partita, speexdsp.")
    for rate_hz in 16_000, 48_000:
        every, snrs_db = [], itertools.cycle(SNRS_DB)
        for name, noise in noises(rate_hz).items():
            rows = [scores(voice, noise, next(snrs_db), rate_hz) for voice in speech.HELD_OUT_VOICES]
            show(f"{rate_hz} Hz, {name}", rows)
            every += rows
        show(f"{rate_hz} Hz, all", every)
        for name in speech.HELD_OUT_VOICES:
            clean = speech.voice(name, rate_hz)
            ours, theirs = (
                speech.pesq_of(clean, side(clean, rate_hz), rate_hz) for side in (denoised, speech.speexdsp)
            )
            print(f"clean {name}: PESQ {ours:.2f}, speexdsp {theirs:.2f}")
        noise, late = noises(rate_hz)["white"].astype(np.float32) / 10, slice(2 * rate_hz, None)
        for name, side in ("Partita", denoised), ("speexdsp", speech.speexdsp):
            kurtosis, spread_db = speech.warble(noise[late], side(noise, rate_hz)[late], rate_hz)
            print(f"warble, {name}: kurtosis ratio {kurtosis:.2f}, gains' spread {spread_db:.2f} dB")
        print(f"latency: {1000 * make('denoise', rate_hz).latency_frames / rate_hz:.1f} ms")
