"""What the mixer decides, on a clock of the test's own, and with no sound server."""

import contextlib
from base64 import b64decode
from types import SimpleNamespace

import numpy as np
import pytest

from partita.engine import InputError, Preset, read_preset, save_preset
from partita.engine.control import Changes
from partita.engine.desktop.program_route import ProgramRoute
from partita.engine.desktop.route import DesktopRoute
from partita.engine.desktop.router import StreamRouter
from partita.engine.desktop.snapshot import NO_INDEX, Endpoint, ServerSnapshot
from partita.engine.desktop.ties import tie
from partita.engine.desktop.wired_engine import CaptureTimer
from partita.engine.editing import inserts
from partita.engine.live.link.devices import DeviceRequest
from partita.engine.mixer.mixer import Mixer
from partita.engine.mixer.open_preset import OpenPreset
from partita.engine.mixer.state import MixerState, StripState
from support.command import partita, wait_for
from support.rack import built_in

pytestmark = pytest.mark.usefixtures("no_servers")

NAMED = DeviceRequest(input="USB microphone (PipeWire)", output="Headphones (PipeWire)")
QUIET = DeviceRequest(demo=True, output="none")
SPEAKERS, PHONES = Endpoint("speakers", "Speakers"), Endpoint("phones", "Phones")


class Clock:
    now_s = 0.0

    def __call__(self):
        return self.now_s


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def make(clock):
    with contextlib.ExitStack() as stack:
        yield lambda state=None, attended=True: stack.enter_context(
            Mixer(state or MixerState(), Preset(), attended=attended, clock_s=clock)
        )


def down(gain_db):
    return Preset(preamp_db=-gain_db)


def run_for(mixer, clock, seconds, **options):
    """Poll it as often as it asks."""
    end_s = clock.now_s + seconds
    while clock.now_s < end_s:
        clock.now_s += min(mixer.poll(**options), seconds) + 1e-9


@pytest.mark.parametrize(
    ("devices", "was_muted", "is_muted"),
    [
        (NAMED, False, False),
        (NAMED, True, True),
        (NAMED.replace(output=None), False, True),
        (NAMED.replace(input="Default device (PipeWire)"), False, True),
        (NAMED.replace(output="pulse (ALSA)"), False, True),
        (NAMED.replace(output="Microsoft Sound Mapper - Output (MME)"), False, True),
        (DeviceRequest(demo=True), True, False),
    ],
)
def test_a_microphone_is_heard_at_the_start_only_on_the_named_devices_that_it_had(make, devices, was_muted, is_muted):
    assert make(MixerState({"input": StripState(True, muted=was_muted, devices=devices)})).input.muted == is_muted


def test_other_devices_mute_the_microphone_and_the_demo_signal_gives_no_leave(make):
    strip = make(MixerState({"input": StripState(devices=NAMED)})).input
    heard = []
    for changes in ({"block_frames": 64}, {"output": "Speakers"}, {"demo": True}):
        strip.set_devices(strip.devices.replace(**changes))
        heard.append(not strip.muted)
    assert (heard, strip.state().muted) == ([True, False, True], True)
    strip.set_devices(strip.devices.replace(demo=False))
    assert strip.muted


def test_each_holder_ends_only_its_own_hold(make):
    output = make().output.session.output
    output.hold("route", True)
    output.muted = True
    output.hold("route", False)
    assert output.is_silent
    output.hold("tie", True)
    output.muted = False
    assert (output.is_silent, output.muted) == (True, False)


def test_a_change_to_one_strip_touches_no_other(make):
    mixer = make()
    mixer.set_program("game", OpenPreset.new(down(1)))
    for strip in mixer.strips:
        before = mixer.state().strips
        mixer.load(strip, OpenPreset.new(down(6)))
        strip.apply(Changes(lambda _: down(9), bypass=True), "osc")
        strip.set_muted(not strip.muted)
        assert [name for name, now in mixer.state().strips.items() if now != before[name]] == [strip.name]


def test_quick_edits_and_a_drag_from_two_hands_are_each_one_step(make, clock):
    strip = make().output
    for gain_db, after_s in ((1, 0), (2, 0.9), (3, 0.9), (4, 1.1)):
        clock.now_s += after_s
        strip.edit(down(gain_db), "knob")
    strip.begin_drag("window")
    strip.apply(Changes(lambda _: down(5), dragging=True), "osc")
    strip.end_drag("window")
    clock.now_s += 5
    strip.apply(Changes(lambda _: down(6)), "osc")
    steps = [strip.open.history.undo(strip.preset)[0] for _ in range(3)]
    assert (steps, strip.open.history.can_undo) == ([down(4), down(3), Preset()], False)


