"""The desktop's switches and the tray, clicked for real, on a real PulseAudio, heard with paplay and parec."""

import contextlib
import ctypes
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication

from partita.app.settings import Settings, SettingsStore
from partita.engine import Preset, load_preset
from partita.engine.desktop.startup import is_installed
from partita.engine.live.link.devices import DeviceRequest
from partita.engine.mixer.mixer import Safety
from partita.engine.mixer.state import MixerState, PresetText, StoredPreset, StripState
from partita.ui.shell.state import WindowState
from support.command import wait_for
from support.desktop import AMPLITUDE, Call, pactl, playing, routing, rows, settles_at, sink_of, started
from support.live import Live
from support.pipewire_server import only_on
from support.window import open_mixer

pytestmark = [pytest.mark.server, only_on("pulseaudio")]

MUSIC_HZ, VOICE_HZ = 1000, 440
SPEAKERS = "speakers.monitor"


def strip(preset=None, path="", **state):
    return StripState(preset=preset and StoredPreset(PresetText(preset), str(path)), **state)


@contextlib.contextmanager
def opened(display, state, shown="input"):
    with open_mixer(display, state if isinstance(state, MixerState) else MixerState(state), strip=shown) as user:
        user.window.setGeometry(0, 60, 1024, 640)
        user.settle()
        yield user


def restored(mixer):
    """Its state as the next start reads it."""
    with SettingsStore(pytest.fail) as store:
        store.save(Settings(WindowState(), mixer.state()))
    with SettingsStore(pytest.fail) as store:
        return store.load().mixer


def hears(user, source, tone_hz, level_db):
    """The window runs on meanwhile."""
    with ThreadPoolExecutor(1) as pool:
        listening = pool.submit(settles_at, source, tone_hz, level_db)
        user.wait_for(listening.done, "the level")
        listening.result()


def pick_in_desktop_menu(user, text):
    bar, menu = user.window.menuBar(), user.window.system.menu
    point = bar.mapToGlobal(bar.actionGeometry(menu.menuAction()).center())
    user.click((point.x(), point.y()))
    user.pick(menu, text)


def test_each_strip_has_its_own_preset_and_ties_lose_no_edit(display, server, tmp_path):
    server.add_sink("phones")
    before, devices, six = routing(), DeviceRequest(input="a microphone that is gone", channels=1), tmp_path / "6.toml"
    state = {"input": strip(on=True, devices=devices), "output": strip(load_preset(six), six)}
    with playing(tmp_path, MUSIC_HZ), playing(tmp_path, VOICE_HZ, "--device=room"), opened(display, state) as user:
        window, panel, mixer = user.window, user.window.system, user.window.mixer
        user.click(user.on(panel.buttons[mixer.output]))
        hears(user, SPEAKERS, MUSIC_HZ, -6)
        user.wait_for(window.advice.isHidden, "the input's advice to go")
        assert window.session.route.channels == 2
        assert window.top_bar.route.text().startswith("System → ")
        user.do("key", "ctrl+m")
        hears(user, SPEAKERS, MUSIC_HZ, None)
        user.do("key", "ctrl+m")

        user.click(user.on(panel.bar.tie))
        pactl("set-default-sink", "phones")
        user.wait_for(lambda: user.preset.preamp_db == 0, "flat on the output with no tie")
        user.type_into(window.top_bar.preamp, "-3")
        hears(user, "phones.monitor", MUSIC_HZ, -3)
        pactl("set-default-sink", "speakers")
        hears(user, SPEAKERS, MUSIC_HZ, -6)
        assert QApplication.activeModalWidget() is None
        user.click(user.on(panel.bar.tie))
        user.wait_for(lambda: user.preset.preamp_db == -3, "the edits")
        assert (window.document.modified, window.document.history.can_undo) == (True, True)

        user.click(user.on(panel.buttons[mixer.microphone]))
        assert (window.document.strip, user.preset.preamp_db) == (mixer.microphone, 0)
        user.drop(tmp_path / "12.toml")
        hears(user, "partita_mic", VOICE_HZ, -12)
        user.wait_for(lambda: window.analyser.monitor.analysis.reading(VOICE_HZ, 0.1, 0).input_db > -20, "its meter")
        hears(user, SPEAKERS, VOICE_HZ, None)
        user.click(user.on(panel.bar.monitor))
        hears(user, SPEAKERS, VOICE_HZ, -12 - 3)  # The monitor is part of what the computer plays.
        user.photograph("microphone")
        assert (window.width(), window.height()) == (1024, 640)

        user.choose(panel.chooser, "System sound")
        user.do("key", "Escape", "key", "ctrl+z")
        hears(user, SPEAKERS, MUSIC_HZ, 0)
        hears(user, "partita_mic", VOICE_HZ, -12)
        for each in (mixer.output, mixer.microphone):
            user.click(user.on(panel.buttons[each]))
        assert (window.document.strip, mixer.input.devices, mixer.input.muted) == (mixer.input, devices, True)
        user.wait_for(lambda: routing() == before, "the routing from before")


