"""partita:denoise against speexdsp, on voices that it was not tuned with. tools/bench denoise is the long form."""

import numpy as np
import pytest

from partita.engine.effects.effect import PluginError
from support.effects import change_db, make, note, run
from support.signals import error_db
from support.speech import at_level, coloured, in_noise, pesq_of, power_db, speexdsp, stoi_of, voice, warble

RATE_HZ = 16_000


def denoised(samples, rate_hz=RATE_HZ, **settings):
    effect = make("denoise", rate_hz, **settings)
    return run(effect, np.pad(samples, (0, effect.latency_frames)))[effect.latency_frames :]


def noise(seconds, level_db=-40, rate_hz=RATE_HZ, db_per_octave=-3, seed=0):
    return at_level(coloured(round(seconds * rate_hz), rate_hz, db_per_octave, seed), level_db)


def gain_db(before, after, start_s, stop_s, rate_hz=RATE_HZ):
    part = slice(round(start_s * rate_hz), round(stop_s * rate_hz))
    return power_db(after[part]) - power_db(before[part])


def learnt_state(samples, rate_hz=RATE_HZ):
    effect = make("denoise", rate_hz, learn=1)
    run(effect, samples)
    return effect.save_state()


def test_speech_in_noise_is_as_good_as_speexdsps_and_as_clear_as_before():
    leads, losses = [], []
    for name, rate_hz, db_per_octave, snr_db in [
        ("novel", 16_000, 0, 15),
        ("commands", 16_000, -3, 10),
        ("loudspeakers", 48_000, -3, 5),
        ("loudspeakers", 48_000, -6, 10),
    ]:
        clean, noisy, pause = in_noise(voice(name, rate_hz), noise(12, -40, rate_hz, db_per_octave), snr_db, rate_hz)
        heard = denoised(noisy, rate_hz)
        leads.append(pesq_of(clean, heard, rate_hz) - pesq_of(clean, speexdsp(noisy, rate_hz), rate_hz))
        losses.append(stoi_of(clean, noisy, rate_hz) - stoi_of(clean, heard, rate_hz))
        assert power_db(heard[pause]) - power_db(noisy[pause]) < -12
    assert np.mean(leads) >= 0
    assert np.mean(losses) <= 0.01


@pytest.mark.parametrize(("name", "rate_hz"), [("novel", 16_000), ("commands", 16_000), ("loudspeakers", 48_000)])
def test_clean_speech_is_kept(name, rate_hz):
    assert pesq_of(voice(name, rate_hz), denoised(voice(name, rate_hz), rate_hz), rate_hz) >= 4.2


@pytest.mark.parametrize("rate_hz", [8000, 44_100, 192_000])
def test_with_no_reduction_it_only_delays_by_under_10_ms(rate_hz):
    signal = noise(0.3, rate_hz=rate_hz)
    assert error_db(denoised(signal, rate_hz, reduction_db=0), signal) < -140
    assert make("denoise", rate_hz).latency_frames <= rate_hz / 100


@pytest.mark.parametrize(("reduction_db", "rate_hz"), [(6, 8000), (15, 96_000), (40, 44_100)])
def test_noise_is_down_by_the_reduction_within_half_a_second(reduction_db, rate_hz):
    signal = noise(2, rate_hz=rate_hz)
    output = denoised(signal, rate_hz, reduction_db=reduction_db)
    assert gain_db(signal, output, 0.5, 2, rate_hz) == pytest.approx(-reduction_db, abs=0.5)


@pytest.mark.parametrize("reduction_db", [15, 30])
def test_it_warbles_less_than_speexdsp(reduction_db):
    signal, late = noise(6), slice(2 * RATE_HZ, None)
    ours, theirs = (
        warble(signal[late], heard[late], RATE_HZ)
        for heard in (denoised(signal, reduction_db=reduction_db), speexdsp(signal, RATE_HZ))
    )
    assert ours[0] < min(theirs[0], 1.05)
    assert ours[1] < min(theirs[1], 0.3)


def test_noise_does_not_warble_beside_a_sound_that_holds_the_pause_open():
    hiss = noise(6, -45)
    signal = hiss + np.sin(np.arange(len(hiss)) * (2 * np.pi * 300 / RATE_HZ)).astype(np.float32) * 0.1
    high = np.fft.rfftfreq(len(hiss), 1 / RATE_HZ) > 1000
    before, *afters = (
        np.fft.irfft(np.fft.rfft(each) * high)[2 * RATE_HZ :] + hiss[2 * RATE_HZ :] / 1000
        for each in (signal, denoised(signal), speexdsp(signal, RATE_HZ))
    )
    ours, theirs = (warble(before, after, RATE_HZ)[0] for after in afters)
    assert ours < theirs


