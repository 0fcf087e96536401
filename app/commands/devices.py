"""List the audio devices."""

import argparse

from partita.app.console import print_listing, say
from partita.app.options import add_json
from partita.engine.live.process import list_devices


def configure(parser: argparse.ArgumentParser) -> None:
    add_json(parser)


def run(options: argparse.Namespace) -> int:
    records: list[dict[str, object]] = [
        {
            "name": device.name,
            "label": device.label,
            "host_api": device.host_api,
            "input_channels": device.input_channels,
            "output_channels": device.output_channels,
            "default_rate_hz": device.default_rate_hz,
        }
        for device in list_devices()
    ]
    if not records:
        say("there are no audio devices: no sound card is connected, or no audio server is running.")
    if records or options.json:
        print_listing(records, ["label", "input_channels", "output_channels", "default_rate_hz"], as_json=options.json)
    return 0
