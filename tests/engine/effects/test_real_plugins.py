"""Debian's plugins, and a VST3 built from source."""

import subprocess
import sys

import numpy as np
import pytest
import soundfile

from partita.engine import Insert, Preset, render
from partita.engine.effects import PluginError
from partita.engine.effects.plugin_formats import open_effect
from support.allocation import thread_peak_bytes
from support.plugins import ready, through
from support.signals import db, error_db, noise, tone, tone_db

pytestmark = pytest.mark.usefixtures("own", "warm")

LSP, X42 = "lv2:http://lsp-plug.in/plugins/lv2/", "lv2:http://gareus.org/oss/lv2/"
NOISE = noise(12_000)
AWKWARD_BLOCKS = (1, 2, 3, 512, 64, 65, 441)
EQ = {
    **{"Boost/Cut 1": 9, "Bandwidth 1": 1.5, "Frequency 1": 700},
    **{"Boost/Cut 2": -12, "Bandwidth 2": 0.5, "Frequency 2": 3000},
    **{"Boost/Cut L": 4, "Frequency L": 200, "Boost/Cut H": -6, "Frequency H": 9000},
    **{"Master Gain": -3, "Peaks ON": 0},
}


def zam(name):
    return [f"ladspa:{name}", f"lv2:urn:zamaudio:{name}", f"clap:com.zamaudio.{name}", f"vst3:{name}.vst3"]


@pytest.fixture(scope="module")
def eq_by_sox():
    raw = ["-t", "f32", "-r", "48000", "-c", "2", "-"]
    effect = ["ladspa", "-r", "/usr/lib/ladspa/ZamEQ2-ladspa.so", *map(str, EQ.values())]
    done = subprocess.run(["sox", *raw, *raw, *effect], input=NOISE.tobytes(), capture_output=True, check=True)
    result = np.frombuffer(done.stdout, np.float32).reshape(-1, 2)
    assert error_db(result, NOISE) > -10
    return result


@pytest.mark.parametrize("plugin", [*zam("ZamEQ2"), "clap:/usr/lib/clap/ZamEQ2.clap"])
def test_zameq2_sounds_as_it_does_in_sox(plugin, eq_by_sox):
    with ready(plugin, EQ) as effect:
        assert error_db(through(effect, NOISE, AWKWARD_BLOCKS), eq_by_sox) < -80
    assert error_db(render(NOISE, Preset(inserts=(Insert(plugin, EQ),)), 48_000), eq_by_sox) < -80


@pytest.mark.parametrize(
    "plugin",
    [
        *(LSP + name for name in ("compressor_stereo", "sc_gate_mono", "para_equalizer_x16_lr", "crossover_stereo")),
        *(X42 + name for name in ("fil4#stereo", "darc#mono", "dpl#stereo", "fat1", "meters#VUstereo")),
        *(f"ladspa:{label}" for label in ("sc4", "sc3", "gverb", "plate", "mbeq", "valve", "lowpass_iir")),
        *("lv2:urn:zamaudio:ZamTube", "clap:com.zamaudio.ZaMultiCompX2", "ladspa:ZamGateX2", "vst3:ZamCompX2.vst3"),
    ],
)
def test_a_sample_of_each_package_passes_sound(plugin):
    with ready(plugin, channels=3) as effect:
        assert all(each.minimum <= each.default <= each.maximum for each in effect.parameters)
        assert len({each.symbol for each in effect.parameters}) == len(effect.parameters)
        levels_db = db(through(effect, noise(12_000, 3), AWKWARD_BLOCKS).std(axis=0))
    assert ((levels_db > -70) & (levels_db < 0)).all()


@pytest.mark.parametrize(
    ("plugin", "params"),
    [
        ("ladspa:only_delay", {"frames": 1234}),
        ("ladspa:fastLookaheadLimiter", {}),
        (X42 + "nodelay", {"delay": 777}),
        (X42 + "dpl#stereo", {}),
        (LSP + "compressor_stereo", {"sla": 7}),
        *((plugin, {}) for plugin in zam("ZaMaximX2")),
        ("vst3:Trim.vst3", {}),
    ],
)
@pytest.mark.parametrize("rate_hz", [44_100, 96_000])
def test_the_reported_latency_is_the_measured_delay(plugin, params, rate_hz):
    quiet = noise(16_000, rms=0.01)
    with ready(plugin, params, rate_hz=rate_hz) as effect:
        reported = effect.latency_frames
        heard = through(effect, quiet, AWKWARD_BLOCKS)
    assert reported > 0
    assert np.argmax(np.correlate(heard[8000:, 1], quiet[8000:12_000, 1])) == reported


