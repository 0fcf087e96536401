"""What belongs to one run of an engine, from its start to its end."""

import queue
from collections import deque

from partita.engine.dsp.segments import StreamShape
from partita.engine.live.link import messages
from partita.engine.live.link.devices import Route
from partita.engine.live.link.shared_state import RESTING, SharedState
from partita.engine.live.process import EngineProcess, Stalled
from partita.engine.live.watchdog import Watchdog
from partita.engine.preset.settings import Preset
from partita.engine.rack.status import Place

_MOST_UNCONFIRMED = 2
_STATES_TIMEOUT_S = 2.0


class EngineRun:
    """An engine that has been told to start: its route, what it has loaded, and whether it keeps time.

    The supervisor's thread waits on the engine's one queue of messages. Any other may `send`, `wake` or `probe`.
    """

    def __init__(
        self, engine: EngineProcess, route: Route, shared_state: SharedState, stream: StreamShape, preset: Preset
    ) -> None:
        self.engine, self.route, self.shared_state, self.stream = engine, route, shared_state, stream
        self.loaded = preset
        self.watchdog = Watchdog()
        self._unconfirmed: deque[Preset] = deque()
        self._answers: queue.SimpleQueue[dict[Place, str]] = queue.SimpleQueue()
        self._is_needed = True

    @property
    def is_loading(self) -> bool:
        return bool(self._unconfirmed)

    @property
    def is_behind(self) -> bool:
        """Whether programs would pile up, as they do while it loads a plugin."""
        return len(self._unconfirmed) >= _MOST_UNCONFIRMED

    def send(self, message: object) -> None:
        self.engine.send(message)
        self.wake()

    def wake(self) -> None:
        """Have the supervisor look at once, and often for a while."""
        self.watchdog.hurry()
        self.engine.interrupt()

    def probe(self) -> None:
        """At rest no blocks show that the engine lives. From now until it answers, they count as due."""
        if self.watchdog.is_resting and not self.watchdog.is_probed:
            self.watchdog.is_probed = True
            self.engine.send(messages.AskStatus())
            self.engine.interrupt()

    def load(self, message: messages.Load, preset: Preset) -> None:
        self._unconfirmed.append(preset)
        self.send(message)

    def ask_states(self) -> dict[Place, str]:
        """Wait for all the plugins' states. It gives {} if the engine is silent."""
        answers = self._answers = queue.SimpleQueue()
        self.send(messages.AskStates())
        try:
            return answers.get(timeout=_STATES_TIMEOUT_S)
        except queue.Empty:
            return {}

    def receive(self, *, is_starting: bool, is_steady: bool) -> list[object]:
        """The engine's messages, after a wait for the first that ends when the next look is due."""
        with self.watchdog.waiting(is_settled=not (is_starting or self.is_loading), is_steady=is_steady) as tick_s:
            received = self.engine.receive(tick_s)
        self.watchdog.check_answers(has_answered=bool(received))
        return received

    def take(self, message: object) -> None:
        """Note a message that answers one of ours."""
        if isinstance(message, messages.Loaded):
            self.loaded = self._unconfirmed.popleft()
        elif isinstance(message, messages.States) and message.is_answer:
            self._answers.put(message.states)

    def need(self, is_needed: bool) -> None:
        """Say whether the engine must stay awake. One with wiring learns it from that."""
        if is_needed != self._is_needed and not self.route.wiring:
            self.send(messages.KeepAwake(is_needed))
        self._is_needed = is_needed

    def check_blocks(self, blocks: int, block_frames: int) -> None:
        """Raise if the sound has stopped. `blocks` have come since the last look."""
        route, may_rest = self.route, not self._is_needed and bool(self.shared_state.counters[RESTING])
        block_s = block_frames / route.rate_hz
        if self.watchdog.has_stalled(blocks, block_s, may_rest=may_rest, is_loading=self.is_loading):
            labels = dict.fromkeys(end.device.label for end in route.ends)
            where = "the sound server" if route.wiring else " and ".join(labels) or "the engine"
            raise Stalled(f"the sound from {where} has stopped.")