def test_it_follows_steps_in_the_noise_and_digital_silence():
    silence = np.zeros(2 * RATE_HZ, np.float32)
    signal = np.r_[silence, noise(4, -55), noise(4, -35, seed=1), noise(2, -60, seed=2), silence, noise(4, seed=3)]
    output = denoised(signal)
    for start_s, stop_s in (5, 6), (9, 10), (10.3, 12), (17, 18):
        assert gain_db(signal, output, start_s, stop_s) < -14, start_s
    assert not output[: RATE_HZ * 19 // 10].any()


@pytest.mark.parametrize("pitches_hz", [[110], [440], [262, 330, 392]])
@pytest.mark.parametrize("start_s", [0, 1])
def test_held_notes_are_kept(pitches_hz, start_s):
    music = np.pad(sum(note(pitch_hz, 8, RATE_HZ, 0.1) for pitch_hz in pitches_hz), (start_s * RATE_HZ, 0))
    signal = music + noise(8 + start_s, -55)
    late = slice(-2 * RATE_HZ, None)
    output = denoised(signal)
    assert gain_db(signal, output, 6, 8) > -0.5
    for hertz in np.outer(pitches_hz, [1, 2, 3, 4]).flat if start_s else []:
        assert change_db(signal[late], output[late], hertz - 3, hertz + 3, RATE_HZ) > -1.5, hertz


def test_hum_that_is_there_from_the_start_is_noise():
    signal = noise(5, -60) + note(50, 5, RATE_HZ, 0.004)
    assert gain_db(signal, denoised(signal), 3, 5) < -14


def test_on_a_band_it_acts_only_there_and_shows_that():
    signal, effect = noise(3), make("denoise", RATE_HZ)
    effect.focus((1000, 4000))
    output = run(effect, signal)
    spans_hz = [(50, 700), (1400, 3000), (5000, 8000)]
    heard_db = [change_db(signal[RATE_HZ:], output[RATE_HZ:], *span, RATE_HZ) for span in spans_hz]
    assert heard_db == pytest.approx([0, -15, 0], abs=0.3)
    assert np.interp([400, 2000, 6000], *effect.present_curve()) == pytest.approx(heard_db, abs=0.3)


@pytest.mark.parametrize(("learnt_hz", "used_hz"), [(16_000, 16_000), (48_000, 16_000), (16_000, 44_100)])
def test_a_learnt_noise_is_kept_and_nothing_louder_is_taken_for_it(learnt_hz, used_hz):
    def white(seconds, rate_hz, density_db):
        return noise(seconds, density_db + 10 * np.log10(rate_hz / 2), rate_hz, 0, seed=rate_hz + seconds)

    state = learnt_state(white(2, learnt_hz, -90), learnt_hz)
    same, louder = white(1, used_hz, -90), white(4, used_hz, -75)
    assert gain_db(same, denoised(same, used_hz, state=state), 0.5, 1, used_hz) < -14
    output = denoised(louder, used_hz, state=state)
    assert change_db(louder[-used_hz:], output[-used_hz:], 500, 6000, used_hz) > -1


def test_learning_passes_over_silence_and_speech_and_stops_by_itself():
    pause, loud = noise(2, -55), noise(3, -45, seed=1)
    word = at_level(voice("novel", RATE_HZ)[8000:16_000], -20)
    effect = make("denoise", RATE_HZ, learn=1)
    run(effect, np.zeros(RATE_HZ))
    with np.errstate(invalid="ignore"):
        run(effect, np.full(RATE_HZ // 4, np.nan))
    effect.reset()
    assert effect.save_state() == b""
    run(effect, np.r_[pause, word, pause])
    state = effect.save_state()
    run(effect, pause * 1.5)
    assert effect.save_state() == state
    assert gain_db(pause, denoised(pause, state=state), 0, 2) < -14
    assert gain_db(loud, denoised(loud, state=state), 2, 3) > -3


def test_a_state_outlasts_a_reset_and_a_stored_learn_until_it_is_forgotten():
    state = learnt_state(noise(1, -60))
    effect, loud = make("denoise", RATE_HZ, state, learn=1), noise(2, -57)
    run(effect, loud)
    effect.reset()
    assert effect.save_state() == state
    for learn in 0, 1:
        effect.set_parameter("learn", learn)
        run(effect, loud)
    assert effect.save_state() not in (state, b"")
    effect.set_parameter("forget", 1)
    assert effect.save_state() == b""
    assert gain_db(loud * 10, run(effect, np.tile(loud * 10, 3))[-len(loud) :], 0, 2) < -14


def test_a_spoilt_state_is_a_clear_error():
    state = learnt_state(noise(0.5))
    for spoilt in b"?", state[:-1], state[:20] + bytes([state[20] ^ 1]) + state[21:], state[::-1]:
        with pytest.raises(PluginError, match=r"state is spoilt.*learn again"):
            make("denoise", state=spoilt)
