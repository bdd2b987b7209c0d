"""pandapower's Excel and SQLite files: a sheet or a table for each of the net's tables."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from dtess.grid.formats.checks import MOST_BUSES
from dtess.grid.formats.pandapower.library import quiet_pandapower
from dtess.grid.formats.pandapower.plain_net import (
    PlainTable,
    from_tables,
    is_needed,
    without_bookkeeping,
)
from dtess.grid.formats.pandapower.sqlite_file import sqlite_tables
from dtess.grid.model import Grid
from dtess.inputs.errors import InputError, Problem, nearest, raise_if_any, refusal
from dtess.inputs.tables.columns import Exact
from dtess.inputs.words import named, quoted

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
    return _grid(sqlite_tables(path, LIMIT_MB), path, "SQLite")


def _grid(sheets: dict[str, list[Sequence[Any]]], path: Path, kind: str) -> Grid:
    tables = {name: _table(rows) for name, rows in sheets.items() if rows}
    if "bus" not in tables or "vn_kv" not in tables["bus"].columns:
        ours = ", or name its sheets buses, branches and units" * (kind == "Excel")
        what = f"this is not a pandapower net; write one with pandapower.to_{kind.lower()}{ours}"
        raise refusal(path, what)
    if kind == "SQLite" and "dtypes" not in tables:
        what = "the table dtypes is missing, which gives the type of each column"
        raise refusal(path, f"{what}; write the net again with pandapower.to_sqlite")
    tables, settings = without_bookkeeping(tables)
    raise_if_any([it for name in tables for it in _mistyped(tables[name], f"{path}, {name}")])
    noun = "sheet" if kind == "Excel" else "table"
    if not (foreign := _foreign(tables, path, noun)):
        return from_tables(tables, settings, path, kind)
    unread = f"pandapower has no {named(noun, map(quoted, foreign))}, so that is not read"
    try:
        grid = from_tables(
            {k: it for k, it in tables.items() if k not in foreign}, settings, path, kind
        )
    except InputError as error:
        raise InputError(*error.problems, Problem(str(path), unread)) from None
    return grid.warned(f"{path}: {unread}.")


def _foreign(tables: dict[str, PlainTable], path: Path, noun: str) -> list[str]:
    """Those that someone added. Raises `InputError` for one that seems to be renamed."""
    untyped = [name for name, it in tables.items() if not it.types and is_needed(name)]
    if not untyped:
        return []
    with quiet_pandapower() as pandapower:
        known = {*pandapower.create_empty_network(), "bus_geodata"}
    foreign = [name for name in untyped if name not in known]
    for name in foreign:
        match = nearest(name.strip().lower(), sorted(filter(is_needed, known)), cutoff=0.85)
        if match and match not in tables:
            what = f"the {noun} {quoted(name)} would not be read; name it '{match}', or remove it"
            raise refusal(path, what)
    return foreign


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
