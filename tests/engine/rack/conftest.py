import pytest

from support.rack import Probe


@pytest.fixture
def probes(tmp_path, monkeypatch):
    """Offer `python:probe` and two broken plugins, and give the list of the probes that get made."""
    info = tmp_path / "site" / "probes-1.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: probes\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[partita.effects]\nprobe = support.rack:Probe\nlost = no_such_module:Effect\nodd = builtins:dict\n"
    )
    monkeypatch.syspath_prepend(info.parent)
    monkeypatch.setattr(Probe, "made", [])
    return Probe.made
