"""Load profiles and lists of outages as people keep them."""

import pytest
from pytest import approx

import dtess
from tests.support import refused, write, write_grid
from tests.workbooks import book_of, saved


def grid():
    """Two lines feed 1,500 MW, and a DC link 500 MW."""
    write("grid/links.csv", "from_bus,to_bus,set_mw,outages_per_year\n1,3,500,2")
    return write_grid(
        "bus,load_mw 1,0 2,1500 3,500",
        "from_bus,to_bus,x_pu 1,2,0.1 1,2,0.1",
        "bus,output_mw,max_mw 1,2000,3000",
    )


def levels(text):
    source = write("load.csv", text) if isinstance(text, str) else saved(book_of(load=text))
    result = dtess.sweep(grid(), load_profile=source, store=None)
    return {it.load_level: it.time_share for it in result.levels}, " ".join(result.warnings)


@pytest.mark.parametrize(
    "text",
    [
        "load_scale\n0,6\n0,6\n0,6\n1",
        "hour,load_percent\n1,60%\n2,60%\n3,60%\n4,100%\nMax,100%\nMin,60%",
        "Load (%),Hours\n60,6570\n100,2190\nTotal,8760",
        "name,load_scale,Duration (min)\nBase,60%,45\nPeak,100%,15",
        "hours,load (GW)\n1,1.2\n2,1.2\n3,1.2\n4,2",
        "load_mw,percent,duration_h\n1200,50,3\n2000,83,1",
        "负荷(万千瓦),持续时间(h)\n120,18\n200,6",
        "时刻,负荷率\n0:00,60\n1:00,60\n2:00,\n3:00,60\n4:00,100",
        "date,hour,load_mw\n"
        + "".join(f"2021-03-28,{it}\n" for it in ["0,1200"] * 3 + ["2,", "3,2e3"]),
        [("负荷/MW", "小时数"), (1200, 3), (2000, 1)],
    ],
)
def test_a_quarter_of_the_time_at_full_load(text):
    assert levels(text)[0] == approx({0.6: 0.75, 1: 0.25})


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("load_percent\n0.6\n0.9", "the highest load is 0.9% of the study's"),
        ("load_percent,hour\n60,7000\n80,1700\n100,60", "'hour' only labels the rows"),
        ("time,load_scale\n01:00,1\n02:00,\n03:00,1", "line 3: skipped for want of a load"),
    ],
)
def test_doubts_about_a_profile(text, warning):
    assert warning in levels(text)[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hour,load_mw\n1,1.205\n2,1.995", "line 3, load_mw: the highest load is 1.995 MW"),
        ("hour,负荷\n1,60", "'负荷' needs its unit"),
        ("load_percent,probability\n60,0.9\n100,0.1", "'probability' may be 'duration_h'"),
    ],
)
def test_profiles_that_are_refused(text, message):
    assert message in refused(levels, text)


def losses(source):
    result = dtess.sweep(grid(), 0, events=source, store=None)
    return {row.event: row.expected_loss_mw for row in result.events}, " ".join(result.warnings)


def test_a_merged_name_is_one_outage_in_a_workbook_and_a_doubt_in_its_csv_file():
    book = book_of(list=[("name", "branch"), ("Tower", 1), (None, 2)])
    book["list"].merge_cells("A2:A3")
    assert losses(saved(book))[0] == {"Tower": 1500}
    found, warnings = losses(write("list.csv", "name,branch\nTower,1\n,2"))
    assert found == {"Tower": 0, "branch 2": 0}
    assert "line 3: a row without a name is an outage of its own" in warnings


@pytest.mark.parametrize(
    "text", ["故障名称,线路\nA,1、2", "Contingency,Branch 1,Branch 2\nA,1,2\nTotal,,"]
)
def test_a_double_outage(text):
    assert losses(write("list.csv", text))[0] == {"A": 1500}


def test_a_list_trips_links():
    result = dtess.sweep(grid(), 0, events=write("list.csv", "links,branch\n1,\n1,1+2"), store=None)
    assert [(row.event, row.expected_loss_mw, row.risk_mw_per_year) for row in result.events] == [
        ("branches 1+2, link 1", 2000, None),
        ("link 1", 500, 1000),
    ]
    assert "line 2, link" in refused(losses, write("list.csv", "link\n2"))
