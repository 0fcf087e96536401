"""What the files in `tests/promises/stored/8e5ebb9/` hold."""

import struct

FILTERS = [
    {"type": "peak", "frequency_hz": 1000, "gain_db": -3.5, "q": 1.4, "mode": "cookbook", "slope": 1},
    {"type": "low-shelf", "frequency_hz": 105, "gain_db": 4, "q": None, "width_octaves": 1.5},
    {"type": "notch", "frequency_hz": 50, "gain_db": 0, "q": None, "width_hz": 8},
    {"type": "high-pass-1", "frequency_hz": 20, "q": None, "width_octaves": None, "width_hz": None},
    {"type": "high-shelf", "frequency_hz": 8000, "gain_db": -2, "q": 0.5, "mode": "bwc-mt", "slope": 2},
]
CHAINS = [
    {"channels": [], "gain_db": -4, "delay_ms": 0, "filters": FILTERS, "iirs": [], "curves": [], "impulses": []},
    {
        "channels": ["L", 2],
        "gain_db": 1.5,
        "delay_ms": 0.75,
        "delay_frames": 2.5,
        "filters": [],
        "iirs": [{"b": [0.5, 0.25], "a": [1, -0.25], "rate_hz": 44_100}, {"b": [1], "a": [2], "rate_hz": None}],
        "curves": [
            {"points": [[20, 1], [900, -2.5]], "scale": "linear"},
            {"points": [[100, 0], [10_000, 3]], "scale": "log"},
        ],
        "impulses": [{"rate_hz": 48_000, "samples": [struct.pack("<2f", 1, 0.25), struct.pack("<2f", 0.5, -0.125)]}],
    },
]
BAND_INSERTS = [
    {"plugin": "partita:compressor", "params": {"threshold_db": -24.5, "ratio": 3}, "bypass": False, "state": ""},
    {"plugin": "lv2:urn:example:tape", "params": {"on": True, "speed": "Fast"}, "bypass": True, "state": "AAEC/w=="},
]
PRESET = {
    "name": 'Café "every key"',
    "phase": "linear",
    "preamp_db": -2.5,
    "filter_ms": 120,
    "window": "kaiser",
    "stopband_db": 90,
    "bands": [
        {"high_hz": 180, "gain_db": -6, "edge_octaves": 0.5, "mute": True, "solo": False, "inserts": []},
        {
            "high_hz": 3200.5,
            "gain_db": 2.25,
            "edge_octaves": None,
            "mute": False,
            "solo": True,
            "inserts": BAND_INSERTS,
        },
        {"high_hz": None, "gain_db": 0, "edge_octaves": None, "mute": False, "solo": False, "inserts": []},
    ],
    "inserts": [{"plugin": "clap:org.example.room", "params": {"Wet mix": 0.3}, "bypass": True, "state": "cm9vbQ=="}],
    "moves": [
        {"at_s": 1.5, "over_s": 2, "band": 2, "high_hz": 5000, "gain_db": -1},
        {"at_s": 4, "over_s": 0, "band": 3, "high_hz": None, "gain_db": 3},
    ],
    "correction": {"enabled": False, "source": "headphones.txt", "notes": ["line 3 is left out."], "chains": CHAINS},
}
KEPT_PRESET = 'format = 1\nname = "Kept"\n\n[[band]]\ngain_db = -3.0\n'
WINDOW = {
    "devices": {
        "input": "USB microphone",
        "output": "Headphones",
        "rate_hz": 44_100,
        "block_frames": 512,
        "channels": 1,
        "demo": True,
        "file": "/music/take 1.flac",
    },
    "view": {
        "theme": "light",
        "show_input": False,
        "show_output": False,
        "peak_hold": True,
        "channel": "side",
        "averaging": "very-slow",
        "smoothing_per_octave": 3,
        "tilt_db_per_octave": 4.5,
        "spectrum_range_db": 120,
        "gain_range_db": 30,
        "spectrogram": "output",
        "show_loudness": False,
        "low_hz": 40,
        "high_hz": 16_000,
    },
    "system": {
        "system": True,
        "virtual_mic": True,
        "monitor": True,
        "microphone": "alsa_input.usb",
        "close_to_tray": True,
        "showing": "microphone",
        "kept": [{"use": "own", "preset": KEPT_PRESET, "path": "/presets/kept.toml", "modified": True}],
    },
    "hear_microphone": True,
    "bypass": True,
    "limiter": False,
    "feedback_guard": False,
    "preset_path": "/presets/café.toml",
    "preset_modified": True,
    "geometry": "AdnQywADAAA=",
    "show_rack": False,
    "snap": "notes",
    "match_loudness": False,
    "recent_files": ["/presets/café.toml", "C:\\Presets\\room.txt"],
    "preset_folder": "/presets",
    "midi_bindings": [
        {"channel": 1, "controller": 7, "target": {"kind": "gain", "band": 1}},
        {"channel": 2, "controller": 0, "target": {"kind": "edge", "band": 2}},
        {
            "channel": 16,
            "controller": 74,
            "target": {"kind": "parameter", "band": 0, "insert": 2, "plugin": "partita:gain", "symbol": "gain_db"},
        },
    ],
}
TIES = [
    {"output": "alsa_output.pci", "preset": "loudness", "port": "analog-output-headphones"},
    {"output": "bluez_output.buds", "preset": "/tmp/café.toml", "port": ""},
]
SETTINGS_PRESET = PRESET
