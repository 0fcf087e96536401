"""Test signals, and measurements that owe nothing to the product."""

import numpy as np
from scipy import signal as sp


def noise(frames, channels=2, seed=0, rms=0.1):
    return (rms * np.random.default_rng(seed).standard_normal((frames, channels))).astype(np.float32)


def tone(frequency_hz, seconds, rate_hz=48_000, amplitude=0.05, channels=1):
    wave = amplitude * np.sin(2 * np.pi * frequency_hz * np.arange(round(seconds * rate_hz)) / rate_hz)
    return np.tile(wave[:, None], channels).astype(np.float32)


def db(amplitude):
    return 20 * np.log10(np.maximum(np.abs(amplitude), 1e-30))


def error_db(actual, expected):
    """The largest difference, against the largest expected sample."""
    assert np.shape(actual) == np.shape(expected)
    return db(np.abs(np.asarray(actual, np.complex128) - expected).max() / np.abs(expected).max())


def tone_db(samples, frequency_hz, rate_hz=48_000, shape=("kaiser", 14)):
    """The amplitude of one frequency in a stretch of one channel."""
    window = sp.get_window(shape, len(samples), fftbins=False)
    turns = np.exp(-2j * np.pi * frequency_hz * np.arange(len(samples)) / rate_hz)
    return db(2 * np.sum(np.ravel(samples) * window * turns) / window.sum())


def click_db(samples, rate_hz=48_000, above_hz=2500):
    """The peak above `above_hz` in a recording of a 1 kHz tone, against the tone at its loudest."""
    samples = np.ravel(samples).astype(np.float64)
    length, beta = sp.kaiserord(140, 500 / (rate_hz / 2))
    high_pass = sp.firwin(length | 1, above_hz - 250, window=("kaiser", beta), pass_zero=False, fs=rate_hz)
    return db(np.abs(sp.oaconvolve(samples, high_pass, "valid")).max() / np.abs(samples).max())
