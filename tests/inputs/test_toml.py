from pathlib import Path

import pytest

from dtess.equipment import evaluate
from dtess.inputs.toml import overridden, parse_setting, read_toml
from tests.support import refused, write


def read(text):
    return read_toml(Path(write("a.toml", text)), [])


def test_a_backslash_in_a_path_is_no_escape():
    text = 'case = "grids\\north"\nnote = "one\\ntwo.csv"\n[a]\nlist = ["x\\tables\\b.csv", "\\t"]'
    assert read(text) == {
        "case": "grids/north",
        "note": "one\ntwo.csv",
        "a": {"list": ["x/tables/b.csv", "\t"]},
    }
    assert parse_setting('outages="data\\new.csv"') == ("outages", "data/new.csv")


def test_a_model_finds_its_table_behind_such_a_path():
    write("data/new.csv", "date\n2016-03-01\n2016-05-01")
    causes = 'causes = [{ name = "haste", human_error = "5%" }]'
    keys = 'model = "forced-outage"\nfailures_per_year = 2\nrepair_time = "1 day"'
    result = evaluate(write("line.toml", f'{keys}\n{causes}\noutages = "data\\new.csv"'))
    assert (result.record.outage_days, result.causes[0].human_error) == (2, 0.05)
    assert "is read as the path 'data/new.csv'" in result.warnings[0]


@pytest.mark.parametrize("line", ["{} = 1", "[{}]", "a = {{ {} = 1 }}", "{}"])
@pytest.mark.parametrize("part", ["a", '"a.b" '])
def test_a_key_has_at_most_twenty_parts(line, part):
    text = 'note = """\n"""\n' + line.format(".".join([part] * 50_000))
    assert refused(read, text) == "a.toml, line 3: a key has too many dots; the limit is 20 parts"


def test_dots_elsewhere_do_not_count():
    dots = "a." * 30
    document = read(f"# {dots}\nb = '{dots}'\nc = [{'1.5, ' * 30}]\n{'a.' * 19}a = 1")
    assert (document["b"], len(document["c"])) == (dots, 30)


def test_settings_have_the_same_limit():
    key = "a." * 20 + "a"
    assert "limit is 20" in refused(parse_setting, f"{key}=1")
    assert "limit is 20" in refused(parse_setting, f"b={{ {key} = 1 }}")
    assert "limit is 20" in refused(overridden, {}, {key: 1})
    assert parse_setting(f"note={key}") == ("note", key)
