"""What the window takes a file for."""

import pytest
import soundfile
from PyQt6.QtWidgets import QAbstractItemView

from partita.engine import Preset
from partita.engine.live.link.devices import DeviceRequest
from partita.ui.files.preset_browser import PresetBrowser
from support.signals import noise
from support.sounds import ffmpeg
from support.window import open_window

pytestmark = pytest.mark.server


def test_a_short_memo_is_played_and_a_mute_film_is_refused_as_one(display, tmp_path):
    soundfile.write(tmp_path / "in.wav", noise(24_000), 48_000)
    ffmpeg(f"-i {tmp_path / 'in.wav'} {tmp_path / 'memo.wma'}")
    ffmpeg(f"-f lavfi -i testsrc=s=32x32:d=0.2 {tmp_path / 'mute.webm'}")
    with open_window(display, Preset(), devices=DeviceRequest(demo=True, output="none")) as user:
        user.drop(tmp_path / "mute.webm")
        user.wait_for(lambda: "no sound track" in user.window.notice.label.text(), "the cause")
        user.drop(tmp_path / "memo.wma")
        user.wait_for(lambda: user.window.session.request.file == str(tmp_path / "memo.wma"), "the memo")


def test_the_browser_lists_every_tools_files(display, tmp_path):
    wanted = ["a.PEACE", "b.yml", "c.conf", "d.irs", "e.vdc", "f.xml", "g.cfg", "equalizerrc"]
    for name in (*wanted, "photo.jpg"):
        (tmp_path / name).touch()
    browser = PresetBrowser(None, [], tmp_path)
    view = browser.findChild(QAbstractItemView).model()
    shown = {view.index(row, 0).data() for row in range(view.rowCount())}
    assert shown >= set(wanted) and "photo.jpg" not in shown
