"""What stands around a table's numbers and changes their meaning: titles, headers, labels."""

from pathlib import Path

import pytest
from pytest import approx

import dtess
from dtess.sweeps.load_profiles import read_profile
from tests.support import cli, refused, twin_lines, write


def profile(text, tmp_path):
    warnings = []
    write("day.csv", text)
    return read_profile(tmp_path / "day.csv", 200.0, warnings), warnings


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("load (MW),duration (h)", "load (kW),duration (h)"),
        ("load (kW),duration (h)", "load_mw,duration (h)"),
        ("load_mw,duration_h", "load_mw,duration (min)"),
    ],
)
def test_a_second_header_in_other_units_is_refused(first, second, tmp_path):
    text = f"{first}\n150,1\n{second}\n180,2\n"
    assert "line 3: the header comes again" in refused(profile, text, tmp_path)


def test_a_second_header_in_the_same_units_is_skipped(tmp_path):
    rows, _ = profile("load (kW)\n150000\n负荷(千瓦)\n180000\n", tmp_path)
    assert rows == [(0.75, 1), (0.9, 1)]


@pytest.mark.parametrize(
    "title", ["日负荷曲线,单位\uff1a万kW", "Daily load (万kW)", "Unit: 万千瓦", "Load in 万kW"]
)
def test_a_unit_in_the_title_counts(title, tmp_path):
    rows, warnings = profile(f"{title}\n时刻,负荷\n0:00,15\n1:00,18\n", tmp_path)
    assert (rows, "by the title" in warnings[0]) == ([(0.75, 1), (0.9, 1)], True)


def test_a_heading_with_its_own_unit_goes_before_the_title(tmp_path):
    assert profile("Table 2 (a), plant sizes (kW)\nhour,load_mw\n1,150\n", tmp_path)[0] == [
        (0.75, 1)
    ]


def test_spans_of_the_day_weigh_their_rows(tmp_path):
    rows, _ = profile("时段,load_mw\n0:00-8:00,100\n8:00-8:30,200\n8:30-24:00,150\n", tmp_path)
    assert rows == [(0.5, 8), (1, 0.5), (0.75, 15.5)]


@pytest.mark.parametrize(
    ("times", "warned"), [("0:00 1:00 2:00 2:15 2:30 2:45", True), ("0:00 1:00 3:00 4:00", False)]
)
def test_uneven_times_are_pointed_out(times, warned, tmp_path):
    text = "time,load_mw\n" + "".join(f"{it},{100 + k}\n" for k, it in enumerate(times.split()))
    assert bool(profile(text, tmp_path)[1]) == warned


def test_a_summary_under_any_name_is_no_hour(tmp_path):
    hours = "hour,load_mw\n1,100\n2,200\n3,120\n"
    assert len(profile(hours + "日均,140\n", tmp_path)[0]) == 3
    assert "line 5, hour: 'Schnitt'" in refused(profile, hours + "Schnitt,140\n", tmp_path)


def test_a_further_table_in_a_grids_folder_is_named():
    grid = twin_lines()
    write("grid/transformers.csv", "from_bus,to_bus,x_pu\n1,2,0.3\n")
    assert "not read as part of the grid: transformers.csv" in dtess.flow(grid).warnings[0]


def test_a_result_replaces_its_like_but_no_table_or_grid_that_an_earlier_command_read():
    own = {"list.csv": "branch\n1\n", "net.json": '{"_module": "x", "_class": "pandapowerNet"}'}
    for name, text in own.items():
        write(name, text)
    total_mw = dtess.sweep(twin_lines(), 0, events="list.csv").total_expected_loss_mw
    assert total_mw == approx(20)
    cli("export", "last", "--format", "csv", "--output", "list.csv", status=2)
    cli("export", "last", "--format", "json", "--output", "net.json", status=2)
    assert "belongs to the grid" in cli("show", "last", "--csv", "grid/links.csv", status=2).stderr
    assert {name: Path(name).read_text("utf-8") for name in own} == own
    for _ in range(2):
        cli("show", "last", "--csv", "result.csv")
