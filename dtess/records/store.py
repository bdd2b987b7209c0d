"""Adding and reading records. What is inside a record is the business of those who store it."""

import hashlib
import json
import secrets
import sqlite3
import zlib
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from dtess.inputs.errors import nearest, refusal
from dtess.inputs.words import listing, printable, quoted
from dtess.records.database import among, opened
from dtess.records.scores import SCORE
from dtess.version import __version__

DEFAULT_STORE = Path("dtess.db")

TAKEN_BACK = (
    "CASE attempts.status WHEN 'left' THEN EXISTS (SELECT 1 FROM attempts later JOIN entries "
    "ON entries.record = later.record WHERE later.desk = attempts.desk "
    "AND later.record != attempts.record AND instr(entries.content, attempts.record)) ELSE 0 END"
)
"""In a query on `attempts`. The log of an attempt that goes on from another names that one."""

Trees = Mapping[tuple[str, str], bytes]
"""Packed trees by event and operator."""


@dataclass(frozen=True)
class Entry:
    """A record as the list of records shows it."""

    id: str
    kind: str
    created_at: str
    version: str
    study: str
    expected_loss_mw: dict[str, float]
    """By operator. For a sweep, the total over its events. Empty until it is finished."""
    finished: bool = True
    """False for a sweep or an attempt that is still running, or was interrupted or given up."""
    status: str = ""
    """Of an attempt: 'open', 'finished', or 'left' for one that was gone back on or given up."""
    person: str = ""
    """Of an attempt, unless a crew or a model played it."""
    crew: tuple[str, ...] = ()
    score: float | None = None
    """Of a finished attempt, as is `won`."""
    won: bool | None = None
    taken_back: bool = False
    """Of an attempt that was left: whether another went on from it."""


@dataclass(frozen=True)
class Record:
    entry: Entry
    grid: dict[str, Any]
    inputs: dict[str, Any]
    result: dict[str, Any]
    trees: Trees
    blocks: tuple[bytes, ...] = ()
    """The packed parts that an unfinished record has so far."""


def new_entry(kind: str, study: str, expected_loss_mw: dict[str, float]) -> Entry:
    now = datetime.now(UTC).isoformat(timespec="seconds")
    identifier = f"{kind}-{secrets.token_hex(4)}"
    return Entry(identifier, kind, now, __version__, printable(study), expected_loss_mw)


def pack(document: object) -> bytes:
    return zlib.compress(json.dumps(document, separators=(",", ":")).encode(), 3)


def unpack(content: bytes) -> Any:
    return json.loads(zlib.decompress(content))


def add_record(path: Path, record: Record) -> None:
    """Store a record in one transaction."""
    with opened(path, create=True) as connection, connection:
        connection.execute("BEGIN IMMEDIATE")
        insert_record(connection, record)


def insert_record(connection: sqlite3.Connection, record: Record, packed_grid: bytes = b"") -> None:
    entry, grid = record.entry, packed_grid or pack(record.grid)
    digest = hashlib.sha256(grid).hexdigest()
    listed = (entry.id, entry.kind, entry.created_at, entry.version, entry.study)
    headline, inputs = json.dumps(entry.expected_loss_mw), json.dumps(record.inputs)
    connection.execute("INSERT OR IGNORE INTO grids VALUES (?, ?)", (digest, grid))
    connection.execute(
        "INSERT INTO records VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (*listed, headline, digest, inputs, pack(record.result)),
    )
    connection.executemany(
        "INSERT INTO trees VALUES (?, ?, ?, ?)",
        ((entry.id, *key, content) for key, content in record.trees.items()),
    )
    if not entry.finished:
        connection.execute("INSERT INTO unfinished VALUES (?)", (entry.id,))


def list_entries(path: Path) -> list[Entry]:
    """All records, the newest first."""
    with opened(path) as connection:
        return _entries(connection)


def find_entry(path: Path, identifier: str) -> Entry:
    with opened(path) as connection:
        return _find(connection, identifier, path)


def read_record(path: Path, identifier: str) -> Record:
    """The record with that id, or with an id that starts so, or the 'last' one."""
    with opened(path) as connection:
        connection.execute("BEGIN")  # one view of a sweep that is being written
        entry = _find(connection, identifier, path)
        found = connection.execute(
            "SELECT content, inputs, result FROM records JOIN grids ON grid = digest WHERE id = ?",
            (entry.id,),
        ).fetchone()
        if found is None:
            raise sqlite3.DatabaseError(f"the grid of {entry.id} is missing")
        rows = connection.execute(
            "SELECT event, operator, content FROM trees WHERE record = ?", (entry.id,)
        )
        trees = {(event, operator): content for event, operator, content in rows}
        rows = connection.execute("SELECT content FROM blocks WHERE record = ?", (entry.id,))
        documents = unpack(found[0]), json.loads(found[1]), unpack(found[2])
        return Record(entry, *documents, trees, tuple(content for (content,) in rows))


def _entries(connection: sqlite3.Connection, ids: Collection[str] | None = None) -> list[Entry]:
    crews = defaultdict(list)
    condition, given = among("record", ids)
    query = f"SELECT record, person FROM members WHERE {condition} ORDER BY rowid"
    for record, person in connection.execute(query, given):
        crews[record].append(person)
    rows = connection.execute(
        "SELECT id, kind, created_at, version, study, headline, "
        f"id IN (SELECT record FROM unfinished), status, person, {SCORE}, "
        f"{TAKEN_BACK} FROM records "
        "LEFT JOIN attempts ON attempts.record = id LEFT JOIN scores ON scores.record = id "
        f"WHERE {among('id', ids)[0]} ORDER BY created_at DESC, records.rowid DESC",
        given,
    )
    entries = []
    for (
        identifier,
        kind,
        at,
        version,
        study,
        headline,
        partial,
        status,
        person,
        score,
        back,
    ) in rows:
        finished, figures = not partial and status in (None, "finished"), json.loads(score or "{}")
        listed = (identifier, kind, at, version, study, json.loads(headline), finished)
        played = (status or "", person or "", tuple(crews.get(identifier, ())))
        entries.append(
            Entry(*listed, *played, figures.get("score"), figures.get("won"), bool(back))
        )
    return entries


def _find(connection: sqlite3.Connection, identifier: str, path: Path) -> Entry:
    wanted = identifier.strip().lower()
    entries = _entries(connection, [printable(wanted)]) or _entries(connection)
    if wanted == "last" and entries:
        return entries[0]
    matches = [
        entry
        for entry in entries
        if wanted and (entry.id.startswith(wanted) or entry.id.split("-")[-1].startswith(wanted))
    ]
    if len(matches) > 1:
        ids = listing((entry.id for entry in matches), 5)
        raise refusal(path, f"{quoted(identifier)} fits several records: {ids}")
    if not matches:
        match = nearest(wanted, (entry.id for entry in entries), cutoff=0.75)
        hint = f"did you mean '{match}'?" if match else "'dtess history' lists them"
        raise refusal(path, f"there is no record {quoted(identifier)}; {hint}")
    return matches[0]
