"""What the mixer remembers from one run to the next."""

from typing import Literal

from msgspec import field

from partita.engine.base.value import Value
from partita.engine.live.link.devices import DeviceRequest
from partita.engine.preset.settings import Preset

OUTPUT, MICROPHONE, INPUT, FILE = "output", "microphone", "input", "file"
PROGRAM_PREFIX = "program:"


class PresetText:
    """A preset that is stored as its text, so that it is read as any preset file is, whatever its format."""

    def __init__(self, preset: Preset) -> None:
        self.preset = preset

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PresetText) and (self.preset is other.preset or self.preset == other.preset)


class StoredPreset(Value, frozen=True):
    """An `OpenPreset` without its history."""

    text: PresetText
    path: str = ""
    modified: bool = False
    stamp: str = ""
    source: str = ""
    side: Literal["A", "B"] = "A"
    other: "StoredPreset | None" = None


class StripState(Value, frozen=True):
    """One strip. With no `preset`, it has the one that all start from."""

    on: bool = False
    bypass: bool = False
    muted: bool = False
    devices: DeviceRequest = field(default_factory=DeviceRequest)
    preset: StoredPreset | None = None


class MixerState(Value, frozen=True):
    """The strips by name. `tied` has the unsaved edits of tied presets, and `monitored` is as for a `VirtualMic`."""

    strips: dict[str, StripState] = {}  # noqa: RUF012 (msgspec copies an empty default)
    tied: dict[str, StoredPreset] = {}  # noqa: RUF012
    excluded: tuple[str, ...] = ()
    monitored: tuple[str, ...] = ()
    loop: bool = True
