"""The sound file: opening it, its transport, and rendering it."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtGui import QMouseEvent
from PyQt6.QtWidgets import QSlider, QStyle, QWidget

from partita.engine import InputError
from partita.engine.base.atomic import check_not_read
from partita.engine.editing import inserts
from partita.engine.mixer.mixer import Mixer
from partita.engine.offline.rendering import render_from
from partita.engine.soundfiles.audio_file import FILM_SUFFIXES, AudioReader
from partita.ui.document import Document
from partita.ui.kit.dialogs import AskPath, ask_sound_path
from partita.ui.kit.job import Completion, JobBanner, JobProgress
from partita.ui.kit.menu import Menu
from partita.ui.kit.notices import Say
from partita.ui.kit.widgets import Bar, button, plain_label, small_button

_LONGEST_DROPPED_IMPULSE_S = 2.0
_STEPS_PER_S = 10
_SKIP_S = 5


def is_long_sound(path: Path) -> bool:
    """Whether a dropped file is meant to be played, and is no impulse response or EQ file."""
    try:
        with AudioReader(path) as reader:
            is_recording = reader.container in ("M4A", "MATROSKA") or reader.subtype in ("AAC", "LOSSY")
            return is_recording or bool(reader.left_out) or reader.frames > _LONGEST_DROPPED_IMPULSE_S * reader.rate_hz
    except InputError:  # Trying to play it names the true cause.
        return path.suffix[1:].casefold() in ("m4a", "m4b", *FILM_SUFFIXES)


class _SeekBar(QSlider):
    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        """A click goes straight to its place, and not a page towards it."""
        if event and event.button() == Qt.MouseButton.LeftButton:
            self.setValue(QStyle.sliderValueFromPosition(0, self.maximum(), event.pos().x(), self.width()))
        super().mousePressEvent(event)


class FileBar(Bar):
    """The transport bar, which shows while a file is open, whichever strip is on show."""

    def __init__(
        self,
        mixer: Mixer,
        document: Document,
        job: JobBanner,
        say: Say,
        ask_path: AskPath,
        on_open: Callable[[], None],
        close: Callable[[], None],
    ) -> None:
        """`on_open` is told that a file has begun to play, and `close` turns the file's strip off."""
        super().__init__(margins_px=(12, 3))
        self._mixer, self._session, self._document, self._job, self._say = mixer, mixer.file.session, document, job, say
        self._on_open = on_open
        self._ask_path = ask_path
        self.rendering: Path | None = None
        self.folder = Path(name).parent if (name := mixer.file.devices.file) else Path.home()
        self.play = button("Pause", "Play or pause the file (Space)", lambda _: self._play_or_pause())
        self.play.setMinimumWidth(self.play.sizeHint().width())
        self.loop = button("Loop", "Start again at the end", self._set_loop, checkable=True)
        self.timeline, self.clock = _SeekBar(Qt.Orientation.Horizontal), plain_label(style="caption")
        self.timeline.setAccessibleName("Position in the file")
        self.timeline.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.timeline.setSingleStep(_STEPS_PER_S)
        self.timeline.setPageStep(_SKIP_S * _STEPS_PER_S)
        self.timeline.setTracking(False)
        self.timeline.valueChanged.connect(lambda step: self._session.play_file(from_s=step / _STEPS_PER_S))
        self.export = button("Render…", "Write the whole file through the preset", lambda _: self._ask_to_render())
        self.eject = small_button("×", "Close the file", lambda _: close())
        for each in (self.play, self.loop, self.timeline, self.clock, self.export, self.eject):
            self.add(each, stretch=int(each is self.timeline))
        self.hide()

    def fill(self, sound: Menu, plot: QWidget) -> None:
        session = self._session
        sound.addSeparator()
        sound.add("&Play a sound file…", "Ctrl+Shift+O", self.ask_and_open)
        menu = Menu("&Transport", sound, plot)
        sound.addMenu(menu)
        menu.add("&Play or pause the file", "Space", self._play_or_pause, self._has_file).setAutoRepeat(False)
        menu.add(f"&Back {_SKIP_S} s", "J", lambda: self._skip(-_SKIP_S), self._has_file)
        menu.add(f"&Forward {_SKIP_S} s", "K", lambda: self._skip(_SKIP_S), self._has_file)
        menu.switch("&Loop", "", lambda: session.transport.loop, self._set_loop, self._has_file)
        sound.add("Re&nder the file…", "Ctrl+Shift+E", self._ask_to_render, self._can_render)

    def ask_and_open(self) -> None:
        if path := ask_sound_path(self, "Play a sound file", self.folder):
            self.open(path)

    def open(self, path: Path) -> None:
        try:
            self._mixer.file.open_file(path, like=self._mixer.input.devices)
        except InputError as error:
            self._say(str(error))
        else:
            self.folder = path.absolute().parent
            self._on_open()

    def render_to(self, target: Path) -> None:
        """Start to render the file, with the filter in a child process. What does not run live is left out."""
        document, plugins = self._document, self._session.plugins
        document.show(self._mixer.file)
        source, preset = Path(self._session.request.file or ""), document.with_plugin_states()
        barred = plugins.broken | plugins.untrusted(preset)
        left_out = {
            place: insert.plugin
            for place, insert in inserts.placed(preset)
            if insert.plugin in barred or ((status := document.status(place)) and status.error)
        }
        for place in reversed(left_out):
            preset = inserts.remove(preset, place)
        warnings = [f"{plugin} is not running, and was left out." for plugin in dict.fromkeys(left_out.values())]
        warnings += ["Bypass is on, but the preset was applied."] * self._session.bypass

        def work(task: JobProgress) -> Completion:
            check_not_read(target, [source])
            with AudioReader(source) as reader:
                result = render_from(reader, target, preset, None, task.progress, isolate=True)
            notes = [f"Warning: {warning}" for warning in (*warnings, *result.warnings)]
            return lambda: self._say(f"Rendered “{target.name}”.", *notes)

        self.rendering = target
        self._job.start(f"Rendering “{target.name}”", work)

    def refresh(self) -> None:
        session, engine_status, timeline = self._session, self._session.engine_status, self.timeline
        self.setVisible(self._has_file())
        if not self._has_file():
            return
        self.play.setText("Pause" if session.plays_file else "Play")
        self.play.setAccessibleName(self.play.text())
        self.loop.setChecked(session.transport.loop)
        self.export.setEnabled(self._can_render())
        if not timeline.isSliderDown():
            with QSignalBlocker(timeline):
                timeline.setMaximum(round(engine_status.file_duration_s * _STEPS_PER_S))
                timeline.setValue(round(engine_status.file_position_s * _STEPS_PER_S))
        self.clock.setText(f"{_clock(timeline.sliderPosition())} / {_clock(timeline.maximum())}")

    def _has_file(self) -> bool:
        return self._mixer.file.is_on

    def _can_render(self) -> bool:
        return self._has_file() and self._job.idle

    def _play_or_pause(self) -> None:
        if self._session.transport.playing and not self._session.plays_file:  # It has reached the end.
            self._session.play_file(playing=True, from_s=0)
        else:
            self._session.play_file(playing=not self._session.transport.playing)

    def _set_loop(self, on: bool) -> None:
        self._session.play_file(loop=on)

    def _skip(self, by_s: float) -> None:
        engine_status = self._session.engine_status
        self._session.play_file(from_s=min(engine_status.file_position_s + by_s, engine_status.file_duration_s))

    def _ask_to_render(self) -> None:
        source = Path(self._session.request.file or "")
        suggested = source.with_name(f"{source.stem}-partita{'.flac' if source.suffix.lower() == '.flac' else '.wav'}")
        if target := self._ask_path(
            "Render to", suggested, "Sound files (*.wav *.flac *.aiff *.ogg *.opus *.mp3 *.m4a)"
        ):
            self.render_to(target)


def _clock(steps: int) -> str:
    minutes, seconds = divmod(steps // _STEPS_PER_S, 60)
    return f"{minutes}:{seconds:02}"
