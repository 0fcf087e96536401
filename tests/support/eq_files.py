"""Measuring imported files in rendered audio, and the independent programs to compare with."""

import re
import subprocess

import numpy as np
import soundfile

from partita.engine import correction_gain_db, load_preset, render
from support.signals import db

AUDIBLE_HZ = np.geomspace(20, 20_000, 400)

_LSP_URI = "http://lsp-plug.in/plugins/lv2/para_equalizer_x32_lr"
LSP_TYPES = ["Off", "Bell", "Hi-pass", "Hi-shelf", "Lo-pass", "Lo-shelf", "Notch", "Resonance", "Allpass"]
LSP_MODES = ["RLC (BT)", "RLC (MT)", "BWC (BT)", "BWC (MT)", "LRX (BT)", "LRX (MT)", "APO (DR)"]
SAVED_AS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "latin-1 spaces": lambda text: text.replace(" ", "\xa0").encode("latin-1"),
    "windows": lambda text: text.replace("\n", "\r\n"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "minus signs": lambda text: re.sub(r"-(?=\d)", "−", text),
    "tabs": lambda text: text.replace(" ", "\t"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n \n"),
    "capitals": lambda text: text.upper(),
}
PIECES = [
    *(b'0 -1 1e308 1e-308 1e999 nan 0.0001 99999 24000 4000 , . ; : ` " { } [ ] # | = - null true \\ \0 \xff'.split()),
    *(b" ", b"\t", b"\n", b"9" * 400, "²٣".encode(), b" Q ", b" BW Oct ", b"\nChannel: ", b"\nIf:", b"\nInclude: "),
]


def damaged(data, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(data) + 1)
        spans = [match.span() for match in re.finditer(rb"-?[\d.]+", data)]
        start, end = rng.choice(spans) if spans and rng.random() < 0.5 else (start, start + rng.choice([0, 1, 4, 40]))
        data = (
            data[:start] + rng.choice([*PIECES, b"", rng.randbytes(2), data[rng.randrange(start + 1) :]]) + data[end:]
        )
    return data


def imported(folder, text, name="eq.txt"):
    path = folder / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_preset(path)


def click(rate_hz, channels=1, seconds=2.0, height=1.0):
    """An impulse in the middle of silence, so that a linear-phase filter has room on both sides."""
    signal = np.zeros((2 * round(seconds * rate_hz / 2), channels), np.float32)
    signal[len(signal) // 2] = height
    return signal


def spectrum(answer, frequencies_hz, rate_hz):
    """The response, as (channels, frequencies), of whatever gave this answer to `click`."""
    answer = np.asarray(answer, np.float64)
    side = 512
    blocks = np.pad(answer, ((0, -len(answer) % side), (0, 0))).T.reshape(answer.shape[1], -1, side)
    turns = -2j * np.pi * np.asarray(frequencies_hz) / rate_hz
    starts = side * np.arange(blocks.shape[1]) - len(answer) // 2
    return (blocks @ np.exp(np.outer(np.arange(side), turns)) * np.exp(np.outer(starts, turns))).sum(axis=1)


def heard(preset, frequencies_hz=AUDIBLE_HZ, rate_hz=48_000, channels=1, seconds=2.0):
    return spectrum(render(click(rate_hz, channels, seconds), preset, rate_hz), frequencies_hz, rate_hz)


def heard_db(*arguments, **options):
    return db(heard(*arguments, **options))


def worst_db(actual_db, expected_db):
    """The largest difference wherever the expected gain is above -40 dB."""
    actual_db, expected_db = np.broadcast_arrays(actual_db, expected_db)
    return np.abs(actual_db - expected_db)[expected_db > -40].max()


def sox(signal, rate_hz, *effects):
    raw = ["-t", "f64", "-r", str(rate_hz), "-c", str(signal.shape[1]), "-"]
    data = signal.astype(np.float64).tobytes()
    done = subprocess.run(["sox", *raw, *raw, *map(str, effects)], input=data, capture_output=True, check=True)
    return np.frombuffer(done.stdout).reshape(-1, signal.shape[1])


def lsp_db(folder, settings, rate_hz=48_000, seconds=0.6):
    """The gain of LSP's own equaliser, run by lv2apply, with the `equalizer` table of an EasyEffects file."""
    controls = {
        "g_in": 10 ** (float(settings.get("input-gain", 0)) / 20),
        "g_out": 10 ** (float(settings.get("output-gain", 0)) / 20),
        "bal": settings.get("balance", 0),
    }
    for side in ("left", "right"):
        controls[f"frqs_{side[0]}"] = settings.get(f"pitch-{side}", 0)
        for name, band in settings[side].items():
            ports = {
                "ft": LSP_TYPES.index(band["type"]),
                "fm": LSP_MODES.index(band["mode"]),
                "s": int(band["slope"][1]) - 1,
                "f": band["frequency"],
                "g": 10 ** (float(band["gain"]) / 20),
                "q": band["q"],
                "xs": int(band.get("solo") in (True, "true")),
                "xm": int(band.get("mute") in (True, "true")),
            }
            controls |= {f"{port}{side[0]}_{name[4:]}": value for port, value in ports.items()}
    source, target = folder / "lsp-in.wav", folder / "lsp-out.wav"
    soundfile.write(source, click(rate_hz, 2, seconds, 2**-6), rate_hz, "FLOAT")
    options = [str(word) for port, value in controls.items() for word in ("-c", port, value)]
    subprocess.run(["lv2apply", "-i", source, "-o", target, *options, _LSP_URI], capture_output=True, check=True)
    return db(spectrum(soundfile.read(target)[0] * 2**6, AUDIBLE_HZ, rate_hz))


def cookbook(kind, frequency_hz, q=0.5**0.5, gain_db=0.0, rate_hz=48_000):
    """The Audio EQ Cookbook's coefficients, as (b, a)."""
    angle, root = 2 * np.pi * frequency_hz / rate_hz, 10 ** (gain_db / 40)
    cos, alpha = np.cos(angle), np.sin(angle) / (2 * q)
    if kind.endswith("shelf"):
        sign, beta = 1 if kind == "low-shelf" else -1, 2 * root**0.5 * alpha
        more, less = root + 1, root - 1
        top, bottom = more - sign * less * cos, more + sign * less * cos
        b = [root * (top + beta), 2 * root * (sign * less - more * cos), root * (top - beta)]
        return b, [bottom + beta, -2 * (sign * less + more * cos), bottom - beta]
    b = {
        "peak": [1 + alpha * root, -2 * cos, 1 - alpha * root],
        "low-pass": [(1 - cos) / 2, 1 - cos, (1 - cos) / 2],
        "high-pass": [(1 + cos) / 2, -1 - cos, (1 + cos) / 2],
        "band-pass": [alpha, 0, -alpha],
        "notch": [1, -2 * cos, 1],
    }[kind]
    return b, [1 + alpha / root, -2 * cos, 1 - alpha / root]


def formula_db(*biquads, rate_hz=48_000):
    """The gain of (b, a) pairs in a row."""
    delay = np.exp(-2j * np.pi * AUDIBLE_HZ / rate_hz)
    return sum(db(np.polyval(b[::-1], delay) / np.polyval(a[::-1], delay)) for b, a in biquads)


def butterworth_db(kind, frequency_hz, order, rate_hz=48_000):
    ratio = np.tan(np.pi * AUDIBLE_HZ / rate_hz) / np.tan(np.pi * frequency_hz / rate_hz)
    return -10 * np.log10(1 + ratio ** (2 * order if kind == "low-pass" else -2 * order))


def asked_db(preset, channels=1):
    """What a correction asks for, which is quicker to find than what is heard."""
    return correction_gain_db(preset.correction, AUDIBLE_HZ, 48_000, channels)


def convolved(signal, taps):
    return np.convolve(np.asarray(signal, np.float64), taps)[: len(signal)]
