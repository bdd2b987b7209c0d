"""What only workbooks have: typed cells, formulas, merged and hidden cells, sheets, archives."""

import subprocess
import sys
import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from dtess.inputs.tables import Column, read_sheet
from tests.support import refused, write
from tests.workbooks import book_of, rewritten, saved

COLUMNS = (
    Column("name", "text"),
    Column("power_mw", unit="MW"),
    Column("load_percent", unit="%"),
    Column("time_s", unit="s"),
    Column("done", "flag"),
    Column("day", "date"),
)


def read(name, **limits):
    warnings = []
    return read_sheet(Path(name), COLUMNS, warnings, **limits).columns, " ".join(warnings)


def column(heading, *cells, number_format=None):
    book = book_of(data=[[heading], *([cell] for cell in cells)])
    if number_format:
        for (cell,) in book["data"]["A2" : f"A{len(cells) + 1}"]:
            cell.number_format = number_format
    return saved(book)


@pytest.mark.parametrize(
    ("heading", "cells", "number_format", "values"),
    [
        (
            "power_mw",
            [940, 1.25, 1.125, 1e-7, "2,5", " 7 "],
            None,
            [940, 1.25, 1.125, 1e-7, 2.5, 7],
        ),
        ("power_mw", [1200.4], "#,##0", [1200.4]),
        ("power_mw", [1200], '0 "kW"', [1.2]),
        ("load_percent", [0.57, 1], "0%", [57, 100]),
        ("load_percent", [57], '0"%"', [57]),
        ("load_percent", [57], "0\\%", [57]),
        ("time_s", [time(0, 4, 5), timedelta(seconds=90.5), 12], None, [245, 90.5, 12]),
        ("time_s", [245 / 86400], "mm:ss", [245]),
        ("done", [True, False, 1, "否"], None, [True, False, True, False]),
        ("day", [datetime(2016, 2, 3, 23, 59), "3 Feb 2016"], None, [date(2016, 2, 3)] * 2),
        ("day", [42403], 'yyyy"年"m"月"d"日"', [date(2016, 2, 3)]),
    ],
)
def test_cells_mean_what_they_show(heading, cells, number_format, values):
    assert read(column(heading, *cells, number_format=number_format)) == ({heading: values}, "")


def test_dates_of_chinese_and_old_mac_spreadsheets():
    name = column("day", 42403, number_format="mm-dd-yy")
    rewritten(name, 'numFmtId="14"', 'numFmtId="31"', "xl/styles.xml")
    assert read(name)[0] == {"day": [date(2016, 2, 3)]}
    book = book_of(data=[["day"], [date(2016, 2, 3)]])
    book.epoch = CALENDAR_MAC_1904
    assert read(saved(book))[0] == {"day": [date(2016, 2, 3)]}


@pytest.mark.parametrize(
    ("heading", "cells", "message"),
    [
        ("power_mw", [1, "=A2*2"], "book.xlsx, sheet 'data', row 3, power_mw: the formula '=A2*2'"),
        ("power_mw", ["#DIV/0!"], "row 2, power_mw: '#DIV/0!' is a spreadsheet's error"),
        ("name", ["#REF!"], "'#REF!' is a spreadsheet's error"),
        ("power_mw", [date(2024, 5, 1)], "holds the date 2024-05-01"),
        ("power_mw", [time(1, 30)], "'1:30:00' is not a number"),
        ("power_mw", [2.5, "1,200"], "'1,200' could be a decimal or thousands"),
        ("day", [42403], "format the column as dates"),
        ("day", [date(2016, 3, 2), "28/02/2016"], "may have its day and month swapped"),
    ],
)
def test_cells_that_are_refused(heading, cells, message):
    assert message in refused(read, column(heading, *cells))


