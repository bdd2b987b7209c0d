"""pandapower's Excel and SQLite files: a sheet or a table for each of the net's tables."""

import json
import sqlite3
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from dtess.grid.formats.pandapower.plain_net import PlainTable, from_tables, without_bookkeeping
from dtess.grid.model import Grid
from dtess.inputs.errors import refusal
from dtess.inputs.text import read_bytes

LIMIT_MB = 200


def read_pandapower_excel(path: Path) -> Grid:
    import io

    import openpyxl

    book = openpyxl.load_workbook(
        io.BytesIO(read_bytes(path, LIMIT_MB)), read_only=True, data_only=True
    )
    return _grid({sheet.title: list(sheet.values) for sheet in book.worksheets}, path, "Excel")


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
    return from_tables(*without_bookkeeping(tables), path, kind)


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
