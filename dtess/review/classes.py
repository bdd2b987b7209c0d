"""A class side by side: each attempt at its desks, and what it found hard as a whole."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean, median
from typing import TYPE_CHECKING, Any

from dtess.outputs.result import Result, plain, public_fields, typed
from dtess.records.appraisals import Appraisal, Wording, read_appraisals
from dtess.records.attempts import read_results
from dtess.records.classes import read_class
from dtess.records.overview import list_attempts, read_seats
from dtess.training.debrief import ExerciseResult
from dtess.training.judging.best import TRIFLE_MW
from dtess.training.judging.terms import Damage, Finding

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FAILINGS = {
    "avoidable trip": "Avoidable trip",
    "trip": "Costly trip",
    "delay": "Acted late",
    "short": "Orders fell short",
    "excess": "Shed beyond need",
    "costly": "Costly orders",
    "harmful": "Harmful orders",
    "cut off": "Cut off load",
    "needless": "Needless opening",
    "margin": "Too little margin",
    "left": "Overload left",
    "unrestored": "Restored late",
}
_FAULTS_IN_THEMSELVES = ("avoidable trip", "short", "harmful", "cut off", "needless")


@dataclass(frozen=True)
class Outcome:
    won: bool
    score: float
    notice_s: float | None
    response_s: float | None
    peak_loss_mw: float
    final_loss_mw: float
    best_loss_mw: float
    energy_lost_mwh: float
    excess_shed_mw: float
    hints: int
    findings: tuple[Finding, ...]
    """Those that speak against the attempt."""
    failings: tuple[str, ...]
    """Their kinds in words, the costliest first."""
    curve: tuple[tuple[float, float], ...] = field(repr=False)


@dataclass(frozen=True)
class ClassAttempt:
    record: str
    desk: str
    trainee: str
    people: tuple[str, ...]
    emergency: int
    """In a series, from 1. Otherwise 1."""
    attempt: int
    """From 1. Going back at the desk makes the next."""
    status: str
    time_s: float
    counted: bool
    """Whether it is the desk's first finished attempt, of which the class's figures are made."""
    outcome: Outcome | None
    appraisals: tuple[Appraisal, ...]


@dataclass(frozen=True)
class Difficulty:
    what: str
    desks: int
    cost_mw: float
    """In all."""


@dataclass(frozen=True)
class Yardstick:
    emergency: int
    duration_s: float
    best: Damage
    idle: Damage


@dataclass(frozen=True)
class ClassResult(Result):
    id: str
    name: str
    created_at: str
    title: str
    mode: str
    desks: int
    finished: int
    """Attempts that are counted, as in the figures that follow."""
    won: int
    mean_score: float | None
    median_response_s: float | None
    difficulties: tuple[Difficulty, ...]
    points_lost: dict[str, float]
    """The mean of each deduction."""
    yardsticks: tuple[Yardstick, ...] = field(repr=False)
    attempts: tuple[ClassAttempt, ...] = field(repr=False)

    def _rows(self) -> list[dict[str, Any]]:
        """One for each person in each attempt."""
        rows = []
        for it in self.attempts:
            figures = dict.fromkeys(public_fields(Outcome)) | (plain(it.outcome) or {})
            del figures["curve"], figures["failings"]
            figures = {k: round(v, 2) if isinstance(v, float) else v for k, v in figures.items()}
            figures["findings"] = "; ".join(found["text"] for found in figures["findings"] or ())
            for person in it.people:
                said = next((a for a in it.appraisals if a.person == person), Wording())
                rows.append(
                    {"class": self.name, "exercise": self.title, "mode": self.mode}
                    | {"person": person, "crew": it.trainee if it.trainee != person else ""}
                    | {key: getattr(it, key) for key in ("emergency", "attempt", "counted")}
                    | {"status": "given up" if it.status == "left" else it.status, **figures}
                    | {key: getattr(said, key) for key in public_fields(Wording)}
                    | {"id": it.record}
                )
        return rows

    def _draw(self, figure: "Figure") -> None:
        from dtess.outputs.canvas import BLUE, GRAY, GREEN, curve_axes

        axes = curve_axes(
            figure, f"{self.name}: {self.title}", "Time in minutes", "Load lost in MW"
        )

        def draw(curve: Sequence[tuple[float, float]], label: str, **style: Any) -> None:
            minutes, mw = [time_s / 60 for time_s, _ in curve], [mw for _, mw in curve]
            axes.step(minutes, mw, where="post", label=label, **style)

        outcomes = [it.outcome for it in self.attempts if it.counted and it.outcome]
        for k, outcome in enumerate(outcomes):
            draw(outcome.curve, "" if k else "each desk", color=BLUE, alpha=0.4)
        if len(self.yardsticks) == 1:
            (it,) = self.yardsticks
            draw(_to_the_end(it.idle, it.duration_s), "doing nothing", color=GRAY, ls=":")
            draw(_to_the_end(it.best, it.duration_s), "at best", color=GREEN, ls="--")
        if outcomes:
            axes.legend()


def class_result(store: Path, identifier: str) -> ClassResult:
    group = read_class(store, identifier)
    listed = sorted(list_attempts(store, group.desks), key=lambda it: group.desks.index(it.desk))
    ids = [it.record for it in listed]
    seats, appraisals = read_seats(store, ids), read_appraisals(store, ids)
    results = {it.id: it for it in typed(list[ExerciseResult], read_results(store, ids))}
    attempts = []
    counted: dict[tuple[str, int], ExerciseResult] = {}
    for it in (it for it in listed if it.record in seats):
        seat, result = seats[it.record], results.get(it.record)
        emergency = seat["series"]["position"] + 1 if seat["series"] else 1
        first = bool(result and counted.setdefault((it.desk, emergency), result) is result)
        who = (it.record, it.desk, seat["trainee"], tuple(it.people))
        stage = (emergency, seat["retries"] + 1, "finished" if result else it.status, it.time_s)
        said = tuple(appraisals.get(it.record, ()))
        outcome = _outcome(result) if result else None
        attempts.append(ClassAttempt(*who, *stage, first, outcome, said))
    cards = [result.scorecard for result in counted.values()]
    responses_s = [card.response_s for card in cards if card.response_s is not None]
    points = Counter[str]()
    for card in cards:
        points.update(card.deductions)
    # The desk with the fewest injected events stands for the class.
    models = sorted(counted.items(), key=lambda it: -sum(e.kind == "inject" for e in it[1].log))
    yardsticks = {k: Yardstick(k, it.duration_s, it.best, it.idle) for (_, k), it in models}
    return ClassResult(
        id=group.id,
        name=group.name,
        created_at=group.created_at,
        title=group.plan["title"],
        mode=group.plan["mode"],
        desks=len(group.desks),
        finished=len(counted),
        won=sum(result.won for result in counted.values()),
        mean_score=fmean(card.score for card in cards) if cards else None,
        median_response_s=median(responses_s) if responses_s else None,
        difficulties=_difficulties(attempts),
        points_lost={why: total / len(cards) for why, total in points.most_common() if total > 0},
        yardsticks=tuple(yardsticks[k] for k in sorted(yardsticks)),
        attempts=tuple(attempts),
    )


def _to_the_end(damage: Damage, duration_s: float) -> tuple[tuple[float, float], ...]:
    return (*damage.curve, (duration_s, damage.final_loss_mw))


def _outcome(result: ExerciseResult) -> Outcome:
    card, achieved = result.scorecard, result.achieved
    findings = tuple(
        it
        for it in card.findings
        if it.kind in _FAULTS_IN_THEMSELVES or (it.kind in _FAILINGS and it.cost_mw > TRIFLE_MW)
    )
    costliest = sorted(findings, key=lambda it: -it.cost_mw)
    return Outcome(
        won=result.won,
        score=card.score,
        notice_s=card.notice_s,
        response_s=card.response_s,
        peak_loss_mw=achieved.peak_loss_mw,
        final_loss_mw=achieved.final_loss_mw,
        best_loss_mw=result.best.peak_loss_mw,
        energy_lost_mwh=achieved.energy_lost_mwh,
        excess_shed_mw=card.excess_shed_mw,
        hints=card.hints,
        findings=findings,
        failings=tuple(dict.fromkeys(_FAILINGS[it.kind] for it in costliest)),
        curve=_to_the_end(achieved, result.duration_s),
    )


def _difficulties(attempts: Sequence[ClassAttempt]) -> tuple[Difficulty, ...]:
    """The most widespread first."""
    desks: dict[str, set[str]] = defaultdict(set)
    cost_mw: dict[str, float] = defaultdict(float)
    for it in attempts:
        for finding in it.outcome.findings if it.counted and it.outcome else ():
            desks[finding.kind].add(it.desk)
            cost_mw[finding.kind] += finding.cost_mw
    found = (Difficulty(_FAILINGS[kind], len(desks[kind]), cost_mw[kind]) for kind in desks)
    return tuple(sorted(found, key=lambda it: (-it.desks, -it.cost_mw)))
