"""How many real files of other tools open, and why the rest do not. Nothing is timed.

PARTITA_BENCH_CLONES names a folder with a clone of each GitHub repository below, as OWNER/NAME.
The files are chosen by their names alone, so that Partita has no say in what is counted.
"""

import os
from pathlib import Path

from partita.engine import InputError, load_preset

FILES = {
    "AlejoAsd/apo-eq-peace-profiles": ["**/*.peace"],
    "DariuszMak/APO-Equalizer-settings": ["**/*.peace"],
    "HEnquist/camilladsp": ["exampleconfigs/*.yml", "testscripts/*.yml"],
    "ynot123/CamillaDSP-Cfgs-FIR-Examples": ["**/*.yml"],
    "PipeWire/pipewire": ["src/daemon/filter-chain/*.conf"],
    "sammilucia/asus-jamesdsp": ["**/*.conf"],
    "Audio4Linux/JDSP4Linux": ["**/*.vdc"],
    "M0Rf30/easyeffects-presets": ["*.json"],
    "blockfeed/rockbox-eq-presets": ["**/*.cfg"],
    "uroborosq/eq-presets": ["**/*.json"],
}


def main():
    if not (folder := os.environ.get("PARTITA_BENCH_CLONES")):
        raise SystemExit(f"Clone these into a folder, and name it in PARTITA_BENCH_CLONES: {' '.join(FILES)}")
    count = refused = with_gaps = 0
    for repository, patterns in FILES.items():
        paths = sorted(path for pattern in patterns for path in Path(folder, repository).glob(pattern))
        assert paths, f"{repository} is missing"
        count += len(paths)
        for path in paths:
            try:
                with_gaps += any("left out" in note for note in load_preset(path).correction.notes)
            except InputError as error:
                refused += 1
                print(str(error).replace(f"{folder}/", ""), flush=True)
    share = 1 - refused / count
    print(f"{count - refused} of {count} open, {with_gaps} of them with something left out: {share:.1%}", end="")
    print(f"; at least 95%: {'met' if share >= 0.95 else 'MISSED'}")
