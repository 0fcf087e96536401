"""Likely mistakes of a caller of the library get an error that names the cure."""

import numpy as np
import pytest
import soundfile

from partita.engine import Equaliser, InputError, Preset, design_filter, render, render_file, save_preset


@pytest.mark.parametrize(
    "call",
    [
        lambda folder: render(np.zeros(9), "voice", 48_000),
        lambda folder: render_file(folder / "in.wav", folder / "out.wav", "voice"),
        lambda folder: design_filter("voice", 48_000),
        lambda folder: Equaliser("voice", 48_000, 2),
        lambda folder: Equaliser(Preset(), 48_000, 2).set_preset("voice"),
        lambda folder: save_preset("voice", folder / "out.toml"),
    ],
)
def test_a_name_in_the_place_of_a_preset(tmp_path, call):
    soundfile.write(tmp_path / "in.wav", np.zeros(9), 48_000)
    with pytest.raises(InputError, match="load_preset"):
        call(tmp_path)
    assert not list(tmp_path.glob("*out*"))


def test_an_output_array_of_integers():
    with pytest.raises(InputError, match="int16"):
        Equaliser(Preset(), 48_000, 1).process(np.full(9, 0.5), np.zeros(9, np.int16))
