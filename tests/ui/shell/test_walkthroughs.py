"""The manual's walk-throughs, with real mouse and key events, on speech from eSpeak NG."""

import subprocess
from functools import partial

import numpy as np
import pytest
import soundfile
from scipy import signal

from partita.engine import Preset, load_preset, render
from partita.engine.live.link.devices import DeviceRequest
from partita.ui.shell.state import FIRST_STATE
from support.jack_server import JackServer
from support.window import entered, open_window

pytestmark = pytest.mark.server

RATE_HZ = 48_000
SIZE = (1200, 640)
VIEW = FIRST_STATE.view
HEADPHONES = """Preamp: -6.1 dB
Filter 1: ON LSC Fc 105 Hz Gain 5.5 dB Q 0.7
Filter 2: ON PK Fc 190 Hz Gain -3.2 dB Q 0.6
Filter 3: ON PK Fc 1350 Hz Gain -2.1 dB Q 1.6
Filter 4: ON PK Fc 2300 Hz Gain 3.4 dB Q 2
Filter 5: ON PK Fc 5800 Hz Gain -5 dB Q 4
Filter 6: ON HSC Fc 10000 Hz Gain 2.5 dB Q 0.7
"""
WORDS = "Six sisters sat beside the sea, and we all heard them sing a long slow song about the summer sun."


@pytest.fixture(scope="module")
def speech(tmp_path_factory):
    folder = tmp_path_factory.mktemp("speech")
    subprocess.run(["espeak-ng", "-w", folder / "raw.wav", WORDS], check=True)
    sox(folder / "raw.wav", folder / "speech.wav", "gain", -12, "highpass", 90, "rate", RATE_HZ)
    with JackServer():
        yield folder / "speech.wav"


def sox(source, target, *effects):
    subprocess.run(["sox", source, "-e", "float", target, *map(str, effects)], check=True)


def level_db(sound, low_hz, high_hz):
    frequencies_hz, power = signal.welch(sound, RATE_HZ, nperseg=RATE_HZ)
    return 10 * np.log10(power[(frequencies_hz >= low_hz) & (frequencies_hz < high_hz)].sum())


def play(user, path, seconds):
    session = user.window.mixer.file.session
    user.drop(path)
    user.wait_for(
        lambda: session.shared_state and session.route.file and session.engine_status.file_position_s > seconds,
        "the file",
    )


def rendered(user, path):
    user.answer_dialog(("key", "ctrl+shift+e"), *entered(path))
    user.wait_for(lambda: "Rendered" in user.window.notice.label.text(), "the render")
    return soundfile.read(path)[0]


def test_a_hum_is_removed_with_all_its_harmonics(display, speech, tmp_path):
    sound = soundfile.read(speech)[0]
    harmonics_hz = 50.1 * np.array([1, 2, 3, 5, 7])
    hum = 0.02 * np.sin(2 * np.pi * np.outer(np.arange(len(sound)) / RATE_HZ, harmonics_hz)).sum(axis=1)
    soundfile.write(tmp_path / "hum.wav", sound + hum, RATE_HZ, "FLOAT")
    with open_window(display, load_preset("octave"), SIZE, view=VIEW) as user:
        play(user, tmp_path / "hum.wav", 2.5)
        user.wait_for(lambda: len(user.window.assist.listener.last_sound()[0]) > 3 * RATE_HZ, "3 s of it")
        user.do("key", "h")
        reading = partial(user.window.analyser.monitor.analysis.reading, 50.1, 0.1, 0)
        user.wait_for(lambda: reading().output_db < reading().input_db - 20, "the hum to leave the spectrum")
        user.photograph("hum")
        preset = user.preset
    assert [each.frequency_hz for each in preset.filters] == pytest.approx(harmonics_hz, rel=0.002)
    assert 20 * np.log10(render(hum, preset, RATE_HZ)[RATE_HZ:].std() / hum.std()) < -25
    assert level_db(render(sound, preset, RATE_HZ), 500, 8000) == pytest.approx(level_db(sound, 500, 8000), abs=0.2)


def test_headphones_are_corrected_and_then_seasoned(display, speech, tmp_path):
    (tmp_path / "headphones.txt").write_text(HEADPHONES)
    with open_window(display, Preset(), SIZE, view=VIEW, devices=DeviceRequest(demo=True)) as user:
        window = user.window
        user.drop(tmp_path / "headphones.txt")
        user.wait_for(lambda: window.overlays.correction.curve, "the correction")
        user.drag(user.at(5800, -5 - 6.1), user.at(5800, -2 - 6.1))
        user.click(user.on(window.filter_list.buttons["low-shelf"]))
        user.type_into(window.filter_bar.gain, "3")
        user.wait_for(lambda: "−" in window.top_bar.headroom.text(), "too little headroom")
        user.click(user.on(window.top_bar.auto))
        user.wait_for(lambda: window.top_bar.headroom.text() == "Headroom 0.0 dB", "the headroom")
        user.photograph("headphones")
        preset = user.preset
    assert preset.correction.chains[0].filters[4].gain_db == pytest.approx(-2, abs=0.3)
    assert (preset.filters[0].type, preset.filters[0].gain_db) == ("low-shelf", 3)
    impulse = render(signal.unit_impulse(RATE_HZ), preset, RATE_HZ)
    assert 20 * np.log10(np.abs(np.fft.rfft(impulse)).max()) == pytest.approx(0, abs=0.05)


