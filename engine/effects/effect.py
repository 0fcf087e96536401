"""The one interface behind every effect, built in or hosted."""

import abc
from dataclasses import dataclass

from partita.engine.base.arrays import Samples
from partita.engine.base.errors import InputError


class PluginError(InputError):
    """A plugin that is missing, or that cannot be loaded or run. The text gives the reason."""


@dataclass(frozen=True)
class Parameter:
    """A control, in the plugin's own units. `choices` pairs each label of a list with its value."""

    symbol: str
    name: str
    minimum: float
    maximum: float
    default: float
    unit: str = ""
    logarithmic: bool = False
    integer: bool = False
    toggle: bool = False
    choices: tuple[tuple[str, float], ...] = ()


class Effect(abc.ABC):
    """An audio effect. Its life is: made, `prepare`, `load_state`, `set_parameter`, `reset`, then `process`.

    Unless a method says "audio thread", the host calls it on the thread that made the effect.
    """

    name: str = ""
    parameters: tuple[Parameter, ...] = ()

    @abc.abstractmethod
    def prepare(self, rate_hz: int, channels: int, most_frames: int) -> None:
        """Take all the memory needed for blocks of up to `most_frames`. Called once."""

    @abc.abstractmethod
    def process(self, block: Samples) -> None:
        """Change (channels, frames) in place. Each row is contiguous. Audio thread."""

    @abc.abstractmethod
    def set_parameter(self, symbol: str, value: float) -> None:
        """Set a value that is within its range. It may be called while `process` runs on the audio thread."""

    @abc.abstractmethod
    def get_parameter(self, symbol: str) -> float:
        """A parameter's present value."""

    @abc.abstractmethod
    def reset(self) -> None:
        """Forget all past sound, and keep the parameters and the state. Never called while `process` runs."""

    @property
    def latency_frames(self) -> int:
        """The delay that the host should make up for. It is right from `reset` on. Any thread."""
        return 0

    @property
    def gain_reduction_db(self) -> float | None:
        """How far the effect is turning the sound down now, from 0 up, or None if it cannot tell. Any thread."""
        return None

    def save_state(self) -> bytes:
        """Whatever the parameters do not hold. It may be called while `process` runs."""
        return b""

    def load_state(self, state: bytes) -> None:  # noqa: B027 (optional)
        """Take back what `save_state` gave. Never called while `process` runs."""

    def idle(self) -> None:  # noqa: B027 (optional)
        """Do work that `process` has put off. Called often, and it may be while `process` runs."""

    def close(self) -> None:  # noqa: B027 (optional)
        """Let go of everything. No call follows."""
