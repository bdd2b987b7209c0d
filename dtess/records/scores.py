"""The few figures of a finished attempt that lists show, kept beside its packed result."""

import json
import sqlite3
import zlib
from typing import Any

SCORE = "coalesce(scores.content, CASE status WHEN 'finished' THEN score_of(result) END)"
"""In a query that joins `records`, `attempts` and `scores`. A store that could not be migrated
has no rows in `scores`."""


def score_of(result: dict[str, Any]) -> str:
    card = result["scorecard"]
    figures = {key: result[key] for key in ("title", "mode", "finished_at", "won")}
    # A trainee who goes back pays for it in the score, and one who is taken back does not.
    replayed = result.get("resumed_at_s") and not card["deductions"].get("retries")
    void = result.get("unattended") or card["score"] is None
    if void or (replayed and result.get("rules_edition", 1) > 1):
        figures["counted"] = False
    return json.dumps(figures | {key: card[key] for key in ("score", "cost_by_cause_mw")})


def define_score_of(connection: sqlite3.Connection) -> None:
    connection.create_function("score_of", 1, _of_packed, deterministic=True)


def _of_packed(content: bytes) -> str | None:
    """One damaged result must not keep a whole store from opening."""
    try:
        return score_of(json.loads(zlib.decompress(content)))
    except (zlib.error, ValueError, KeyError, TypeError):
        return None
