"""From a file to checked columns, by the same steps for every kind of table and of file."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from dtess.inputs.errors import Problem, raise_if_any, refusal
from dtess.inputs.tables.cells import is_blank, yes_or_no
from dtess.inputs.tables.columns import Cells, Column, Row, Sheet
from dtess.inputs.tables.delimited import read_delimited
from dtess.inputs.tables.headers import Header, Vocabulary, hints_at, match_header
from dtess.inputs.tables.measures import fits, unit_named
from dtess.inputs.tables.rows import Sorter
from dtess.inputs.tables.values import Values
from dtess.inputs.tables.workbooks import (
    choose_sheet,
    file_and_sheet,
    is_workbook,
    sheet_cells,
    sheet_named,
)
from dtess.inputs.words import listing, quoted

if TYPE_CHECKING:
    from dtess.inputs.tables.xlsx import Book

LIMIT_MB = 200
MOST_ROWS = 1_000_000
TABLE_SUFFIXES = (".csv", ".xlsx", ".xlsm", ".tsv", ".txt")
_TITLE_UNIT = re.compile(
    r"(?i)(?:单位|\bunits?)\s*:\s*([^\n\t\"()]+)|[(\[](?:in )?([^()\[\]\s]+)[)\]]|\bin (\w+)\W*$",
    re.MULTILINE,
)
_UNREAD_SUFFIXES = (".xls", ".xlsb", ".ods", ".et")


def names_a_table(source: str | Path) -> bool:
    """By its suffix. Workbooks that are not read count too, so that they get their message."""
    return file_and_sheet(Path(source))[0].suffix.lower() in TABLE_SUFFIXES + _UNREAD_SUFFIXES


def read_sheet(
    path: Path,
    columns: Sequence[Column],
    warnings: list[str],
    limit_mb: int = LIMIT_MB,
    most_rows: int = MOST_ROWS,
) -> Sheet:
    """Read a CSV file or a workbook. Raises `InputError` with every bad heading and cell."""
    (path, name), vocabulary = file_and_sheet(path), Vocabulary(columns)
    if is_workbook(path, limit_mb):
        from dtess.inputs.tables.xlsx import opened

        with opened(path, limit_mb) as book:
            if name is None:
                name = choose_sheet(book, path, vocabulary, warnings)
            name = sheet_named(book, path, name)
            cells = sheet_cells(book, path, name, vocabulary, most_rows, warnings)
    else:
        cells = read_delimited(path, vocabulary, limit_mb, most_rows, warnings)
    return _interpret(cells, vocabulary, most_rows, warnings)


def read_book_sheet(
    book: "Book", path: Path, name: str, columns: Sequence[Column], warnings: list[str]
) -> Sheet:
    """Likewise, for one of several tables in a workbook that is open."""
    vocabulary = Vocabulary(columns)
    cells = sheet_cells(book, path, name, vocabulary, MOST_ROWS, warnings)
    return _interpret(cells, vocabulary, MOST_ROWS, warnings)


def _interpret(cells: Cells, vocabulary: Vocabulary, most_rows: int, warnings: list[str]) -> Sheet:
    origin, header_line = cells.origin, cells.header[0]
    headings, body = _with_units(cells.header[1], cells.body, vocabulary)
    _check_no_table_above(cells, vocabulary)
    headings = _with_title_units(headings, cells, vocabulary, warnings)
    header = match_header(headings, vocabulary)
    width = max(at for at, heading in enumerate(headings) if heading) + 1
    sorter = Sorter(origin, header, vocabulary, width, warnings)
    if len(rows := sorter.data(body)) > most_rows:
        raise origin.too_long(most_rows)
    unused = [*map(quoted, header.unused.values())]
    overflow = list(_overflow(cells, rows, width))
    if headless := any(any(row[width:]) for _, row in rows):
        unused.append("those without a heading")
    if unused:
        warnings.append(f"{origin.at(header_line)}: these columns are not used: {listing(unused)}.")
    lines = [line for line, _ in rows]
    texts = {heading: [row[at] for _, row in rows] for at, heading in header.used.items()}
    values = Values(origin, lines, texts, cells.delimiter, warnings)
    columns = values.read()
    faults = [*header.faults, *_overlooked(header, rows, vocabulary)]
    by_line = sorted((*overflow, *sorter.problems, *values.problems), key=lambda found: found[0])
    raise_if_any([Problem(origin.at(header_line), it) for it in faults] + [p for _, p in by_line])
    spelled = {heading.column.name: heading.text for heading in texts}
    others = (*header.unused.values(), *[""] * headless)
    return Sheet(columns, lines, origin, spelled, values.time_units, others)


def _with_units(
    headings: list[str], body: list[Row], vocabulary: Vocabulary
) -> tuple[list[str], list[Row]]:
    """A row of units below the header is a part of it."""
    below = [cell.strip("()[]\uff08\uff09") for cell in body[0][1]] if body else []
    if body and not "".join(below).strip("-\u2013\u2014"):
        return headings, body[1:]
    below += [""] * (len(headings) - len(below))
    units = {
        at: cell
        for at, cell in enumerate(below[: len(headings)])
        if not cell.isdigit() and unit_named(cell)
    }
    readings = (it for at in units for it in vocabulary.readings(f"{headings[at]} ({units[at]})"))
    has_data = any(cell[:1].isdigit() and "/" not in cell for cell in below)
    if has_data or not any(it.column.kind == "number" for it in readings):
        return headings, body
    joined = [f"{it} ({units[at]})" if at in units else it for at, it in enumerate(headings)]
    return joined, body[1:]


def _check_no_table_above(cells: Cells, vocabulary: Vocabulary) -> None:
    """Of two tables under each other, the upper one would pass for a title."""
    columns = vocabulary.shown_by(cells.header[1])
    for (line, row), (_, below) in pairwise(cells.above):
        if vocabulary.shown_by(row) >= columns and any(it[:1].isdigit() for it in below):
            what = f"the header comes again, after that in {cells.origin.row_word} {line}; keep one"
            raise refusal(cells.origin.at(cells.header[0]), what)


def _with_title_units(
    headings: list[str], cells: Cells, vocabulary: Vocabulary, warnings: list[str]
) -> list[str]:
    """A unit above the header holds for the columns that it fits and that state none."""
    title = unicodedata.normalize("NFKC", "\n".join(it for _, row in cells.above for it in row))
    stated = [
        word
        for found in _TITLE_UNIT.findall(title)
        for word in re.split("[,;、 ]+", "".join(found))
    ]
    # '(a)' and '(1)' number a table.
    units = {unit: word for word in stated if word not in "aA1" and (unit := unit_named(word))}
    headings = headings.copy()
    for at, heading in enumerate(headings):
        open_ones = [it.column for it in vocabulary.readings(heading) if it.takes_a_unit]
        fitting = [
            word for unit, word in units.items() if any(fits(unit, it.unit) for it in open_ones)
        ]
        if len(fitting) > 1:
            what = f"{quoted(heading)} could be in {' or '.join(fitting)}; put its unit after it"
            raise refusal(cells.origin.at(cells.header[0]), what)
        if fitting:
            headings[at] = f"{heading} ({fitting[0]})"
            warnings.append(f"{cells.origin}: by the title, {quoted(heading)} is in {fitting[0]}.")
    return headings


def _overflow(cells: Cells, rows: Sequence[Row], width: int) -> Iterator[tuple[int, Problem]]:
    """Rows that a stray delimiter has shifted. Remarks beside a spreadsheet's table are none."""
    for line, row in rows if cells.delimiter else ():
        beside = len(row) <= len(cells.header[1]) and not any(
            it[:1].isdigit() for it in row[width:][:1]
        )
        if any(row[width:]) and not beside:
            what = (
                f"the row has {len(row)} cells and the header {width}; "
                f"put quotes around a cell that holds {quoted(cells.delimiter)}"
            )
            yield line, Problem(cells.origin.at(line), what)


def _overlooked(header: Header, rows: Sequence[Row], vocabulary: Vocabulary) -> Iterator[str]:
    """Unknown columns that by heading and content seem to be one that the table lacks."""
    present = {heading.column for heading in header.used.values()}
    for column in (it for it in vocabulary.columns if it.hints and it not in present):
        for at, heading in header.unused.items():
            sample = [row[at] for _, row in rows[:1000] if not is_blank(row[at])]
            if hints_at(heading, column) and sample and all(_could_be(it, column) for it in sample):
                yield (
                    f"the column {quoted(heading)} may be '{column.name}'; if so, head it that, "
                    "and if not, put # before its heading"
                )


def _could_be(cell: str, column: Column) -> bool:
    if column.kind == "date":
        from dtess.inputs.dates import looks_like_date

        return looks_like_date(cell)
    return yes_or_no(cell) is not None if column.kind == "flag" else cell[:1].isdigit()
