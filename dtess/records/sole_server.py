"""One server for each store: a second would write into the first one's live desks."""

import os
import socket
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from dtess.inputs.errors import refusal
from dtess.inputs.sources import real
from dtess.records.database import cause

_APPLICATION_ID = int.from_bytes(b"DTEL")


@contextmanager
def sole_server(store: Path) -> Iterator[Callable[[str], None]]:
    """Claim the store, and get a function with which to note the server's address.

    The claim is SQLite's own lock on a small file beside the store. So it holds on every system,
    it ends with the process however that ends, and others can still read who has it.
    """
    path = Path(f"{real(store)}-server")
    with closing(_claimed(store, path)) as connection:

        def note(address: str) -> None:
            where = f"{address} (process {os.getpid()} on {socket.gethostname()})"
            with suppress(sqlite3.Error):
                connection.execute("INSERT INTO server VALUES (?)", (where,))
                connection.execute("COMMIT")
            _lock(store, connection)

        yield note


def _claimed(store: Path, path: Path) -> sqlite3.Connection:
    connection = None
    try:
        connection = sqlite3.connect(path, 1.0, isolation_level=None)
        _lock(store, connection)
        kind, tables = connection.execute(
            "SELECT application_id, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id"
        ).fetchone()
        if tables and kind != _APPLICATION_ID:
            raise sqlite3.DatabaseError("it is another program's")
        connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        connection.execute("CREATE TABLE IF NOT EXISTS server (address TEXT)")
        connection.execute("DELETE FROM server")
    except BaseException as error:
        if connection:
            connection.close()
        if isinstance(error, sqlite3.Error):
            raise refusal(path, f"the server cannot keep its lock here: {cause(error)}") from None
        raise
    return connection


def _lock(store: Path, connection: sqlite3.Connection) -> None:
    try:
        if not connection.in_transaction:
            connection.execute("BEGIN IMMEDIATE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        where = ""
        with suppress(sqlite3.Error):
            where = "".join(f" at {it}" for (it,) in connection.execute("SELECT * FROM server"))
        raise refusal(
            store,
            f"another 'dtess serve' has this store open{where}. Use its links, stop it, or name "
            "another store with --store",
        ) from None
