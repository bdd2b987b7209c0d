"""Attempts with their people and scores, read without unpacking a result."""

import json
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dtess.records.attempts import Attempt
from dtess.records.database import among, opened
from dtess.records.scores import SCORE
from dtess.records.store import TAKEN_BACK


@dataclass(frozen=True)
class Listed(Attempt):
    crew: dict[str, str]
    """The role of each member. Empty unless a crew played."""
    figures: dict[str, Any]
    """Those of `scores.score_of`. Empty unless it is finished."""
    taken_back: bool = False
    """Whether it was left for another that went on from it."""

    @property
    def people(self) -> list[str]:
        return [self.person] if self.person else [*self.crew]


def list_attempts(path: Path, desks: Collection[str] | None = None) -> list[Listed]:
    """All, or those at these desks, the oldest first."""
    condition, given = among("desk", desks)
    with opened(path) as connection:
        connection.execute("BEGIN")
        crews: dict[str, dict[str, str]] = defaultdict(dict)
        for record, person, role in connection.execute(
            "SELECT record, members.person, role FROM members JOIN attempts USING (record) "
            f"WHERE {condition} ORDER BY members.rowid",
            given,
        ):
            crews[record][person] = role
        rows = connection.execute(
            f"SELECT attempts.*, {SCORE}, {TAKEN_BACK} "
            "FROM attempts JOIN records ON attempts.record = id "
            f"LEFT JOIN scores ON scores.record = id WHERE {condition} "
            "ORDER BY created_at, attempts.rowid",
            given,
        )
        return [
            Listed(*row[:6], crews.get(row[0], {}), json.loads(row[6] or "{}"), bool(row[7]))  # type: ignore[call-arg]
            for row in rows
        ]


def read_seats(path: Path, records: Collection[str]) -> dict[str, dict[str, Any]]:
    """By record, who sat at the desk and how."""
    condition, given = among("id", records)
    with opened(path) as connection:
        rows = connection.execute(f"SELECT id, inputs FROM records WHERE {condition}", given)
        return {record: json.loads(inputs)["seat"] for record, inputs in rows}
