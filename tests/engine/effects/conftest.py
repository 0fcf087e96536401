import pytest

from support import plugins


@pytest.fixture(autouse=True)
def standard_paths(monkeypatch):
    for name in ("LADSPA", "LV2", "CLAP", "VST3"):
        monkeypatch.delenv(f"{name}_PATH", raising=False)


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugins")
    plugins.build_ladspa(folder, "only_delay", "nan_on_run", "refuse_to_start")
    plugins.build_strict_clap(folder)
    plugins.build_strict_lv2(folder)
    plugins.build_vst3(folder)
    return folder


@pytest.fixture
def own(built, standard_paths, monkeypatch):
    """The tests' own plugins, installed beside the system's."""
    for name in ("LADSPA", "CLAP", "VST3"):
        monkeypatch.setenv(f"{name}_PATH", str(built))
    monkeypatch.setenv("LV2_PATH", f"{built}:/usr/lib/lv2")
    return built


@pytest.fixture(scope="session")
def lasting_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture
def warm(lasting_cache, private_folders, monkeypatch):
    """One cache for many tests, which spares each of them a scan."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(lasting_cache))
