"""`backup`, `copy` and `delete`: looking after the store."""

from collections.abc import Sequence
from pathlib import Path

from dtess.inputs.errors import refusal
from dtess.records import housekeeping
from dtess.records.store import DEFAULT_STORE, find_entry
from dtess.review.lookup import attempts_of


def backup(destination: str | Path, *, store: str | Path = DEFAULT_STORE) -> None:
    """Write a copy of the whole store, also while a server is using it."""
    housekeeping.back_up(Path(store), Path(destination))


def copy(
    destination: str | Path,
    ids: str | Sequence[str] = (),
    *,
    person: str | None = None,
    move: bool = False,
    store: str | Path = DEFAULT_STORE,
) -> list[str]:
    """Copy records, or all of a person's, to another store, or bring them up to date there.

    Returns the ids of those that it lacked, wholly or in part. With `move` those are then deleted
    here. Any other record stays in both.
    """
    ids = chosen(store, ids, person)
    return housekeeping.copy_records(Path(store), Path(destination), ids, move).records


def delete(
    ids: str | Sequence[str] = (), *, person: str | None = None, store: str | Path = DEFAULT_STORE
) -> list[str]:
    """Delete records, or all of a person's, for good. Returns their ids."""
    housekeeping.delete_records(Path(store), doomed := chosen(store, ids, person))
    return doomed


def chosen(store: str | Path, ids: str | Sequence[str], person: str | None) -> list[str]:
    found = [find_entry(Path(store), each).id for each in ([ids] if isinstance(ids, str) else ids)]
    if person is not None:
        found += [attempt.record for attempt in attempts_of(Path(store), person)]
    if not found:
        raise refusal("ID", "name at least one record, or a person with --person")
    return list(dict.fromkeys(found))
