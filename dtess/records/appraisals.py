"""A trainer's grade, remark and sign-off for one person's part in an attempt.

Rows are only added, and the last one holds. A signature is in the row of the words that it
covers, so no change and no merging can put it under others.
"""

import sqlite3
import time
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from dtess.inputs.errors import refusal
from dtess.inputs.words import quoted
from dtess.records.database import among, opened
from dtess.records.names import folded


@dataclass(frozen=True)
class Wording:
    grade: str = ""
    remark: str = ""
    signed_by: str = ""
    signed_at: str = ""
    """Empty unless it is signed off, as is `signed_by`."""


@dataclass(frozen=True)
class Appraisal(Wording):
    person: str = ""
    written_at: str = ""
    superseded: tuple[Wording, ...] = ()
    """What was signed before and has been changed since, the oldest first."""
    version: int = 0
    """Grows with each change."""


class StaleAppraisalError(Exception):
    def __init__(self, present: Appraisal) -> None:
        super().__init__("this appraisal has been changed since it was read")
        self.present = present


def read_appraisals(
    path: Path, records: Collection[str] | None = None
) -> dict[str, list[Appraisal]]:
    """By record."""
    with opened(path) as connection:
        return _read(connection, records)


def write_appraisal(
    path: Path,
    record: str,
    person: str,
    grade: str,
    remark: str,
    signed_by: str,
    version: int | None = None,
) -> Appraisal:
    """Replace the person's appraisal. Without `signed_by` it is not signed, whatever it was.

    With the `version` that the change is based on, any other raises `StaleAppraisalError`.
    """
    with opened(path, create=True) as connection, connection:
        connection.execute("BEGIN IMMEDIATE")
        person = _player(connection, record, person)

        def present() -> Appraisal:
            found = _read(connection, [record]).get(record, [])
            return next((it for it in found if it.person == person), Appraisal(person=person))

        before = present()
        if (before.grade, before.remark, before.signed_by) != (grade, remark, signed_by):
            if version not in (None, before.version):
                raise StaleAppraisalError(before)
            now = datetime.now(UTC).isoformat(timespec="seconds")
            # The time orders the rows of two stores. A clock that was set back must not.
            connection.execute(
                "INSERT INTO appraisals SELECT ?1, ?2, max(?3, coalesce(max(sequence), 0) + 1), "
                "?4, ?5, ?6, ?7 FROM appraisals WHERE record = ?1 AND person = ?2",
                (record, person, time.time_ns(), now, grade, remark, signed_by),
            )
        return present()


def _player(connection: sqlite3.Connection, record: str, person: str) -> str:
    """The name as the attempt spells it."""
    query = "SELECT status, person FROM attempts WHERE record = ?"
    if (attempt := connection.execute(query, (record,)).fetchone()) is None:
        raise refusal(record, "this is not an exercise")
    if attempt[0] != "finished":
        raise refusal(record, "only a finished attempt can be graded or signed off")
    members = connection.execute("SELECT person FROM members WHERE record = ?", (record,))
    for name in filter(None, [attempt[1], *(name for (name,) in members)]):
        if folded(name) == folded(person):
            return str(name)
    raise refusal(record, f"{quoted(person)} did not play this attempt")


def _read(
    connection: sqlite3.Connection, records: Collection[str] | None
) -> dict[str, list[Appraisal]]:
    condition, given = among("record", records)
    rows = connection.execute(
        "SELECT record, person, written_at, grade, remark, signed_by FROM appraisals "
        f"WHERE {condition} ORDER BY record, person, sequence",
        given,
    )
    versions = defaultdict(list)
    for record, person, at, grade, remark, by in rows:
        versions[record, person].append((at, Wording(grade, remark, by, at if by else "")))
    found = defaultdict(list)
    for (record, person), (*earlier, (at, last)) in versions.items():
        signed = tuple(wording for _, wording in earlier if wording.signed_by)
        if signed or last != Wording():
            whole = Appraisal(
                **vars(last),
                person=person,
                written_at=at,
                superseded=signed,
                version=len(earlier) + 1,
            )
            found[record].append(whole)
    return dict(found)