def test_a_formula_counts_by_its_saved_result_unless_that_is_a_placeholder():
    def with_result(result):
        return rewritten(column("power_mw", "=1+1"), "</f><v />", f"</f><v>{result}</v>")

    assert read(with_result(2))[0] == {"power_mw": [2]}
    assert "has no saved result" in refused(read, with_result(0))
    calculated = rewritten(with_result(0), 'fullCalcOnLoad="1"', "", "xl/workbook.xml")
    assert read(calculated)[0] == {"power_mw": [0]}


def test_merged_cells_hold_for_each_of_their_rows():
    rows = [["Survey"], [], ["name", "power_mw", "time_s"], ["a", 1, 5], [None, 2], ["b", 3, 6]]
    book = book_of(data=rows)
    for cells in ("A1:C1", "A4:A5", "C4:C5", "A6:A7", "B6:B7", "C6:C7"):
        book["data"].merge_cells(cells)
    columns, warnings = read(saved(book))
    assert columns == {"name": ["a", "a", "b"], "power_mw": [1, 2, 3], "time_s": [5, 5, 6]}
    assert warnings.endswith("a merged number counts in each of its cells, in row 5.")


def test_hidden_rows_count_and_are_named():
    book = book_of(data=[["power_mw"], [1], [2], [4]])
    book["data"].row_dimensions[3].hidden = True
    columns, warnings = read(saved(book))
    assert columns == {"power_mw": [1, 2, 4]}
    assert "hidden rows count like any other: 3" in warnings


def test_a_wrong_size_in_the_file_cuts_nothing_off():
    name = rewritten(column("power_mw", 1, 2), 'ref="A1:A3"', 'ref="A1:A1"')
    assert read(name)[0] == {"power_mw": [1, 2]}


def test_the_sheet_is_the_one_with_the_header_or_the_one_that_is_named():
    book = book_of(Notes=[["Read me"]], Old=[["power_mw"], [1]], New=[["power_mw"], [2]], Empty=[])
    assert "'Old', 'New' could each be this table" in refused(read, saved(book))
    assert read("book.xlsx#old") == ({"power_mw": [1]}, "")
    assert "did you mean 'New'" in refused(read, "book.xlsx#Nev")
    book["Old"].sheet_state = "hidden"
    columns, warnings = read(saved(book))
    assert columns == {"power_mw": [2]}
    assert warnings == "book.xlsx: sheet 'New' was read, and not 'Notes'."


def test_the_content_tells_the_kind_of_file():
    assert read(Path(column("power_mw", 1)).rename("renamed.csv"))[0] == {"power_mw": [1]}
    assert read(write("text.xlsx", "power_mw\n2"))[0] == {"power_mw": [2]}
    Path("old.xls").write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600))
    assert "an old workbook (.xls), or has a password; save it as" in refused(read, "old.xls")
    with zipfile.ZipFile("open.ods", "w") as archive:
        archive.writestr("content.xml", "<a/>")
    assert "(.ods) spreadsheets are not read; save it as" in refused(read, "open.ods")
    Path("cut.xlsx").write_bytes(Path(column("power_mw", 1)).read_bytes()[:900])
    assert "damaged" in refused(read, "cut.xlsx")
    assert "damaged" in refused(read, rewritten(column("power_mw", 1), "</sheetData>", ""))


def test_limits():
    padded = rewritten(column("power_mw", 1), "</sheetData>", " " * 12_000_000 + "</sheetData>")
    assert "unpacks to 12 MB; the limit is 10 MB" in refused(read, padded, limit_mb=1)
    assert "times its size; the limit is 100" in refused(read, padded)
    # The damage at its end would show if the sheet were read that far.
    long = rewritten(column("power_mw", *range(2500)), "</sheetData>", "")
    assert "too many rows; the limit is 10" in refused(read, long, most_rows=10)


def test_the_library_is_not_imported_for_csv_files():
    code = "import sys, dtess; dtess.flow('rts79'); print('openpyxl' in sys.modules)"
    assert (
        subprocess.check_output([sys.executable, "-c", code], encoding="utf-8").strip() == "False"
    )