@pytest.mark.parametrize(
    ("plugin", "params"),
    [
        *((plugin, {"Threshold": -30, "Ratio": 4}) for plugin in zam("ZamComp")[:3]),
        ("ladspa:sc4", {"threshold_level": -30, "ratio_1_n": 4}),
        (LSP + "compressor_stereo", {"al": 0.03, "cr": 4}),
    ],
)
def test_the_meter_shows_the_gain_reduction_that_is_heard(plugin, params):
    loud = tone(1000, 1, amplitude=0.5, channels=2)
    with ready(plugin, params) as effect:
        heard_db = db(0.5) - tone_db(through(effect, loud)[-4800:, 0], 1000)
        assert heard_db > 10
        assert effect.gain_reduction_db == pytest.approx(heard_db, abs=1)


@pytest.mark.parametrize("plugin", [*zam("ZamDelay"), LSP + "comp_delay_stereo", "ladspa:only_delay"])
def test_reset_forgets_the_sound_and_keeps_the_parameters(plugin):
    params = {"Time": 20} if "Zam" in plugin else {"samp": 900} if LSP in plugin else {"frames": 900}
    with ready(plugin, params) as effect:
        first = through(effect, NOISE)
        through(effect, np.full((600, 2), np.nan))
        effect.reset()
        assert error_db(through(effect, NOISE), first) < -120


@pytest.mark.parametrize("plugin", zam("ZamEQ2"))
def test_a_parameter_takes_effect_while_sound_plays(plugin):
    with ready(plugin) as effect:
        (gain,) = (each for each in effect.parameters if each.name == "Master Gain")
        assert (gain.minimum, gain.maximum, effect.gain_reduction_db) == (-12, 12, None)
        before = through(effect, NOISE)
        effect.set_parameter(gain.symbol, -6.5)
        assert effect.get_parameter(gain.symbol) == -6.5
        assert db(through(effect, NOISE).std(axis=0) / before.std(axis=0)) == pytest.approx([-6.5] * 2, abs=0.01)


def test_a_vst3_state_brings_back_the_sound():
    plugin = "vst3:ZamEQ2.vst3"
    with ready(plugin, EQ) as effect:
        expected, state = through(effect, NOISE), effect.save_state()
    with ready(plugin, state=state) as effect:
        assert effect.get_parameter("frequency_1") == pytest.approx(700, abs=0.1)
        assert error_db(through(effect, NOISE), expected) < -100


def turtle(plugin, properties):
    preset = "<urn:x> a <http://lv2plug.in/ns/ext/presets#Preset> ; <http://lv2plug.in/ns/lv2core#appliesTo>"
    return f"{preset} <{plugin[4:]}> ; <http://lv2plug.in/ns/ext/state#state> [ {properties} ] .".encode()


@pytest.mark.parametrize(
    ("plugin", "key"),
    [(X42 + "zeroconvolv#Mono", X42 + "zeroconvolv#ir"), (LSP + "impulse_responses_mono", None)],
)
def test_an_lv2_state_names_a_file_which_is_heard_from_the_first_block(plugin, key, tmp_path):
    path, taps = tmp_path / "a room é.wav", np.zeros(200)
    taps[[0, 150]] = 1, -0.5
    soundfile.write(path, taps, 48_000, "FLOAT")
    state = turtle(plugin, f"<{(key or plugin + '/ports#ifn')[4:]}> <{path.as_uri()}>")
    for _ in range(2):
        with ready(plugin, {} if key else {"dry": 0, "cs": 1}, state=state) as effect:
            heard, state, delay = through(effect, NOISE), effect.save_state(), effect.latency_frames
        assert error_db(heard[delay:, 1], np.convolve(NOISE[:, 1], taps)[: len(NOISE) - delay]) < -80


