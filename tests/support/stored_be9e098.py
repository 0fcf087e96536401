"""What the files in `tests/promises/stored/be9e098/` hold."""

import tomllib
from pathlib import Path

_FOLDER = Path(__file__).parents[1] / "promises/stored/be9e098"
_NOISE = tomllib.loads((_FOLDER / "learnt-noise.toml").read_text(encoding="utf-8"))["insert"][0]["state"]

REDUCER = {"plugin": "partita:denoise", "params": {"learn": False, "reduction_db": 20}, "state": _NOISE}
ROOM = {
    "plugin": "lv2:urn:example:room",
    "preset": "Small hall",
    "files": {"ir": str(_FOLDER.resolve() / "rooms/hall.wav"), "urn:example:noise": "/sounds/café.wav"},
    "sidechain": "input",
    "mix": 1,
    "channels": "right",
}
PRESET = {
    "name": "Every new key",
    "crossover_db_per_octave": 48,
    "tempo_bpm": 93.5,
    "auto_preamp": True,
    "bands": [
        {"high_hz": 250, "left_db": 1, "right_db": -2, "mid_db": 3.5, "side_db": -4},
        {"inserts": [{"plugin": "partita:compressor", "sidechain": "band:1", "mix": 0.75, "channels": "mid"}]},
    ],
    "filters": [
        {"type": "peak", "frequency_hz": 3000, "gain_db": 2.5, "q": 0.7, "channels": ["S"]},
        {"type": "high-pass", "frequency_hz": 60, "q": None, "db_per_octave": 36, "channels": ["L", 2]},
        {"type": "low-shelf", "frequency_hz": 120, "gain_db": -3, "width_octaves": 2, "channels": []},
        {"type": "notch", "frequency_hz": 50, "width_hz": 4, "channels": ["M"]},
        {"type": "high-shelf", "frequency_hz": 9000, "gain_db": 1, "q": 0.5, "mode": "lrx-bt", "slope": 3},
    ],
    "inserts": [REDUCER, ROOM],
    "correction": {
        "chains": [
            {
                "channels": ["V1"],
                "filters": [{"type": "low-pass", "frequency_hz": 700, "db_per_octave": 18}],
                "sends": [
                    {"source": "L", "target": "V1", "factor": 0.5},
                    {"source": 2, "target": "V1", "factor": -0.25},
                ],
            },
            {"channels": [], "sends": [{"source": "V1", "target": "R", "factor": 1}]},
        ]
    },
}
SETTINGS_PRESET = PRESET | {"inserts": [REDUCER]}


def _one_gain(name, gain_db):
    return {"name": name, "bands": [{"gain_db": gain_db}]}


_TIED = "/presets/buds.toml"
_SIDE_A = {"name": "A", "preset": _one_gain("Side A", -1), "path": "/presets/a.toml", "modified": True}
_SIDE_A["stamp"] = "a1" * 32
WINDOW = {
    "devices": {"input": "Default device (PipeWire)", "output": "Headphones (PipeWire)"},
    "view": {"spectrogram": "off"},
    "system": {
        "system": True,
        "virtual_mic": True,
        "monitor": False,
        "microphone": "alsa_input.usb",
        "showing": _TIED,
        "excluded": ["Firefox", "mpv"],
        "kept": [
            {
                "use": "own",
                "preset": _one_gain("Own", -2),
                "path": "/presets/own.toml",
                "modified": True,
                "stamp": "b2" * 32,
                "other_side": {"name": "B", "preset": _one_gain("Own B", -3), "path": "", "modified": False},
            },
            {"use": "microphone", "preset": {"name": "Call", "inserts": [REDUCER]}, "path": "", "modified": True},
            {"use": "spare", "preset": _one_gain("Spare", -4), "modified": True, "other_side": None},
            {"use": _TIED, "preset": SETTINGS_PRESET, "path": _TIED, "stamp": "c3" * 32, "other_side": _SIDE_A},
        ],
    },
    "hear_microphone": False,
    "preset_path": _TIED,
    "preset_modified": True,
    "preset_stamp": "c3" * 32,
    "other_side": _SIDE_A,
    "sound_folder": "/music",
    "loop": False,
    "rack_width_px": 340,
    "own_presets": ["/presets/own.toml", _TIED],
    "midi_bindings": [
        {"channel": 1, "controller": 20, "target": {"kind": "left", "band": 1}},
        {"channel": 1, "controller": 21, "target": {"kind": "right", "band": 1}},
        {"channel": 1, "controller": 22, "target": {"kind": "mid", "band": 1}},
        {"channel": 1, "controller": 23, "target": {"kind": "side", "band": 1}},
        {"channel": 1, "controller": 24, "target": {"kind": "preamp", "band": 0}},
        {"channel": 1, "controller": 25, "target": {"kind": "filter-frequency", "band": 0, "filter": 1}},
        {"channel": 1, "controller": 26, "target": {"kind": "filter-gain", "band": 0, "filter": 2}},
        {"channel": 1, "controller": 27, "target": {"kind": "filter-q", "band": 0, "filter": 3}},
    ],
}
TIES = [
    {"output": "bluez_output.buds", "preset": _TIED, "port": ""},
    {"output": "alsa_output.pci", "preset": "clean-call", "port": "analog-output-speaker"},
]
