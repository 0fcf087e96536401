"""What users type for an output of the sound server."""

import pytest

from partita.engine import InputError
from partita.engine.desktop.snapshot import Endpoint, find_endpoint
from partita.engine.live.link.devices import may_be_late

OUTPUTS = [
    Endpoint("pci", "Speakers – Built-in Audio", description="Built-in Audio"),
    Endpoint("pci.hdmi", "Built-in Audio HDMI", description="Built-in Audio HDMI"),
    Endpoint("usb.1", "DAC", description="DAC"),
    Endpoint("usb.2", "DAC", description="DAC"),
]


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("PCI", "pci"),
        ("speak", "pci"),
        ("built-in audio (PipeWire)", "pci"),
        ("hdmi", "pci.hdmi"),
        ("DAC, usb.2 (PulseAudio)", "usb.2"),
    ],
)
def test_a_whole_name_comes_before_a_part(typed, name):
    assert find_endpoint(OUTPUTS, typed, "output").name == name


@pytest.mark.parametrize(
    ("typed", "words", "is_worth_waiting"),
    [("dac", r"several outputs: usb.1 \(DAC\); usb.2 \(DAC\)\.", False), ("buds", "no output called 'buds'", True)],
)
def test_a_name_that_fits_several_or_none_is_refused(typed, words, is_worth_waiting):
    with pytest.raises(InputError, match=words) as raised:
        find_endpoint(OUTPUTS, typed, "output")
    assert may_be_late(raised.value) == is_worth_waiting