def test_a_peak_is_grabbed(display, speech, tmp_path):
    sound = soundfile.read(speech)[0]
    sound += 0.03 * np.sin(2 * np.pi * 50 * np.arange(len(sound)) / RATE_HZ)
    soundfile.write(tmp_path / "hum.wav", sound, RATE_HZ, "FLOAT")
    with open_window(display, load_preset("octave"), SIZE, hear_microphone=False, show_rack=False) as user:
        play(user, tmp_path / "hum.wav", 1.5)
        user.wait_for(lambda: not user.window.session.output.muted, "the file to be heard")
        user.do("key", "f")
        user.click(user.at(52, 5))
        user.do("key", "f")
        result = rendered(user, tmp_path / "clean.wav")
        assert level_db(result, 48, 53) < level_db(sound, 48, 53) - 25
        assert level_db(result, 90, 8000) == pytest.approx(level_db(sound, 90, 8000), abs=0.2)
        user.do("key", "ctrl+z")
        assert user.preset == load_preset("octave")
        user.click(user.on(user.window.file_bar.eject))
        assert (user.window.document.strip.name, user.window.session.output.muted) == ("input", True)


def test_sibilance_is_tamed_only_while_it_is_loud(display, speech, tmp_path):
    sox(speech, tmp_path / "sharp.wav", "equalizer", 6500, "1o", 18)
    sound = soundfile.read(tmp_path / "sharp.wav")[0]
    with open_window(display, Preset(), SIZE, devices=DeviceRequest(file=str(tmp_path / "sharp.wav"))) as user:
        rack = user.window.rack
        user.double_click(user.at(4500, 8))
        user.double_click(user.at(11_000, 8))
        user.click(user.at(7000, 8))
        user.do("key", "d")
        controls = user.wait_for(lambda: rack.cards and rack.cards[0].controls, "the controls")
        for symbol, text in (("threshold_db", "-42"), ("range_db", "-10"), ("release_ms", "30")):
            user.type_into(controls[symbol].field, text)
        user.wait_for(lambda: rack.cards[0].meter.reduction_db > 5, "an ess")
        moving = user.window.overlays.moving
        user.wait_for(lambda: moving.curve and moving.curve[1].min() < -5, "its dip in the curve")
        user.photograph("sibilance")
        result = rendered(user, tmp_path / "tame.wav")
    assert level_db(result, 5000, 10_000) < level_db(sound, 5000, 10_000) - 4
    assert level_db(result, 100, 3000) == pytest.approx(level_db(sound, 100, 3000), abs=0.1)
    treble = signal.butter(8, (5500, 9000), "bandpass", fs=RATE_HZ, output="sos")
    before, after = (
        signal.sosfilt(treble, each)[: 5 * RATE_HZ].reshape(-1, 960).std(axis=1) for each in (sound, result)
    )
    # The level follows peaks, so quiet is 12 dB under the threshold in RMS, and past the release.
    quiet = (before > 1e-4) & (np.maximum.reduce([np.roll(before, n) for n in range(4)]) < 2e-3)
    assert np.median(20 * np.log10(after[quiet] / before[quiet])) > -1


def test_a_reference_is_matched(display, speech, tmp_path):
    sox(speech, tmp_path / "reference.wav", "bass", 5, 200, "equalizer", 600, "1o", -6, "treble", 6)
    with open_window(display, load_preset("octave"), SIZE, view=VIEW, devices=DeviceRequest(file=str(speech))) as user:
        user.click(user.on(user.window.edit_bar.layouts))
        user.pick(user.window.edit_bar.layouts.menu(), "Third octave")
        user.answer_dialog(("key", "ctrl+shift+m"), *entered(tmp_path / "reference.wav"))
        user.wait_for(lambda: "Matched" in user.window.notice.label.text(), "the match")
        user.photograph("match")
        result = rendered(user, tmp_path / "matched.wav")
    reference = soundfile.read(tmp_path / "reference.wav")[0]
    spans_hz = [(1000 * 2 ** ((n - 0.5) / 3), 1000 * 2 ** ((n + 0.5) / 3)) for n in range(-10, 10)]
    assert np.ptp([level_db(result, *span) - level_db(reference, *span) for span in spans_hz]) < 1
    assert 20 * np.log10(result.std() / soundfile.read(speech)[0].std()) == pytest.approx(0, abs=0.2)
