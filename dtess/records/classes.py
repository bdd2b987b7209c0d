"""Classes in the store. A class names its desks, and who sits there is in their attempts."""

import json
import secrets
import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from dtess.inputs.errors import refusal
from dtess.inputs.words import listing, quoted
from dtess.records.database import opened


@dataclass(frozen=True)
class Class:
    id: str
    created_at: str
    name: str
    plan: dict[str, Any]
    """What its desks have in common."""
    desks: tuple[str, ...] = ()
    open: bool = True
    """Whether the server still has any of its desks."""


def new_class(name: str, plan: dict[str, Any]) -> Class:
    now = datetime.now(UTC).isoformat(timespec="seconds")
    return Class(f"class-{secrets.token_hex(4)}", now, name, plan)


def add_desks(connection: sqlite3.Connection, group: Class, desks: Iterable[str]) -> None:
    connection.execute(
        "INSERT OR IGNORE INTO classes VALUES (?, ?, ?, ?)",
        (group.id, group.created_at, group.name, json.dumps(group.plan)),
    )
    connection.executemany(
        "INSERT INTO class_desks SELECT ?1, ?2, coalesce(max(position), 0) + 1 "
        "FROM class_desks WHERE class = ?2",
        ((desk, group.id) for desk in desks),
    )


def read_classes(path: Path, identifier: str | None = None) -> list[Class]:
    """All, the newest first, or those with that id."""
    with opened(path) as connection:
        rows = connection.execute(
            "SELECT id, created_at, name, plan, desk, "
            "(SELECT max(served) FROM attempts WHERE attempts.desk = class_desks.desk) "
            "FROM classes JOIN class_desks ON class = id WHERE id = coalesce(?, id) "
            "ORDER BY created_at DESC, classes.rowid DESC, position",
            (identifier,),
        )
        served: dict[tuple[str, str, str, str], dict[str, bool]] = {}
        for row in rows:
            served.setdefault(row[:4], {})[row[4]] = bool(row[5])
        return [
            Class(*head[:3], json.loads(head[3]), tuple(desks), any(desks.values()))
            for head, desks in served.items()
        ]


def still_playing(path: Path, desk: str, position: int) -> int:
    """How many open desks of that desk's class have yet to finish that emergency, from 0."""
    with opened(path) as connection:
        (number,) = connection.execute(
            "SELECT count(*) FROM class_desks seat "
            "WHERE class = (SELECT class FROM class_desks WHERE desk = ?) "
            "AND EXISTS (SELECT 1 FROM attempts WHERE desk = seat.desk AND served) "
            "AND NOT EXISTS (SELECT 1 FROM attempts JOIN records ON record = id "
            "WHERE desk = seat.desk AND status = 'finished' "
            "AND coalesce(json_extract(inputs, '$.seat.series.position'), 0) >= ?)",
            (desk, position),
        ).fetchone()
        return int(number)


def class_named(path: Path, identifier: str) -> Class | None:
    """By its id, which may be shortened. None if that is not the id of a class."""
    if not (wanted := identifier.strip().lower()).startswith("class-"):
        return None
    found = [group for group in read_classes(path) if group.id.startswith(wanted)]
    if len(found) > 1:
        ids = listing((group.id for group in found), 5)
        raise refusal(path, f"{quoted(identifier)} fits several classes: {ids}")
    return found[0] if found else None


def read_class(path: Path, identifier: str) -> Class:
    for found in read_classes(path, identifier):
        return found
    raise refusal(path, f"there is no class {quoted(identifier)}")
