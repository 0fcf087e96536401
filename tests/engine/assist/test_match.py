"""`partita match`, judged on rendered sound."""

import copy
import subprocess

import numpy as np
import pytest
import soundfile
from scipy import signal as sp

from partita.engine import load_preset, render
from partita.engine.assist import LongTermSpectrum, match_spectrum, measure_spectrum
from partita.engine.assist.listener import InputListener
from partita.engine.live.link.devices import DeviceRequest
from partita.engine.live.session import LiveSession
from support.allocation import peak_bytes
from support.command import partita, wait_for
from support.jack_server import JackServer, Rig
from support.presets import shelf
from support.signals import noise, tone

CENTRES_HZ = 1000 * 10 ** (np.arange(-10, 13) / 10)
COLOURS = {
    "smile": "gain -12 bass +9 200 equalizer 1000 1q -8 treble +6 5000",
    "peaks": "gain -9 equalizer 400 3q +12 equalizer 3150 4q -12",
    "steep": "highpass 150 lowpass -1 2000 gain 4",
}


def third_octaves_db(samples, rate_hz, centres_hz=CENTRES_HZ):
    frequencies_hz, density = sp.welch(samples, rate_hz, nperseg=rate_hz, axis=0)
    inside = np.abs(np.log10(np.maximum(frequencies_hz, 1) / centres_hz[:, None])) < 0.05
    return 10 * np.log10(inside @ density.mean(axis=1))


def heard(samples, rate_hz=48_000):
    spectrum = LongTermSpectrum(rate_hz, samples.shape[1])
    spectrum.add(samples)
    return spectrum


def coloured(folder, colour, rate_hz=48_000, channels=2):
    soundfile.write(folder / "white.wav", noise(10 * 48_000, channels, seed=1), 48_000, "FLOAT")
    subprocess.run(
        ["sox", "white.wav", "ref.wav", *COLOURS[colour].split(), "rate", str(rate_hz)], cwd=folder, check=True
    )
    return soundfile.read(folder / "ref.wav", always_2d=True)


@pytest.mark.parametrize(
    ("colour", "rate_hz", "channels"), [("smile", 48_000, 2), ("peaks", 44_100, 1), ("steep", 96_000, 3)]
)
def test_noise_takes_the_colour_and_level_that_sox_gave_another(tmp_path, colour, rate_hz, channels):
    reference = coloured(tmp_path, colour, rate_hz, channels)
    soundfile.write(tmp_path / "in.wav", noise(8 * 48_000), 48_000, "FLOAT")
    assert partita("match", "in.wav", "ref.wav", "m.toml", cwd=tmp_path).stdout == ""
    result = render(noise(8 * 48_000), load_preset(tmp_path / "m.toml"), 48_000)
    missed_db = np.abs(third_octaves_db(result, 48_000) - third_octaves_db(*reference)).max()
    print(f"{colour}: {missed_db:.2f} dB")
    assert missed_db < 1


def test_keep_level_changes_the_colour_alone(tmp_path):
    reference, source = coloured(tmp_path, "smile")[0], noise(4 * 48_000)
    preset = match_spectrum(load_preset("third-octave"), heard(source), heard(reference), keep_level=True).preset
    result = render(source, preset, 48_000)
    assert 20 * np.log10(result.std() / source.std()) == pytest.approx(0, abs=0.1)
    assert np.ptp(third_octaves_db(result, 48_000) - third_octaves_db(reference, 48_000)) < 1


def test_old_gains_are_replaced_and_a_correction_is_allowed_for(tmp_path):
    (tmp_path / "eq.txt").write_text("Filter 1: ON PK Fc 2000 Hz Gain 6 dB Q 0.7\n")
    preset = load_preset("third-octave").replace(correction=load_preset(tmp_path / "eq.txt").correction, preamp_db=-9)
    source = noise(4 * 48_000)
    result = render(source, match_spectrum(preset, heard(source), heard(source)).preset, 48_000)
    assert np.abs(third_octaves_db(result, 48_000) - third_octaves_db(source, 48_000)).max() < 0.3


