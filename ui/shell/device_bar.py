"""The choice of input, output, rate, block size and channels."""

import contextlib
import threading
from collections.abc import Callable, Iterable
from pathlib import Path

from PyQt6.QtWidgets import QFormLayout, QWidget

from partita.engine import PartitaError
from partita.engine.live.link.devices import NO_DEVICE, Device, Direction, RouteEnd
from partita.engine.live.process import list_devices
from partita.engine.mixer.mixer import Mixer
from partita.engine.mixer.strip import SwitchedStrip
from partita.ui.document import Document
from partita.ui.kit.widgets import Choice, plain_label

_RATES_HZ = (8_000, 16_000, 22_050, 32_000, 44_100, 48_000, 88_200, 96_000, 176_400, 192_000)
_BLOCKS_FRAMES = (32, 64, 128, 256, 512, 1024, 2048, 4096)
_DEMO, _FILE = object(), object()


class DeviceBar(QWidget):
    """The devices of the strip on show. The desktop's strips have lists of their own, and only the numbers here."""

    def __init__(self, mixer: Mixer, document: Document, ask_file: Callable[[], None]) -> None:
        super().__init__()
        self._mixer, self._document, self._ask_file = mixer, document, ask_file
        self._listed: tuple[Device, ...] = ()
        self._found: tuple[Device, ...] = ()
        self._search: threading.Thread | None = None
        self.input, self.output = Choice(32), Choice(32)
        self.rate, self.block, self.channels = Choice(8), Choice(8), Choice(8)
        form = self._form = QFormLayout(self)
        for caption, field in (
            ("Input", self.input),
            ("Output", self.output),
            ("Sample rate", self.rate),
            ("Block size", self.block),
            ("Channels", self.channels),
        ):
            field.setAccessibleName(caption)
            form.addRow(plain_label(caption, "caption"), field)
        self.input.chosen.connect(self._choose_input)
        self.output.chosen.connect(lambda label: self._choose(output=label))
        self.rate.chosen.connect(lambda rate_hz: self._choose(rate_hz=rate_hz))
        self.block.chosen.connect(lambda frames: self._choose(block_frames=frames))
        self.channels.chosen.connect(lambda count: self._choose(channels=count))
        self.input.opening.connect(self._look_for_devices)
        self.output.opening.connect(self._look_for_devices)

    def refresh(self) -> None:
        strip, session = self._document.strip, self._document.session
        request, route = strip.devices, session.route if session.shared_state else None
        self.setVisible(isinstance(strip, SwitchedStrip))
        self._form.setRowVisible(self.input, strip is self._mixer.input)
        self._form.setRowVisible(self.output, strip in (self._mixer.input, self._mixer.file))
        if session.devices and not session.wiring and session.devices is not self._listed:
            self._listed = self._found = session.devices
        source = route.source.device if route and route.source else None
        sink = route.sink.device if route and route.sink else None
        items, current = self._device_items("input", request.input, source)
        # The devices come last, since they can change while the list is open.
        self.input.offer([("Demo signal", _DEMO), ("Sound file…", _FILE), *items], _DEMO if request.demo else current)
        items, current = self._device_items("output", None if request.output == NO_DEVICE else request.output, sink)
        self.output.offer(
            [("None: monitor only", NO_DEVICE), *items], NO_DEVICE if request.output == NO_DEVICE else current
        )
        rate_hz = route.rate_hz if route and request.rate_hz else request.rate_hz
        self.rate.offer(_number_items(_RATES_HZ, rate_hz, lambda hz: f"{hz / 1000:g} kHz"), rate_hz)
        on_jack = any(device and device.host_api == "JACK" for device in (source, sink))
        frames = session.statistics.block_frames if on_jack else request.block_frames
        self.block.offer(_number_items(_BLOCKS_FRAMES, frames, str), frames)
        self.block.setEnabled(not on_jack)
        self.block.setToolTip("The JACK server sets the block size." if on_jack else "Frames in a block")
        names = {1: "Mono", 2: "Stereo"}
        self.channels.offer(
            _number_items(range(1, 9), None, lambda count: names.get(count, str(count))), request.channels
        )

    def summary(self) -> str:
        """The present route, in a few words."""
        session = self._document.session
        request, route = self._document.strip.devices, session.route if session.shared_state else None
        source = _title(route.source if route else None, request.input, "Default input")
        source = Path(request.file).name if request.file else "Demo signal" if request.demo else source
        if self._document.strip is self._mixer.file and not self._mixer.file.is_on:
            source = "No file"
        sink = _title(route.sink if route else None, request.output, "default output")
        return f"{source} → {'no output' if sink == NO_DEVICE or (route and not route.sink) else sink}"

    def _choose(self, **changes: object) -> None:
        if isinstance(strip := self._document.strip, SwitchedStrip):
            strip.set_devices(strip.devices.replace(**changes))

    def _choose_input(self, label: object) -> None:
        if label is _FILE:
            self._ask_file()
        elif label is _DEMO:
            self._choose(demo=True)
        else:
            self._choose(input=label, demo=False)

    def _device_items(
        self, direction: Direction, wanted: str | None, playing: Device | None
    ) -> tuple[list[tuple[str, object]], str | None]:
        current = playing.label if playing and wanted else wanted
        labels = [device.label for device in self._found if device.channels(direction) and device.name != "Partita"]
        default = f"Default: {playing.label}" if playing and not (wanted or playing.stands_for_default) else "Default"
        # A device that we hold is missing from a fresh list, and so is one that we are waiting for.
        return [(default, None), *((label, label) for label in dict.fromkeys([*labels, current]) if label)], current

    def _look_for_devices(self) -> None:
        def search() -> None:
            with contextlib.suppress(PartitaError, OSError):  # The old list serves, and the session reports the fault.
                self._found = list_devices()

        if self._search is None or not self._search.is_alive():
            self._search = threading.Thread(target=search, daemon=True)
            self._search.start()


def _title(port: RouteEnd | None, wanted: str | None, default: str) -> str:
    if port is None:
        return wanted or default
    return default if port.device.stands_for_default else port.device.title or port.device.name


def _number_items(usual: Iterable[int], current: int | None, label: Callable[[int], str]) -> list[tuple[str, object]]:
    numbers = sorted({*usual, current} if current else usual)
    return [("Auto", None), *((label(number), number) for number in numbers)]
