"""Exercises in the store: an attempt's log is written as it happens."""

import json
import secrets
import sqlite3
import threading
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dtess.records.classes import Class, add_desks
from dtess.records.database import BUSY_S, among, as_input_errors, opened
from dtess.records.scores import score_of
from dtess.records.store import Record, insert_record, pack, unpack


@dataclass(frozen=True)
class Attempt:
    record: str
    desk: str
    """The id of the first attempt. Going back adds another attempt at the same desk."""
    person: str
    """Empty for a demonstration and for a crew, which are no one person's."""
    status: str
    """'open', 'finished', or 'left' for one that was gone back on or given up."""
    time_s: float
    served: bool
    """Whether the server has its desk open, and so takes it up again after a restart."""


@dataclass(frozen=True)
class _Beginning:
    record: Record
    packed_grid: bytes
    attempt: Attempt
    entries: Sequence[object]
    members: Sequence[tuple[str, str]]


class _Held(threading.local):
    beginnings: list[_Beginning] | None = None


class Journal:
    """Connections that stay open. Whatever a method has written survives a killed process.

    Threads may share it. One that waits to write does not keep others from reading.
    """

    def __init__(self, path: Path, create: bool = True) -> None:
        self.path = path
        self._closing = ExitStack()
        self._connection = self._closing.enter_context(opened(path, create))
        self._connection.execute("PRAGMA synchronous = NORMAL")
        self._reader: sqlite3.Connection | None = None
        self._writers, self._readers = threading.Lock(), threading.Lock()
        self._held = _Held()

    def close(self) -> None:
        """A write that is waiting for the store is left to end with the process."""
        if self._writers.acquire(timeout=1.0):
            with self._readers:
                self._closing.close()
            self._writers.release()

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        outcome = "the last step was not recorded"
        with as_input_errors(self.path, outcome):
            if not self._writers.acquire(timeout=BUSY_S):
                raise sqlite3.OperationalError("database is locked")
            try:
                with self._connection as connection:
                    connection.execute("BEGIN IMMEDIATE")
                    yield connection
            finally:
                self._writers.release()

    def begin(
        self,
        record: Record,
        attempt: Attempt,
        entries: Sequence[object],
        members: Iterable[tuple[str, str]] = (),
    ) -> None:
        """Add an attempt, with each person and role of its crew.

        An earlier one that is still open at its desk is left.
        """
        beginning = _Beginning(record, pack(record.grid), attempt, entries, [*members])
        if self._held.beginnings is not None:
            self._held.beginnings.append(beginning)
            return
        with self._writing():
            self._begin(beginning)

    @contextmanager
    def enrolling(self, group: Class) -> Iterator[None]:
        """The desks that this thread begins meanwhile join the class: at the end, all or none."""
        held: list[_Beginning] = []
        self._held.beginnings = held
        try:
            yield
        finally:
            self._held.beginnings = None
        with self._writing() as connection:
            for beginning in held:
                self._begin(beginning)
            add_desks(connection, group, (it.attempt.desk for it in held))

    def append(self, record: str, first: int, entries: Sequence[object], time_s: float) -> None:
        with self._writing():
            self._add(record, first, entries, time_s)

    def finish(self, record: str, headline: dict[str, float], result: dict[str, Any]) -> None:
        packed = pack(result)
        with self._writing() as connection:
            connection.execute(
                "UPDATE records SET headline = ?, result = ? WHERE id = ?",
                (json.dumps(headline), packed, record),
            )
            connection.execute(
                "UPDATE attempts SET status = 'finished' WHERE record = ?", (record,)
            )
            connection.execute(
                "REPLACE INTO scores SELECT id, ? FROM records WHERE id = ?",
                (score_of(result), record),
            )

    def leave(self, desk: str) -> None:
        """Close a desk for good. Its attempts stay on record."""
        with self._writing() as connection:
            connection.execute(
                "UPDATE attempts SET served = 0, status = replace(status, 'open', 'left') "
                "WHERE desk = ?",
                (desk,),
            )

    def has(self, record: str) -> bool:
        """Whether the attempt is still there for the server, neither deleted nor closed."""
        with as_input_errors(self.path), self._readers:
            self._reader = self._reader or self._closing.enter_context(opened(self.path))
            query = "SELECT 1 FROM attempts WHERE record = ? AND served"
            return bool(self._reader.execute(query, (record,)).fetchall())

    def keep_times(self, times_s: Iterable[tuple[float, str]]) -> None:
        with self._writing() as connection:
            # A desk may have stored a later time since these were read.
            connection.executemany(
                "UPDATE attempts SET time_s = max(time_s, ?) WHERE record = ?", times_s
            )

    def secret(self, renew: bool = False) -> bytes:
        """The key from which the server's tokens are made."""
        with self._writing() as connection:
            if renew:
                connection.execute("DELETE FROM secrets")
            connection.execute(
                "INSERT INTO secrets SELECT ? WHERE NOT EXISTS (SELECT * FROM secrets)",
                (secrets.token_bytes(32),),
            )
            return bytes(connection.execute("SELECT secret FROM secrets").fetchone()[0])

    def _begin(self, it: _Beginning) -> None:
        connection, attempt = self._connection, it.attempt
        insert_record(connection, it.record, it.packed_grid)
        connection.execute(
            "UPDATE attempts SET status = 'left' WHERE desk = ? AND status = 'open'",
            (attempt.desk,),
        )
        connection.execute(
            "INSERT INTO attempts VALUES (?, ?, ?, ?, ?, ?)", (*vars(attempt).values(),)
        )
        connection.executemany(
            "INSERT INTO members VALUES (?, ?, ?)", ((attempt.record, *m) for m in it.members)
        )
        self._add(attempt.record, 0, it.entries, attempt.time_s)

    def _add(self, record: str, first: int, entries: Sequence[object], time_s: float) -> None:
        rows = ((record, k, json.dumps(entry)) for k, entry in enumerate(entries, start=first))
        self._connection.executemany("INSERT INTO entries VALUES (?, ?, ?)", rows)
        self._connection.execute(
            "UPDATE attempts SET time_s = ? WHERE record = ?", (time_s, record)
        )


def read_attempts(path: Path, records: Collection[str] | None = None) -> list[Attempt]:
    """All attempts, or these, the oldest first."""
    condition, given = among("record", records)
    with opened(path) as connection:
        rows = connection.execute(
            "SELECT attempts.* FROM attempts JOIN records ON record = id "
            f"WHERE {condition} ORDER BY created_at, attempts.rowid",
            given,
        )
        return [Attempt(*row) for row in rows]


def read_entries(path: Path, record: str) -> list[Any]:
    with opened(path) as connection:
        rows = connection.execute(
            "SELECT content FROM entries WHERE record = ? ORDER BY number", (record,)
        )
        return [json.loads(content) for (content,) in rows]


def read_results(path: Path, records: Collection[str] | None = None) -> list[dict[str, Any]]:
    """What was stored at the end of each finished attempt, or of these, the oldest first."""
    condition, given = among("record", records)
    with opened(path) as connection:
        rows = connection.execute(
            "SELECT result FROM attempts JOIN records ON record = id WHERE status = 'finished' "
            f"AND {condition} ORDER BY created_at, attempts.rowid",
            given,
        )
        return [unpack(result) for (result,) in rows]
