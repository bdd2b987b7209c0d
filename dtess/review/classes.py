"""A class side by side: each attempt at its desks, and what it found hard as a whole."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import fmean, median
from typing import TYPE_CHECKING, Any

from dtess.outputs.result import Result, plain, public_fields, typed
from dtess.records.appraisals import Appraisal, Wording, read_appraisals
from dtess.records.attempts import read_results
from dtess.records.classes import read_class
from dtess.records.overview import list_attempts, read_seats
from dtess.review.comparing import as_taken_back, most_usual, same_script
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
    "overshot": "Orders caused new trouble",
    "excess": "Shed beyond need",
    "costly": "Costly orders",
    "harmful": "Harmful orders",
    "cut off": "Cut off load",
    "needless": "Needless opening",
    "margin": "Too little margin",
    "left": "Overload left",
    "left low": "Low voltage left",
    "left high": "High voltage left",
    "unrestored": "Restored late",
    "setback": "Setback",
    "left undone": "Islands left apart or out of range",
}
_FAULTS_IN_THEMSELVES = (
    "setback",
    "left undone",
    "avoidable trip",
    "short",
    "harmful",
    "cut off",
    "needless",
    "overshot",
    "left low",
    "left high",
)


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
    """'open', 'finished', 'taken back', or 'left' for one that was given up."""
    time_s: float
    counted: bool
    """Whether the class's figures are made of it: the desk's first with an outcome that is neither
    `unattended` nor resumed. Without an outcome, it was lost when it was taken back."""
    outcome: Outcome | None
    appraisals: tuple[Appraisal, ...]
    unattended: bool = False
    resumed_at_s: float = 0.0
    other_script: bool = False
    """Whether it had other injected events than most desks, whose `Yardstick` does not fit it."""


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
            if it.counted and not it.outcome:
                figures["won"] = False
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
                    | {k: getattr(it, k) for k in ("unattended", "resumed_at_s", "other_script")}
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

        for other, label, line in ((False, "each desk", "-"), (True, "with other events", "-.")):
            alike = (it for it in self.attempts if it.counted and it.other_script == other)
            for k, outcome in enumerate(it.outcome for it in alike if it.outcome):
                draw(outcome.curve, "" if k else label, color=BLUE, alpha=0.4, ls=line)
        if len(self.yardsticks) == 1:
            (it,) = self.yardsticks
            draw(_to_the_end(it.idle, it.duration_s), "doing nothing", color=GRAY, ls=":")
            draw(_to_the_end(it.best, it.duration_s), "at best", color=GREEN, ls="--")
        if axes.lines:
            axes.legend()


def class_result(store: Path, identifier: str) -> ClassResult:
    group = read_class(store, identifier)
    listed = list_attempts(store, group.desks)
    ids = [it.record for it in listed]
    seats, appraisals = read_seats(store, ids), read_appraisals(store, ids)
    results = {it.id: it for it in typed(list[ExerciseResult], read_results(store, ids))}
    listed = [it for it in listed if it.record in seats]
    emergencies = {
        k: it["series"]["position"] + 1 if it["series"] else 1 for k, it in seats.items()
    }
    listed.sort(
        key=lambda it: (
            group.desks.index(it.desk),
            emergencies[it.record],
            seats[it.record]["retries"],
        )
    )
    counted: dict[tuple[str, int], ExerciseResult] = {}
    firsts: dict[tuple[str, int], ExerciseResult] = {}
    lost: dict[tuple[str, int], str] = {}
    for it in listed:
        place, first = (it.desk, emergencies[it.record]), not seats[it.record]["retries"]
        if it.taken_back and first:
            if (judged := as_taken_back(store, it.record, it.time_s)).result:
                results[it.record] = judged.result
            elif judged.lost:
                lost[place] = it.record
        if (result := results.get(it.record)) and result.scorecard.score is not None:
            firsts.setdefault(place, result)
            if not (result.unattended or result.resumed_at_s or place in lost):
                counted.setdefault(place, result)
    models = {
        k: most_usual([it for (_, at), it in (firsts | counted).items() if at == k])
        for k in sorted({k for _, k in firsts})
    }
    attempts = []
    for it in listed:
        seat, result, emergency = seats[it.record], results.get(it.record), emergencies[it.record]
        status = "taken back" if it.taken_back else "finished" if result else it.status
        who = (it.record, it.desk, seat["trainee"], tuple(it.people))
        stage = (emergency, seat["retries"] + 1, status, it.time_s)
        counts = it.record in lost.values()
        attempt = ClassAttempt(*who, *stage, counts, None, tuple(appraisals.get(it.record, ())))
        if result and (score := result.scorecard.score) is not None:
            attempt = replace(
                attempt,
                counted=counted.get((it.desk, emergency)) is result,
                outcome=_outcome(result, score),
                unattended=result.unattended,
                resumed_at_s=result.resumed_at_s,
                other_script=not same_script(models[emergency], result),
            )
        attempts.append(attempt)
    cards = [result.scorecard for result in counted.values()]
    scores = [card.score for card in cards if card.score is not None]
    responses_s = [card.response_s for card in cards if card.response_s is not None]
    points = Counter[str]()
    for card in cards:
        points.update(card.deductions)
    return ClassResult(
        id=group.id,
        name=group.name,
        created_at=group.created_at,
        title=group.plan["title"],
        mode=group.plan["mode"],
        desks=len(group.desks),
        finished=len(counted) + len(lost),
        won=sum(result.won for result in counted.values()),
        mean_score=fmean(scores) if scores else None,
        median_response_s=median(responses_s) if responses_s else None,
        difficulties=_difficulties(attempts),
        points_lost={why: total / len(cards) for why, total in points.most_common() if total > 0},
        yardsticks=tuple(Yardstick(k, it.duration_s, it.best, it.idle) for k, it in models.items()),
        attempts=tuple(attempts),
    )


def _to_the_end(damage: Damage, duration_s: float) -> tuple[tuple[float, float], ...]:
    return (*damage.curve, (duration_s, damage.final_loss_mw))


def _outcome(result: ExerciseResult, score: float) -> Outcome:
    card, achieved = result.scorecard, result.achieved
    findings = tuple(
        it
        for it in card.findings
        if it.kind in _FAULTS_IN_THEMSELVES or (it.kind in _FAILINGS and it.cost_mw > TRIFLE_MW)
    )
    costliest = sorted(findings, key=lambda it: -it.cost_mw)
    return Outcome(
        won=result.won,
        score=score,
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
