"""pandapower's Excel and SQLite files: a sheet or a table for each of the net's tables."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from dtess.grid.formats.checks import MOST_BUSES
from dtess.grid.formats.pandapower.plain_net import PlainTable, from_tables, without_bookkeeping
from dtess.grid.model import Grid
from dtess.inputs.errors import Problem, raise_if_any, refusal
from dtess.inputs.tables.columns import Exact
from dtess.inputs.text import read_bytes
from dtess.inputs.words import quoted

LIMIT_MB = 200

_NEVER_BLANK = ("in_service", "closed")


def read_pandapower_excel(path: Path) -> Grid:
    from dtess.inputs.tables.xlsx import opened

    with opened(path, LIMIT_MB) as book:
        contents = {name: book.content(name, MOST_BUSES * 2) for name in book.sheets}
    sheets: dict[str, list[Sequence[Any]]] = {
        name: [[_value(text) for text in cells] for _, cells in content.rows]
        for name, content in contents.items()
    }
    return _grid(sheets, path, "Excel")


def _value(text: str) -> Any:
    if isinstance(text, Exact):
        with suppress(ValueError):
            return int(text) if text.lstrip("-").isdecimal() else float(text)
    return {"": None, "True": True, "False": False}.get(text, str(text))


def read_pandapower_sqlite(path: Path) -> Grid:
    """From a copy in memory, and only real tables: a view is a query, which could run for ever."""
    data, sheets = bytearray(read_bytes(path, LIMIT_MB)), {}
    if not data.startswith(b"SQLite format 3"):
        raise refusal(path, "this is not an SQLite file; write one with pandapower.to_sqlite")
    data[18:20] = b"\1\1"  # SQLite opens no copy in memory that is marked for WAL.
    listing = "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.deserialize(data)
            for (name,) in database.execute(listing).fetchall():
                rows = database.execute('SELECT * FROM "{}"'.format(name.replace('"', '""')))
                sheets[name] = [[column[0] for column in rows.description], *rows]
    except sqlite3.Error as error:
        raise refusal(path, f"this SQLite file cannot be read: {error}") from None
    return _grid(sheets, path, "SQLite")


def _grid(sheets: dict[str, list[Sequence[Any]]], path: Path, kind: str) -> Grid:
    tables = {name: _table(rows) for name, rows in sheets.items() if rows}
    if "bus" not in tables or "vn_kv" not in tables["bus"].columns:
        ours = ", or name its sheets buses, branches and units" * (kind == "Excel")
        what = f"this is not a pandapower net; write one with pandapower.to_{kind.lower()}{ours}"
        raise refusal(path, what)
    tables, settings = without_bookkeeping(tables)
    raise_if_any([it for name in tables for it in _mistyped(tables[name], f"{path}, {name}")])
    return from_tables(tables, settings, path, kind)


def _mistyped(table: PlainTable, where: str) -> Iterator[Problem]:
    """People edit these files, and pandas would take any text as true and a blank as false."""
    for column, kind in table.types.items():
        for index, cell in zip(table.index, table.column(column), strict=False):
            if kind == "bool" and cell not in (0, 1) and (cell or column in _NEVER_BLANK):
                what = "TRUE or FALSE"
            elif str(kind).lower().startswith(("float", "int", "uint")) and _is_word(cell):
                what = "a number"
            else:
                continue
            given = "a blank" if cell is None else quoted(cell)
            yield Problem(f"{where} {index}, {column}", f"{given} stands where {what} must")


def _is_word(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lstrip("-") != "inf"


def _table(rows: list[Sequence[Any]]) -> PlainTable:
    """The first column is the index."""
    columns = list(rows[0][1:])
    body = [row for row in rows[1:] if any(cell is not None for cell in row)]
    padded = ([*row[1:], *[None] * len(columns)] for row in body)
    cells = [
        [_cell(name, cell) for name, cell in zip(columns, row, strict=False)] for row in padded
    ]
    return PlainTable(columns, [_cell("", row[0]) for row in body], cells)


def _cell(column: Any, cell: Any) -> Any:
    if column == "geo" and isinstance(cell, str):
        # It is JSON text, written as JSON once more.
        with suppress(ValueError, RecursionError):
            return inner if isinstance(inner := json.loads(cell), str) else inner and cell
    return cell if cell is None or isinstance(cell, str | int | float) else str(cell)
