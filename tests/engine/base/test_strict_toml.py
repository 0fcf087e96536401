"""The limit on a key's dotted parts, which guards presets, settings, ties and manifests alike."""

import tomllib

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from partita.engine import InputError, load_preset
from partita.engine.base.strict_toml import parse_table
from support.allocation import peak_bytes

DOTS = "a." * 20


@pytest.mark.parametrize("part", ["a.", "a . ", '"=,#".', "'\"'."])
@pytest.mark.parametrize("place", ["{} = 1", "[{}]", "[[band.{}]]", "band = [{{ {} = 1 }}]"])
def test_a_key_of_very_many_parts_is_refused_before_it_takes_memory(tmp_path, place, part):
    text = f'format = 1\nname = """\n""""\n{place.format(part * 30_000 + "a")}\n'
    (tmp_path / "deep.toml").write_text(text)

    def refuse():
        with pytest.raises(InputError, match=r"deep\.toml: line 4: a key has more dotted parts than the limit of 16"):
            load_preset(tmp_path / "deep.toml")

    assert peak_bytes(refuse) < 50 * len(text)


def test_the_limit_is_the_one_that_is_stated():
    assert parse_table(f"format = 1\n{'a.' * 15}a = 1.5", 1)
    with pytest.raises(InputError, match="dotted parts"):
        parse_table(f"format = 1\n{'a.' * 16}a = 1", 1)


@given(st.lists(st.sampled_from([DOTS, '"', "'", "\\", "\n", "#", '"""', "'''"])).map("".join), st.booleans())
def test_dots_in_text_comments_and_numbers_are_no_parts(name, multiline):
    table = {"name": name, name: [0.5] * 20, "after": DOTS}
    text = tomli_w.dumps(table, multiline_strings=multiline) + f"# {DOTS}\nliteral = ['{DOTS}', '''\n'{DOTS}'''']\n"
    assert parse_table(f"format = 1\n{text}", 1) == tomllib.loads(text)
