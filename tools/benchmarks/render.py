"""`partita render` of 600 s through 16,383 taps, as a whole process, against SoX, FFmpeg and BruteFIR.

All read 16-bit stereo noise from a file and write 16 bits to another, with Partita's own linear-phase taps. FFmpeg's
firequalizer takes no taps, so it draws a filter as long from the same gains. Only Partita waits for the disk.
"""

import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal as sp

from benchmarks._figures import RATE_HZ, in_turns, random_bands, report, run, seconds_of, spread
from partita.engine import design_filter, save_preset
from support.command import PARTITA
from support.signals import db, error_db, noise

SECONDS = 600
TAPS = 16_383
ROUNDS = 5
PRESET = random_bands(31, phase="linear", filter_ms=1000 * TAPS / RATE_HZ)
CHECKED_FRAMES = 2**18

BRUTEFIR = """
sampling_rate: 48000; filter_length: 16384; show_progress: false; overflow_warnings: false; lock_memory: false;
modules_path: "/usr/lib/brutefir"; convolver_config: "{folder}/wisdom";
coeff 0 {{ filename: "{folder}/taps.txt"; format: "text"; }};
input 0, 1 {{ device: "file" {{ path: "{folder}/in.wav"; skip: 44; }}; sample: "S16_LE"; channels: 2; }};
output 0, 1 {{ device: "file" {{ path: "{folder}/out.raw"; }}; sample: "S16_LE"; channels: 2; dither: false; }};
filter 0 {{ from_inputs: 0; to_outputs: 0; coeff: 0; }};
filter 1 {{ from_inputs: 1; to_outputs: 1; coeff: 0; }};
"""


def write_noise(path, seconds, channels=2):
    ten_seconds = noise(10 * RATE_HZ, channels, rms=0.03)
    with soundfile.SoundFile(path, "w", RATE_HZ, channels, "PCM_16") as file:
        for start_s in range(0, seconds, 10):
            file.write(ten_seconds[: (seconds - start_s) * RATE_HZ])


def check(source, output, taps, *, late_frames=0, gain_only=False):
    """The length, and a stretch near the end against SciPy's convolution."""
    raw = {"samplerate": RATE_HZ, "channels": 2, "subtype": "PCM_16"} if output.suffix == ".raw" else {}
    frames = soundfile.info(source).frames
    count = min(CHECKED_FRAMES, frames - 2 * len(taps))
    start = frames - count - len(taps)
    with soundfile.SoundFile(output, **raw) as file:
        assert 0 <= file.frames - frames <= (len(taps) if gain_only else 0)
        file.seek(start + late_frames)
        heard = file.read(count)
    dry = soundfile.read(source, count + len(taps) - 1, start - len(taps) // 2)[0]
    expected = sp.fftconvolve(dry, taps[:, None], "valid", axes=0)
    if gain_only:
        hz, (ours, theirs) = sp.welch(np.array([expected[:, 0], heard[:, 0]]), RATE_HZ, nperseg=8192)
        centres_hz = PRESET.partition.centres_hz[13:]  # Between them it joins the gains in its own way.
        assert np.abs(np.interp(centres_hz, hz, db(np.sqrt(theirs / ours)))).max() < 0.5
    else:
        assert error_db(heard, expected) < -70  # Half a step of 16 bits is about -85 dB here.


def timed(command, output, verify):
    seconds = seconds_of(partial(run, *command))
    verify(output)
    output.unlink()
    return seconds


def main():
    designed = design_filter(PRESET, RATE_HZ)
    (taps,) = designed.taps
    assert len(taps) == TAPS
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source, wav, preset, listed = (folder / each for each in ("in.wav", "out.wav", "preset.toml", "taps.txt"))
        write_noise(source, SECONDS)
        save_preset(PRESET, preset)
        np.savetxt(listed, taps)
        (folder / "brutefir.conf").write_text(BRUTEFIR.format(folder=folder))
        curve_hz = np.outer(PRESET.edges_hz, 2 ** (np.array([-1, 1]) / 12)).ravel()
        entries = ";".join(
            f"entry({hz:.2f},{gain:.2f})" for hz, gain in zip(curve_hz, designed.gain_db(curve_hz)[0], strict=True)
        )
        equalizer = f"firequalizer=gain_entry='{entries}':delay={TAPS // 2 / RATE_HZ}:zero_phase=on:fft2=on:fixed=on"
        verify = partial(check, source, taps=taps)
        sides = {
            "Partita": partial(timed, [*PARTITA, "render", source, wav, "--preset", preset], wav, verify),
            "SoX": partial(timed, ["sox", "-D", source, wav, "fir", listed], wav, verify),
            "FFmpeg": partial(
                timed, ["ffmpeg", "-nostdin", "-i", source, "-af", equalizer, wav], wav, partial(verify, gain_only=True)
            ),
        }
        if shutil.which("brutefir"):
            command = ["brutefir", "-nodefault", "-quiet", folder / "brutefir.conf"]
            sides["BruteFIR"] = partial(timed, command, folder / "out.raw", partial(verify, late_frames=TAPS // 2))
            sides["BruteFIR"]()  # Its first run measures FFTW's plans.
        else:
            print("BruteFIR is not installed.")
        times_s = in_turns(ROUNDS, sides)
    for peer in list(sides)[1:]:
        report(f"speed, of {peer}'s", times_s[peer] / times_s["Partita"], at_least=1.5 if peer == "SoX" else None)
    print("  " + ", ".join(f"{name} {spread(seconds, ' s')}" for name, seconds in times_s.items()))
