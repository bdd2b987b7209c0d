"""`assess`: what a person puts at risk on a study, and what they should practice next."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from dtess.cascade.branching import Cascade
from dtess.cascade.figures import expected_loss_mw
from dtess.dispatcher.flawless import yardstick
from dtess.dispatcher.idac.operator import IdacOperator
from dtess.dispatcher.profiles import load_profile
from dtess.dispatcher.protocol import Operator
from dtess.grid.model import Floats
from dtess.outputs.result import Result, plain
from dtess.powerflow.ac.problem import UnsettledError
from dtess.records.appraisals import Wording
from dtess.records.store import DEFAULT_STORE
from dtess.results.interval import Interval, interval
from dtess.review.appraised import caption, in_words
from dtess.review.lookup import attempts_of, results_of
from dtess.review.people.calibration import Calibration, from_results
from dtess.review.people.reweighting import with_variants_mw
from dtess.review.people.standing import Standing, TrainingRecord, standing, training_records
from dtess.simulator.copying import copy_with
from dtess.study.definition import Settings, StudySource, load_study
from dtess.study.outages import outages
from dtess.study.variants import Progress
from dtess.sweeps.spreading import Spreading
from dtess.sweeps.unsettled import left_out
from dtess.training.judging.best import Best

if TYPE_CHECKING:
    from matplotlib.figure import Figure


DEFAULT_STUDY = "rts79-stressed"


_DRAWS = 16


_MOST_DRILLS = 5
_MOST_CAPTIONS = 8


@dataclass(frozen=True)
class Drill:
    event: str
    where: str
    expected_loss_mw: float
    expert_loss_mw: float | None
    avoidable_loss_mw: float


@dataclass(frozen=True)
class PersonResult(Result):
    person: str
    standing: Standing | None
    records: tuple[TrainingRecord, ...] = field(repr=False)
    """Of what they played alone."""
    calibration: Calibration = field(repr=False)
    study: str
    expected_loss_mw: float
    interval_mw: Interval | None
    expert_loss_mw: float | None
    """None while the data are too few for a comparison. `calibration.missing` says what lacks."""
    best_loss_mw: float
    emergency_dispatch: str
    """That of the best, who also lets a branch trip where that costs less."""
    drills: tuple[Drill, ...]
    warnings: tuple[str, ...]
    crew_records: tuple[TrainingRecord, ...] = field(default=(), repr=False)
    """Of their crews' attempts, which count in none of the figures."""

    def _all_records(self) -> list[TrainingRecord]:
        return sorted((*self.records, *self.crew_records), key=lambda it: it.finished_at)

    def _rows(self) -> list[dict[str, Any]]:
        return [plain(record) for record in self._all_records()]

    def _draw(self, figure: "Figure") -> None:
        from dtess.outputs.canvas import BLUE, curve_axes

        axes = curve_axes(figure, f"{self.person}: scores over time", "Exercise", "Score")
        places = range(1, len(self.records) + 1)
        axes.plot(places, [record.score for record in self.records], "o-", color=BLUE)
        step = 1 + len(places) // 10
        days = [f"{k}\n{r.finished_at[:10]}" for k, r in zip(places, self.records, strict=True)]
        axes.set_xticks(places[::step], days[::step], fontsize=8)
        axes.set(xlim=(0.5, max(len(places), 1) + 0.5), ylim=(-3, 103))
        lines = [
            f"{it.exercise}{' (in a crew)' * bool(it.crew)}: {in_words(said)}"
            for it in self._all_records()
            if (said := Wording(it.grade, it.remark, it.signed_by, it.signed_at)) != Wording()
        ]
        caption(figure, lines[-_MOST_CAPTIONS:])


@dataclass(frozen=True)
class _Faced:
    own_mw: float
    drawn_mw: Floats
    least_mw: float
    expert_mw: float | None


def _facing(
    own: IdacOperator, drawn: Sequence[IdacOperator], expert: Operator | None, cascade: Cascade
) -> _Faced | None:
    """None if the AC solver cannot settle one of the trees."""

    def loss_mw(operator: Operator) -> float:
        return expected_loss_mw(copy_with(cascade, operator=operator))

    try:
        own_mw, drawn_mw = with_variants_mw(copy_with(cascade, operator=own), own, drawn)
        least_mw = loss_mw(Best(cascade.simulator))
        return _Faced(own_mw, drawn_mw, least_mw, loss_mw(expert) if expert else None)
    except UnsettledError:
        return None


def assess(
    person: str,
    study: StudySource = DEFAULT_STUDY,
    *,
    events: str = "branches",
    settings: Settings | None = None,
    store: str | Path = DEFAULT_STORE,
    workers: int = 1,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> PersonResult:
    """Calibrate a person, sweep the study with their profile, and rank the drills.

    To cancel it, raise an exception in `progress`.
    """
    spreading = Spreading(workers, cluster)
    results, loaded = results_of(Path(store), person), load_study(study, settings)
    person = results[-1].trainee if results else person
    calibration = from_results(Path(store), person, results, provisional=True)
    todo = outages(loaded, events)
    own, *drawn = (
        cast(IdacOperator, load_profile(profile).operator)
        for profile in (calibration.profile(), *calibration._draws(_DRAWS))
    )
    expert = None if calibration.missing else load_profile("expert").operator
    question = partial(_facing, own, drawn, expert)
    scripts = [[outage.event] for outage in todo]
    answers = spreading.ask(loaded, scripts, question, [own], progress)
    pairs, faced = list(zip(todo, answers, strict=True)), [it for it in answers if it]
    unsettled = left_out([outage.name for outage, it in pairs if not it], len(todo))
    drills = [
        Drill(outage.name, outage.where, it.own_mw, it.expert_mw, it.own_mw - it.least_mw)
        for outage, it in pairs
        if it
    ]
    best_mw = math.fsum(it.least_mw for it in faced)
    drawn_mw = sum((it.drawn_mw for it in faced), np.zeros(len(drawn)))
    total_mw = math.fsum(drill.expected_loss_mw for drill in drills)
    low_mw, high_mw = interval(drawn_mw.tolist()) or (total_mw, total_mw)
    ranked = sorted(drills, key=lambda drill: -round(drill.avoidable_loss_mw, 6))
    result = PersonResult(
        person=person,
        standing=None,
        records=(),
        calibration=calibration,
        study=loaded.name,
        expected_loss_mw=total_mw,
        interval_mw=(min(max(low_mw, best_mw), total_mw), max(high_mw, total_mw)),
        expert_loss_mw=math.fsum(it.expert_loss_mw or 0.0 for it in drills) if expert else None,
        best_loss_mw=best_mw,
        emergency_dispatch=yardstick(own, loaded.file.rules).emergency_dispatch,
        drills=tuple(it for it in ranked[:_MOST_DRILLS] if it.avoidable_loss_mw > 1e-3),
        warnings=(*loaded.warnings, *calibration.warnings, *unsettled),
    )
    return with_records(result, Path(store))


def with_records(result: PersonResult, store: Path) -> PersonResult:
    """As the store has them now. Grades and crews' attempts change them, and not the risk."""
    finished = [attempt for attempt in attempts_of(store, result.person) if attempt.figures]
    records = training_records(store, result.person)
    return replace(
        result,
        standing=standing(result.person, finished) if finished else None,
        records=tuple(it for it in records if not it.crew),
        crew_records=tuple(it for it in records if it.crew),
    )