def test_ties_follow_the_output_but_not_during_a_question_and_edits_wait(make, clock, tmp_path, monkeypatch):
    monkeypatch.setattr(DesktopRoute, "_run", lambda _: None)  # The test plays the route's part.
    monkeypatch.setattr(DesktopRoute, "is_flowing", True)
    save_preset(down(12), tmp_path / "phones.toml")
    tie(PHONES, tmp_path / "phones.toml")
    mixer = make()
    strip, route = mixer.output, mixer.output.route
    strip.edit(down(3))
    strip.turn_on()
    run_for(mixer, clock, 1)
    assert strip.session.output.is_silent, "until the output is known"
    route.output, route.is_ready = PHONES, True
    run_for(mixer, clock, 1)
    assert (strip.preset, strip.session.output.is_silent) == (down(12), False)
    strip.edit(down(11))
    route.output = SPEAKERS
    run_for(mixer, clock, 1, keeps_presets=True)
    assert strip.preset == down(11)
    run_for(mixer, clock, 1)
    assert strip.preset == down(3)

    again = make(mixer.state())
    again.output.route.output, again.output.route.is_ready = PHONES, True
    run_for(again, clock, 1)
    assert (again.output.preset, again.output.open.modified) == (down(11), True)
    assert again.state() == mixer.state().replace(strips=again.state().strips)


def test_a_strip_that_is_not_on_show_follows_its_file_unless_it_has_edits(make, clock, tmp_path):
    save_preset(down(1), path := tmp_path / "p.toml")
    mixer = make()
    mixer.load(mixer.microphone, OpenPreset.from_file(read_preset(path)))
    save_preset(down(2), path)
    run_for(mixer, clock, 3)
    assert mixer.microphone.preset == down(2)
    mixer.microphone.edit(down(5))
    save_preset(down(3), path)
    run_for(mixer, clock, 3)
    notice = mixer.take_notices(mixer.output)[-1]
    assert (mixer.microphone.preset, notice.text[:19]) == (down(5), "Virtual microphone:")
    notice.offer[1]()
    assert (mixer.microphone.preset, notice.holds()) == (down(3), False)


def test_eight_programs_have_presets_which_are_remembered_and_never_lost(make):
    mixer, kept = make(), []
    mixer.keep_unsaved = kept.append
    for number in range(8):
        mixer.set_program(f"game {number}", OpenPreset.new(down(number)))
    with pytest.raises(InputError, match="up to 8"):
        mixer.set_program("ninth", OpenPreset.new(Preset()))
    mixer.programs[0].edit(down(20))
    mixer.set_program("GAME 0", OpenPreset.new(down(30)))
    mixer.programs[1].edit(down(21))
    mixer.remove_program(mixer.programs[1])
    mixer.set_program("game", OpenPreset.new(down(40)))
    again = make(mixer.state())
    assert [-strip.preset.preamp_db for strip in again.programs] == [30, 2, 3, 4, 5, 6, 7, 40]
    assert [again.output.route.program_for((name,)).name for name in ("My Game 3", "Game 1")] == ["game 3", "game"]
    assert kept == [down(20), down(21)]


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("--program-preset a=flat", "Add --system"),
        ("--system --program-preset flat", "then =, then a preset"),
        ("--system --program-preset =flat", "then =, then a preset"),
        ("--system --program-preset a=nothing", "no such file"),
        ("--system --program-preset a=flat --program-preset A=voice", "twice"),
        ("--system" + "".join(f" --program-preset {n}=flat" for n in range(9)), "The limit is 8"),
    ],
)
def test_a_wrong_program_preset_is_refused(words, reason):
    assert reason in partita("live", *words.split(), status=2).stderr


