"""The store's format. Step k takes a store from version k to k + 1.

A released step is never edited. A change of format is a new step, with an example store of the
new version under tests/records/stores.
"""

import sqlite3
from collections.abc import Sequence

APPLICATION_ID = int.from_bytes(b"DTES")

STEPS: Sequence[Sequence[str]] = (
    (
        """CREATE TABLE grids (
            digest TEXT PRIMARY KEY,
            content BLOB NOT NULL
        )""",
        """CREATE TABLE entries (
            record TEXT NOT NULL REFERENCES records ON DELETE CASCADE,
            number INTEGER NOT NULL,
            content TEXT NOT NULL,
            PRIMARY KEY (record, number)
        )""",
        """CREATE TABLE attempts (
            record TEXT PRIMARY KEY REFERENCES records ON DELETE CASCADE,
            desk TEXT NOT NULL,
            person TEXT NOT NULL,
            status TEXT NOT NULL,
            time_s REAL NOT NULL,
            served INTEGER NOT NULL
        )""",
        """CREATE TABLE notes (
            record TEXT NOT NULL REFERENCES records ON DELETE CASCADE,
            event TEXT NOT NULL,
            operator TEXT NOT NULL,
            node INTEGER NOT NULL,
            written_at TEXT NOT NULL,
            text TEXT NOT NULL,
            PRIMARY KEY (record, event, operator, node)
        )""",
        """CREATE TABLE secrets (
            secret BLOB NOT NULL
        )""",
        """CREATE TABLE records (
            id TEXT PRIMARY KEY,
            kind TEXT NOT NULL,
            created_at TEXT NOT NULL,
            version TEXT NOT NULL,
            study TEXT NOT NULL,
            headline TEXT NOT NULL,
            grid TEXT NOT NULL REFERENCES grids,
            inputs TEXT NOT NULL,
            result BLOB NOT NULL
        )""",
        """CREATE TABLE trees (
            record TEXT NOT NULL REFERENCES records ON DELETE CASCADE,
            event TEXT NOT NULL,
            operator TEXT NOT NULL,
            content BLOB NOT NULL,
            PRIMARY KEY (record, event, operator)
        )""",
        """CREATE TABLE unfinished (
            record TEXT PRIMARY KEY REFERENCES records ON DELETE CASCADE
        )""",
        """CREATE TABLE blocks (
            record TEXT NOT NULL REFERENCES records ON DELETE CASCADE,
            number INTEGER NOT NULL,
            content BLOB NOT NULL,
            PRIMARY KEY (record, number)
        )""",
    ),
    (
        """CREATE TABLE members (
            record TEXT NOT NULL REFERENCES records ON DELETE CASCADE,
            person TEXT NOT NULL,
            role TEXT NOT NULL,
            PRIMARY KEY (record, person)
        )""",
    ),
)


def format_version(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def migrate(connection: sqlite3.Connection, steps: Sequence[Sequence[str]] = STEPS) -> None:
    """Bring a store to the latest version, all the way or not at all."""
    if format_version(connection) >= len(steps):
        return
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        for version in range(format_version(connection), len(steps)):
            for statement in steps[version]:
                connection.execute(statement)
            connection.execute(f"PRAGMA user_version = {version + 1}")
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
