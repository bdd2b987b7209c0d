from pathlib import Path

import pytest

import dtess
from tests.support import refused, write, write_grid

SAVED_AS = {
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "title and blank rows": lambda text: "Grid, 2016\n\n" + text.replace("\n", "\n,,,\n"),
    "headers": lambda text: text.replace("_mw", " (MW)").replace("_bus", " Bus").upper(),
    "quoted": lambda text: '"' + text.strip().replace(",", '","').replace("\n", '"\r\n"') + '"',
}


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_tables_read_the_same_however_they_were_saved(way, encoding):
    for path in dtess.new("mine", "grid").iterdir():
        path.write_bytes(SAVED_AS[way](path.read_text("utf-8")).encode(encoding))
    mine, bundled = dtess.flow("mine"), dtess.flow("rts79")
    assert (mine.branches, mine.units, mine.warnings) == (bundled.branches, bundled.units, ())


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("北京东", "gbk"), ("A东站", "gbk"), ("Größe", "cp1252"), ("Évry", "cp1252")],
)
def test_names_in_a_code_page_are_read_and_the_guess_is_told(name, encoding):
    grid = write_grid("", "from_bus,to_bus,x_pu", "bus,output_mw,max_mw 1,1,1")
    Path("grid/buses.csv").write_bytes(f"bus,load_mw,name\n1,1,{name}\n".encode(encoding))
    result = dtess.flow(grid)
    assert result.buses[0].name == name
    assert "is not Unicode" in result.warnings[0]


def test_faults_of_all_three_tables_are_reported_together():
    grid = write_grid(
        "bus,load_mw 1,ten 2.5,1 3,",
        "from_bus,to_bus,x_pu,continous_mw 1,2,0,1,100",
        "bus,output_mw 1,1",
    )
    assert refused(dtess.flow, grid).replace("\\", "/").split("\n") == [
        "grid/buses.csv, line 2, load_mw: 'ten' is not a number; write one such as 12.5",
        "grid/buses.csv, line 3, bus: '2.5' is not a whole number of at most 15 digits",
        "grid/buses.csv, line 4, load_mw: this cell needs a value",
        "grid/branches.csv, line 1: unknown column 'continous_mw'; did you mean 'continuous_mw'?",
        "grid/branches.csv, line 2: the row has 5 cells and the header 4; put quotes around a "
        "cell that holds ','",
        "grid/units.csv, line 1: the required column 'max_mw' is missing",
    ]


def test_an_open_quote_does_not_swallow_rows():
    dtess.new("mine", "grid")
    write("mine/buses.csv", 'bus,load_mw,name\n1,5,"North\n2,6,South\n3,7,West\n')
    assert "line 2: this is not valid CSV: a quote is opened" in refused(dtess.flow, "mine")


def test_labels_that_are_not_row_numbers_become_names():
    grid = write_grid(
        "bus,load_mw 1,0 2,5",
        "branch,from_bus,to_bus,x_pu L7,1,2,0.1",
        "bus,output_mw,max_mw 1,5,9",
    )
    result = dtess.flow(grid)
    assert (result.branches[0].id, result.branches[0].name) == (1, "L7")
    assert "number the rows from 1" in result.warnings[0]