def test_a_muted_call_hears_nothing_through_every_switch_and_a_file_plays_beside_it(display, server, tmp_path):
    soundfile.write(
        tmp_path / "song.wav", AMPLITUDE * np.sin(np.arange(3 * 48_000) * 2 * np.pi * 2500 / 48_000), 48_000
    )
    state = {"microphone": strip(on=True), "input": strip(on=True), "file": strip(Preset(preamp_db=-9))}
    with playing(tmp_path, VOICE_HZ, "--device=room"), opened(display, state, "microphone") as user:
        window, panel, mixer = user.window, user.window.system, user.window.mixer
        hears(user, "partita_mic", VOICE_HZ, 0)
        with Call(tmp_path) as call:
            user.click(user.on(window.top_bar.mute))
            user.wait_for(lambda: rows("sources")["partita_mic"]["mute"], "the server's mute")
            call.expect_silence()
            user.click(user.on(panel.buttons[mixer.output]))
            assert not mixer.input.is_on
            user.drop(tmp_path / "song.wav")
            with playing(tmp_path, MUSIC_HZ, "--client-name=music"):
                user.wait_for(lambda: sink_of("music") == "partita_system", "the music")
                hears(user, SPEAKERS, 2500, -9)
                hears(user, SPEAKERS, MUSIC_HZ, 0)  # The file's preset is its own.
            user.click(user.on(window.file_bar.eject))
            for each in (mixer.output, mixer.microphone):
                user.click(user.on(panel.buttons[each]))
            user.wait_for(lambda: "stays muted" in window.notice.label.text(), "the notice")
            user.click(user.on(panel.buttons[mixer.microphone]))
            user.wait_for(lambda: mixer.microphone.route.is_flowing, "the microphone")
            hears(user, SPEAKERS, VOICE_HZ, None)
            assert (window.top_bar.mute.text(), call.peak()) == ("Muted", 0)
            assert panel.buttons[mixer.microphone].text() == "Microphone muted"
            user.photograph("muted")
            pactl("set-source-mute", "partita_mic", "0")
            user.wait_for(lambda: window.top_bar.mute.text() == "Mute" and call.peak() > 0.2, "the voice")


