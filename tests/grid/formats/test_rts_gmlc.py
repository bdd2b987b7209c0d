import pandas
import pytest

from tests.grid.formats.samples import grid_of, rts_gmlc, said
from tests.support import write


@pytest.mark.parametrize("heading", ["in_service", "Status"])
@pytest.mark.parametrize(
    ("title", "table"),
    [("bus", "buses"), ("branch", "branches"), ("gen", "units"), ("dc_branch", "links")],
)
def test_an_added_status_counts_and_other_added_columns_are_named(title, table, heading):
    path = rts_gmlc() / f"{title}.csv"
    rows = pandas.read_csv(path)
    states = [1, 0][-len(rows) :]
    rows.assign(**{heading: states, "Owner": "us"}).to_csv(path, index=False)
    assert getattr(grid_of("rts"), table).in_service.tolist() == states
    assert "not used: 'Owner'." in said("rts")


@pytest.mark.parametrize("title", ["gen", "dc_branch"])
def test_a_table_may_be_a_workbook(title):
    path = rts_gmlc() / f"{title}.csv"
    pandas.read_csv(path).to_excel(path.with_suffix(".xlsx"), index=False)
    assert f"{title}.csv was read, and not {title}.xlsx" in said("rts")
    path.unlink()
    write("rts/dc_lines.csv", "UID\n")
    grid = grid_of("rts")
    assert (len(grid.units), grid.links.set_mw.tolist()) == (2, [100])
    assert "not read as part of the grid: dc_lines.csv" in said("rts")