@pytest.mark.parametrize("plugin", [LSP + "impulse_responses_mono", "clap:test.strict", "vst3:Trim.vst3"])
@pytest.mark.parametrize("state", [b"junk", b"\0\xff", b"<urn:x>"])
def test_a_damaged_state_is_refused(plugin, state):
    with pytest.raises(PluginError, match="state is damaged"), ready(plugin, state=state):
        pass


def test_another_lv2_plugins_state_is_refused():
    state = turtle("lv2:urn:other", "<urn:a> 1")
    with pytest.raises(PluginError, match="another plugin's"), ready(X42 + "zeroconvolv#Mono", state=state):
        pass


@pytest.mark.parametrize("channels", [1, 2, 3, 8])
@pytest.mark.parametrize("most_frames", [1, 2, 5000])
def test_a_vst3_is_an_exact_gain_and_delay_at_any_block_size(channels, most_frames):
    sound = noise(600 if most_frames < 10 else 11_000, channels)
    with ready("vst3:Trim.vst3", {"gain": -6, "invert": 1}, channels=channels, most_frames=most_frames) as effect:
        assert [(each.symbol, each.unit, each.toggle) for each in effect.parameters] == [
            ("gain", "dB", False),
            ("invert", "", True),
        ]
        heard = through(effect, sound, (1, most_frames))
    assert error_db(heard, -(10 ** (-6 / 20)) * np.pad(sound, ((480, 0), (0, 0)))[:-480]) < -110


@pytest.mark.parametrize("plugin", zam("ZamComp")[:3])
def test_process_allocates_no_sample_buffer(plugin):
    with ready(plugin, channels=3, most_frames=4096) as effect:
        block = np.ascontiguousarray(noise(4096, 3).T)
        assert thread_peak_bytes(lambda: effect.process(block)) < block[0].nbytes / 2


def test_ranges_that_follow_the_sample_rate_are_in_hertz():
    with ready("ladspa:lowpass_iir", {"cutoff_frequency": 20_000}, rate_hz=16_000) as effect:
        cutoff = effect.parameters[0]
        assert (cutoff.maximum, cutoff.unit, effect.get_parameter(cutoff.symbol)) == (0.45 * 16_000, "Hz", 7200)


def test_an_lv2_list_has_its_labels_in_order():
    mode = next(each for each in open_effect(LSP + "compressor_mono").parameters if each.symbol == "scm")
    assert mode.choices == (("Peak", 0), ("RMS", 1), ("LPF", 2), ("SMA", 3))


@pytest.mark.parametrize(
    ("plugin", "reason"),
    [
        ("ladspa:zameq2", "no LADSPA plugin is called 'zameq2'"),
        ("ladspa:ZamEQ", "The nearest is 'ZamEQ2'"),
        ("ladspa:analogueOsc", "no audio input"),
        ("ladspa:refuse_to_start", "refused to start at 48000 Hz"),
        ("lv2:not a URI", "no LV2 plugin"),
        (X42 + "midifilter#passthru", "not an audio effect"),
        ("clap:", "no CLAP plugin"),
        ("clap:/usr/lib/ladspa/amp_1181.so", "not a CLAP library"),
        ("clap:strict.clap", "Name one as PATH#ID"),
        (f"clap:{__file__}", "cannot be loaded"),
        ("vst3:", "no plugin file"),
        ("vst3:a\0b.vst3", "no plugin file"),
        ("vst3:/nowhere/Gone.vst3", "no plugin file"),
        (f"vst3:{__file__}", "Unable to"),
        ("au:Any.component", "only on macOS"),
    ],
)
def test_what_cannot_be_used_is_refused_with_its_reason(plugin, reason):
    with pytest.raises(PluginError, match=reason), ready(plugin):
        pass


@pytest.mark.parametrize("plugin", zam("ZamComp"))
def test_a_plugin_built_with_fast_math_leaves_the_callers_sums_alone(plugin):
    render(NOISE[:2000], Preset(inserts=(Insert(plugin),)), 48_000)
    assert sys.float_info.min / 2 > 0
