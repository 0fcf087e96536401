"""Which playing programs pass through Partita, and the choices of device that moving them would erase."""

import time
from collections.abc import Callable, Iterable

from partita.engine.desktop.policy import SessionPolicy
from partita.engine.desktop.server import Server
from partita.engine.desktop.snapshot import NO_INDEX, ClientStream, Endpoint, ServerSnapshot
from partita.engine.live.link.sound_server import is_for_programs, is_real

_SETTLE_S = 1.0  # After a change of output, streams that follow the default take a moment to do so.
_MOVE_S = 2.0
_AGAIN_S = 10.0
_OWN_NAME = "Partita"  # That of the streams of the live input and the file, which play to their own devices.


def is_named(names: Iterable[str], parts: Iterable[str]) -> bool:
    """Whether one of a program's names contains one of these, in any letter case."""
    return any(part and part.casefold() in name.casefold() for name in names for part in parts)


class StreamRouter:
    """Moves programs' streams into Partita's sinks and back. Other threads may only set `excluded` and read `playing`.

    A server keeps one choice of device for each program, and a move into Partita replaces it. So `homes` has, by
    stream, the device that a program had chosen and that is now the default. It goes back when that is so no more.
    """

    def __init__(self, notify: Callable[[str], None]) -> None:
        self.excluded: tuple[str, ...] = ()
        self.playing: tuple[tuple[str, ...], ...] = ()
        self.homes: dict[int, str] = {}
        self._notify = notify
        self._choices: dict[str, str] = {}  # By the server's key for a program, for its later streams.
        self._seen_on: dict[int, str] = {}
        self._elsewhere: dict[int, str] = {}
        self._asked_s: dict[int, float] = {}
        self._stuck_s: dict[int, float] = {}
        self._recorded: set[int] = set()
        self._following: set[int] = set()
        self._reported: set[str] = set()
        self._output, self._output_s = "", 0.0

    @property
    def is_moving(self) -> bool:
        return bool(self._asked_s) or time.monotonic() - self._output_s < 2 * _SETTLE_S

    def leaves_alone(self, names: tuple[str, ...]) -> bool:
        return _OWN_NAME in names[:1] or is_named(names, self.excluded)

    def routed(self, sinks: ServerSnapshot, output: Endpoint) -> list[ClientStream]:
        """The streams that pass through Partita, or would if its engines ran."""
        ours = {sink.index for sink in sinks.for_programs}
        return [
            stream
            for stream in sinks.streams
            if not stream.owner
            and (stream.device_index in ours or (self._belongs(stream, output) and stream.index not in self._stuck_s))
        ]

    def note(self, sinks: ServerSnapshot, output: Endpoint) -> None:
        """Learn from where the streams are now."""
        now_s, devices = time.monotonic(), {device.index: device.name for device in sinks.devices}
        if output.name != self._output:
            self._output, self._output_s = output.name, now_s
        streams = {stream.index: stream for stream in sinks.streams if not stream.owner}
        for known in (self.homes, self._seen_on, self._elsewhere, self._asked_s, self._stuck_s):
            for index in known.keys() - streams.keys():
                del known[index]
        here = {output.index, *(sink.index for sink in sinks.for_programs)}
        names = {each.names for each in streams.values() if each.device_index in here and each.names[0] != _OWN_NAME}
        self.playing = tuple(sorted(names))
        for index, stream in streams.items():
            if not (name := devices.get(stream.device_index)):
                continue
            before, self._seen_on[index] = self._seen_on.get(index), name
            if not self._belongs(stream, output):
                self._asked_s.pop(index, None)
                self._stuck_s.pop(index, None)
            if self._elsewhere.get(index) != name:
                self._elsewhere.pop(index, None)
            if is_for_programs(name) and before is None and stream.key in self._choices:
                self.homes.setdefault(index, self._choices[stream.key])
            elif is_real(name) and name != output.name and now_s - self._output_s > _SETTLE_S:
                self._elsewhere[index] = name
                self.homes.pop(index, None)
                if before not in (None, name):
                    self._choices[stream.key] = name
            elif name == output.name and before and before != name and not is_for_programs(before):
                self._choices.pop(stream.key, None)  # The user has sent it back.
                self.homes.pop(index, None)

    def steer(
        self, server: Server, stream: ClientStream, sinks: ServerSnapshot, output: Endpoint, entry: Endpoint
    ) -> None:
        """Move a stream to where it belongs. `entry` is the sink of ours that is meant for its program."""
        if stream.owner:
            return
        home = sinks.named(self.homes.get(stream.index))
        if any(stream.device_index == sink.index for sink in sinks.for_programs):
            if home and home.name != output.name:
                server.move("sink", stream, home)
            elif self.leaves_alone(stream.names):
                if not (server.policy and server.policy.has_smart_filters):
                    server.move("sink", stream, output)
            elif stream.device_index != entry.index and stream.index not in server.recorded_alone():
                server.move("sink", stream, entry)
        elif self._belongs(stream, output) and self._may_move(server, stream):
            if stream.index not in self._asked_s and self._has_chosen(server, stream, output):
                self.homes[stream.index] = self._choices[stream.key] = output.name
            self._asked_s.setdefault(stream.index, time.monotonic())
            server.move("sink", stream, entry)

    def keep_out(self, policy: SessionPolicy, sinks: ServerSnapshot, sources: ServerSnapshot, output: Endpoint) -> None:
        """Pin what our smart filter must not take: the programs that are left alone, and the recorders of outputs.

        One that is on the output follows it from then on, as it would have without the pin.
        """
        devices, following = {sink.index: sink for sink in sinks.devices}, set()  # A monitor has its sink's number.
        alone = [stream for stream in sinks.streams if self.leaves_alone(stream.names)]
        for stream in (each for each in (*alone, *sources.streams) if not each.owner):
            sink, is_recorder = devices.get(stream.device_index), stream in sources.streams
            if policy.is_pinned(stream) and (stream.index in self._following or not is_recorder):
                following.add(stream.index)
            if sink is None:
                if stream.device_index == NO_INDEX and policy.is_pinned(stream):
                    policy.relink(stream)
                continue
            if stream.is_fixed:
                policy.pin(stream, sink)
                continue
            is_chosen = policy.has_chosen(stream, sink)
            if is_for_programs(sink.name):
                follows = not (is_recorder and (is_chosen or sink.name in stream.target))
            else:
                follows = sink == output and not is_chosen
            if follows or stream.index in following:
                following.add(stream.index)
                policy.pin(stream, output)
            elif is_recorder and stream.target and is_real(sink.name) and not is_chosen:
                policy.pin(stream, sink)  # Or it would be taken as soon as that became the default.
        self._following = following

    def stop_asking(self) -> None:
        self._asked_s.clear()

    def give_back_choices(self, server: Server) -> None:
        """After the streams have left Partita. A move to the default device would store no choice."""
        sinks = server.look("sink")
        for stream in sinks.streams:
            if server.policy and (home := sinks.named(self.homes.get(stream.index))):
                server.policy.choose(stream, home)
        for key, name in self._choices.items():
            server.store_device(key, name)

    def _has_chosen(self, server: Server, stream: ClientStream, output: Endpoint) -> bool:
        if self._elsewhere.get(stream.index) == output.name:
            return True
        choice = self._choices.get(stream.key)
        return choice == output.name if choice else server.has_chosen(stream, output)

    def _belongs(self, stream: ClientStream, output: Endpoint) -> bool:
        is_on_output = stream.device_index == output.index and not stream.family & output.family
        return is_on_output and not self.leaves_alone(stream.names)

    def _may_move(self, server: Server, stream: ClientStream) -> bool:
        now_s, index = time.monotonic(), stream.index
        if index not in self._recorded and now_s - self._stuck_s.get(index, -_AGAIN_S) < _AGAIN_S:
            return False
        recorded = server.recorded_alone()
        for freed in self._recorded - recorded:
            self._stuck_s.pop(freed, None)
        self._recorded = set(recorded)
        if index in recorded:
            reason = "another program records it, and a move would end that"
        elif stream.is_fixed or now_s - self._asked_s.get(index, now_s) > _MOVE_S:
            reason = "it does not let the sound server move it"
        else:
            return True
        self._stuck_s[index] = now_s
        self._asked_s.pop(index, None)
        if (text := f"{stream.names[0]} plays unprocessed: {reason}.") not in self._reported:
            self._reported.add(text)
            self._notify(text)
        return False
