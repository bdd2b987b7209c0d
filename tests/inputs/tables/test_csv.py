"""What the one reader makes of headings, cells and rows, whatever the kind of table."""

import tracemalloc
from datetime import date
from pathlib import Path

import pytest

from dtess.inputs.tables import Column, read_sheet
from tests.support import refused, write

COLUMNS = (
    Column("name", "label"),
    Column("power_mw", aliases="power 功率", unit="MW"),
    Column("time_s", aliases="time minutes", unit="s"),
    Column("share", unit="1", most=10),
    Column("done", "flag", opposites="missed", vague="status", words=({"late": 0, "met": 1},)),
    Column("day", "date"),
    Column("end", "date", hints="back"),
)


def read(text, **limits):
    warnings = []
    sheet = read_sheet(Path(write("t.csv", text)), COLUMNS, warnings, **limits)
    return sheet.columns, " ".join(warnings)


@pytest.mark.parametrize(
    "text",
    [
        "power_mw\n940\n1200.5",
        "power_mw\n940\n1200,5",
        "power_mw\n940,\n1.200,5,",
        'power_mw\n940\n"1,200.5"',
        "Power (kW)\n940000\n1200500",
        "power_gw\n0.94\n1.2005",
        "Power / MW\n940 MW\n1.2005GW",
        "power in kW\n940000\n1200.5 MW",
        "功率\uff08万千瓦\uff09\n94\n120.05",
        "功率/MW\uff0cname\n940\uff0ca\n1200.5\uff0cb",
        '"Power\n(MW)",name\n940,a\n1200.5,b',
        "name;power\n-;[kW]\na;940 000\nb;1 200 500",
        "功率,名称\npower_mw,name\n940,a\npower_mw,name\n1200.5,b",
        "power_mw\n# a remark, with a comma\n940\n1200.5\n# checked, May 2024",
        "name,power_mw\n######\n#1,940\n#2,1200.5",
    ],
)
def test_two_numbers_in_many_spellings(text):
    columns, warnings = read(text)
    assert (columns["power_mw"], warnings) == ([940, 1200.5], "")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ('name,power_mw\na,940\nb,"1,200"', "'1,200' under power_mw is read as 1200"),
        ("name;power_mw\na;940\nb;1.200", "is read as 1200"),
        ("name\tpower_mw\na\t940\nb\t1,200", "is read as 1200"),
        ("power\n940\n1200", "'power' is taken to be in MW"),
        ("name,power_mw\na,940\n# b,7\nc,1200", "line 3: left out"),
        ("name,power_mw\n1,940\n#2,7\n3,1200", "line 3: left out"),
        ("power_mw,name\n940,a\n#7,b\n1200,c", "line 3: left out"),
        ("name,power_mw\n#1主变,940\n北站,1200", "line 2: read as data"),
        ("name,power_mw\na,940\nb,1200\nTotal:,2140", "line 4 (Total:): left out"),
        ("name,power_mw\n合计,2140\na,940\nb,1200", "line 2 (合计): left out"),
        ("name,power_mw\na,940\nSubtotal,940\nb,1200", "line 3 (Subtotal): left out"),
        ("name,power_mw\na,940\nb,1200\nMax,1200\nMean,1070", "lines 4 (Max), 5 (Mean): left"),
        ("name,power_mw\n1,940\n2,1200\n最大值,1100", "line 4 (最大值): left out"),
        ("power_mw,name\n940,a\n1200,b\nSum,", "line 4 (Sum): left out"),
        ("name,power_mw\na,940\nb,1200\nCrew average,1070", "line 4 (Crew average): left out"),
        ("name,power_mw\na,940\nb,1200\n平均功率,1070", "line 4 (平均功率): left out"),
        ("name,power_mw\n,940\npeak,1200", "line 3 (peak): read as data"),
        ("name,power_mw\nAnna,940\nMax,1200", "line 3 (Max): read as data"),
        ("power_mw,name\n940,a\n1200,b\nTaken from the log book,", "line 4: left out as a note"),
        ("power_mw\n940\n1200\n注\uff1a估计值", "line 4: left out as a note"),
        ("power_mw,name,\n940,a,see below\n1200,b,", "not used: those without a heading"),
        ("power_mw,Power (kW)\n940,1\n1200,2", "not used: 'Power (kW)'"),
    ],
)
def test_what_is_guessed_or_left_out_is_said(text, warning):
    columns, warnings = read(text)
    assert columns["power_mw"] == [940, 1200]
    assert warning in warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name;power_mw\na;940\nb;1,200", "line 3, power_mw: '1,200' could be a decimal or"),
        ("name;power_mw\na;1,200\nb;2,350", "line 2, power_mw: '1,200' could be"),
        ("name,power_mw\na,940\nb,1.200", "line 3, power_mw: '1.200' could be"),
        ("power_mw\n940\n1.205", "line 3, power_mw: '1.205' could be"),
        ("power (A)\n5", "'power (A)' is in 'a', which does not convert to MW"),
        ("power_mw (%)\n5", "does not convert to MW"),
        ("power_mw\n5%", "'5%' is in %, and this column takes MW"),
        ("power (kW),功率\n1,2", "appears twice, as 'power (kW)' and '功率'"),
        ("power_mw\n1\n#WERT!", "line 3, power_mw: '#WERT!' is a spreadsheet's error"),
        ("power_mw,name\n1,a\n#####,", "line 3, power_mw: '#####' is a spreadsheet's error"),
        ("day\n2016-01-02\nnot known yet", "line 3, day: 'not known yet' is not a date"),
        ("time_s\n14:32:10", "could be a time of day"),
        ("time_s\n04:05:00", "minutes that were taken for hours"),
        ("time_s\n4m", "'4m' is not a number"),
        ("time_s\n11\n23\n35\n47\n116", "line 6: this last row is the sum"),
        ("status\n1", "'1' could mean either under 'status'"),
        ("done (0=yes)\n1", "could mean either"),
        ("done\n0.5", "neither yes nor no"),
        ("day,Back on\n2016-01-02,2016-01-05", "'Back on' may be 'end'"),
        ("day\n01/02/03", "which part is the year"),
    ],
)
def test_what_could_be_misread_is_refused(text, message):
    assert message in refused(read, text)


