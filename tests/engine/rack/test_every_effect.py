"""What holds for every built-in effect. A new one is found by itself."""

import itertools

import numpy as np
import pytest

from partita.engine.effects import builtin
from support.allocation import thread_peak_bytes
from support.signals import click_db, error_db, noise, tone

pytestmark = pytest.mark.parametrize("name", builtin.discover())

BUSY = {"gain": {"gain_db": -5}, "width": {"width": 1.6}, "delay": {"time_ms": 7}, "limiter": {"ceiling_db": -12}}
BURSTS = (noise(12_000, rms=0.3) * np.repeat([[1], [0.001], [0.1]], 4000, axis=0)).astype(np.float32).T.copy()


def make(name, rate_hz=48_000, channels=2, most_frames=4096, **values):
    effect = builtin.open_effect(name)
    effect.prepare(rate_hz, channels, most_frames)
    for symbol, value in (BUSY.get(name, {}) | values).items():
        effect.set_parameter(symbol, value)
    effect.reset()
    return effect


def run(effect, signal, block_frames=4096):
    output = signal.copy()
    for start in range(0, signal.shape[1], block_frames):
        effect.process(output[:, start : start + block_frames])
    return output


@pytest.mark.parametrize("block_frames", [1, 65, 441])
def test_block_size_does_not_change_the_sound_even_while_parameters_glide(name, block_frames):
    def sound(frames):
        effect = make(name)
        first = run(effect, BURSTS[:, 3000:5000], frames)
        for parameter in effect.parameters:
            effect.set_parameter(parameter.symbol, parameter.minimum + 0.4 * (parameter.default - parameter.minimum))
        return np.hstack([first, run(effect, BURSTS[:, 7000:9000], frames)])

    assert error_db(sound(block_frames), sound(4096)) < -110


def test_reset_forgets_the_past(name):
    effect = make(name)
    first = run(effect, BURSTS)
    effect.reset()
    assert np.array_equal(run(effect, BURSTS), first)
    assert error_db(first, BURSTS) > -40


@pytest.mark.parametrize(("rate_hz", "channels"), [(8000, 1), (192_000, 3)])
def test_the_ends_of_all_ranges_give_finite_sound(name, rate_hz, channels):
    signal = np.tile(BURSTS[:1, ::2] * 100, (channels, 1))
    parameters = builtin.open_effect(name).parameters
    for ends in itertools.product(*((parameter.minimum, parameter.maximum) for parameter in parameters)):
        values = {parameter.symbol: end for parameter, end in zip(parameters, ends, strict=True)}
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            assert np.isfinite(run(make(name, rate_hz, channels, **values), signal)).all(), values


def test_a_jump_of_any_parameter_does_not_click(name):
    # Saturation is kept so quiet that its own harmonics are not taken for a click.
    signal = tone(1000, 0.3, amplitude=1e-4 if name == "saturation" else 0.3).T * np.float32([[1], [0.5]])
    for parameter in builtin.open_effect(name).parameters:
        if name == "gate" and parameter.symbol == "threshold_db":
            continue  # That shuts the gate, at the speed that the user set.
        for end in (parameter.minimum, parameter.maximum):
            effect = make(name)
            run(effect, signal)
            run(effect, signal)
            before = run(effect, signal)[:, -2400:]
            effect.set_parameter(parameter.symbol, end)
            assert click_db(np.hstack([before, run(effect, signal)])[0]) < -80, (parameter.symbol, end)


def test_process_allocates_no_sample_buffer(name):
    effect, block = make(name), BURSTS[:, :4096].copy()
    effect.process(block)
    for parameter in effect.parameters:
        effect.set_parameter(parameter.symbol, parameter.maximum / 2)
    # Python's own small objects. One row of the shortest piece would be 7 kB.
    assert thread_peak_bytes(lambda: effect.process(block)) < 6000


def test_silence_after_sound_leaves_no_denormals(name):
    quick = {"release_ms": 1, "attack_ms": 0.1, "feedback": 0.5}
    symbols = {parameter.symbol for parameter in builtin.open_effect(name).parameters}
    effect = make(name, **{symbol: value for symbol, value in quick.items() if symbol in symbols})
    run(effect, BURSTS)
    with np.errstate(under="raise"):
        tail = run(effect, np.zeros((2, 96_000), np.float32), 256)
    assert not tail[:, -4800:].any()
