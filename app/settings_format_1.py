"""The settings files of format 1, from when the window had one sound, and their migration."""

from typing import Literal

from msgspec import field, structs

from partita.engine.base.value import Value
from partita.engine.live.link.devices import DeviceRequest
from partita.engine.mixer.state import FILE, INPUT, MICROPHONE, OUTPUT, MixerState, PresetText, StoredPreset, StripState
from partita.engine.preset.settings import Preset
from partita.ui.shell.state import WindowState

_OWN, _SPARE, _NO_USE = "own", "spare", ""


class _OtherSide(Value, frozen=True):
    name: Literal["A", "B"]
    preset: PresetText
    path: str = ""
    modified: bool = False
    stamp: str = ""


class _Kept(Value, frozen=True):
    """A preset with its edits. Its `use` is one of the above, the microphone, or the path of a tied preset."""

    use: str
    preset: PresetText
    path: str = ""
    modified: bool = False
    stamp: str = ""
    other_side: _OtherSide | None = None

    def stored(self) -> StoredPreset:
        own = StoredPreset(self.preset, self.path, self.modified, self.stamp)
        if not (other := self.other_side):
            return own
        second = StoredPreset(other.preset, other.path, other.modified, other.stamp, side=other.name)
        return own.replace(side="B" if other.name == "A" else "A", other=second)


class _Switches(Value, frozen=True):
    system: bool = False
    virtual_mic: bool = False
    monitor: bool = False
    microphone: str = ""
    close_to_tray: bool = False
    showing: str = _OWN
    kept: tuple[_Kept, ...] = ()
    excluded: tuple[str, ...] = ()


class _Window(WindowState, frozen=True):
    devices: DeviceRequest = field(default_factory=DeviceRequest)
    system: _Switches = field(default_factory=_Switches)
    hear_microphone: bool = False
    bypass: bool = False
    preset_path: str = ""
    preset_modified: bool = False
    preset_stamp: str = ""
    other_side: _OtherSide | None = None
    loop: bool = True


class FirstSettings(Value, frozen=True):
    """A settings file of format 1. `preset` is the one that the window was showing."""

    window: _Window
    preset: PresetText

    def migrate(self) -> tuple[WindowState, MixerState, list[Preset]]:
        """The window's state, the mixer's, and the edited presets that no strip has a place for.

        The window's own preset goes to the strip that was playing it. Monitoring was stored without its devices, so
        it is off until its user turns it on again.
        """
        old, switches, devices = self.window, self.window.system, self.window.devices
        shown = _Kept(
            switches.showing, self.preset, old.preset_path, old.preset_modified, old.preset_stamp, old.other_side
        )
        kept = {each.use: each.stored() for each in (*switches.kept, shown)}
        is_routed = switches.system or switches.virtual_mic
        plain = FILE if devices.file else INPUT
        own = OUTPUT if switches.system else plain
        block = DeviceRequest(block_frames=devices.block_frames)
        microphone = block.replace(
            input=switches.microphone or None, rate_hz=devices.rate_hz, channels=devices.channels
        )
        strips = {
            OUTPUT: StripState(switches.system, devices=block),
            MICROPHONE: StripState(switches.virtual_mic, devices=microphone, preset=kept.pop(MICROPHONE, None)),
            INPUT: StripState(muted=not old.hear_microphone, devices=devices.replace(file=None)),
            FILE: StripState(devices=devices.replace(input=None, demo=False)),
        }
        strips[plain] = strips[plain].replace(on=not is_routed)
        strips[own] = strips[own].replace(preset=kept.pop(_OWN, None))
        heard = MICROPHONE if switches.virtual_mic and not switches.system else own
        strips[heard] = strips[heard].replace(bypass=old.bypass)
        homeless = [side for use in (_SPARE, _NO_USE) if (each := kept.pop(use, None)) for side in (each, each.other)]
        edited = {tie: each for tie, each in kept.items() if each.modified or each.other}
        common = {key: value for key, value in structs.asdict(old).items() if key in WindowState.__struct_fields__}
        return (
            WindowState(**common).replace(close_to_tray=switches.close_to_tray, strip=heard),
            MixerState(strips, edited, switches.excluded, loop=old.loop),
            [side.text.preset for side in homeless if side and side.modified],
        )
