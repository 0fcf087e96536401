"""The mixer, which owns the strips."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Self

from partita.engine.base.errors import InputError
from partita.engine.live.notice import Notice
from partita.engine.mixer.desktop_strips import MicrophoneStrip, OutputStrip, ProgramStrip
from partita.engine.mixer.device_strips import FileStrip, InputStrip
from partita.engine.mixer.open_preset import OpenPreset
from partita.engine.mixer.state import FILE, INPUT, MICROPHONE, OUTPUT, PROGRAM_PREFIX, MixerState, StripState
from partita.engine.mixer.strip import Strip, SwitchedStrip
from partita.engine.preset.settings import Preset

MOST_PROGRAMS = 8


class Safety(NamedTuple):
    """Which of the guards on the strips' outputs are on."""

    limiter: bool = True
    feedback_guard: bool = True


class Mixer:
    """Independent strips, one for each sound. Use it in a `with` block, and from one thread, which calls `poll`.

    It starts the strips that `starts` names, at first those that were on. `on_news` is called, on any thread, when it
    should be polled early. `keep_unsaved` gets each edited preset that another displaces with no question asked.
    Strips with no preset get `first`. `attended` is for a window, as for a `Strip`.
    """

    def __init__(
        self, state: MixerState, first: Preset, *, attended: bool, clock_s: Callable[[], float] = time.monotonic
    ) -> None:
        self.on_news: Callable[[], None] = lambda: None
        self.keep_unsaved: Callable[[Preset], None] = lambda _: None
        self.safety, self._clock_s = Safety(), clock_s
        stored = dict.fromkeys((OUTPUT, MICROPHONE, INPUT, FILE), StripState()) | state.strips
        self.output = OutputStrip(stored[OUTPUT], first, clock_s, attended=attended)
        self.microphone = MicrophoneStrip(stored[MICROPHONE], first, clock_s, attended=attended)
        self.input = InputStrip(stored[INPUT], first, clock_s, attended=attended)
        self.file = FileStrip(stored[FILE], first, clock_s, attended=attended)
        self.programs: list[ProgramStrip] = []
        self.starts = [strip for strip in self.switched if stored[strip.name].on]
        self.output.waiting = {tied: OpenPreset.restore(each) for tied, each in state.tied.items()}
        self.output.route.router.excluded = state.excluded
        self.microphone.route.monitored = state.monitored or None
        self.file.session.play_file(loop=state.loop)
        self._sessions = contextlib.ExitStack()
        for strip in self.switched:
            self._adopt(strip)
        for name in [name for name in stored if name.startswith(PROGRAM_PREFIX)][:MOST_PROGRAMS]:
            self._add_program(name.removeprefix(PROGRAM_PREFIX), stored[name])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._sessions:
            for strip in self.switched:
                strip.turn_off()
            for strip in self.switched:
                strip.join()
            for each in self.strips:
                each.session.close()

    @property
    def switched(self) -> tuple[SwitchedStrip, ...]:
        """The four that are always there, the most important first."""
        return self.output, self.microphone, self.file, self.input

    @property
    def strips(self) -> list[Strip]:
        return [*self.switched, *self.programs]

    @property
    def running(self) -> list[Strip]:
        return [strip for strip in self.strips if strip.is_on]

    @property
    def main(self) -> SwitchedStrip:
        """The strip that is meant where none is named: the first of `switched` that is on."""
        return next((strip for strip in self.switched if strip.is_on), self.input)

    @property
    def first_started(self) -> SwitchedStrip:
        """The strip that a run's options are about."""
        return self.starts[0] if self.starts else self.input

    def named(self, name: str) -> Strip | None:
        return next((strip for strip in self.strips if strip.name.casefold() == name.casefold()), None)

    def load(self, strip: Strip, opened: OpenPreset) -> None:
        """Give a strip another preset, with no question asked."""
        if strip.open.modified and strip.preset != opened.preset:
            self.keep_unsaved(strip.preset)
        strip.load(opened)

    def set_program(self, program: str, opened: OpenPreset) -> ProgramStrip:
        """Give a preset to the programs whose names contain `program`."""
        if not program.strip():
            raise InputError("a program's preset needs a part of that program's name.")
        if not isinstance(strip := self.named(PROGRAM_PREFIX + program), ProgramStrip):
            if len(self.programs) == MOST_PROGRAMS:
                raise InputError(f"up to {MOST_PROGRAMS} programs can have a preset. Take one away first.")
            strip = self._add_program(program, StripState())
        self.load(strip, opened)
        return strip

    def remove_program(self, strip: ProgramStrip) -> None:
        """Its idle threads stay until the mixer ends, since the route first moves its programs away."""
        for side in (strip.open, strip.open.other):
            if side and side.modified:
                self.keep_unsaved(side.preset)
        strip.session.stop_recording()
        self.programs.remove(strip)
        self._route_programs()

    def exclude(self, names: tuple[str, ...]) -> None:
        """Leave alone each program whose name contains one of these, and no other."""
        self.output.route.router.excluded = names
        self.output.route.wake()

    def set_safety(self, safety: Safety) -> None:
        self.safety = safety
        for strip in self.switched:
            strip.session.output.limiter, strip.session.output.feedback_guard = safety

    def allow_plugin(self, plugin: str) -> None:
        for strip in self.strips:
            strip.session.allow_plugin(plugin)

    def poll(self, *, keeps_presets: bool = False) -> float:
        """Follow the ties and the presets' files, unless it `keeps_presets`. Return the seconds until the next poll."""
        return min(strip.poll(keeps_preset=keeps_presets) for strip in self.strips)

    def take_notices(self, subject: Strip) -> list[Notice]:
        """Those of another strip than `subject` begin with its title, and have the source "mixer"."""
        return [
            notice if strip is subject else replace(notice, text=f"{strip.title}: {notice.text}", source="mixer")
            for strip in self.strips
            for notice in strip.session.take_notices()
        ]

    def state(self) -> MixerState:
        return MixerState(
            {strip.name: strip.state() for strip in self.strips},
            {tied: opened.stored() for tied, opened in self.output.edited_ties().items()},
            self.output.route.router.excluded,
            self.microphone.route.monitored or (),
            self.file.session.transport.loop,
        )

    def _adopt(self, strip: Strip) -> None:
        strip.session.on_news = lambda: self.on_news()  # It may be set later.
        self._sessions.enter_context(strip.session)

    def _add_program(self, program: str, state: StripState) -> ProgramStrip:
        self.programs.append(strip := ProgramStrip(program, state, self.output, self._clock_s))
        strip.session.plugins.trusted = self.output.session.plugins.trusted
        self._adopt(strip)
        self._route_programs()
        return strip

    def _route_programs(self) -> None:
        self.output.route.programs = tuple(strip.route for strip in self.programs)
        self.output.route.wake()
