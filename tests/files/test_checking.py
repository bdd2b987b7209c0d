import json
from dataclasses import replace
from pathlib import Path

import pytest
from openpyxl import Workbook

import dtess
from dtess.files.grid_facts import grid_facts
from dtess.grid.model import Links
from dtess.study.definition import load_study
from tests.cli.calling import call
from tests.support import refused, write, write_grid


def test_a_table_of_lifetimes_is_checked_row_by_row():
    checked = dtess.check(write("life.csv", "Unit;Time;Failed\na;1,5;1\nb;2;1\nc;4;0\n"))
    assert (checked.kind, checked.complete) == ("lifetimes", True)
    assert "3 units, of which 2 failed; use: dtess fit-lifetimes life.csv" in checked.description
    assert "line 3" in refused(dtess.check, write("life.csv", "time,failed\n1,1\nsoon,1\n2,1"))


@pytest.mark.parametrize(
    ("table", "kind", "use"),
    [
        ("time_s,responded\n60,1", "responses", "dtess calibrate"),
        ("date,load_mw\n2020-01-01,5", "loads", "--load-profile"),
        ("name,branches\nboth,1+2", "outages", "--events"),
        ("date\n2020-01-01", "outage record", "forced-outage"),
        ("unit,time,state,failed\na,1,1,0", "inspections", "terminal-box"),
        ("时间,负荷(MW)\n1,5", "loads", "--load-profile"),
        ("名称,线路\n甲,5", "outages", "--events"),
        ("bus,load_mw\n1,5", "grid table", "in one folder"),
    ],
)
def test_any_other_table_is_named_with_its_use(table, kind, use):
    assert dtess.check(write("table.csv", table)).kind == kind
    said = call("check table.csv").stdout
    assert "was checked only for its kind" in said
    assert use in said


def test_an_unknown_or_missing_table_is_refused():
    assert "fits no table" in refused(dtess.check, write("table.csv", "a,b\n1,2"))
    assert "did you mean 'table.csv'" in refused(dtess.check, "tabel.csv")


def test_a_misspelled_heading_is_named():
    assert "did you mean 'failed'" in refused(dtess.check, write("t.csv", "time,faild\n1,1\n2,1"))


def workbook(name, **sheets):
    book = Workbook()
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        for row in table.split():
            sheet.append(row.split(","))
    book.save(name)
    return name


def test_a_workbook_is_known_by_its_sheets():
    workbook("lives.xlsx", notes="Relays", data="运行时间,是否失效 1,1 2,1 3,0", load="load_mw 5")
    assert "3 units" in dtess.check("lives.xlsx").description
    assert dtess.check("lives.xlsx#load").kind == "loads"
    assert "dtess fit-lifetimes lives.xlsx" in call("run lives.xlsx", status=2).stderr
    assert "fits no table" in refused(dtess.check, workbook("other.xlsx", data="a,b 1,2"))
    assert "save it as" in refused(dtess.check, write("page.xls", "<html></html>"))


def test_a_store_is_named():
    dtess.run("rts79")
    assert "a store with 1 record" in dtess.check("dtess.db").description


@pytest.mark.parametrize("name", ["novice", "echra", "maintenance", "rts79-stressed"])
def test_settings_are_checked_too(name):
    assert "nonsense" in refused(dtess.check, name, settings={"nonsense": 1})


def two_stations():
    return write_grid(
        "bus,load_mw,base_kv,station,area,x,y 1,0,220,A,N,0,0 2,5,110,A,N,1,0 3,5,110,B,N,,",
        "from_bus,to_bus,x_pu 1,2,0.1 2,3,0.1",
        "bus,output_mw,max_mw,dispatchable 1,8,50,1 3,2,2,0",
    )


def test_check_says_what_a_grid_holds():
    facts = "1 non-dispatchable unit, 2 voltage levels, 2 stations, 1 area, coordinates of 2 buses"
    facts += ", no AC data (no unit holds a voltage)"
    assert facts in call(f"check {two_stations()}").stdout.splitlines()[1]
    assert json.loads(call("check grid --json").stdout)["read"] == facts.split(", ")
    linked = replace(load_study(Path("grid")).grid, links=Links.of(from_bus=[1], to_bus=[3]))
    assert grid_facts(linked)[0] == "1 DC link"


def test_check_says_what_was_left_out_and_assumed():
    case = """mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 100 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 99 0 99 -99 1 100 1 150 0];
mpc.branch = [1 2 0 0.1 0 200 0 0 0 0 1 -360 360];
mpc.storage = [2 0 0 20];
"""
    checked = dtess.check(write("case.m", case))
    assert "1 storage unit" in checked.left_out[0]
    assert "by 1 MW" in checked.assumed[0]
    assert call("check case.m").stdout.splitlines()[1:] == [
        "Read: MATPOWER; 1 voltage level, 1 area, AC data without reactive load or resistances",
        f"Left out: {'; '.join(checked.left_out)}",
        f"Assumed: {'; '.join(checked.assumed)}",
    ]


def test_one_table_of_a_folder_stands_for_its_grid():
    assert dtess.check(f"{two_stations()}/units.csv").description.startswith("3 buses")