SOUNDS = {
    "noise": (noise(48_000), 48_000),
    "tone": (tone(1000, 1), 48_000),
    "faint": (noise(48_000, rms=1e-4), 48_000),
    "telephone": (noise(8000, 1), 8000),
    "brief": (noise(10), 48_000),
    "nan": (np.where(noise(48_000) > 0.3, np.nan, noise(48_000)), 48_000),
}


@pytest.mark.parametrize("name", SOUNDS)
def test_gains_are_bounded_whatever_either_lacks(name):
    pair = [heard(*SOUNDS["noise"]), heard(*SOUNDS[name])]
    for source, reference in (pair, pair[::-1]):
        preset = match_spectrum(load_preset("octave"), source, reference).preset
        assert all(abs(band.gain_db) <= 24 and band.gain_db + preset.preamp_db <= 36.01 for band in preset.bands)


@pytest.mark.parametrize("frames", [0, 48_000])
def test_a_silent_side_leaves_the_gains_and_says_so(frames):
    silence, sound = heard(np.zeros((frames, 1))), heard(noise(48_000))
    for pair, who in (((silence, sound), "input"), ((sound, silence), "reference")):
        match = match_spectrum(shelf(), *pair)
        assert match.preset == shelf()
        assert f"the {who} is silent" in match.warnings[0]


def test_power_is_the_mean_square_whatever_the_blocks_and_pauses():
    source, pieces = noise(100_000), LongTermSpectrum(48_000, 2)
    for piece in np.array_split(source, 77):
        pieces.add(piece)
    assert pieces.power() == pytest.approx(heard(source).power())
    assert pieces.power().sum() == pytest.approx(np.mean(source**2), rel=1e-4)
    assert heard(np.pad(source, ((2**18, 0), (0, 0)))).power().sum() == pytest.approx(np.mean(source**2), rel=1e-4)


def test_a_longer_file_takes_no_more_memory(tmp_path):
    peaks = []
    for seconds in (5, 40):
        soundfile.write(tmp_path / "in.wav", noise(seconds * 48_000, 1), 48_000)
        peaks.append(peak_bytes(lambda: measure_spectrum(tmp_path / "in.wav")))
    assert peaks[1] < 1.1 * peaks[0]


def test_bad_calls_lose_nothing(tmp_path):
    soundfile.write(tmp_path / "in.wav", noise(4800), 48_000)
    assert "would be lost" in partita("match", "in.wav", "in.wav", "in.wav", status=2, cwd=tmp_path).stderr
    assert "gone.wav" in partita("match", "in.wav", "gone.wav", "m.toml", status=2, cwd=tmp_path).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in.wav"]
    assert soundfile.info(tmp_path / "in.wav").frames == 4800


def test_a_copy_keeps_what_was_heard_while_the_first_hears_on():
    first = LongTermSpectrum(48_000, 2)
    first.add(noise(30_000))
    twin, before = copy.deepcopy(first), first.power()
    first.add(noise(30_000, rms=0.5))
    assert np.array_equal(twin.power(), before)


@pytest.mark.server
def test_a_live_input_is_matched_to_a_file(tmp_path):
    reference, source, listener = coloured(tmp_path, "smile", 44_100, 1), noise(48_000), InputListener()
    with JackServer(), Rig(source) as rig, LiveSession(load_preset("flat"), DeviceRequest()) as session:
        rig.connect()
        wait_for(
            lambda: listener.update(session.shared_state) or (listener.spectrum and listener.spectrum.seconds > 3),
            "3 s",
        )
    preset = match_spectrum(
        load_preset("third-octave"), listener.spectrum, measure_spectrum(tmp_path / "ref.wav")
    ).preset
    result = render(np.tile(source, (4, 1)), preset, 48_000)
    assert np.abs(third_octaves_db(result, 48_000) - third_octaves_db(*reference)).max() < 1
