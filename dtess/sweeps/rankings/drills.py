"""Which outages are most worth a drill."""

from collections import defaultdict
from collections.abc import Iterable

from dtess.dispatcher.idac.perception import aliases_of
from dtess.simulator.events import Event
from dtess.study.definition import Study

_WORTH_A_DRILL = 1e-3


def drill_for(study: Study, event: Event) -> str:
    """Its name in a profile's `drilled`, or '' unless it trips exactly one thing.

    An element goes by the first of its branches that is in service.
    """
    closed = study.base.closed
    elements = ([m for m in study.grid.whole((k,)) if closed[m - 1]] for k in event.trip_branch)
    lost = {f"branch {its[0]}" for its in elements if its}
    lost |= {f"unit {k}" for k in event.trip_unit} | {f"link {k}" for k in event.trip_link}
    return lost.pop() if len(lost) == 1 and not event.trip_bus else ""


def undrilled(study: Study, operator: object, drills: Iterable[str]) -> list[str]:
    """Without the elements that the operator has drilled under any of their branches."""
    drilled = set(getattr(operator, "drilled", ()))
    return [it for it in drills if drilled.isdisjoint(aliases_of(study.grid, it))]


def costliest_first(avoidable: Iterable[tuple[str, float]]) -> list[str]:
    """Of drills, each with an amount. A job counts with the outage of what it trips."""
    sums: dict[str, float] = defaultdict(float)
    for drill, amount in avoidable:
        sums[drill] += amount
    return sorted((it for it in sums if it and sums[it] > _WORTH_A_DRILL), key=lambda it: -sums[it])
