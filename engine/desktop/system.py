"""Everything that the computer plays, through Partita to the real output.

The real output stays the server's default, and the programs' streams are moved into a sink of ours. So the volume
keys, the desktop's choice of device and its following of headphones all work as ever, and no volume is ours to restore.
"""

import time

from partita.engine.base.errors import DeviceError, InputError
from partita.engine.desktop import loopback
from partita.engine.desktop.leftovers import Before, hand_back
from partita.engine.desktop.server import SYSTEM_SINK, Endpoint, Kind, Server, Side, Stream, find_endpoint, is_own
from partita.engine.desktop.switch import STEREO, Switch
from partita.engine.desktop.ties import TieWatcher
from partita.engine.live.link.devices import DeviceRequest
from partita.engine.live.session import LiveSession

_QUAD = (*STEREO, "rear-left", "rear-right")
_SURROUND = (*_QUAD, "front-center", "lfe")
_CHANNEL_MAPS = {1: STEREO, 2: STEREO, 4: _QUAD, 6: _SURROUND, 8: (*_SURROUND, "side-left", "side-right")}  # ALSA's.
_GRACE_S = 2.0  # An engine that restarts is back sooner, and a short gap is better than a burst with no correction.


class SystemSound(Switch):
    """`outputs` are the real outputs, and `output` is the one in use. Both are known once `is_ready`.

    The `output` argument is part of a name. That device is the default for as long as the switch is on.
    """

    _ROLE = "system"
    _WHAT = "the computer's sound"

    def __init__(self, session: LiveSession, output: str | None = None) -> None:
        super().__init__(session)
        self.outputs: tuple[Endpoint, ...] = ()
        self.output: Endpoint | None = None
        self._named = output
        self._wish: Endpoint | None = None
        self._ties = TieWatcher(session.notify)
        self._capture: tuple[Endpoint, Endpoint] | None = None
        self._flowed_s = -_GRACE_S

    def choose_output(self, output: Endpoint) -> None:
        """Make one of `outputs` the desktop's default. That is the user's own choice, and it outlasts Partita."""
        self._wish = output

    def tied_preset(self) -> str | None:
        """The preset that is tied to `output`, for `load_preset`. Poll it: the output and the ties may both change."""
        output = self.output
        return self._ties.preset_for(output) if output and self.is_on else None

    def _choose(self, server: Server, sinks: Side, sources: Side) -> None:
        self.outputs, old = sinks.real, self.output
        if not self.outputs:
            raise DeviceError("the sound server has no output device.")
        if self._named and not self._was_ready:
            chosen = find_endpoint(self.outputs, self._named, "output")
            self._before = Before(sinks.default, chosen.name)
            server.set_default("sink", chosen.name)
            self._await_default(server, chosen.name)
            self.output = chosen
            return
        if wish := self._wish:
            self._wish, self._before = None, Before()
            server.set_default("sink", wish.name)
        if self._before.chosen_sink != sinks.default and not is_own(sinks.default):
            self._before = Before()
        by_name = {output.name: output for output in self.outputs}
        new = by_name.get(sinks.default) or by_name.get(old.name if old else "") or self.outputs[0]
        if is_own(sinks.default):  # The volume keys would turn our sink and not the device.
            server.set_default("sink", new.name)
        if old and new.name != old.name:
            self._free_filter(server, sinks, new, by_name.get(old.name))
        self.output = new

    def _free_filter(self, server: Server, sinks: Side, new: Endpoint, old: Endpoint | None) -> None:
        """If the new output is a filter whose own stream plays into us, playing into it would close a loop."""
        ours = sinks.named(SYSTEM_SINK)
        target = old or next((output for output in self.outputs if output != new), None)
        for stream in sinks.streams:
            if ours and target and stream.device_index == ours.index and stream.family & new.family:
                server.move("sink", stream, target)

    @staticmethod
    def _await_default(server: Server, name: str) -> None:
        deadline_s = time.monotonic() + _GRACE_S
        while server.look("sink").default != name and time.monotonic() < deadline_s:
            time.sleep(0.01)

    def _build(self, server: Server) -> DeviceRequest:
        assert self.output
        speakers = self.output.channel_map
        fits = set(speakers) == set(_CHANNEL_MAPS.get(len(speakers), ()))
        channels = self.own_request.channels or (len(speakers) if fits else 2)
        if channels not in _CHANNEL_MAPS:
            raise InputError(f"the computer's sound cannot have {channels} channels. It can have 1, 2, 4, 6 or 8.")
        self._capture, self._flowed_s = None, -_GRACE_S
        self._load_sink(server, SYSTEM_SINK, "Partita equaliser", _CHANNEL_MAPS[channels])
        return self.own_request.replace(channels=channels, demo=False, file=None)

    def _ends(self) -> dict[Kind, str]:
        assert self.output
        return {"sink": self.output.name, "source": f"{SYSTEM_SINK}.monitor"}

    def _tend(self, server: Server, sinks: Side, sources: Side) -> None:
        assert self.output
        self.session.output.feedback_guard = False  # No microphone is involved, and music may hold a note.
        ours = self._require(sinks, SYSTEM_SINK)
        if self.is_flowing:
            self._flowed_s = time.monotonic()
        if time.monotonic() - self._flowed_s < _GRACE_S:
            self._capture = self.output, ours
            for stream in sinks.streams:
                self._greet(server, stream)
        else:
            self._capture = None
            if any(stream.device_index == ours.index for stream in sinks.streams):
                hand_back(server)

    def _greet(self, server: Server, stream: Stream) -> None:
        if self._capture and not stream.owner:
            output, ours = self._capture
            if stream.device_index == output.index and not stream.family & output.family:
                server.move("sink", stream, ours)

    def _plan_cable(self) -> loopback.Plan:
        plan = self._cable_plan(self._named)
        self.output = Endpoint(plan.device.label, plan.device.name)
        self.outputs = (self.output,)
        return plan
