import tempfile

import numpy as np
import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

from partita.engine import Preset, save_preset
from partita.engine.banks.meter.kernel import library
from partita.engine.dsp import compiled
from support.pipewire_server import SERVERS
from support.shared_memory import use_private_shared_memory

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
# Hypothesis also draws constants from the modules imported so far, which depend on what tests a worker has run.
providers.is_local_module_file = lambda _path: False


def pytest_configure():
    use_private_shared_memory()


@pytest.fixture(scope="session", autouse=True)
def private_log_and_sockets(tmp_path_factory):
    """For what runs outside any one test, as a module's fixture does. `ctl` must find no Partita but the test's."""
    with pytest.MonkeyPatch.context() as patch, tempfile.TemporaryDirectory(prefix="run") as runtime:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        patch.setenv("XDG_RUNTIME_DIR", runtime)  # Short, since a socket's path must be.
        yield


@pytest.fixture(autouse=True)
def private_folders(tmp_path_factory, monkeypatch):
    """No test reads or writes the user's own settings and caches."""
    home = tmp_path_factory.mktemp("home")
    for kind in ("CONFIG", "CACHE", "STATE", "DATA"):
        monkeypatch.setenv(f"XDG_{kind}_HOME", str(home / kind.lower()))
    return home


@pytest.fixture
def no_servers(private_folders, monkeypatch):
    """No sound server and no bus answers, whatever the machine runs."""
    nowhere = private_folders / "nowhere"
    monkeypatch.setenv("PULSE_SERVER", f"unix:{nowhere}")
    monkeypatch.setenv("PIPEWIRE_RUNTIME_DIR", str(nowhere))
    monkeypatch.setenv("JACK_DEFAULT_SERVER", "partita-nowhere")
    for bus in ("SYSTEM", "SESSION"):
        monkeypatch.setenv(f"DBUS_{bus}_BUS_ADDRESS", f"unix:path={nowhere}")
    with tempfile.TemporaryDirectory(prefix="run") as runtime:
        monkeypatch.setenv("XDG_RUNTIME_DIR", runtime)
        yield


@pytest.fixture(params=SERVERS)
def server(request, tmp_path):
    """Each sound server in turn. The test's folder has presets such as 6.toml, which turns down by 6 dB."""
    for gain_db in (3, 6, 12):
        save_preset(Preset(name=f"{gain_db} down", preamp_db=-gain_db), tmp_path / f"{gain_db}.toml")
    with SERVERS[request.param]() as running:
        yield running


@pytest.fixture(scope="module", params=["compiled", "no compiler"])
def either_build(request):
    """Runs a test with the two kernels, and again as an install without them would."""
    assert compiled.kernels and library.installed(), "the kernels were not built, or this processor cannot run them"
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "no compiler":
            patch.setattr(compiled, "kernels", None)
            patch.setattr(library, "installed", lambda: None)
        yield


@pytest.fixture
def record_property(record_property):
    """Parallel workers cannot send NumPy's numbers."""
    return lambda name, value: record_property(name, np.asarray(value).tolist())
