"""Backing up, copying and deleting records."""

import sqlite3
from collections.abc import Collection, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from dtess.inputs.errors import refusal
from dtess.inputs.sources import same_file
from dtess.inputs.text import exists
from dtess.inputs.words import listing
from dtess.outputs.destinations import check_new, side_files
from dtess.outputs.files import drafted
from dtess.outputs.notices import NOTICES
from dtess.records.database import as_input_errors, cause, check_store, opened
from dtess.records.forgetting import forget_member
from dtess.records.merging import merge


@dataclass(frozen=True)
class Copied:
    records: list[str]
    """Those that the destination lacked, wholly or in part."""
    refreshed: list[str]
    """Of these, the ones that it had in an earlier state."""


def back_up(path: Path, destination: Path) -> None:
    """A consistent copy, also of a store that is in use, without the key to the server's links."""
    check_new(destination)
    for side in filter(exists, side_files(destination)):
        raise refusal(destination, f"'{side.name}' would be taken for its log; choose another name")
    with opened(path) as connection, drafted(destination, replace=False) as draft:
        try:
            with closing(sqlite3.connect(draft, isolation_level=None)) as copy:
                connection.backup(copy)
                # One file with no log, which can be read where nothing can be written.
                copy.execute("PRAGMA journal_mode = DELETE")
                if (verdict := copy.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
                    raise sqlite3.DatabaseError(verdict)
                copy.execute("PRAGMA secure_delete = ON")
                copy.execute("DELETE FROM secrets")
        except sqlite3.OperationalError as error:
            raise refusal(destination, f"no backup was written: {cause(error)}") from None
        finally:
            for side in side_files(draft):
                side.unlink(missing_ok=True)


def copy_records(
    path: Path,
    destination: Path,
    ids: Sequence[str],
    move: bool = False,
    shared: Collection[str] = (),
) -> Copied:
    """Copy all or nothing. With `move`, what was copied is then deleted, unless it is `shared`."""
    if same_file(path, destination):
        raise refusal(destination, "this is the store itself; name another")
    check_store(destination)
    if move:
        check_store(path)
    with opened(path) as source:
        source.execute("PRAGMA secure_delete = ON")
        # Nothing may be added to a record between its copying and its deletion.
        source.execute("BEGIN IMMEDIATE" if move else "BEGIN")
        with opened(destination, create=True, outcome="nothing was copied") as target, target:
            target.execute("BEGIN IMMEDIATE")
            outcomes = {each: merge(source, target, each) for each in dict.fromkeys(ids)}
        copied = [each for each, outcome in outcomes.items() if outcome in ("new", "refreshed")]
        if move and (moved := [each for each in copied if each not in shared]):
            outcome = f"the records were copied to {destination}, and are still here too"
            with as_input_errors(path, outcome), source:
                _delete(source, moved)
            _wipe(source, path)
    if apart := [each for each, outcome in outcomes.items() if outcome == "diverged"]:
        NOTICES.warning(
            f"Not copied: {listing(apart)} went on differently in {destination}, and each store "
            "keeps its own. To replace that one, delete it there and copy again."
        )
    return Copied(copied, [each for each in copied if outcomes[each] == "refreshed"])


def delete_records(
    path: Path, ids: Sequence[str], members: Collection[tuple[str, str]] = ()
) -> None:
    """Delete all or nothing, and overwrite what they held. An error means that all are kept.

    `members` are each a crew's record, which stays, and the person to take out of it.
    """
    check_store(path)
    with opened(path) as connection:
        connection.execute("PRAGMA secure_delete = ON")
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            for record, person in members:
                forget_member(connection, record, person)
            _delete(connection, ids)
        _wipe(connection, path)


def _delete(connection: sqlite3.Connection, ids: Sequence[str]) -> None:
    connection.executemany("DELETE FROM records WHERE id = ?", ((each,) for each in ids))
    connection.execute("DELETE FROM grids WHERE digest NOT IN (SELECT grid FROM records)")
    connection.execute("DELETE FROM class_desks WHERE desk NOT IN (SELECT desk FROM attempts)")
    connection.execute("DELETE FROM classes WHERE id NOT IN (SELECT class FROM class_desks)")


def _wipe(connection: sqlite3.Connection, path: Path) -> None:
    """Rewrite the file and empty its log. The deletion stands, whatever happens here."""
    obstacle = ""
    for statement in ("VACUUM", "PRAGMA wal_checkpoint(TRUNCATE)"):
        try:
            if (answer := connection.execute(statement).fetchone()) and answer[0]:
                obstacle = obstacle or "another program is reading it"
        except sqlite3.DatabaseError as error:
            obstacle = obstacle or cause(error)
    if obstacle:
        NOTICES.warning(
            f"The records are gone from {path}, but the file could not be rewritten: {obstacle}. "
            "Traces of them may stay in it until the next deletion."
        )
