"""`backup`, `copy` and `delete`: looking after the store."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from dtess.inputs.errors import refusal
from dtess.records import housekeeping
from dtess.records.classes import class_named
from dtess.records.overview import list_attempts
from dtess.records.store import DEFAULT_STORE, find_entry
from dtess.review.lookup import attempts_of, name_in


@dataclass(frozen=True)
class Chosen:
    records: list[str]
    shared: dict[str, str]
    """Crews' attempts that are other people's too, each with the person's name in it."""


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
    here. Any other record stays in both, as does a crew's attempt that was chosen by a member.
    """
    return copy_chosen(store, destination, chosen(store, ids, person), move).records


def copy_chosen(
    store: str | Path, destination: str | Path, it: Chosen, move: bool
) -> housekeeping.Copied:
    ids = [*it.records, *it.shared]
    return housekeeping.copy_records(Path(store), Path(destination), ids, move, it.shared)


def delete(
    ids: str | Sequence[str] = (), *, person: str | None = None, store: str | Path = DEFAULT_STORE
) -> list[str]:
    """Delete records, or all of a person's, for good. Returns their ids.

    A crew's attempt stays for the other members, without the person's name and appraisal.
    """
    delete_chosen(store, doomed := chosen(store, ids, person))
    return doomed.records


def delete_chosen(store: str | Path, it: Chosen) -> None:
    housekeeping.delete_records(Path(store), it.records, it.shared.items())


def _records_of(store: Path, identifier: str) -> list[str]:
    """A class stands for all attempts at its desks."""
    if group := class_named(store, identifier):
        return [attempt.record for attempt in list_attempts(store, group.desks)]
    return [find_entry(store, identifier).id]


def chosen(store: str | Path, ids: str | Sequence[str], person: str | None) -> Chosen:
    named = [ids] if isinstance(ids, str) else ids
    found = [record for each in named for record in _records_of(Path(store), each)]
    shared = {}
    if person is not None:
        for attempt in attempts_of(Path(store), person):
            if len(attempt.people) == 1:
                found.append(attempt.record)
            elif attempt.record not in found:
                shared[attempt.record] = name_in(attempt, person)
    if not found and not shared:
        raise refusal("ID", "name at least one record, or a person with --person")
    return Chosen(list(dict.fromkeys(found)), shared)
