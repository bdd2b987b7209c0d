"""The tables of a user's SQLite file, read from a copy so that SQLite changes nothing of it."""

import sqlite3
import tempfile
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from dtess.inputs.errors import refusal
from dtess.inputs.sources import real
from dtess.inputs.text import is_file, read_bytes

_LISTING = "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
"""Only real tables: a view is a query, which could run for ever."""
_UNFINISHED = bytes.fromhex("d9d505f920a163d7")
"""How a journal starts while its database holds a part of a transaction."""


def sqlite_tables(path: Path, limit_mb: int) -> dict[str, list[Sequence[Any]]]:
    """Each with its header first, and with the committed changes that are still in the log."""
    data, tables = read_bytes(path, limit_mb), {}
    if not data.startswith(b"SQLite format 3"):
        raise refusal(path, "this is not an SQLite file; write one with pandapower.to_sqlite")
    if _side_file(path, "-journal", limit_mb).startswith(_UNFINISHED):
        what = "a change to this file is unfinished; open and close it in the program that made it"
        raise refusal(path, what)
    log = _side_file(path, "-wal", limit_mb)
    try:
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, "copy").write_bytes(data)
            Path(scratch, "copy-wal").write_bytes(log)
            with closing(sqlite3.connect(Path(scratch, "copy"))) as database:
                for (name,) in database.execute(_LISTING).fetchall():
                    rows = database.execute('SELECT * FROM "{}"'.format(name.replace('"', '""')))
                    tables[name] = [[column[0] for column in rows.description], *rows]
    except (sqlite3.Error, OSError) as error:
        raise refusal(path, f"this SQLite file cannot be read: {error}") from None
    return tables


def _side_file(path: Path, ending: str, limit_mb: int) -> bytes:
    side = Path(f"{real(path)}{ending}")
    return read_bytes(side, limit_mb) if is_file(side) and side.stat().st_size else b""