def test_programs_wait_through_a_short_gap_and_are_given_back_after_a_long_one_unless_muted():
    def captured(timer, flow, start_s=0, is_muted=False):
        """One letter for each quarter of a second: f for flowing, and a dot for not."""
        steps = enumerate(flow, 4 * start_s)
        answers = (timer.update(n / 4, is_flowing=each == "f", silent_s=0, is_muted=is_muted) for n, each in steps)
        return "".join("c" if each else "." for each in answers)

    assert captured(CaptureTimer(), "..f........f") == "..cccccccccc"
    assert captured(CaptureTimer(), "f" + "." * 13 + "f" * 6) == "c" * 12 + "." * 6 + "cc"
    assert captured(CaptureTimer(), "f..ff..ff..ff..ff") == "c" * 13 + "." * 4, "it stalls again and again"
    assert captured(CaptureTimer(), "." * 20, is_muted=True) == "c" * 20


@pytest.mark.parametrize("how", ["other devices", "killed", "off and on", "next run"])
def test_a_learnt_noise_outlasts_its_engine(make, how):
    place, mixer = (None, 0), make(MixerState({"input": StripState(devices=QUIET)}))
    strip = mixer.input
    strip.load(OpenPreset.new(Preset(inserts=(built_in("denoise", learn=True),))))
    strip.turn_on()
    wait_for(lambda: strip.session.plugins.states_for(strip.preset).get(place), "the noise, unasked")
    strip.edit(inserts.change(strip.preset, place, params={"learn": False}))
    wait_for(lambda: strip.session.is_caught_up, "the engine")

    def settled():
        return (asked := strip.session.insert_states()) == strip.session.insert_states() and asked[place]

    learnt, old = wait_for(settled, "the learning to end"), strip.session.shared_state
    if how == "other devices":
        strip.set_devices(QUIET.replace(block_frames=512))
    elif how == "killed":
        strip.session._run.engine.kill()
    elif how == "off and on":
        strip.turn_off()
        wait_for(lambda: strip.session.shared_state is None, "the engine's end")
        strip.turn_on()
    else:
        (strip := make(mixer.state()).input).turn_on()
    wait_for(lambda: strip.session.shared_state not in (None, old) and strip.session.plugins.status, "a new engine")
    # A state has its levels in dB between a head and a checksum, and reading it rounds them.
    now, then = (np.frombuffer(b64decode(each)[6:-4], "<f4") for each in (strip.session.insert_states()[place], learnt))
    assert now == pytest.approx(then, abs=1e-3)


def test_a_mute_is_not_lost_behind_an_unmute_that_the_server_has_yet_to_show(make):
    """No real server is late at will."""
    strip, sent = make().microphone, []
    server = SimpleNamespace(set_source_muted=lambda _, muted: sent.append(muted))
    strip.route._has_flowed = True

    def sees(is_muted):
        strip.route._agree_on_mute(server, ServerSnapshot((Endpoint("partita_mic", "", is_muted=is_muted),), "", ()))
        return strip.muted

    assert sees(True)
    strip.set_muted(False)
    assert not sees(True)
    strip.set_muted(True)
    assert [sees(True), sees(False), sent[-1], sees(True), sees(False)] == [True, True, True, True, False]


def test_a_short_sound_that_began_before_its_program_s_engine_is_not_moved(make):
    route = ProgramRoute("game", make().output.session)
    early, later = (SimpleNamespace(index=index, is_paused=False) for index in (1, 2))
    nothing = ServerSnapshot((), "", ())
    route.update(None, DeviceRequest(), (), nothing, nothing, [early])
    route._capture.is_capturing = True
    sinks = ServerSnapshot((sink := Endpoint(route.sink_name, ""),), "", ())
    route._early_s[1] += 1000  # However slow this machine is.
    assert [route.entry(sinks, stream) for stream in (early, later, None)] == [None, sink, sink]
    route._early_s[1] -= 1002
    assert route.entry(sinks, early) == sink


def test_a_pinned_recorder_whose_link_has_failed_is_linked_again():
    """No real WirePlumber fails a link at will."""
    failed, new, on_a_microphone = (
        SimpleNamespace(index=index, device_index=device, owner="")
        for index, device in enumerate((NO_INDEX, NO_INDEX, 7))
    )
    relinked = []
    policy = SimpleNamespace(is_pinned=lambda stream: stream is not new, relink=relinked.append)
    sinks, sources = ServerSnapshot((SPEAKERS,), "", ()), ServerSnapshot((), "", (failed, new, on_a_microphone))
    StreamRouter(pytest.fail).keep_out(policy, sinks, sources, SPEAKERS)
    assert relinked == [failed]
