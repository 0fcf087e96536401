"""The parent's handle on one engine process."""

import time
from collections.abc import Callable
from typing import TypeVar

from partita.engine.base.child import ENDED, Child, cause_of_end
from partita.engine.base.errors import DeviceError, PartitaError
from partita.engine.live.link import messages
from partita.engine.live.link.devices import Device
from partita.engine.live.link.shared_state import SharedBlock

M = TypeVar("M")

_KILLS = (9, 15)  # SIGKILL and SIGTERM come from outside.
_ANSWER_S = 15.0
_STOP_S = 1.5


class Abandoned(Exception):
    """The caller no longer wants the answer."""


class Stalled(DeviceError):
    """The engine is stuck, so asking it to stop would only waste time."""


class Crashed(PartitaError):
    """The engine process died by its own fault."""


class EngineProcess:
    """One engine process, for a `with` block. On Linux it dies with the thread that made it."""

    def __init__(self, *, on_jack: bool = False, after_loss: bool = False, server_only: bool = False) -> None:
        """`on_jack` says that the devices will be JACK's own, and `after_loss` that the last engine `was_lost`.

        With `server_only` it knows only the sound server, and leaves PortAudio and the cards alone.
        """
        self.was_lost = False  # Whether it ended without taking leave of the audio system.
        self.shared = SharedBlock()
        environment = {"JACK_NO_START_SERVER": "1"}
        options = {"--on-jack": on_jack, "--after-loss": after_loss, "--server-only": server_only}
        flags = [flag for flag, is_set in options.items() if is_set]
        self._child = Child("partita.engine.live.realtime.worker", *flags, shared=self.shared, environment=environment)

    def __enter__(self) -> "EngineProcess":
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _trace: object) -> None:
        self._child.close(0 if kind is Stalled else _STOP_S)  # The end of its input tells the engine to fade out.
        self.was_lost = self._child.status() != 0
        if error and kind is not Crashed and self._child.last_output:  # For the log, where a crash is already.
            error.add_note(f"The engine's last output:\n{self._child.last_output}")

    def kill(self) -> None:
        self._child.kill()

    def send(self, message: object) -> None:
        """From any thread, with no wait. A dead engine is no error here: `receive` reports it."""
        self._child.send(message)

    def expect(self, kind: type[M], abandon: Callable[[], bool] = lambda: False) -> M:
        """Wait for the next message of one kind."""
        deadline_s = time.monotonic() + _ANSWER_S
        while time.monotonic() < deadline_s:
            if abandon():
                raise Abandoned
            if isinstance(message := self._checked(self._child.receive(0.05)), kind):
                return message
        raise Stalled("the audio system does not answer.")

    def interrupt(self) -> None:
        """End the wait of `receive`. Any thread."""
        self._child.interrupt()

    def receive(self, timeout_s: float) -> list[object]:
        """The messages that have come, after a wait for the first. Raises if the engine has failed or died."""
        received = self._child.receive(timeout_s), *self._child.receive_waiting()
        return [self._checked(message) for message in received if message is not None]

    def last_messages(self) -> list[object]:
        """What it sent as it ended. For after the `with` block."""
        return self._child.receive_waiting()

    def _checked(self, message: object) -> object:
        if message is ENDED:
            status = self._child.status(_STOP_S) or 0
            raise (PartitaError if -status in _KILLS else Crashed)(
                f"the engine process ended ({cause_of_end(status)})."
            )
        if isinstance(message, messages.Failed):
            raise message.error
        return message


def list_devices() -> tuple[Device, ...]:
    """The devices now. PortAudio lists them only as it starts, so each look takes a new process."""
    with EngineProcess() as engine:
        return engine.expect(messages.Devices).devices
