"""Records that are written while they are computed: begun, added to in blocks, then finished."""

import json
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic_core import PydanticSerializationError, to_json

from dtess.outputs.result import plain
from dtess.records.database import opened
from dtess.records.store import Trees, pack

_OUTCOME = "the record is unfinished, with what was stored before"


def _packed(value: object) -> bytes:
    """As `pack`, and several times quicker for thousands of rows. It takes dataclasses too.

    `pack` keeps its own spelling of numbers, since stored grids are known by its bytes.
    """
    try:
        return zlib.compress(to_json(value, inf_nan_mode="constants"), 3)
    except PydanticSerializationError:  # Only escapes can hold a name that is no Unicode.
        return pack(plain(value))


def add_blocks(path: Path, identifier: str, blocks: Mapping[int, object], trees: Trees) -> None:
    """Store the blocks with their trees in one transaction, unless the record is finished.

    Two processes may resume one record. Their blocks are equal, so the first one stays.
    """
    rows = [(identifier, number, _packed(block)) for number, block in blocks.items()]
    with opened(path, outcome=_OUTCOME) as connection, connection:
        connection.execute("BEGIN IMMEDIATE")
        if connection.execute(
            "SELECT 1 FROM unfinished WHERE record = ?", (identifier,)
        ).fetchone():
            connection.executemany("INSERT OR IGNORE INTO blocks VALUES (?, ?, ?)", rows)
            connection.executemany(
                "INSERT OR IGNORE INTO trees VALUES (?, ?, ?, ?)",
                ((identifier, *key, content) for key, content in trees.items()),
            )


def finish_record(
    path: Path, identifier: str, headline: Mapping[str, float], result: Mapping[str, Any]
) -> None:
    """Put the result in place of the blocks, in one transaction."""
    content = _packed(result)
    with opened(path, outcome=_OUTCOME) as connection, connection:
        connection.execute("BEGIN IMMEDIATE")
        connection.execute("DELETE FROM blocks WHERE record = ?", (identifier,))
        connection.execute("DELETE FROM unfinished WHERE record = ?", (identifier,))
        connection.execute(
            "UPDATE records SET headline = ?, result = ? WHERE id = ?",
            (json.dumps(headline), content, identifier),
        )