def test_a_microphone_is_played_aloud_only_on_the_devices_that_its_user_had(display, server, tmp_path):
    server.add_sink("phones")
    pactl("set-default-sink", "phones")
    with playing(tmp_path, VOICE_HZ, "--device=room"):
        with opened(display, {"input": strip(on=True)}) as user:
            window, mixer = user.window, user.window.mixer
            mixer.set_safety(Safety(feedback_guard=False))
            user.click(user.on(window.advice.button))
            hears(user, "phones.monitor", VOICE_HZ, 0)
            pactl("set-default-sink", "speakers")
            user.wait_for(lambda: mixer.input.muted and "have changed" in window.notice.label.text(), "the mute")
            hears(user, SPEAKERS, VOICE_HZ, None)
            user.do("key", "ctrl+m")
            hears(user, SPEAKERS, VOICE_HZ, 0)
            user.click(user.on(window.system.buttons[mixer.microphone]))
            pactl("set-default-sink", "phones")
            user.wait_for(lambda: mixer.input.muted and mixer.microphone.route.is_flowing, "the mute")
            user.click(user.on(window.system.bar.monitor))
            hears(user, "phones.monitor", VOICE_HZ, 0)
            mixer.input.set_muted(False)
            state = restored(mixer)
        pactl("set-default-sink", "speakers")
        with opened(display, state, "microphone") as user:
            hears(user, "partita_mic", VOICE_HZ, 0)
            user.wait_for(lambda: user.window.mixer.input.session.has_played, "the live input")
            hears(user, SPEAKERS, VOICE_HZ, None)
            assert "not monitored" in user.window.advice.label.text()
            pactl("set-default-sink", "phones")
            hears(user, "phones.monitor", VOICE_HZ, 0)


def test_a_remembered_strip_waits_for_its_microphone(display, server):
    state = {"microphone": strip(on=True, devices=DeviceRequest(input="headset.monitor"))}
    with opened(display, state, "microphone") as user:
        user.wait_for(lambda: "keeps trying" in user.window.advice.label.text(), "the wait")
        server.add_sink("headset")
        user.wait_for(lambda: user.window.mixer.microphone.route.is_flowing, "the microphone")


def test_the_options_are_remembered_and_hidden_needs_a_tray(display, server, tmp_path):
    before, environment = routing(), {**os.environ, **display.environment}
    both = "--system", "--preset", "6.toml", "--virtual-mic", "--mic-preset", "12.toml", "--input", "room"
    with playing(tmp_path, MUSIC_HZ, "--client-name=Music"), playing(tmp_path, VOICE_HZ, "--device=room"):
        for arguments in ([*both, "--program-preset", "music=12.toml"], ["--hidden"]):
            with Live(tmp_path, *arguments, command="gui", env=environment) as live:
                settles_at(SPEAKERS, MUSIC_HZ, -18)
                settles_at("partita_mic", VOICE_HZ, -12)
                wait_for(lambda: display.find_windows("6 down"), "the window")
                live.stop()
            assert routing() == before


def test_a_switch_that_fails_says_why_and_the_tray_keeps_the_window_within_reach(display, server):
    state = {
        "input": strip(on=True, devices=DeviceRequest(demo=True)),
        "microphone": strip(devices=DeviceRequest(input="a headset")),
    }
    tray = "trayer", "--edge", "top", "--align", "right", "--widthtype", "pixel", "--width", 40, "--height", 32
    with (
        started(*tray, env={**os.environ, **display.environment}, stderr=subprocess.DEVNULL) as trayer,
        opened(display, state) as user,
    ):
        window, panel = user.window, user.window.system

        def reach_icon():
            icon = next(each for each in QApplication.topLevelWidgets() if each.inherits("QSystemTrayIconSys"))
            user.do("mousemove", 0, 800, "mousemove", *(point := user.on(icon)))
            return icon.underMouse() and point

        def on_icon():
            """The tray takes the icon in, and places it, in its own time."""
            return user.wait_for(reach_icon, "the icon under the pointer")

        user.click(user.on(switch := panel.buttons[window.mixer.microphone]))
        user.wait_for(lambda: "no input called 'a headset'" in window.notice.label.text(), "the notice")
        user.wait_for(lambda: window.mixer.input.is_on and not switch.isChecked(), "off")
        assert panel.bar.input.isVisibleTo(window.route_flyout)

        user.wait_for(lambda: panel.tray.exists, "the icon")
        pick_in_desktop_menu(user, "Start at login")
        assert is_installed("login")
        pick_in_desktop_menu(user, "Close to the tray")
        ask_to_close(display, window)
        user.wait_for(lambda: panel.is_asleep, "the window to hide")
        for part in (window.analyser, window.overlays, window.rack, window.document):
            assert not any(timer.isActive() for timer in part.findChildren(QTimer))
        user.click(on_icon(), button=3)
        user.pick(panel.tray_menu, "Bypass")
        assert window.mixer.input.session.bypass
        user.click(on_icon(), button=3)
        user.pick(panel.tray_menu, "Presets")
        user.pick(panel.tray_presets, load_preset("loudness").name)
        assert user.preset == load_preset("loudness")
        user.click(on_icon())
        user.wait_for(lambda: window.isVisible() and window.overlays.findChild(QTimer).isActive(), "the window")
        assert window.close()  # As Quit does.

        window.show()
        panel.tray.show_window(False)
        trayer.kill()
        user.wait_for(window.isVisible, "the window, now that the tray has gone")


