"""The store's format. Step k takes a store from version k to k + 1.

A released step is never edited. A change of format is a new step, with an example store of the
new version under tests/records/stores.
"""

import re
import sqlite3
from collections.abc import Sequence

from dtess.records.scores import define_score_of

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
        """CREATE TABLE scores (
            record TEXT PRIMARY KEY REFERENCES records ON DELETE CASCADE,
            content TEXT NOT NULL
        )""",
        """INSERT OR IGNORE INTO scores SELECT id, score_of(result)
            FROM records JOIN attempts ON record = id WHERE status = 'finished'""",
        """CREATE TABLE appraisals (
            record TEXT NOT NULL REFERENCES records ON DELETE CASCADE,
            person TEXT NOT NULL,
            sequence INTEGER NOT NULL,
            written_at TEXT NOT NULL,
            grade TEXT NOT NULL,
            remark TEXT NOT NULL,
            signed_by TEXT NOT NULL,
            PRIMARY KEY (record, person, sequence)
        )""",
        """CREATE TABLE classes (
            id TEXT PRIMARY KEY,
            created_at TEXT NOT NULL,
            name TEXT NOT NULL,
            plan TEXT NOT NULL
        )""",
        """CREATE TABLE class_desks (
            desk TEXT PRIMARY KEY,
            class TEXT NOT NULL REFERENCES classes ON DELETE CASCADE,
            position INTEGER NOT NULL
        )""",
        "CREATE INDEX attempts_by_desk ON attempts (desk)",
    ),
)


def format_version(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def migrate(connection: sqlite3.Connection, steps: Sequence[Sequence[str]] = STEPS) -> None:
    """Bring a store to the latest version, all the way or not at all."""
    if format_version(connection) >= len(steps):
        return
    define_score_of(connection)
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        for version in range(format_version(connection), len(steps)):
            for statement in steps[version]:
                connection.execute(statement)
            connection.execute(f"PRAGMA user_version = {version + 1}")
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")


def stand_in(connection: sqlite3.Connection) -> None:
    """Let an older store be read as it is: the tables that it lacks are empty ones in memory.

    This holds as long as later steps only add to what is there.
    """
    (query_only,) = connection.execute("PRAGMA query_only").fetchone()
    connection.execute("PRAGMA query_only = OFF")
    connection.execute("PRAGMA temp_store = MEMORY")
    for step in STEPS[format_version(connection) :]:
        for statement in step:
            if statement.startswith("CREATE TABLE"):
                alone = re.sub(r" REFERENCES \w+( ON DELETE CASCADE)?", "", statement)
                connection.execute(alone.replace("CREATE TABLE", "CREATE TEMP TABLE"))
    connection.execute(f"PRAGMA query_only = {query_only}")