def test_a_sum_without_a_label_is_left_out():
    columns, warnings = read("name,time_s\na,11\nb,23\nc,35\nd,47\n,116")
    assert columns["time_s"] == [11, 23, 35, 47]
    assert "line 6: left out as the sum" in warnings


def test_a_decimal_that_the_file_does_not_prove_is_named():
    columns, warnings = read("name;power_mw;share\na;2,918;1\nb;3,636;2")
    assert columns["power_mw"] == [2.918, 3.636]
    assert "'2,918' under power_mw is read as a decimal" in warnings
    assert read("share\n1,050\n1") == ({"share": [1.05, 1]}, "")


@pytest.mark.parametrize(
    "text",
    [
        *("time_s\n0:04:30", "time_s\n4:30", "Time (mm:ss)\n04:30", "time_s\n4 min 30 s"),
        *("time_s\n4分30秒", "Time (min)\n4,5", "minutes\n4.5", "time_min\n0:04:30"),
        *("Time [h]\n0.075", "time\n00:04:30.0"),
    ],
)
def test_four_and_a_half_minutes(text):
    assert read(text) == ({"time_s": [270]}, "")


@pytest.mark.parametrize(
    "text",
    [
        *("done\n1.00\n0.00", "done\n1,0\n0,0", "Done (1 = yes, 0 = no)\n1\n0", "done\n是\n否"),
        *("done\n√\n\u00d7", "missed\nno\nYES", "status\nMet\nlate", "done (yes=1/no=0)\nja\nnein"),
    ],
)
def test_yes_and_no(text):
    assert read(text) == ({"done": [True, False]}, "")


def test_percent_signs():
    assert read("share\n57%\n0.57\n57 \uff05")[0] == {"share": [0.57] * 3}
    assert read("Share (%)\n57\n57%")[0] == {"share": [0.57] * 2}
    assert "'0.6' could be a share or a percentage" in refused(read, "Share (%)\n0.6\n57%")


@pytest.mark.parametrize(
    "text",
    [
        *("day\n12/3/98\n2/28/98", "day\n03.12.98\n28.02.98", "day\n98-12-03", "day\n98年12月3日"),
        *("Day (dd/mm/yyyy)\n03/12/1998", "day\n1998年12月3日 14时30分", "day\nDec 3, 98"),
        *("day\n1998/12/3 下午 3:00:00", "day\n1998年12月3日(周四)9点", "day\n3 Dec 1998 3 pm"),
        "day\n1998年12月3日 星期四 上午8:05",
    ],
)
def test_one_day(text):
    assert read(text)[0]["day"][0] == date(1998, 12, 3)


def test_a_failed_look_up_in_an_optional_cell_is_a_blank_that_is_named():
    columns, warnings = read("name,share\na,#N/A\nb,2")
    assert columns["share"] == [None, 2]
    assert "#N/A under share is taken as blank: line 2" in warnings


def test_the_limit_on_rows_is_exact():
    assert len(read("share\n" + "1\n\n" * 50, most_rows=50)[0]["share"]) == 50
    assert "the limit is 50" in refused(read, "share\n" + "1\n" * 51, most_rows=50)


def test_an_overlong_table_is_refused_after_its_start():
    path = Path(write("long.csv", "share\n" + "1.5\n" * 5_000_000))
    tracemalloc.start()
    message = refused(read_sheet, path, COLUMNS, [], most_rows=1000)
    _, most_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert message == "long.csv: the table has too many rows; the limit is 1,000"
    assert most_bytes < path.stat().st_size / 4
