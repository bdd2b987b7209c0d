"""Bringing one record into another store, which may hold an earlier or a later state of it.

A record only grows: an attempt's log gets longer, a sweep gains blocks, and either is finished
once. An appraisal is changed by adding a row. Notes alone are edited.
"""

from sqlite3 import Connection
from typing import Any, Literal

Outcome = Literal["new", "refreshed", "unchanged", "diverged"]
_Standing = Literal["ahead", "not ahead", "diverged"]

_STATUSES = ("open", "left", "finished")


def merge(source: Connection, target: Connection, record: str) -> Outcome:
    """Give the target what it lacks of the record, and take nothing from it.

    A record that went on differently in the two stores is left alone.
    """
    origin = "SELECT kind, created_at, grid, inputs FROM records WHERE id = ?"
    here, there = _both(source, target, origin, record)
    if not here:
        return "unchanged"
    if not there:
        _add_rows(
            source, target, "grids", record, "digest = (SELECT grid FROM records WHERE id = ?)"
        )
        _add_rows(source, target, "records", record, "id = ?")
        for table in _parts(source):
            _add_rows(source, target, table, record)
        _complete(source, target, record)
        return "new"
    if here != there:
        return "diverged"
    before = target.total_changes
    if here[0][0] != "exercise":
        _merge_computed(source, target, record)
    elif (standing := _standing(source, target, record)) == "diverged":
        return "diverged"
    elif standing == "ahead":
        _take_attempt(source, target, record)
    _merge_notes(source, target, record)
    _add_rows(source, target, "appraisals", record)
    _complete(source, target, record)
    return "refreshed" if target.total_changes > before else "unchanged"


def _complete(source: Connection, target: Connection, record: str) -> None:
    """Give an attempt its class, and its score, which an older source does not hold apart."""
    seated = "desk = (SELECT desk FROM attempts WHERE record = ?)"
    its_class = f"id = (SELECT class FROM class_desks WHERE {seated})"
    _add_rows(source, target, "classes", record, its_class)
    _add_rows(source, target, "class_desks", record, seated)
    target.execute(
        "INSERT OR IGNORE INTO scores SELECT id, score_of(result) FROM records "
        "JOIN attempts ON record = id WHERE id = ? AND status = 'finished'",
        (record,),
    )


def _standing(source: Connection, target: Connection, record: str) -> _Standing:
    """Of the source's attempt."""
    log = "SELECT content FROM entries WHERE record = ? ORDER BY number"
    state = "SELECT status, time_s, result FROM attempts JOIN records ON record = id WHERE id = ?"
    logs, states = _both(source, target, log, record), _both(source, target, state, record)
    if any(mine != theirs for mine, theirs in zip(*logs, strict=False)):
        return "diverged"
    here, there = (
        (len(entries), _STATUSES.index(status), time_s, result)
        for entries, [(status, time_s, result)] in zip(logs, states, strict=True)
    )
    earlier, later = sorted((here, there))
    if _STATUSES[earlier[1]] == "finished" and earlier[3] != later[3]:
        return "diverged"
    return "ahead" if here > there else "not ahead"


def _take_attempt(source: Connection, target: Connection, record: str) -> None:
    _add_rows(source, target, "entries", record)
    state = source.execute(
        "SELECT status, time_s, served, record FROM attempts WHERE record = ?", (record,)
    )
    target.executemany(
        "UPDATE attempts SET status = ?, time_s = ?, served = min(served, ?) WHERE record = ?",
        state,
    )
    _take_result(source, target, record)


def _merge_computed(source: Connection, target: Connection, record: str) -> None:
    """Blocks and trees of the same inputs are equal, wherever they were computed."""
    here, there = _both(source, target, "SELECT 1 FROM unfinished WHERE record = ?", record)
    if not there:
        return
    _add_rows(source, target, "trees", record)
    if here:
        _add_rows(source, target, "blocks", record)
        return
    target.execute("DELETE FROM blocks WHERE record = ?", (record,))
    target.execute("DELETE FROM unfinished WHERE record = ?", (record,))
    _take_result(source, target, record)


def _merge_notes(source: Connection, target: Connection, record: str) -> None:
    """Of two notes on one node both stay, the earlier first, unless one holds the other."""
    query = "SELECT event, operator, node, written_at, text FROM notes WHERE record = ?"
    here, there = (
        {row[:3]: row[3:] for row in rows} for rows in _both(source, target, query, record)
    )
    for place, (written_at, text) in here.items():
        if place in there:
            if text in there[place][1]:
                continue
            if there[place][1] not in text:
                (_, first), (written_at, second) = sorted((there[place], (written_at, text)))
                text = f"{first}\n\n{second}"
        target.execute(
            "REPLACE INTO notes VALUES (?, ?, ?, ?, ?, ?)", (record, *place, written_at, text)
        )


def _take_result(source: Connection, target: Connection, record: str) -> None:
    result = source.execute("SELECT headline, result, id FROM records WHERE id = ?", (record,))
    target.executemany("UPDATE records SET headline = ?, result = ? WHERE id = ?", result)


def _parts(connection: Connection) -> list[str]:
    """The tables whose rows belong to a record."""
    tables = connection.execute(
        "SELECT t.name FROM sqlite_schema t, pragma_table_info(t.name) c "
        "WHERE t.type = 'table' AND c.name = 'record' ORDER BY t.rowid"
    )
    return [table for (table,) in tables]


def _add_rows(
    source: Connection, target: Connection, table: str, record: str, condition: str = "record = ?"
) -> None:
    quoted = '"' + table.replace('"', '""') + '"'
    rows = source.execute(f"SELECT * FROM {quoted} WHERE {condition} ORDER BY rowid", (record,))
    marks = ", ".join("?" * len(rows.description))
    target.executemany(f"INSERT OR IGNORE INTO {quoted} VALUES ({marks})", rows)


def _both(source: Connection, target: Connection, query: str, record: str) -> list[list[Any]]:
    return [store.execute(query, (record,)).fetchall() for store in (source, target)]
