"""What inserts refer to stays right: files after Save as, and bands when others come and go."""

from partita.engine import Insert, load_preset, save_preset
from partita.engine.editing.grids import with_layout
from partita.engine.preset import adjust
from support.rack import banded, built_in


def test_files_are_relative_to_the_preset_also_after_saving_it_elsewhere(tmp_path):
    first, second = tmp_path / "rooms" / "a.toml", tmp_path / "mine" / "b.toml"
    for path in (first, second):
        path.parent.mkdir()
    first.write_text('format = 1\n[[band]]\n[[band.insert]]\nplugin = "x:y"\nfiles = { ir = "gone/ré.wav" }\n', "utf-8")
    preset = load_preset(first)
    assert preset.bands[0].inserts[0].files == {"ir": str(tmp_path / "rooms" / "gone" / "ré.wav")}
    for path, written in ((first, "gone/ré.wav"), (second, "../rooms/gone/ré.wav")):
        save_preset(preset, path)
        assert f'ir = "{written}"' in path.read_text("utf-8")
        assert load_preset(path) == preset
    save_preset(banded([], {None: [Insert("x:y", files={"ir": "/far/away.wav"})]}), second)
    assert 'ir = "/far/away.wav"' in second.read_text("utf-8")


def test_side_chains_follow_their_bands():
    def keys(preset):
        return [each.sidechain for chain in (*(b.inserts for b in preset.bands), preset.inserts) for each in chain]

    keyed = [built_in("gate").replace(sidechain=key) for key in ("band:1", "band:2", "band:3", "input")]
    preset = banded([200, 2000], {1: keyed[:2], None: keyed[2:]})
    assert keys(adjust.split_band(preset, 600)) == ["band:1", "band:3", "band:4", "input"]
    assert keys(adjust.remove_edge(preset, 0)) == ["band:1", "band:1", "band:2", "input"]
    assert adjust.remove_edge(adjust.split_band(preset, 100), 0) == preset
    assert keys(with_layout(preset, [30, 300, 1000, 1500, 3000])) == ["band:2", "band:3", "band:6", "input"]
