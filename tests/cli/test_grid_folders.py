"""What commands do with, and say of, the files of a user's grid."""

from pathlib import Path

import pytest
from matplotlib.figure import Figure

import dtess
from dtess.cli.input_tables import check_no_input_table
from tests.grid.formats.samples import rts_gmlc
from tests.support import cli, refused, write, write_grid


@pytest.mark.parametrize(
    "name",
    ["py/loads-p_set.csv", "py/Stores.csv", "rts/gen.csv", "rts/dc_branch.csv", "rts/storage.csv"],
)
def test_no_result_takes_the_name_of_a_grids_table(name):
    rts_gmlc()
    write("py/buses.csv", "name\na\n")
    write("py/lines.csv", "name,bus0,bus1\n")
    assert "belongs to the grid" in refused(check_no_input_table, Path(name), b"id\n")
    check_no_input_table(Path(name).with_name("flows.csv"), b"id\n")


def test_text_is_told_that_it_is_no_workbook():
    assert "this is no workbook" in refused(dtess.check, write("junk.xlsx", "hello\n"))


@pytest.mark.parametrize("command", ["sweep", "screen", "whatif", "remedies", "assess"])
def test_the_help_names_links_among_the_events(command):
    assert "links," in cli(command, "--help").stdout


def two_islands():
    return write_grid(
        "bus,load_mw 1,0 2,50 3,0 4,40",
        "name,from_bus,to_bus,x_pu,solved_mw Coast,1,2,0.1,50 ,3,4,0.1,40",
        "bus,output_mw,max_mw,dispatchable 1,50,100,1 3,40,40,0",
    )


def test_an_island_of_wind_is_named_as_the_cause_and_the_file_is_not_blamed():
    said = " ".join(dtess.flow(two_islands()).warnings)
    assert "(unit 2) hold no island" in said
    assert "set its dispatchable to 1" in said
    assert "file was changed" not in said


def test_the_plot_of_a_flow_has_the_names_of_branches():
    dtess.flow(two_islands())._draw(figure := Figure())
    labels = [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert labels == ["branch 1 (1-2, Coast)", "branch 2 (3-4)"]
