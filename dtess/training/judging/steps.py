"""A timeline as the steps that changed the grid, each with its price.

A price is a step in the loss at best: what would be lost in all if the best course were taken
from that moment. The best can overrule any set point, so how orders are split does not matter.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dtess.simulator.state import State
from dtess.training.judging.best import Best, Prospect
from dtess.training.timeline import LogEntry, Timeline

MOVE_GAP_S = 30.0
"""Batches of orders that follow each other within this time are one move."""
EVENTS = ("event", "inject")


@dataclass(frozen=True)
class Step:
    number: int
    """Its position in the log."""
    entry: LogEntry
    before: State
    after: State
    prospect: Prospect
    """From `after`."""
    failures: int
    delay_mw: float
    """The price of the time since the step before. A trip has that in its own."""
    cost_mw: float


def steps_of(timeline: Timeline, best: Best) -> list[Step]:
    steps: list[Step] = []
    last = timeline.points[0]
    value_mw = best.prospect(last.state).loss_mw
    for point in timeline.points[1:]:
        if point.entry is not None:
            entry = timeline.log[point.entry]
            before = timeline.simulator.wait(last.state, point.state.time_s - last.state.time_s)
            if entry.kind != "trip":
                waited_mw = best.prospect(before, last.failures).loss_mw
            else:
                # A plan calls off the load that is coming back, so what did come is a gain.
                planned = steps and steps[-1].prospect.plan
                waited_mw = value_mw + (
                    before.losses.total - steps[-1].after.losses.total if planned else 0.0
                )
            prospect = best.prospect(point.state, point.failures)
            prices_mw = waited_mw - value_mw, prospect.loss_mw - waited_mw
            steps.append(
                Step(point.entry, entry, before, point.state, prospect, point.failures, *prices_mw)
            )
            value_mw = prospect.loss_mw
        last = point
    return steps


def keyed_events(steps: Sequence[Step]) -> Iterator[tuple[tuple[str, int], Step]]:
    """Each with a key by which it is known in another play."""
    seen: Counter[str] = Counter()
    for step in steps:
        if step.entry.kind in EVENTS:
            seen[step.entry.text] += 1
            yield (step.entry.text, seen[step.entry.text]), step


def in_moves(steps: list[Step]) -> Iterator[list[Step]]:
    """Each event and trip by itself, and the orders in moves."""
    move: list[Step] = []
    for step in steps:
        both_orders = move and move[-1].entry.kind == step.entry.kind == "order"
        if move and not (both_orders and step.entry.time_s - move[-1].entry.time_s <= MOVE_GAP_S):
            yield move
            move = []
        move.append(step)
    if move:
        yield move
