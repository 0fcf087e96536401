import re
import subprocess
import tracemalloc

import numpy as np
import pytest
from scipy.signal import lfilter

from support.allocation import measure_alone
from support.metering import Bench
from support.signals import noise, tone


def ffmpeg_lufs(sound, rate_hz):
    """The short-term loudness at the end, and the integrated loudness."""
    source = ["-f", "f32le", "-ar", str(rate_hz), "-ac", str(sound.shape[1]), "-i", "-"]
    command = ["ffmpeg", "-v", "error", *source, "-af", "ebur128=metadata=1,ametadata=print:file=-", "-f", "null", "-"]
    text = subprocess.run(command, input=sound.tobytes(), capture_output=True, check=True).stdout.decode()
    return [float(re.findall(rf"r128\.{key}=(\S+)", text)[-1]) for key in "SI"]


def programme(rate_hz, channels):
    """Rumble and hiss, with passages under the relative gate and under the absolute one."""
    hiss = noise(14 * rate_hz, channels)
    gains_db = np.repeat([0, -3, -25, -25, -90, -90, 4, -8, -14, 0, -30, 2, -6, -1], rate_hz)[:, None]
    return ((hiss / 4 + lfilter([0.05], [1, -0.995], hiss, axis=0)) * 10 ** (gains_db / 20)).astype(np.float32)


def metered(rate_hz=48_000, channels=2):
    bench = Bench(rate_hz, channels)
    bench.analysis.update(bench.shared_state, 0, 1)
    bench.analysis.frozen = True  # The spectra would only take time.
    return bench, bench.analysis.sides[0].loudness


@pytest.mark.parametrize(
    ("rate_hz", "channels", "frame_s"),
    [(48_000, 2, 0.017), (44_100, 2, 0.333), (48_000, 1, 1.9), (96_000, 2, 0.1), (8_000, 2, 0.1)],
)
def test_loudness_is_within_0_1_lu_of_ffmpeg_however_the_frames_fall(rate_hz, channels, frame_s):
    sound = programme(rate_hz, channels)
    bench, meter = metered(rate_hz, channels)
    bench.play(sound, frame_s=frame_s)
    assert [meter.short_term_lufs, meter.integrated_lufs] == pytest.approx(ffmpeg_lufs(sound, rate_hz), abs=0.03)


@pytest.mark.parametrize(("share", "degrees"), [(4, 0), (4, 45), (6, 60), (8, 67.5)])
def test_true_peak_finds_the_crest_between_samples(share, degrees):
    frames = np.arange(24_000)
    wave = 0.5 * np.sin(2 * np.pi * frames / share + np.radians(degrees)) * np.minimum(frames / 2000, 1)
    bench, meter = metered()
    bench.play(wave[:, None])
    assert meter.true_peak_db == pytest.approx(-6.02, abs=0.05)


def test_one_sample_anywhere_is_counted():
    for place in (0, 4799, 4800, 7001):
        bench, meter = metered()
        bench.play(0.5 * (np.arange(14_400) == place)[:, None], frame_s=0.037)
        assert meter.true_peak_db == pytest.approx(-6.02, abs=0.01)


def test_a_reset_forgets_and_a_hidden_stretch_is_left_out():
    bench, meter = metered()
    bench.play(tone(1000, 1, amplitude=0.9))
    bench.play(tone(1000, 0.2, amplitude=0.1))
    bench.analysis.reset_loudness()
    assert meter.integrated_lufs == meter.true_peak_db == -200
    bench.play(tone(1000, 1, amplitude=0.1))
    bench.analysis.interrupt()
    bench.write(tone(1000, 1, amplitude=0.9))
    bench.play(tone(1000, 1, amplitude=0.1))
    assert [meter.integrated_lufs, meter.true_peak_db] == pytest.approx([-20, -20], abs=0.05)


def test_a_broken_sample_does_not_spoil_the_figures():
    sound = tone(1000, 2, amplitude=0.1)
    sound[[24_000, 48_000], 0] = np.nan, np.inf
    bench, meter = metered()
    bench.play(sound)
    assert meter.integrated_lufs == pytest.approx(-20, abs=0.05)


def test_memory_does_not_grow():
    (bench, _), sound = metered(8000, 1), noise(8000 * 30, 1)

    def growth_bytes():
        tracemalloc.start()
        sizes = [(bench.play(sound, frame_s=2), tracemalloc.get_traced_memory()[0])[1] for _ in range(4)]
        return sizes[-1] - sizes[1]

    assert measure_alone(growth_bytes) < 8 * 600  # Less than one number for each block.