def test_a_program_has_its_own_switch_and_preset_and_only_a_window_in_sight_keeps_an_engine_awake(
    display, server, tmp_path
):
    state = MixerState({"output": strip(Preset(preamp_db=-6), on=True)}, excluded=("old game",))
    with opened(display, state, "output") as user:
        window, listed = user.window, user.window.system.bar.programs.rows
        with playing(tmp_path, MUSIC_HZ, "--client-name=R&B <b>"):
            hears(user, SPEAKERS, MUSIC_HZ, -6)
            user.wait_for(lambda: len(listed) == 2, "the list")
            assert {names[0]: row.box.isChecked() for names, row in listed.items()} == {
                "old game": False,
                "R&B <b>": True,
            }
            row = next(row for row in listed.values() if row.box.isChecked())
            user.choose(row.preset, "New preset")
            user.photograph("programs")
            user.type_into(window.top_bar.preamp, "-4")
            hears(user, SPEAKERS, MUSIC_HZ, -10)
            assert restored(window.mixer).strips["program:R&B <b>"].preset.text.preset.preamp_db == -4
            user.choose(row.preset, "No preset of its own")
            hears(user, SPEAKERS, MUSIC_HZ, -6)
            user.on(row.box)
            corner = row.box.mapToGlobal(row.box.rect().topLeft())
            user.click((corner.x() + 8, corner.y() + row.box.height() // 2))
            hears(user, SPEAKERS, MUSIC_HZ, 0)
        assert window.mixer.state().excluded == ("old game", "R&B <b>")
        assert window.session.wiring.is_needed
        granted = subprocess.run(["chrt", "--fifo", "1", "true"], capture_output=True).returncode == 0
        assert not granted or window.status_line.figures.text().endswith("Real-time")
        window.system.tray.findChild(QTimer).stop()  # With no tray, it would bring the window back.
        window.hide()
        user.wait_for(lambda: all(row["corked"] for row in rows("sink-inputs")), "the engine to rest")
        timers = window.findChildren(QTimer)
        user.wait_for(
            lambda: all(each.interval() >= 500 for each in timers if each.isActive() and not each.isSingleShot()),
            "slow timers",
        )
        window.show()
        user.wait_for(lambda: not window.session.is_resting, "the engine to wake")
        assert min(each.interval() for each in timers if each.isActive()) < 100


def ask_to_close(display, window):
    """What a window manager sends for the title bar's button."""
    x11 = ctypes.CDLL("libX11.so.6")
    x11.XOpenDisplay.restype, x11.XInternAtom.restype = ctypes.c_void_p, ctypes.c_long
    server, target = ctypes.c_void_p(x11.XOpenDisplay(display.name.encode())), int(window.winId())
    protocols, delete = (x11.XInternAtom(server, name, 0) for name in (b"WM_PROTOCOLS", b"WM_DELETE_WINDOW"))
    client_message = (ctypes.c_long * 24)(33, 0, 0, 0, target, protocols, 32, delete)
    x11.XSendEvent(server, ctypes.c_long(target), 0, ctypes.c_long(0), client_message)
    x11.XCloseDisplay(server)
