"""`people`: how each person has done."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from statistics import fmean
from typing import Any

from dtess.outputs.result import public_fields, typed
from dtess.records.appraisals import Wording, read_appraisals
from dtess.records.attempts import read_results
from dtess.records.names import folded
from dtess.records.overview import Listed, list_attempts
from dtess.records.store import DEFAULT_STORE
from dtess.review.lookup import attempts_of, name_in
from dtess.training.debrief import ExerciseResult

_RECENT = 3


@dataclass(frozen=True)
class TrainingRecord:
    """One finished exercise, as an audit asks for it."""

    finished_at: str
    person: str
    exercise: str
    goal: str
    mode: str
    won: bool
    score: float
    peak_loss_mw: float
    best_loss_mw: float
    notice_s: float | None
    act_s: float | None
    simulated_minutes: float
    real_minutes: float
    pauses: int
    hints: int
    retries: int
    id: str | None
    rules_edition: int
    """Scores under different editions of the rules do not compare."""
    crew: str = ""
    """If a crew played it. Then the figures are the crew's, and not this person's."""
    role: str = ""
    grade: str = ""
    """The trainer's, as are the fields that follow."""
    remark: str = ""
    signed_by: str = ""
    signed_at: str = ""
    resumed_at_s: float = 0.0
    """Of a retry: the moment that it went on from, knowing what was coming."""
    unattended: bool = False
    """It shows no act, so the seat may have been empty."""


@dataclass(frozen=True)
class Standing:
    person: str
    exercises: int
    """Played alone, as in the figures that follow."""
    won: int
    mean_score: float | None
    """None for someone without such an exercise, as is `recent_score`."""
    recent_score: float | None
    weakest: str | None
    """The cause that has cost most MW."""
    last_at: str
    crew_exercises: int = 0
    not_counted: int = 0
    """Played alone, but with no act or no score, or taken back by the trainer to mid-play."""


def people(*, store: str | Path = DEFAULT_STORE) -> list[Standing]:
    """The class overview: everyone who has finished an exercise."""
    by_person = defaultdict(list)
    for attempt in list_attempts(Path(store)):
        for person in attempt.people if attempt.figures else ():
            by_person[folded(person)].append(attempt)
    return [standing(person, attempts) for person, attempts in sorted(by_person.items())]


def standing(person: str, finished: Sequence[Listed]) -> Standing:
    alone = [attempt.figures for attempt in finished if attempt.person]
    own = [figures for figures in alone if figures.get("counted", True)]
    scores = [figures["score"] for figures in own]
    costs_mw: dict[str, float] = defaultdict(float)
    for figures in own:
        for cause, mw in figures["cost_by_cause_mw"].items():
            costs_mw[cause] += mw
    weakest = max(costs_mw, key=lambda cause: costs_mw[cause], default="")
    return Standing(
        person=name_in(finished[-1], person),
        exercises=len(own),
        won=sum(figures["won"] for figures in own),
        mean_score=fmean(scores) if own else None,
        recent_score=fmean(scores[-_RECENT:]) if own else None,
        weakest=weakest if costs_mw[weakest] >= 1 else None,
        last_at=finished[-1].figures["finished_at"],
        crew_exercises=len(finished) - len(alone),
        not_counted=len(alone) - len(own),
    )


def training_records(store: Path, person: str) -> list[TrainingRecord]:
    """All that the person finished, alone or in a crew, with a score, the oldest first."""
    attempts = {attempt.record: attempt for attempt in attempts_of(store, person)}
    appraisals, records = read_appraisals(store, attempts), []
    for result in typed(list[ExerciseResult], read_results(store, attempts)):
        if result.scorecard.score is None:
            continue
        attempt = attempts[result.id or ""]
        name = name_in(attempt, person)
        said = next(
            (it for it in appraisals.get(attempt.record, ()) if it.person == name), Wording()
        )
        more = {key: getattr(said, key) for key in public_fields(Wording)}
        if attempt.crew:
            more |= {"person": name, "crew": result.trainee, "role": attempt.crew[name]}
        records.append(replace(training_record(result), **more))
    return records


def training_record(result: ExerciseResult) -> TrainingRecord:
    card = result.scorecard
    started, ended = (datetime.fromisoformat(result.log[k].at) for k in (0, -1))
    minutes = (result.duration_s / 60, (ended - started).total_seconds() / 60)
    losses_mw = (result.achieved.peak_loss_mw, result.best.peak_loss_mw)
    figures = (card.score, *losses_mw, card.notice_s, card.act_s, *minutes)
    rounded: list[Any] = [figure and round(figure, 2) for figure in figures]
    what = (result.trainee, result.title, result.goal, result.mode, result.won)
    aids = (card.pauses, card.hints, card.retries)
    cells: list[Any] = [ended.isoformat(timespec="seconds"), *what, *rounded, *aids]
    cells += [result.id, result.rules_edition]
    flags: dict[str, Any] = {"resumed_at_s": result.resumed_at_s, "unattended": result.unattended}
    return TrainingRecord(*cells, **flags)
