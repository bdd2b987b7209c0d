"""In a restoration: orders that bring on no setback, and that no dispatcher should have given."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from dtess.grid.model import Floats
from dtess.results.story import megawatts
from dtess.simulator.orders import Order, shed_by
from dtess.simulator.state import TOLERANCE_MW, State
from dtess.training.explaining import is_troubled
from dtess.training.islands import is_out_of_range
from dtess.training.judging.harm import is_idle
from dtess.training.judging.terms import Finding
from dtess.training.timeline import LogEntry, Timeline

_NEEDING_ROOM = ("start_unit", "close_branch")
_MAKING_ROOM_S = 300.0
"""Shedding makes room for what is ordered within this time."""


def careless(timeline: Timeline, last: State, planned: State) -> Iterator[Finding]:
    """`last` is the grid as it is judged, and `planned` as the planner leaves it."""
    simulator, log = timeline.simulator, timeline.log
    opened: dict[int, int] = {}
    switched_off = None
    for before, point in pairwise(timeline.points):
        if point.entry is None or not (entry := log[point.entry]).orders:
            continue
        if mw := shed_by(entry.orders):
            state = simulator.wait(before.state, entry.time_s - before.state.time_s)
            if not _calls_for_shedding(timeline, state, point.entry):
                text = f"{megawatts(mw)} was shed, and nothing called for that"
                yield Finding(point.entry, entry.time_s, "action", "harmful", text, 0.0)
        for order in entry.orders if entry.time_s <= last.time_s else ():
            if order.kind == "open_branch":
                opened[order.target] = point.entry
            elif order.kind == "close_branch":
                opened.pop(order.target, None)
            elif order.kind == "agc_off":
                switched_off = point.entry
    rest, grid = simulator.at_rest(last), simulator.grid
    for branch, number in opened.items():
        ends = [grid.from_at[branch - 1], grid.to_at[branch - 1]]
        in_a_loop = rest.island[ends[0]] == rest.island[ends[1]] and not rest.dead[ends].any()
        if in_a_loop and planned.closed[branch - 1] and is_idle(simulator, rest, branch):
            text = f"Branch {branch} was opened and left open for nothing, which weakens the grid"
            yield Finding(number, log[number].time_s, "action", "needless", text, 0.0)
    if switched_off is not None and _lacks_agc(last) and not _lacks_agc(planned):
        text = "AGC was switched off and left off"
        yield Finding(switched_off, log[switched_off].time_s, "action", "harmful", text, 0.0)


def _lacks_agc(state: State) -> bool:
    return bool((state.unit_on & ~state.swinging.agc).any())


def _calls_for_shedding(timeline: Timeline, state: State, number: int) -> bool:
    """Trouble does. Other than critical load may also make room for a later order."""
    simulator, entry = timeline.simulator, timeline.log[number]
    short = state.swing and state.swing.withheld_mw.sum() > TOLERANCE_MW
    if short or is_troubled(simulator, state) or is_out_of_range(simulator, state):
        return True

    def is_critical(order: Order) -> bool:
        return bool(state.restarting.critical[simulator.grid.bus_at[order.target]])

    def needs_room(later: LogEntry) -> bool:
        return any(
            is_critical(it) if it.kind == "restore_load" else it.kind in _NEEDING_ROOM
            for it in later.orders
        )

    if any(is_critical(it) for it in entry.orders if it.kind == "shed_load"):
        return False
    soon = (it for it in timeline.log[number:] if it.time_s <= entry.time_s + _MAKING_ROOM_S)
    return any(map(needs_room, soon))


def shed_later_mw(timeline: Timeline, since_s: float) -> Floats:
    """At each bus, what was shed on orders after that time."""
    grid = timeline.simulator.grid
    mw = np.zeros(len(grid.buses))
    for entry in timeline.log:
        if entry.kind == "order" and entry.time_s > since_s:
            for order in entry.orders:
                if order.kind == "shed_load":
                    mw[grid.bus_at[order.target]] += order.mw
    return mw
