"""Which of a class's attempts can be set side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from dtess.review.lookup import find
from dtess.training.debrief import ExerciseResult

_TOGETHER_S = 30.0
"""An event reaches each desk at its own time, and the clocks differ a little."""


@dataclass(frozen=True)
class TakenBack:
    """What can fairly be said of an attempt that was not played to its end."""

    result: ExerciseResult | None
    """Only if nothing more was to happen."""
    lost: bool
    """Whether its player had let a branch trip or relays shed, after which no play wins."""


@lru_cache(maxsize=64)
def as_taken_back(store: Path, record: str, time_s: float) -> TakenBack:
    result = find(store, record).debrief
    later = {entry.kind for entry in result.log if entry.time_s > time_s}
    left = result.achieved.overloads_left or result.achieved.buses_outside
    settled = not (later & {"event", "trip", "unsettled"} or left)
    lost = any(
        it.kind == "avoidable trip" and it.time_s <= time_s for it in result.scorecard.findings
    )
    return TakenBack(result if settled else None, lost and not result.unattended)


def same_script(one: ExerciseResult, other: ExerciseResult) -> bool:
    """Of two attempts at one exercise: whether the same was injected, at about the same time."""
    mine, theirs = ([e for e in it.log if e.kind == "inject"] for it in (one, other))
    return len(mine) == len(theirs) and all(
        a.event == b.event and abs(a.time_s - b.time_s) <= _TOGETHER_S
        for a, b in zip(mine, theirs, strict=True)
    )


def most_usual(results: Sequence[ExerciseResult]) -> ExerciseResult:
    """The first whose script most of them played."""
    scripts: list[list[ExerciseResult]] = []
    for result in results:
        if alike := next((it for it in scripts if same_script(it[0], result)), None):
            alike.append(result)
        else:
            scripts.append([result])
    return max(scripts, key=len)[0]
