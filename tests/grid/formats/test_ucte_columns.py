from pathlib import Path

import pytest
from pytest import approx

from tests.grid.formats.samples import flows, grid_of, said
from tests.support import refused, write

LINE = "FALDER11 FBIRCH11 2 0 0.0000 32.000 0.000000    500\n"
TEXT = (
    "##C 2007.05.01\n##N\n##ZFR\n"
    "FALDER11 Alder        0 3 400.00 0.00000 0.00000 -90.000 0.00000 0.00000 -500.00\n"
    "FBIRCH11 Birch        0 0        90.0000 0.00000 0.00000 0.00000\n##L\n"
    "FALDER11 FBIRCH11 1 0 0.0000 16.000 0.000000   1000\n" + LINE
)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("    500", "     1500", "line 8: '1500' runs past the current limit"),
        (" 90.0000", "190.0000", "line 5: '190.0000' runs past the voltage"),
        ("90.0000", "90,0000", "line 5: the active load in columns 34 to 40 is '90,0000'"),
        ("Birch   ", "Birch", "line 5: "),
    ],
)
def test_a_number_out_of_its_columns_is_refused(old, new, message):
    assert message in refused(grid_of, write("grid.uct", TEXT.replace(old, new)))


def test_a_limit_in_the_place_of_the_name_is_pointed_out():
    source = write("grid.uct", TEXT.replace("    500", "          500"))
    assert "Line 8 has no current limit" in said(source)


@pytest.mark.parametrize(
    ("spaces", "encoding"), [(8, "gbk"), (8, "utf-8"), (6, "utf-8"), (10, "gbk")]
)
def test_chinese_names_are_padded_by_letters_or_bytes(spaces, encoding):
    Path("grid.uct").write_bytes(
        TEXT.replace("Birch       ", "北京" + " " * spaces).encode(encoding)
    )
    assert flows("grid.uct") == approx([60, 30])


def test_of_a_repeated_line_the_later_counts_with_a_warning():
    source = write("grid.uct", TEXT + LINE.replace("32.000", "16.000"))
    assert flows(source) == approx([45, 45])
    assert "line FALDER11 FBIRCH11 2 on lines 8 and 9" in said(source)
