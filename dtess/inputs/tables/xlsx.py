"""Opening an .xlsx workbook, and a sheet's values as text. Only this file uses openpyxl.

Its read-only mode shows neither merged cells, nor hidden rows, nor which formulas lack a result,
and its other mode loads everything. So its parser of sheets is used directly.
"""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from decimal import Decimal
from functools import lru_cache
from pathlib import Path
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from dtess.inputs.errors import InputError, refusal
from dtess.inputs.tables.columns import Exact, Row, Unknown
from dtess.inputs.tables.measures import unit_named
from dtess.inputs.text import MEGABYTE, check_file

MOST_COLUMNS = 1000
UNPACKED_TIMES = 10
"""A workbook may unpack to this many times the limit for its kind of table."""
MOST_UNPACKED_MB = 500
_MOST_SHARED_MB = 100
"""Texts and styles, which are loaded whole."""
_TIGHTEST_PACKING = 100
_LAST_ROW = 1_048_576
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')
_EAST_ASIAN_DATES = frozenset((*range(27, 37), *range(50, 59)))
"""Built-in formats such as 2016年12月3日, which openpyxl takes for plain numbers."""
SAVE_AS = "save it as an Excel workbook (.xlsx) or as CSV"


@dataclass
class Content:
    rows: list[Row] = field(default_factory=list)
    """Those with something in them."""
    hidden: list[int] = field(default_factory=list)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    """First column, first row, last column and last row, all from 1."""


class _Parser(WorkSheetParser):  # type: ignore[misc]
    never_calculated = False
    """Some programs store 0 for every formula, and ask that all be calculated on opening."""

    def parse_cell(self, element: Any) -> Any:
        cell = super().parse_cell(element)
        if element.find(FORMULA_TAG) is not None:
            saved = element.findtext(VALUE_TAG)
            absent = saved is None or (not saved and element.get("t") != "str")
            if absent or (self.never_calculated and saved == "0"):
                cell["value"] = Unknown(f"={element.findtext(FORMULA_TAG)}")
        return cell


class Book:
    """`sheets` says of each worksheet whether it is visible."""

    def __init__(self, reader: Any) -> None:
        reader.read_manifest()
        reader.read_strings()
        reader.read_workbook()
        apply_stylesheet(reader.archive, reader.wb)
        found = [it for it in reader.parser.find_sheets() if it[1].Type.endswith("/worksheet")]
        self.sheets: dict[str, bool] = {sheet.name: sheet.state == "visible" for sheet, _ in found}
        self._parts = {sheet.name: part.target for sheet, part in found}
        self._reader, book = reader, reader.wb
        codes = [style.numFmtId for style in book._cell_styles]
        custom = dict(enumerate(book._number_formats, BUILTIN_FORMATS_MAX_SIZE))
        self._formats = {
            k: custom.get(n) or BUILTIN_FORMATS.get(n, "") for k, n in enumerate(codes)
        }
        self._dates = {*book._date_formats}
        self._dates |= {k for k, code in enumerate(codes) if code in _EAST_ASIAN_DATES}
        settings = reader.archive.read(reader.parser.workbook_part_name)
        self._never_calculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))

    def content(self, name: str, most_rows: int) -> Content:
        """Reading stops at `most_rows`, and then nothing is known of merged cells."""
        found, book = Content(), self._reader.wb
        with self._reader.archive.open(self._parts[name]) as source:
            strings = self._reader.shared_strings
            parser = _Parser(
                source, strings, True, book.epoch, self._dates, book._timedelta_formats
            )
            parser.never_calculated = self._never_calculated
            for seen, (number, cells) in enumerate(parser.parse()):
                if seen > _LAST_ROW:
                    raise ValueError("a sheet has more rows than a workbook can")
                hidden = parser.row_dimensions.pop(str(number), {}).get("hidden") in ("1", "true")
                if any(texts := self._texts(cells)):
                    found.rows.append((number, texts))
                    found.hidden += [number] * hidden
                if len(found.rows) >= most_rows:
                    return found
        if parser.merged_cells:
            found.merged = [cells.bounds for cells in parser.merged_cells.mergeCell]
        return found

    def _texts(self, cells: list[dict[str, Any]]) -> list[str]:
        filled = {
            cell["column"]: _text(cell["value"], self._formats.get(cell["style_id"], ""))
            for cell in cells
            if cell["value"] is not None and cell["column"] <= MOST_COLUMNS
        }
        return [filled.get(column, "") for column in range(1, max(filled, default=0) + 1)]


def _text(value: object, number_format: str) -> str:
    if isinstance(value, Unknown):
        return value
    if isinstance(value, str | bool):
        return str(value).strip().strip("\u200b\ufeff")
    if isinstance(value, date):
        return Exact(str(value).removesuffix(" 00:00:00"))
    if isinstance(value, time):
        value = timedelta(
            0, value.hour * 3600 + value.minute * 60 + value.second, value.microsecond
        )
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
        return Exact("-" * (value.days < 0) + clock)
    percent, unit = _shown_with(number_format)
    if percent:
        return Exact(f"{Decimal(repr(value)).scaleb(2):f}%")
    return Exact(repr(value).removesuffix(".0") + unit)


@lru_cache(1000)
def _shown_with(number_format: str) -> tuple[bool, str]:
    """Whether a number is shown in percent, and the unit in a format such as 0 "kW"."""
    first = number_format.partition(";")[0]
    literal = "".join(quoted + escaped for quoted, escaped in _LITERAL.findall(first)).strip()
    scaled = _LITERAL.sub("", first).strip().endswith(",")
    return "%" in _LITERAL.sub("", first), f" {literal}" * bool(unit_named(literal) and not scaled)


@contextmanager
def opened(path: Path, limit_mb: int) -> Iterator[Book]:
    """Any fault that the library meets within is turned into `InputError`."""
    check_file(path, limit_mb)
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            _check_parts(path, zipfile.ZipFile(file).infolist(), limit_mb)
            book = Book(ExcelReader(file, read_only=True, data_only=True, keep_links=False))
            if not book.sheets:
                raise refusal(path, f"no worksheet was found, as in Strict Open XML; {SAVE_AS}")
            yield book
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        what = f"this workbook is damaged or no .xlsx file; open it in a spreadsheet and {SAVE_AS}"
        raise refusal(path, what) from error


def _check_parts(path: Path, parts: list[zipfile.ZipInfo], limit_mb: int) -> None:
    """By the sizes that the archive declares, beyond which nothing is ever unpacked."""
    names = {part.filename for part in parts}
    for sign, kind in (
        ("content.xml", "OpenDocument (.ods)"),
        ("xl/workbook.bin", "binary (.xlsb)"),
    ):
        if sign in names:
            raise refusal(path, f"{kind} spreadsheets are not read; {SAVE_AS}")
    most_mb = min(UNPACKED_TIMES * limit_mb, MOST_UNPACKED_MB)
    shared = [it for it in parts if not re.match(r"xl/(worksheets|media)/", it.filename)]
    for what, group, most in (
        ("the workbook unpacks", parts, most_mb),
        ("its texts and styles unpack", shared, _MOST_SHARED_MB),
    ):
        if (size_mb := sum(part.file_size for part in group) / MEGABYTE) > most:
            raise refusal(path, f"{what} to {size_mb:,.0f} MB; the limit is {most} MB")
    size, packed = sum(it.file_size for it in parts), path.stat().st_size
    if size > max(_TIGHTEST_PACKING * packed, 5 * MEGABYTE):
        what = f"the workbook unpacks to {size // packed:,} times its size"
        raise refusal(path, f"{what}; the limit is {_TIGHTEST_PACKING} times")
