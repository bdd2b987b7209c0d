"""The outages of a study that make good exercises.

All are screened, some are played with nobody at the desk, and only the best are given a cure.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from dtess.inputs.durations import format_duration
from dtess.inputs.words import count
from dtess.outputs.result import where_set
from dtess.powerflow.dc import SolverError
from dtess.results.story import megawatts
from dtess.simulator.engine import Simulator
from dtess.simulator.state import State
from dtess.study.definition import Study
from dtess.training.judging.best import TRIFLE_MW, lost_mw
from dtess.training.next_outage import NextOutage, Trip
from dtess.training.short_cure import short_cure
from dtess.training.voltages import beyond_pu

LEAST_WINDOW_S, FEW_ORDERS = 120.0, 6
_CLEAR_LOADING = 1.02
_MOST_TRIPS, _MOST_STEPS = 25, 75
_LARGE_BUSES = 400
"""From here on the staged dispatch takes too long, and a cure is sought order by order."""
_PLAYED, _LISTED, _MOST_UNFIT = 60, 12, 8


@dataclass(frozen=True)
class Suggestion:
    kind: str
    number: int
    branch: int
    """The one that it overloads most."""
    loading_percent: float
    overload_count: int
    window_s: float | None
    """Until the first trip; None if nothing trips within the exercise."""
    ignored_mw: float
    """Lost if nobody acts."""
    ignored_at_least: bool
    """Whether the cascade goes on beyond where it was followed."""
    at_once_mw: float
    """Of that, what the outage cuts off by itself."""
    orders: int | None = None
    """How many cure it; None if no cure was found, or there is no time for one."""
    shed_mw: float = 0.0
    """By those orders."""
    good: bool = False
    why: str = ""
    low_bus: int | None = where_set(None)
    """The one that it takes furthest below its band. With no overload, `branch` is the busiest."""
    lowest_pu: float | None = where_set(None)


@dataclass(frozen=True)
class Suggestions:
    checked: int
    overloading_count: int
    outages: tuple[Suggestion, ...]
    """The best first."""


def suggestions(study: Study) -> Suggestions:
    grid, large = NextOutage(study, study.base), len(study.grid.buses) >= _LARGE_BUSES
    candidates = _candidates(grid)
    played = [
        (_played(grid, trip, after), after)
        for trip in candidates[:_PLAYED]
        if (after := grid.after(trip)) and (grid.added(after) or (beyond_pu(after) < 0).any())
    ]
    played.sort(key=lambda pair: _promise(pair[0]))
    found: list[Suggestion] = []
    for at in _varied([_trouble(it) for it, _ in played]):
        good = sum(it.good for it in found)
        if good == _LISTED or len(found) - good == _MOST_UNFIT:
            break
        found.append(_explained(_cured(grid.simulator, *played[at], large), study))
    found.sort(key=lambda it: (not it.good, it.orders is None, *_promise(it)))
    return Suggestions(len(grid.trips), len(candidates), tuple(found[:_LISTED]))


def _candidates(grid: NextOutage) -> list[Trip]:
    """First those that leave time to act, with few and clear overloads on heavy branches."""
    state, allowable = grid.state, grid.study.file.rules.allowable
    found = grid.outcomes[~np.isnan(grid.outcomes["loading"]) & (grid.outcomes["overloaded"] > 0)]
    worst = found["worst"]
    flow_mw = found["loading"] * state.continuous_mw[worst]
    band = (flow_mw > state.lte_mw[worst]).astype(int) + (flow_mw > state.ste_mw[worst])
    window_s = np.array([allowable.long, allowable.short, allowable.critical])[band]
    untimely = (window_s < LEAST_WINDOW_S) | (window_s >= grid.study.file.exercise.duration)
    flaws = 4 * untimely + 2 * (found["overloaded"] > FEW_ORDERS)
    flaws += found["loading"] < _CLEAR_LOADING
    ranked = []
    for flaw in np.unique(flaws):
        alike = found[flaws == flaw][np.argsort(-flow_mw[flaws == flaw].round(4), kind="stable")]
        ranked += alike["position"][_varied(alike["worst"].tolist())].tolist()
    if state.ac:
        sagging = grid.outcomes[
            (grid.outcomes["low_buses"] > 0) & ~grid.outcomes["overloaded"].astype(bool)
        ]
        sagging = sagging[np.argsort(sagging["lowest_pu"].round(6), kind="stable")]
        low = sagging["position"][_varied(sagging["lowest_bus"].tolist())].tolist()
        ranked = [at for pair in zip_longest(ranked, low) for at in pair if at is not None]
    return [grid.trips[at] for at in ranked]


def _trouble(it: Suggestion) -> int:
    return it.branch if it.overload_count or it.low_bus is None else -it.low_bus


def _varied(branches: list[int]) -> list[int]:
    """Positions, with the first outage for each overloaded branch before any second one."""
    met: Counter[int] = Counter()
    turns = []
    for branch in branches:
        turns.append(met[branch])
        met[branch] += 1
    return sorted(range(len(branches)), key=turns.__getitem__)


def _played(grid: NextOutage, trip: Trip, after: State) -> Suggestion:
    simulator, end_s = grid.simulator, grid.study.file.exercise.duration
    last, goes_on = _ignored(simulator, after, end_s)
    rows, window_s = grid.added(after), simulator.window_s(after)
    base_mw, rows = lost_mw(simulator, grid.state), rows or [int(after.loading.argmax())]
    low = int(beyond.argmin()) if ((beyond := beyond_pu(after)) < 0).any() else None
    return Suggestion(
        kind=trip.kind,
        number=trip.number,
        branch=rows[0] + 1,
        loading_percent=100 * float(after.loading[rows[0]]),
        overload_count=int(after.above_rating.sum()),
        window_s=window_s if window_s < end_s else None,
        ignored_mw=max(lost_mw(simulator, last) - base_mw, 0.0),
        ignored_at_least=goes_on,
        at_once_mw=max(lost_mw(simulator, after) - base_mw, 0.0),
        low_bus=None if low is None else int(simulator.grid.buses.bus[low]),
        lowest_pu=None if low is None else float(after.voltages.voltage_pu[low]),
    )


def _ignored(simulator: Simulator, state: State, end_s: float) -> tuple[State, bool]:
    """Where the cascade has come to, and whether it goes on."""
    failures = 0
    for _ in range(_MOST_STEPS if state.ac else _MOST_TRIPS):
        if state.time_s + (window_s := simulator.window_s(state)) >= end_s:
            return state, False
        failed = window_s > 0 and not simulator.acts_alone(state)
        try:
            state = simulator.trip_due(simulator.wait(state, window_s))[0]
        except SolverError:
            break
        failures += failed
        if failed and failures >= (simulator.rules.collapse_after_stages or math.inf):
            state = simulator.collapse(state)
    return state, True


def _stake_mw(it: Suggestion) -> float:
    return it.ignored_mw - it.at_once_mw - it.shed_mw


def _in_time(it: Suggestion) -> bool:
    return (it.window_s or 0.0) >= LEAST_WINDOW_S


def _promise(it: Suggestion) -> tuple[bool, bool, bool, bool, float]:
    crowded, slight = it.overload_count > FEW_ORDERS, it.loading_percent < 100 * _CLEAR_LOADING
    slight &= it.low_bus is None
    return not _in_time(it), _stake_mw(it) <= TRIFLE_MW, crowded, slight, -round(_stake_mw(it), 3)


def _cured(simulator: Simulator, it: Suggestion, after: State, large: bool) -> Suggestion:
    if not _in_time(it):
        return it
    try:
        by_relief = large and it.low_bus is None
        plan = (
            short_cure(simulator, after, FEW_ORDERS)
            if by_relief
            else simulator.fewest_orders(after)
        )
    except SolverError:
        return it
    return replace(it, orders=len(plan.orders), shed_mw=plan.shed_mw) if plan else it


def _explained(it: Suggestion, study: Study) -> Suggestion:
    if it.window_s is None:
        duration = format_duration(study.file.exercise.duration)
        return replace(it, why=f"Nothing trips in the exercise's {duration}.")
    if not _in_time(it):
        when = f"after {format_duration(it.window_s)}" if it.window_s else "at once"
        what = "a branch trips" if it.low_bus is None else "protection acts"
        return replace(it, why=f"No time to act: {what} {when}.")
    cure = "no short cure was found"
    if it.orders is not None:
        cure = f"cured by {count(it.orders, 'order')}"
        cure += f", shedding {megawatts(it.shed_mw)}" * (it.shed_mw > TRIFLE_MW)
    more_mw = it.ignored_mw - it.at_once_mw
    cost = f"{megawatts(more_mw)}{' or more' * it.ignored_at_least} lost"
    cost = cost if more_mw > TRIFLE_MW or it.ignored_at_least else "no load lost"
    at_once = f"Cuts off {megawatts(it.at_once_mw)} at once. " * (it.at_once_mw > TRIFLE_MW)
    if it.low_bus is not None:
        # 0.950 would read as no lower than its limit.
        pu = it.lowest_pu or 0.0
        shown = f"{pu * 1e4 // 1 / 1e4:.4f}" if pu < round(pu, 2) == round(pu, 3) else f"{pu:.3f}"
        at_once += f"Bus {it.low_bus} falls to {shown} pu. "
    return replace(
        it,
        good=it.orders is not None and it.orders <= FEW_ORDERS and _stake_mw(it) > TRIFLE_MW,
        why=f"{at_once}{format_duration(it.window_s)} to act; {cure}; {cost} if ignored.",
    )
