"""One run of the mixer, as `partita live` and the window share it: its start, its remote controls and its end."""

import argparse
import contextlib
import math
import sys
import time
from collections.abc import Callable, Collection
from concurrent.futures import Future
from typing import Self

from partita.app.remote.channel import Message
from partita.app.remote.listener import ControlListener
from partita.app.remote.options import open_osc
from partita.app.remote.requests import MixerRequests
from partita.app.report import write_report
from partita.engine import InputError, PartitaError
from partita.engine.base.errors import as_partita_error
from partita.engine.base.log import logger
from partita.engine.desktop.leftovers import remove_stale_devices
from partita.engine.live.diagnosis import own_versions
from partita.engine.live.link.devices import may_be_late
from partita.engine.mixer.mixer import Mixer
from partita.engine.mixer.strip import QUICK_POLL_S, Strip

_DRAG_POLL_S = 0.1


class Launch:
    """Runs a mixer as the options ask, for a `with` block. Call `poll` until `is_over`, and at the mixer's news.

    The options are about `subject`. A strip among `checked` that fails before its first sound ends the run with its
    error, unless `--wait` has it wait. In a window only a wrong call does. `raise_window` answers a second start.
    """

    def __init__(self, mixer: Mixer, options: argparse.Namespace, checked: Collection[Strip]) -> None:
        self.mixer, self._options, self._checked = mixer, options, checked
        self.subject = mixer.first_started
        self.raise_window: Callable[[Message], bool] = lambda _: False
        self._has_started, self._owes_monitor = False, options.monitor
        self._listener = ControlListener(self._wake)
        self._requests = MixerRequests(mixer)
        self._unanswered: list[tuple[Strip, Future[Message]]] = []
        self._reported: dict[Strip, str] = {}
        self._end_s = math.inf

    def __enter__(self) -> Self:
        mixer, options = self.mixer, self._options
        logger().info("%s: %s", own_versions(), " ".join(sys.argv[1:]))
        with contextlib.ExitStack() as stack:
            self.osc = stack.enter_context(open_osc(options, self._wake))
            remove_stale_devices()
            if problem := stack.enter_context(self._listener).problem:
                self.subject.session.notify(problem)
            stack.push(self._write_report)
            stack.enter_context(mixer)
            if options.record:
                self.subject.session.start_recording(options.record)
            for strip in mixer.starts:
                strip.turn_on(waits=options.wait or strip not in self._checked)
            self._asked = {strip: strip.devices for strip in self._checked}
            self._stack = stack.pop_all()
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, trace: None) -> bool:
        """Ctrl-C and SIGTERM end a run in good order."""
        for _, reply in self._unanswered:
            reply.cancel()
        self._stack.__exit__(kind, error, trace)
        return kind is KeyboardInterrupt

    @property
    def is_over(self) -> bool:
        return time.monotonic() >= self._end_s

    @property
    def unproven(self) -> list[Strip]:
        """The strips whose devices were named, and may yet turn out to be mistyped."""
        return [] if self._options.wait else [each for each in self._checked if self._is_first_try(each)]

    def poll(self, *, keeps_presets: bool = False) -> float:
        """Return the seconds until the next poll. With `keeps_presets`, no strip is given another preset."""
        for request, reply in self._listener.take():
            self._answer(request, reply, keeps_presets=keeps_presets)
        main = self.mixer.main
        if self.osc and (changes := self.osc.poll(main.preset)):
            for strip in self.mixer.switched:
                strip.apply(changes, "osc") if strip is main else strip.end_drag("osc")
        wait_s = self.mixer.poll(keeps_presets=keeps_presets)
        for asked, reply in self._unanswered:
            if asked.is_settled:
                reply.set_result({})
        self._unanswered = [each for each in self._unanswered if not each[1].done()]
        self._check_start()
        if self._unanswered or main.dragging:  # A remote drag ends when no more comes.
            wait_s = min(wait_s, QUICK_POLL_S if self._unanswered else _DRAG_POLL_S)
        return max(min(wait_s, self._end_s - time.monotonic()), 0.0)

    def _wake(self) -> None:
        self.mixer.on_news()

    def _answer(self, request: Message, reply: Future[Message], *, keeps_presets: bool) -> None:
        try:
            if (action := request.get("action")) == "status":
                reply.set_result({"strips": self._requests.status()})
            elif action == "raise":
                reply.set_result({"is_raised": self.raise_window(request)})
            elif action == "quit":
                self._end_s = -math.inf
                reply.set_result({})
            else:
                self._unanswered.append((self._requests.change(request, keeps_presets=keeps_presets), reply))
        except Exception as error:  # No request may end the sound.
            logger().error("the request %.200r failed", request, exc_info=error)
            reply.set_result({"error": str(as_partita_error(error)), "is_wrong_call": isinstance(error, InputError)})

    def _check_start(self) -> None:
        options, subject = self._options, self.subject
        for strip in self._checked:
            if problem := strip.problem:
                self._check_problem(strip, problem)
            elif strip.session.has_played and self._reported.pop(strip, ""):
                strip.session.notify("the sound has started.")
        has_failed_visibly = subject.attended and (subject.problem is not None or not subject.is_on)
        if not self._has_started and (subject.session.has_played or has_failed_visibly):
            self._has_started = True
            if options.seconds is not None:
                self._end_s = min(self._end_s, time.monotonic() + options.seconds)
        if self._owes_monitor and subject.session.has_played:  # Only now is it known which output it is meant for.
            self._owes_monitor = False
            self.mixer.microphone.monitor(True)

    def _is_first_try(self, strip: Strip) -> bool:
        return not strip.session.has_played and strip.devices == self._asked[strip]

    def _check_problem(self, strip: Strip, problem: PartitaError) -> None:
        """Raise it, if it ends the run. A desktop route waits, and says so, by itself."""
        is_awaited = self._options.wait and may_be_late(problem)
        if strip.attended:
            if self._is_first_try(strip) and isinstance(problem, InputError) and not is_awaited:
                raise problem
        elif not strip.is_on:
            raise problem
        elif problem is strip.session.problem and not strip.session.has_played:
            if not is_awaited:
                raise problem
            if self._reported.get(strip) != str(problem):
                self._reported[strip] = str(problem)
                strip.session.notify(f"{problem} Partita is waiting.")

    def _write_report(self, kind: type[BaseException] | None, *_: object) -> None:
        """It is always written, unless the sound could not begin."""
        session = self.subject.session
        if self._options.report and (session.has_played or not (kind and issubclass(kind, PartitaError))):
            ignored = {"osc_ignored": self.osc.ignored} if self.osc else {}
            write_report(self._options.report, session.report() | ignored)
