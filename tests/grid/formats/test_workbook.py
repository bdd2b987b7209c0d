"""A grid's own tables in a workbook or a folder, in English or Chinese."""

from pathlib import Path

import pytest

from dtess.grid.formats.csv_folder import read_csv_folder
from dtess.grid.formats.workbook import is_grid_workbook, read_workbook
from tests.support import refused, write, write_grid
from tests.workbooks import book_of, saved

ENGLISH = {
    "Buses": [("bus", "load_mw", "station"), (1, 0, "East"), (2, 80.5, "West")],
    "Branches": [
        ("from_bus", "to_bus", "x_pu", "continuous_mw", "in_service", "element"),
        (1, 2, 0.125, 100, True, "-"),
        (1, 2, 0.2, 90, False, "-"),
    ],
    "Units": [("bus", "output_mw", "max_mw", "dispatchable"), (1, 80.5, 200, 1)],
    "Links": [("from_bus", "to_bus", "set_mw"), (1, 2, 30)],
}
CHINESE = {
    "节点数据": [("节点编号", "有功负荷(kW)", "厂站"), (1, 0, "East"), (2, 80500, "West")],
    "支路": [
        ("首端节点", "末端节点", "电抗标幺值", "额定容量/MVA", "状态"),
        (1, 2, 0.125, 100, "投运"),
        (1, 2, 0.2, 90, "停运"),
    ],
    "发电机": [("所在母线", "有功出力(MW)", "装机容量(万千瓦)", "是否可调度"), (1, 80.5, 20, "是")],
    "直流": [("送端", "受端", "输送功率(MW)"), (1, 2, 30)],
}


def in_one_workbook(tables):
    return read_workbook(Path(saved(book_of(**tables))))


def in_csv_files(tables):
    for name, rows in tables.items():
        write(f"grid/{name}.csv", "\n".join(",".join(map(str, row)) for row in rows))
    return read_csv_folder(Path("grid"))


def in_a_workbook_each(tables):
    Path("grid").mkdir()
    for name, rows in tables.items():
        saved(book_of(Sheet1=rows), f"grid/{name}.xlsx")
    return read_csv_folder(Path("grid"))


@pytest.mark.parametrize("read", [in_one_workbook, in_csv_files, in_a_workbook_each])
@pytest.mark.parametrize("tables", [ENGLISH, CHINESE], ids=["English", "Chinese"])
def test_the_same_grid(read, tables):
    grid = read(tables)
    buses, branches, links = grid.buses, grid.branches, grid.links
    assert (buses.load_mw.tolist(), buses.station.tolist()) == ([0, 80.5], ["East", "West"])
    assert (branches.x_pu.tolist(), branches.continuous_mw.tolist()) == ([0.125, 0.2], [100, 90])
    assert (branches.in_service.tolist(), branches.element.tolist()) == ([True, False], ["", ""])
    assert (grid.units.max_mw.tolist(), grid.units.dispatchable.tolist()) == ([200], [True])
    assert (links.from_bus.tolist(), links.to_bus.tolist(), links.set_mw.tolist()) == (
        [1],
        [2],
        [30],
    )
    assert grid.read_as == ("Excel workbook" if read is in_one_workbook else "CSV tables")
    assert grid.warnings == ()


def test_faults_name_their_sheet_and_row():
    message = refused(in_one_workbook, ENGLISH | {"Links": [ENGLISH["Links"][0], (), (1, 7, 30)]})
    assert message == "book.xlsx, sheet 'Links', row 3: to_bus 7 is not in the table of buses"
    assert "lacks branches, units" in refused(in_one_workbook, {"Buses": ENGLISH["Buses"]})
    assert "could each hold the buses" in refused(in_one_workbook, ENGLISH | {"母线": []})
    assert "not used: 'Trafos'" in in_one_workbook(ENGLISH | {"Trafos": [[1]]}).warnings[0]


def test_pandapowers_workbooks_are_told_apart():
    assert is_grid_workbook(Path(saved(book_of(**CHINESE))))
    assert not is_grid_workbook(Path(saved(book_of(bus=[], line=[], parameters=[], dtypes=[]))))


def with_branches(branches):
    folder = write_grid("bus,load_mw 1,0 2,5", branches, "bus,output_mw,max_mw 1,5,9")
    return read_csv_folder(Path(folder))


@pytest.mark.parametrize("cell", ["", "#N/A", "-"])
def test_emergency_ratings_need_a_continuous_one(cell):
    header = "from_bus,to_bus,x_pu,continuous_mw,ste_mw 1,2,0.1,,"
    message = refused(with_branches, f"{header} 2,1,0.1,{cell},60")
    assert "line 3, continuous_mw: branch 2 (2-1) has an emergency rating of 60 MW" in message
    assert "line 2" not in message


def test_ohms_and_unknown_ratings_are_not_passed_over():
    assert "does not convert to pu" in refused(with_branches, "from_bus,to_bus,X(ohm) 1,2,12")
    limits = "from_bus,to_bus,x_pu,thermal_limit 1,2,0.1,50"
    assert "'thermal_limit' may be 'continuous_mw'" in refused(with_branches, limits)


def test_a_second_file_for_a_table_is_named():
    write("grid/母线.csv", "bus,load_mw\n1,0\n2,7")
    grid = with_branches("from_bus,to_bus,x_pu 1,2,0.1")
    assert grid.warnings == ("grid: buses.csv was read, and not 母线.csv.",)
    Path("grid/buses.csv").rename("grid/buses.txt")
    assert "could each be the table of buses" in refused(read_csv_folder, Path("grid"))
