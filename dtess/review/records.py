"""Any record or person by name, and looking after the store."""

from collections.abc import Sequence
from pathlib import Path

import dtess.review.history
from dtess.inputs.errors import nearest, refusal
from dtess.inputs.words import quoted
from dtess.records import housekeeping
from dtess.records.attempts import Attempt, read_attempts
from dtess.records.store import DEFAULT_STORE, find_entry
from dtess.review.history import Recorded
from dtess.training.debrief import ExerciseResult, debrief
from dtess.training.session import Session


def show(id: str, *, store: str | Path = DEFAULT_STORE) -> Recorded | ExerciseResult:
    """A result as it was recorded. `id` may be shortened, or be "last".

    An exercise that was not finished is judged as if no more orders had come.
    """
    if find_entry(Path(store), id).kind != "exercise":
        return dtess.review.history.show(id, store=store)
    return result_of(replayed(Path(store), id))


def replayed(store: Path, identifier: str) -> Session:
    """An attempt that can be looked into without changing its record."""
    entry = find_entry(store, identifier)
    for attempt in read_attempts(store):
        if attempt.record == entry.id:
            return Session.stored(store, attempt)
    raise refusal(entry.id, "this is not an exercise")


def result_of(session: Session) -> ExerciseResult:
    if session.result:
        return session.result
    timeline = session.setup.timeline()
    timeline.replay(session.log, session.setup.briefing.duration)
    return debrief(session.id, session.setup, timeline, finished=False)


def attempts_of(store: Path, person: str) -> list[Attempt]:
    """Names match in any letter case."""
    attempts = [attempt for attempt in read_attempts(store) if attempt.person]
    wanted = " ".join(person.split()).casefold()
    if found := [attempt for attempt in attempts if attempt.person.casefold() == wanted]:
        return found
    match = nearest(person, (attempt.person for attempt in attempts))
    hint = f"did you mean '{match}'?" if match else "'dtess people' lists those who have"
    raise refusal(store, f"{quoted(person)} has done no exercise; {hint}")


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
    """Copy records, or all of a person's, to another store. Returns the ids that were new there.

    With `move` those are then deleted here. A record that was there already stays in both.
    """
    copied = housekeeping.copy_records(Path(store), Path(destination), chosen(store, ids, person))
    if move:
        housekeeping.delete_records(Path(store), copied)
    return copied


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
