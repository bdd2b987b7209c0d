"""`people` and `assess`: how each person has done, and what they should practice next."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any

import numpy as np

from dtess.dispatcher.all_or_nothing import NEVER_FAILS
from dtess.dispatcher.profiles import load_profile
from dtess.outputs.result import Result, plain, typed
from dtess.records.attempts import read_results
from dtess.records.store import DEFAULT_STORE
from dtess.results.interval import Interval, interval
from dtess.review.calibration import Calibration, from_results
from dtess.review.lookup import results_of
from dtess.study.definition import StudySource, load_study
from dtess.study.outages import outages
from dtess.study.variants import Progress, losses_mw
from dtess.training.debrief import ExerciseResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_STUDY = "rts79-stressed"

_DRAWS = 12
_MOST_DRILLS = 5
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


@dataclass(frozen=True)
class Drill:
    event: str
    where: str
    expected_loss_mw: float
    expert_loss_mw: float
    avoidable_loss_mw: float


@dataclass(frozen=True)
class PersonResult(Result):
    person: str
    standing: Standing | None
    records: tuple[TrainingRecord, ...] = field(repr=False)
    calibration: Calibration = field(repr=False)
    study: str
    expected_loss_mw: float
    interval_mw: Interval | None
    expert_loss_mw: float
    best_loss_mw: float
    drills: tuple[Drill, ...]
    warnings: tuple[str, ...]

    def _rows(self) -> list[dict[str, Any]]:
        return [plain(record) for record in self.records]

    def _draw(self, figure: "Figure") -> None:
        from dtess.outputs.canvas import BLUE, curve_axes

        axes = curve_axes(figure, f"{self.person}: scores over time", "Exercise", "Score")
        places = range(1, len(self.records) + 1)
        axes.plot(places, [record.score for record in self.records], "o-", color=BLUE)
        step = 1 + len(places) // 10
        days = [f"{k}\n{r.finished_at[:10]}" for k, r in zip(places, self.records, strict=True)]
        axes.set_xticks(places[::step], days[::step], fontsize=8)
        axes.set(xlim=(0.5, max(len(places), 1) + 0.5), ylim=(-3, 103))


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
    cells: list[Any] = [ended.isoformat(timespec="seconds"), *what, *rounded, *aids, result.id]
    return TrainingRecord(*cells)


def assess(
    person: str,
    study: StudySource = DEFAULT_STUDY,
    *,
    events: str = "branches",
    store: str | Path = DEFAULT_STORE,
    progress: Progress | None = None,
) -> PersonResult:
    """Calibrate a person, sweep the study with their profile, and rank the drills."""
    results, loaded = results_of(Path(store), person), load_study(study)
    person = results[-1].trainee if results else person
    calibration, todo = from_results(person, results), outages(loaded, events)
    operators = [load_profile(who).operator for who in (calibration.profile(), "expert")]
    scripts = [[outage.event] for outage in todo]
    own, expert, best = np.array(losses_mw(loaded, scripts, [*operators, NEVER_FAILS], progress))
    ranked = [k for k in np.argsort(best - own, kind="stable") if own[k] - best[k] > 1e-3]
    # Only where the person makes a difference can the doubt about them make one.
    telling = [k for k in ranked if own[k] - best[k] > 1e-3 * (own - best).sum()]
    drawn = [load_profile(profile).operator for profile in calibration._draws(_DRAWS)]
    varied = losses_mw(loaded, [scripts[k] for k in telling], drawn)
    return PersonResult(
        person=person,
        standing=standing(results) if results else None,
        records=tuple(map(training_record, results)),
        calibration=calibration,
        study=loaded.name,
        expected_loss_mw=float(own.sum()),
        interval_mw=interval([own.sum() - own[telling].sum() + sum(row) for row in varied]),
        expert_loss_mw=float(expert.sum()),
        best_loss_mw=float(best.sum()),
        drills=tuple(
            Drill(
                todo[k].name,
                todo[k].where,
                float(own[k]),
                float(expert[k]),
                float(own[k] - best[k]),
            )
            for k in ranked[:_MOST_DRILLS]
        ),
        warnings=(*loaded.warnings, *calibration.warnings),
    )
