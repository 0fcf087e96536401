"""The life of a binary plugin, whatever its format."""

import abc

from partita.engine.base.arrays import Samples
from partita.engine.effects.effect import Effect, PluginError
from partita.engine.effects.hosting.routing import Layout, Router

SETTLING_FRAMES = 64
_LONGEST_RUN_FRAMES = 4096  # Some plugins have buffers of a fixed size.


class Hosted(Effect):
    """As many copies of a plugin as the channels need, behind one set of parameters."""

    _layout: Layout
    _router: Router
    _rate_hz: int
    _has_heard_sound = False

    def prepare(self, rate_hz: int, channels: int, most_frames: int) -> None:
        # Convolvers want a power of two as the longest block, though they take shorter ones.
        block_frames = min(max(1 << (most_frames - 1).bit_length(), SETTLING_FRAMES), _LONGEST_RUN_FRAMES)
        self._rate_hz = rate_hz
        self._router = Router(self._layout, channels, block_frames)
        try:
            self._make_copies()
        except PluginError:
            self.close()
            raise

    def process(self, block: Samples) -> None:
        self._has_heard_sound = True
        router = self._router
        for start in range(0, block.shape[1], router.block_frames):
            part = block[:, start : start + router.block_frames]
            router.send(part)
            self._run(part.shape[1])
            router.receive(part)

    def reset(self) -> None:
        if self._has_heard_sound:
            self._forget()
            self._has_heard_sound = False
        self._router.silence()
        self._settle()

    def _forget(self) -> None:
        """Start again with new copies. Many plugins keep their delay lines, and any NaN, when told to reset."""
        state = self.save_state()
        self.close()
        self._make_copies()
        self.load_state(state)

    @abc.abstractmethod
    def _make_copies(self) -> None:
        """Make the copies, connected to the router and ready to run."""

    @abc.abstractmethod
    def _settle(self) -> None:
        """Let the copies take up the parameters and the state, and learn their latency."""

    @abc.abstractmethod
    def _run(self, frames: int) -> None:
        """Run every copy on the router's buffers. Audio thread."""
