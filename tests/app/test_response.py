"""What `response` and `render` tell of channels that mix, and of crossovers."""

import numpy as np
import pytest
import soundfile

from partita.engine import Band, Insert, Preset, save_preset
from support.command import csv_rows, partita
from support.signals import db, noise


def test_response_says_that_channels_mix_and_gives_each_path(tmp_path):
    save_preset(Preset(bands=(Band(side_db=-20, right_db=-6),)), preset := tmp_path / "p.toml")
    plain = partita("response", "--preset", preset, "--at", "1000", "--plot", tmp_path / "p.png")
    assert "the channels mix" in plain.stderr
    assert [float(row["gain_db"]) for row in csv_rows(plain.stdout)] == [0, -6]
    paths = partita("response", "--preset", preset, "--at", "1000", "--paths")
    gains_db = {(row["input"], row["output"]): float(row["gain_db"]) for row in csv_rows(paths.stdout)}
    own_db, other_db = db(np.array([0.55, 0.45]))
    expected = {("1", "1"): own_db, ("2", "1"): other_db, ("1", "2"): other_db - 6, ("2", "2"): own_db - 6}
    assert (gains_db, paths.stderr) == (pytest.approx(expected, abs=1e-3), "")


@pytest.mark.parametrize(("edges_hz", "is_late"), [((50, 63), True), ((4000, 8000), False)])
def test_render_warns_of_crossovers_that_delay_the_bass(tmp_path, edges_hz, is_late):
    bands = (Band(edges_hz[0]), Band(edges_hz[1], inserts=(Insert("partita:gain"),)), Band())
    save_preset(Preset(bands=bands), preset := tmp_path / "p.toml")
    soundfile.write(tmp_path / "in.wav", noise(4800), 48_000)
    done = partita("render", tmp_path / "in.wav", tmp_path / "out.wav", "--preset", preset)
    assert ("the crossovers of the bands with inserts delay" in done.stderr) == is_late
