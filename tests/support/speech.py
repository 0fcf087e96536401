"""Recorded voices from Debian's packages, steady noises, speexdsp's noise reducer, and scores for speech."""

import ctypes
from functools import cache
from pathlib import Path

import numpy as np
import pesq
import pystoi
import soundfile
import soxr
from scipy import signal as sp

_CODEC2, _SPHINX = Path("/usr/share/codec2"), Path("/usr/share/pocketsphinx/test/data")

# The noise reducer's constants were chosen with the first group alone. Keep it so, or the second proves nothing.
TUNING_VOICES = {
    "sentences": [_CODEC2 / "raw/speech_orig_16k.wav"],
    "cards": [_SPHINX / f"cards/00{number}.wav" for number in (1, 2, 3, 5)],
    "telephone": [_CODEC2 / f"wav/{name}.wav" for name in ("hts1a", "hts2a")],
}
HELD_OUT_VOICES = {
    "loudspeakers": [
        Path(f"/usr/share/sounds/alsa/{name}.wav")
        for name in ("Front_Center", "Front_Left", "Rear_Right", "Side_Left", "Rear_Center", "Side_Right")
    ],
    "novel": [_SPHINX / f"librivox/sense_and_sensibility_01_austen_64kb-0{number}.wav" for number in (880, 920)],
    "commands": [_SPHINX / f"{name}.raw" for name in ("goforward", "numbers", "something")],
    "radio": [_CODEC2 / f"wav/{name}.wav" for name in ("big_dog", "forig", "morig", "cross")],
}
SPEECH_DB = -26


def recording(path, rate_hz):
    """Its first channel."""
    if path.suffix == ".raw":
        samples, own_hz = np.fromfile(path, "<i2") / 32768, 16_000
    else:
        samples, own_hz = soundfile.read(path, always_2d=True)
        samples = samples[:, 0]
    return soxr.resample(samples - samples.mean(), own_hz, rate_hz)


def power_db(samples):
    return 10 * np.log10(np.mean(np.square(samples, dtype=np.float64)) + 1e-30)


def at_level(samples, level_db):
    return (samples * 10 ** ((level_db - power_db(samples)) / 20)).astype(np.float32)


@cache
def voice(name, rate_hz):
    paths = (TUNING_VOICES | HELD_OUT_VOICES)[name]
    return at_level(np.concatenate([at_level(recording(path, rate_hz), 0) for path in paths]), SPEECH_DB)


def coloured(frames, rate_hz, db_per_octave=-3.01, seed=0):
    """Gaussian noise from 20 Hz up, at -20 dBFS. It is pink unless told otherwise."""
    hertz = np.fft.rfftfreq(frames, 1 / rate_hz)
    shape = np.maximum(hertz, 20) ** (db_per_octave / 6.02) * (hertz >= 20)
    return at_level(np.fft.irfft(np.fft.rfft(np.random.default_rng(seed).standard_normal(frames)) * shape, frames), -20)


def in_noise(speech, noise, snr_db, rate_hz):
    """The speech between pauses of 0.5 and 1.5 s, the same in noise, and the last second."""
    clean = np.pad(speech, (rate_hz // 2, rate_hz * 3 // 2))
    return clean, clean + at_level(np.resize(noise, len(clean)), power_db(speech) - snr_db), slice(-rate_hz, None)


def speexdsp(samples, rate_hz):
    """Its reducer at its default of -15 dB, in frames of 10 ms, with its delay of one frame taken out."""
    library, frames = ctypes.CDLL("libspeexdsp.so.1"), rate_hz // 100
    library.speex_preprocess_state_init.restype = ctypes.c_void_p
    state = ctypes.c_void_p(library.speex_preprocess_state_init(frames, rate_hz))
    padded = np.pad(samples, (0, frames + -len(samples) % frames))
    whole = np.round(padded * 32768).clip(-32768, 32767).astype(np.int16)
    for frame in whole.reshape(-1, frames):
        library.speex_preprocess_run(state, ctypes.c_void_p(frame.ctypes.data))
    library.speex_preprocess_state_destroy(state)
    return (whole[frames : frames + len(samples)] / 32768).astype(np.float32)


def pesq_of(clean, heard, rate_hz):
    """Wide-band PESQ (ITU-T P.862.2), from 1 to 4.64."""
    return pesq.pesq(16_000, *(soxr.resample(each, rate_hz, 16_000) for each in (clean, heard)), "wb")


def stoi_of(clean, heard, rate_hz):
    return pystoi.stoi(*(soxr.resample(each, rate_hz, 10_000) for each in (clean, heard)), 10_000)


def warble(noise, heard, rate_hz):
    """How unevenly noise was turned down, from 200 Hz to 7 kHz in frames of 32 ms.

    These are the ratio of the kurtosis of each bin's power, after to before, and the standard deviation over time of
    the gain in dB of bands of 250 Hz. A fixed filter has 1 and 0.
    """
    size = round(0.032 * rate_hz)
    before, after = (np.abs(sp.stft(each, nperseg=size)[2][6:222, 2:-2]).astype(float) ** 2 for each in (noise, heard))
    kurtosis = [np.mean(np.mean(each**4, axis=1) / np.mean(each**2, axis=1) ** 2) for each in (before, after)]
    before, after = (each.reshape(-1, 8, each.shape[1]).sum(axis=1) for each in (before, after))
    return kurtosis[1] / kurtosis[0], np.mean(np.std(10 * np.log10(after / before), axis=1))
