"""What frequency adds to a judgment: islands off their frequency or apart, and its relays."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from dtess.inputs.durations import format_duration
from dtess.inputs.words import count
from dtess.training import steadying
from dtess.training.islands import is_dynamic, is_out_of_range, loaded_islands, staying_out
from dtess.training.judging.terms import Damage, Finding, Lesson
from dtess.training.timeline import Timeline

_OUT_OF_RANGE, _APART = 15.0, 10.0
_LONG_S = 900.0
_MOST_OUTSIDE = 2 / 3
_MOST_LESSONS = 4


def with_islands(found: Damage, timeline: Timeline, until_s: float) -> Damage:
    """Up to that time. A timeline has a point wherever a frequency leaves its range or is back."""
    if not is_dynamic(last := timeline.state_at(until_s)):
        return found
    states = [point.state for point in timeline.points if point.state.time_s < last.time_s]
    spans = [(it, later.time_s - it.time_s) for it, later in pairwise([*states, last])]
    found = replace(
        found,
        islands=loaded_islands(last),
        apart_s=math.fsum(seconds for it, seconds in spans if loaded_islands(it) > 1),
    )
    if not last.swing:
        return found
    simulator = timeline.simulator
    return replace(
        found,
        outside_range_s=math.fsum(s for it, s in spans if is_out_of_range(simulator, it)),
        islands_outside=len(staying_out(simulator, last)),
        lowest_frequency_hz=simulator.lowest_hz(last, 0.0),
    )


def longer_s(achieved: Damage, best: Damage, figure: str) -> float:
    return float(max((getattr(achieved, figure) or 0.0) - (getattr(best, figure) or 0.0), 0.0))


def left_undone(achieved: Damage, best: Damage) -> Iterator[str]:
    if (achieved.islands_outside or 0) > (best.islands_outside or 0):
        left = count(achieved.islands_outside or 0, "island")
        yield f"The frequency of {left} is left out of range."
    if (achieved.islands or 0) > max(best.islands or 0, 1):
        yield f"The grid is left in {achieved.islands} islands, and some could have been joined."


def deductions(achieved: Damage, best: Damage) -> dict[str, float]:
    if achieved.outside_range_s is None:
        return {}
    return {
        "frequency": _OUT_OF_RANGE * min(longer_s(achieved, best, "outside_range_s") / _LONG_S, 1),
        "islands": _APART * min(longer_s(achieved, best, "apart_s") / _LONG_S, 1),
    }


def reasons(achieved: Damage, best: Damage, duration_s: float) -> Iterator[str]:
    yield from left_undone(achieved, best)
    allowed_s = min(_LONG_S, _MOST_OUTSIDE * duration_s)
    if (more_s := longer_s(achieved, best, "outside_range_s")) > allowed_s:
        yield (
            f"The frequency was out of range for {format_duration(more_s)} more than at best, and "
            f"{format_duration(allowed_s)} is allowed."
        )


def findings(timeline: Timeline, end_s: float, achieved: Damage, best: Damage) -> Iterator[Finding]:
    cause = "decision" if any(entry.kind == "order" for entry in timeline.log) else "time"
    for text in left_undone(achieved, best):
        yield Finding(len(timeline.log) - 1, end_s, cause, "left undone", text.rstrip("."), 0.0)


def lessons(best_play: Timeline) -> list[Lesson]:
    """The orders with which the best play steadied and joined the islands."""
    simulator, found = best_play.simulator, []
    for last, point in pairwise(best_play.points):
        if point.state.swing and point.entry and best_play.log[point.entry - 1].kind == "thought":
            thought, entry = best_play.log[point.entry - 1 : point.entry + 1]
            before = simulator.wait(last.state, point.state.time_s - last.state.time_s)
            remedy = steadying.remedy(simulator, before) if entry.orders else None
            if remedy and remedy.why == thought.text:
                situation = steadying.situation(simulator, before)
                found.append(Lesson(entry.time_s, situation, entry.orders, remedy.why))
    return found[:_MOST_LESSONS]
