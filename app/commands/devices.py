"""List the audio devices, and mark those that are used when none is named."""

import argparse

from partita.app.console import print_listing, say
from partita.app.options import add_json
from partita.engine.live.link.devices import DeviceRequest, choose_devices
from partita.engine.live.process import list_devices


def configure(parser: argparse.ArgumentParser) -> None:
    add_json(parser)


def run(options: argparse.Namespace) -> int:
    devices = list_devices()
    has_input = any(device.input_channels for device in devices)
    defaults = dict(zip(("input", "output"), choose_devices(devices, DeviceRequest(demo=not has_input)), strict=True))
    records: list[dict[str, object]] = [
        {
            "name": device.name,
            "label": device.label,
            "host_api": device.host_api,
            "input_channels": device.input_channels,
            "output_channels": device.output_channels,
            "default_rate_hz": device.default_rate_hz,
            "default": ", ".join(direction for direction, default in defaults.items() if default == device),
        }
        for device in devices
    ]
    if not records:
        say("there are no audio devices: no sound card is connected, or no audio server is running.")
    if records or options.json:
        columns = ["label", "input_channels", "output_channels", "default_rate_hz", "default"]
        print_listing(records, columns, as_json=options.json)
    return 0
