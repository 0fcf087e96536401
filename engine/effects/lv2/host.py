"""An LV2 plugin as an effect."""

from partita.engine.effects.effect import Parameter
from partita.engine.effects.hosting.controls import LISTED_RATE_HZ
from partita.engine.effects.hosting.hosted import SETTLING_FRAMES
from partita.engine.effects.hosting.ported import Ported
from partita.engine.effects.lv2.description import Description, Kind
from partita.engine.effects.lv2.instance import Instance
from partita.engine.effects.lv2.lilv import CORE

_QUIET_RUNS = 4
_MOST_SETTLING_RUNS = 256


class Lv2(Ported):
    def __init__(self, description: Description) -> None:
        self.name = description.name
        self._description = description
        self._layout = description.layout
        self._instances: list[Instance] = []
        controls = [port for port in description.ports if port.kind is Kind.CONTROL]
        outputs = [port for port in controls if not port.is_input]
        latency = {CORE + "reportsLatency", CORE + "latency"}
        super().__init__(
            len(description.ports),
            meters={port.index: port.parameter(LISTED_RATE_HZ) for port in outputs},
            latency_port=next((port.index for port in outputs if port.traits & latency), None),
        )
        for port in controls:
            self._wanted[port.index] = port.parameter(LISTED_RATE_HZ).default

    def _parameters_at(self, rate_hz: int) -> dict[int, Parameter]:
        return {port.index: port.parameter(rate_hz) for port in self._description.ports if port.is_setting}

    def _make_copies(self) -> None:
        for copy in range(self._router.copies):
            instance = Instance(self._description, self._rate_hz, self._router.block_frames)
            self._instances.append(instance)
            instance.connect(self._router, copy, self._controls, self._readings[copy])
            if self._description.has_default_state:
                instance.load_default()
            instance.set_active(True)

    def _settle(self) -> None:
        for instance in self._instances:
            instance.set_active(False)
            instance.set_active(True)
        # A state that names a file takes several turns between `run` and the worker before it is heard.
        quiet_runs = 0
        for _ in range(_MOST_SETTLING_RUNS):
            self._run(SETTLING_FRAMES)
            worked = [instance.worker.work() for instance in self._instances]
            quiet_runs = 0 if any(worked) else quiet_runs + 1
            if quiet_runs == _QUIET_RUNS:
                break

    def _run(self, frames: int) -> None:
        self._controls[:] = self._wanted
        for instance in self._instances:
            instance.run(frames)

    def save_state(self) -> bytes:
        return self._instances[0].save() if self._instances else b""

    def load_state(self, state: bytes) -> None:
        for instance in self._instances if state else ():
            instance.load(state)

    def idle(self) -> None:
        for instance in self._instances:
            instance.worker.work()

    def close(self) -> None:
        while self._instances:
            self._instances.pop().close()
