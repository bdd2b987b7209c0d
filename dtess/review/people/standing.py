"""`people`: how each person has done."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from statistics import fmean
from typing import Any

from dtess.outputs.result import typed
from dtess.records.attempts import read_results
from dtess.records.store import DEFAULT_STORE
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


@dataclass(frozen=True)
class Standing:
    person: str
    exercises: int
    won: int
    mean_score: float
    recent_score: float
    weakest: str | None
    """The cause that has cost most MW."""
    last_at: str


def people(*, store: str | Path = DEFAULT_STORE) -> list[Standing]:
    """The class overview: everyone who has finished an exercise."""
    by_person = defaultdict(list)
    for result in typed(list[ExerciseResult], read_results(Path(store))):
        if result.mode != "demonstration":
            by_person[result.trainee.casefold()].append(result)
    return [standing(results) for _, results in sorted(by_person.items())]


def standing(results: list[ExerciseResult]) -> Standing:
    scores = [result.scorecard.score for result in results]
    costs_mw: dict[str, float] = defaultdict(float)
    for result in results:
        for cause, mw in vars(result.scorecard.cost_by_cause_mw).items():
            costs_mw[cause] += mw
    weakest = max(costs_mw, key=lambda cause: costs_mw[cause])
    return Standing(
        person=results[-1].trainee,
        exercises=len(results),
        won=sum(result.won for result in results),
        mean_score=fmean(scores),
        recent_score=fmean(scores[-_RECENT:]),
        weakest=weakest if costs_mw[weakest] >= 1 else None,
        last_at=results[-1].finished_at,
    )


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
    return TrainingRecord(*cells)
