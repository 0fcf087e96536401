"""Silent starts with `--system` beside `--virtual-mic --monitor`, on PipeWire. Nothing is timed.

After each start the speakers must carry the music and the voice, each through its presets.
PARTITA_BENCH_STARTS sets the number of starts (200).
"""

import os

from benchmarks import _desk
from partita.engine import Preset, save_preset
from support.desktop import playing, settles_at
from support.live import Live
from support.pipewire_server import PipeWireServer

BOTH = "--system", "--preset", "p.toml", "--virtual-mic", "--mic-preset", "p.toml", "--monitor", "--no-feedback-guard"


def measure(folder):
    save_preset(Preset(preamp_db=-6), folder / "p.toml")
    starts, silent = int(os.environ.get("PARTITA_BENCH_STARTS", 200)), 0
    with PipeWireServer(system_bus=_desk.system_bus()):
        for start in range(1, starts + 1):
            with playing(folder, 1000), playing(folder, 440, "--device=room"), Live(folder, *BOTH) as live:
                try:
                    settles_at("speakers.monitor", 1000, -6)
                    settles_at("speakers.monitor", 440, -12)
                except AssertionError as error:
                    silent += 1
                    print(f"start {start}: {error}\n{live.said}", flush=True)
            if start % 20 == 0 or start == starts:
                print(f"{silent} silent starts in {start}", flush=True)


def main():
    _desk.as_ordinary_user(measure)
