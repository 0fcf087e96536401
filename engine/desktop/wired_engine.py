"""An engine that a desktop route keeps between two of the sound server's devices."""

import dataclasses
import math

from partita.engine.desktop.server import Server
from partita.engine.desktop.snapshot import Kind, ServerSnapshot
from partita.engine.live.link.devices import SERVER_DEFAULT, DeviceRequest, Wiring
from partita.engine.live.session import LiveSession

_HOLDER = "route"
_GAP_S = 0.5
_STEADY_S = 1.0  # An engine that stalls again and again must not renew its grace each time.
_GRACE_S = 3.0  # An engine that restarts is back sooner, and a short gap is better than a burst with no correction.
_START_S = 1.0  # So much more for one that we asked for, and that must design its filters anew.


class WiredEngine:
    """A session's engine, held silent while it is not where its wiring says. `is_flowing` says that sound can pass."""

    def __init__(self, session: LiveSession) -> None:
        self.session, self.is_flowing = session, False

    def start(self, request: DeviceRequest, wiring: Wiring) -> None:
        self.silence()
        self.session.set_request(request.replace(input=SERVER_DEFAULT, output=SERVER_DEFAULT), self._whole(wiring))

    def silence(self) -> None:
        self.is_flowing = False
        self.session.output.hold(_HOLDER, True)

    def stop(self) -> None:
        self.silence()
        self.session.stop()

    def release(self) -> None:
        self.session.output.hold(_HOLDER, False)

    def update(self, server: Server, wiring: Wiring, sinks: ServerSnapshot, sources: ServerSnapshot) -> None:
        session = self.session
        session.rewire(self._whole(wiring))
        in_place = bool(server.graph) or self._place(server, wiring, {"sink": sinks, "source": sources})
        session.output.hold(_HOLDER, wiring.lacks_source or not in_place)
        has_blocks = session.shared_state is not None and session.silent_s < _GAP_S
        self.is_flowing = has_blocks and session.engine_status.is_connected and not session.output.is_held

    def _whole(self, wiring: Wiring) -> Wiring:
        is_needed = wiring.is_needed or self.session.is_watched_or_recorded
        return dataclasses.replace(wiring, is_needed=is_needed and not wiring.lacks_source)

    def _place(self, server: Server, wiring: Wiring, sides: dict[Kind, ServerSnapshot]) -> bool:
        """The server moves streams as devices and defaults change, and could make a loop of ours."""
        in_place = True
        ends: dict[Kind, str] = {"sink": wiring.sink, "source": wiring.source}
        for kind, name in ends.items():
            if not name:
                continue
            device = sides[kind].require(name)
            streams = [stream for stream in sides[kind].streams if stream.owner == wiring.owner]
            in_place &= bool(streams)
            for stream in streams:
                if stream.device_index != device.index:
                    self.silence()
                    in_place = False
                    # PipeWire lists a new stream before it links it. Moved then, it may end on the speakers' monitor.
                    if any(other.index == stream.device_index for other in sides[kind].devices):
                        server.move(kind, stream, device)
        return in_place


class CaptureTimer:
    """Decides whether programs should play into an engine: while it flows, and through a short gap."""

    def __init__(self) -> None:
        self.is_capturing = False
        self._flowed_s = self._broken_s = -math.inf

    def restart(self, now_s: float) -> None:
        """A new engine has been asked for. Programs that are captured wait for it."""
        self._broken_s, self._flowed_s = -math.inf, now_s + _START_S if self.is_capturing else -math.inf

    def update(self, now_s: float, *, is_flowing: bool, silent_s: float, is_muted: bool = False) -> bool:
        """`silent_s` is for how long blocks have been due. Behind a mute, programs stay captured whatever happens."""
        last_block_s = now_s - silent_s
        if is_flowing and last_block_s - self._broken_s > _STEADY_S:
            self._flowed_s = last_block_s
        elif not is_flowing and self._flowed_s > -math.inf:
            self._broken_s = now_s
        self.is_capturing = is_muted or now_s - self._flowed_s < _GRACE_S or (is_flowing and self.is_capturing)
        return self.is_capturing
