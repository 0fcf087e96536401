"""The engine process. Its main thread obeys the parent, and a back end's thread makes the sound."""

import contextlib
import dataclasses
import gc
import importlib
import os
import queue
import sys
import threading
import time
import traceback
from typing import IO, TYPE_CHECKING

from partita.engine.base import scheduling
from partita.engine.base.child import listen, send, take_pipes
from partita.engine.base.errors import PartitaError
from partita.engine.base.log import logger
from partita.engine.live.backends import choice
from partita.engine.live.backends.portaudio import jack_faults
from partita.engine.live.link import messages
from partita.engine.live.link.devices import Wiring

if TYPE_CHECKING:
    from partita.engine.live.realtime.live_engine import LiveEngine

_IDLE_S = 0.02
_STATUS_S = 0.05
_QUIET_S = 0.25
_HEARTBEAT_S = 1.0
_RESTING_S = 3.5
_ASK_AGAIN_S = (25.0, 120.0)  # RTKit refuses for 20 s after a burst of requests, as from engines that restart.
_MOST_NEW_OBJECTS = 2000
_EXIT_TIMEOUT_S = 1.0
_SWITCH_INTERVAL_S = 1e-4  # How long the audio thread may have to wait for one of ours.


def main(flags: list[str], shared_handle: str) -> None:
    scheduling.die_with_parent()
    requests, replies = take_pipes()
    inbox = listen(requests, messages.Quit(), _EXIT_TIMEOUT_S, status=1)
    try:
        if "--server-only" not in flags:
            _start_portaudio(flags)
        _serve(inbox, replies, shared_handle, choice.SERVERS if "--server-only" in flags else choice.BACKENDS)
    except Exception as error:
        failure = error if isinstance(error, PartitaError) else PartitaError(f"the engine failed: {error!r}")
        failure.add_note(f"In the engine:\n{traceback.format_exc()}")  # For the parent's log. Pickling drops causes.
        send(replies, messages.Failed(failure))
    finally:
        if portaudio := sys.modules.get("partita.engine.live.backends.portaudio.backend"):
            with contextlib.suppress(Exception):
                portaudio.disconnect()
        os._exit(0)  # PortAudio's exit handler can hang for minutes.


def _start_portaudio(flags: list[str]) -> None:
    if "--on-jack" in flags:
        jack_faults.hide_alsa_bridge()
    with jack_faults.releasing_server() if "--after-loss" in flags else contextlib.nullcontext():
        importlib.import_module("partita.engine.live.backends.portaudio.backend")


def _serve(
    inbox: "queue.SimpleQueue[object]", replies: IO[bytes], shared_handle: str, backends: tuple[str, ...]
) -> None:
    devices = choice.list_devices(backends)
    send(replies, messages.Devices(devices))
    if not isinstance(plan := inbox.get(), messages.PlanRoute):
        return
    route = choice.plan_route(devices, plan)
    # The heavy part is imported no sooner, so that looking for a lost device stays cheap. And no later: the answer to
    # the reply is unpickled on another thread, and two threads that import one package can deadlock.
    from partita.engine.live.link.shared_state import SharedBlock
    from partita.engine.live.realtime.live_engine import LiveEngine

    send(replies, messages.RoutePlanned(route))
    if not isinstance(start := inbox.get(), messages.Start):
        return
    # It may be an audio thread, which logs nothing.
    threading.excepthook = lambda failure: inbox.put(failure.exc_value)
    engine = LiveEngine(route, start, SharedBlock(shared_handle))
    gc.freeze()
    gc.disable()  # A collection could start on the audio thread. The control thread runs them instead.
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    engine.start()
    send(replies, messages.Started())
    try:
        _play(engine, inbox, replies)
        engine.fade_out()  # A plugin may hold up the sound while it saves.
        send(replies, messages.States(engine.processor.insert_states()))
    finally:
        engine.fade_out()
        engine.close()


def _play(engine: "LiveEngine", inbox: "queue.SimpleQueue[object]", replies: IO[bytes]) -> None:
    from partita.engine.live.realtime.gaps import await_gap

    control_threads = [thread.native_id for thread in threading.enumerate() if thread.native_id]
    raised: set[int] = set()
    rtkit_thread: threading.Thread | None = None
    asks_due_s: list[float] = []
    sent: messages.EngineStatus | None = None
    status_due_s, heartbeat_due_s, owes_status = 0.0, 0.0, True
    sent_states, states_due_s = messages.States({}), 0.0
    while True:
        # Even waking takes the GIL from a block, so wake only when there is need.
        is_busy = engine.needs_attention or owes_status or not raised or not (sent and sent.is_connected)
        wait_s = _RESTING_S if engine.is_resting else _IDLE_S if is_busy else _QUIET_S
        try:
            message, owes_status = inbox.get(timeout=wait_s), True
        except queue.Empty:
            message = None
        if isinstance(message, messages.Quit):
            return
        await_gap(engine.shared_state)
        if isinstance(message, messages.Load):
            engine.processor.load(message.program, leave_out=message.leave_out)
            send(replies, messages.Loaded())
            states_due_s = min(states_due_s, time.monotonic() + _QUIET_S)
        if isinstance(message, Exception):
            logger().error("a thread of the engine ended", exc_info=message)
            send(replies, messages.ThreadFailed(repr(message)))
        if isinstance(message, Wiring):
            engine.rewire(message)
        if isinstance(message, messages.KeepAwake):
            engine.need(message.is_needed)
        engine.update(wake=isinstance(message, messages.Load))
        if isinstance(message, messages.FileTransport) and engine.file:
            engine.file.transport = message
        if isinstance(message, messages.Relay):
            answer = engine.processor.exchange(message.place, message.plugin, message.message)
            send(replies, messages.Relay(message.place, message.plugin, answer))
        if isinstance(message, messages.AskStates):
            send(replies, messages.States(engine.processor.insert_states(), is_answer=True))
        if isinstance(message, messages.AskStatus):
            status_due_s = heartbeat_due_s = 0.0
        engine.processor.idle()
        if engine.audio_threads() != raised:
            raised = engine.audio_threads()
            scheduling.raise_priority(raised, control_threads)
            rtkit_thread = scheduling.ask_desktop_for_priority(raised, set(control_threads) - raised)
            asks_due_s = [time.monotonic() + pause_s for pause_s in _ASK_AGAIN_S] if rtkit_thread else []
        elif asks_due_s and time.monotonic() > asks_due_s[0]:
            del asks_due_s[0]
            scheduling.ask_desktop_for_priority(raised, set(control_threads) - raised)
        if time.monotonic() >= status_due_s:
            await_gap(engine.shared_state)
            is_undecided = not raised or bool(rtkit_thread and rtkit_thread.is_alive())
            status_due_s, engine_status, owes_status = time.monotonic() + _STATUS_S, engine.engine_status(), False
            if is_undecided:
                engine_status = dataclasses.replace(engine_status, is_realtime=None)
            if engine_status != sent or time.monotonic() > heartbeat_due_s:
                heartbeat_due_s, sent = time.monotonic() + _HEARTBEAT_S, engine_status
                send(replies, engine_status)
        if time.monotonic() >= states_due_s:
            await_gap(engine.shared_state)
            states_due_s = time.monotonic() + _HEARTBEAT_S
            if (states := messages.States(engine.processor.insert_states(built_in_only=True))) != sent_states:
                send(replies, sent_states := states)
        if gc.get_count()[0] > _MOST_NEW_OBJECTS:
            await_gap(engine.shared_state)
            gc.collect(1)


if __name__ == "__main__":
    main(sys.argv[1:-1], sys.argv[-1])
