"""The one place where an id becomes a record with its result, and a name a person's attempts."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from dtess.adequacy.indices import stored_adequacy
from dtess.inputs.caching import cached_property
from dtess.inputs.errors import InputError, nearest, refusal
from dtess.inputs.words import quoted
from dtess.outputs.result import typed
from dtess.records.appraisals import read_appraisals
from dtess.records.attempts import read_attempts, read_results
from dtess.records.classes import class_named
from dtess.records.names import folded
from dtess.records.overview import Listed, list_attempts
from dtess.records.store import Entry, Record, find_entry, read_record
from dtess.results.adequacy import AdequacyResult
from dtess.results.run import RunResult
from dtess.results.samples import SampledResult
from dtess.results.sweep import SweepResult
from dtess.review.appraised import appraised
from dtess.study.runs import stored_run
from dtess.study.sampling import stored_samples
from dtess.sweeps.sweep import stored_sweep
from dtess.training.debrief import ExerciseResult
from dtess.training.session import Session

Computed = RunResult | SampledResult | SweepResult | AdequacyResult

_READERS: dict[str, Callable[[Record], Computed]] = {
    "adequacy": stored_adequacy,
    "run": stored_run,
    "samples": stored_samples,
    "sweep": stored_sweep,
}


@dataclass(frozen=True)
class Stored:
    """A record that was found. Each part is read when it is first asked for, and only once."""

    store: Path
    entry: Entry

    @cached_property
    def record(self) -> Record:
        return read_record(self.store, self.entry.id)

    @cached_property
    def result(self) -> Computed | ExerciseResult:
        if self.entry.kind == "exercise":
            return self.debrief
        return _READERS[self.entry.kind](self.record)

    @cached_property
    def session(self) -> Session:
        """An attempt that can be looked into without changing its record."""
        for attempt in read_attempts(self.store, [self.entry.id]):
            return Session.stored(self.store, attempt)
        raise refusal(self.entry.id, "this is not an exercise")

    @cached_property
    def debrief(self) -> ExerciseResult:
        """An exercise that was not finished is judged as if no more orders had come."""
        if (session := self.session).result:
            appraisals = read_appraisals(self.store, [session.id])
            return appraised(session.result, appraisals.get(session.id, ()))
        timeline = session.setup.timeline()
        timeline.replay(session.log, session.setup.briefing.duration)
        return session.judge.debrief(session.id, timeline, finished=False)


def find(store: str | Path, identifier: str) -> Stored:
    """The record with that id, or with an id that starts so, or the 'last' one."""
    _refuse_a_class(Path(store), identifier)
    return Stored(Path(store), find_entry(Path(store), identifier))


def find_unless_person(store: Path, name: str) -> Stored | None:
    """None for a person, whose whole name goes before the start of a record's id."""
    _refuse_a_class(store, name)
    try:
        attempts_of(store, name)
    except InputError as no_person:
        try:
            return find(store, name)
        except InputError as no_record:
            raise InputError(*dict.fromkeys(no_record.problems + no_person.problems)) from None
    return None


def _refuse_a_class(store: Path, identifier: str) -> None:
    if group := class_named(store, identifier):
        raise refusal(
            group.id,
            "this is a class; see it with 'dtess show', write it with 'dtess export', or print "
            "its page from Records. 'dtess show' gives the id of each attempt",
        )


def attempts_of(store: Path, person: str) -> list[Listed]:
    """Their own, and those of crews that they sat in. Names match in any letter case."""
    attempts = list_attempts(store)
    if found := [attempt for attempt in attempts if name_in(attempt, person)]:
        return found
    match = nearest(person, {name: 0 for attempt in attempts for name in attempt.people})
    hint = f"did you mean '{match}'?" if match else "'dtess people' lists those who have"
    raise refusal(store, f"{quoted(person)} has done no exercise; {hint}")


def name_in(attempt: Listed, person: str) -> str:
    """As the attempt spells it, or empty if the person had no part in it."""
    wanted = folded(person)
    return next((name for name in attempt.people if folded(name) == wanted), "")


def results_of(store: Path, person: str) -> list[ExerciseResult]:
    """Those that the person played alone. A crew's result says little about one member."""
    ids = [attempt.record for attempt in attempts_of(store, person) if attempt.person]
    return typed(list[ExerciseResult], read_results(store, ids))
