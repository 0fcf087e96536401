import pytest

from partita.engine import Preset, save_preset
from support.pipewire_server import PipeWireServer
from support.pulse_server import PulseServer


@pytest.fixture(params=[PulseServer, PipeWireServer], ids=["pulseaudio", "pipewire"])
def server(request, tmp_path):
    for gain_db in (3, 6, 12):
        save_preset(Preset(preamp_db=-gain_db), tmp_path / f"{gain_db}.toml")
    with request.param() as running:
        yield running
