"""Contingency analysis as a desk lists it: the worst outages, and what orders change about them."""

from dataclasses import dataclass

import numpy as np

from dtess.simulator.protection import BANDS, bands
from dtess.simulator.state import TOLERANCE_MW, State
from dtess.training.next_outage import NextOutage, Trip

MOST_OUTAGES, MOST_BRANCHES = 30, 5


@dataclass(frozen=True)
class Loaded:
    branch: int
    loading_percent: float
    band: str
    already_percent: float | None = None
    """Its loading before the outage, if that is an overload already."""
    without_orders_percent: float | None = None
    """In a preview: its loading after the same outage if the orders are not given."""


@dataclass(frozen=True)
class Contingency:
    kind: str
    """'branch', 'unit' or 'link'."""
    numbers: tuple[int, ...]
    """Several for the branches of one element."""
    overloads: tuple[Loaded, ...]
    """The worst of those that it causes or worsens."""
    overload_count: int
    lost_mw: float
    without_orders_mw: float | None = None
    """In a preview: the load that the same outage cuts off if the orders are not given."""


@dataclass(frozen=True)
class Contingencies:
    """Each list has the worst first, and is cut short where its count is higher."""

    time_s: float
    checked: int
    standing: tuple[Loaded, ...]
    """The overloads that need no outage."""
    standing_count: int
    overloading: tuple[Contingency, ...]
    overloading_count: int
    cutting: tuple[Contingency, ...]
    """The outages that cut off load."""
    cutting_count: int
    unsolved: tuple[str, ...]
    """The outages after which the flow has no solution."""
    cured: tuple[Contingency, ...] = ()
    """In a preview: the outages listed without the orders that do no such harm with them."""


def contingencies(grid: NextOutage, without_orders: NextOutage | None = None) -> Contingencies:
    """For a preview, `without_orders` is the grid as it would be without them."""
    state, (overloading, cutting) = grid.state, _ranked(grid)
    worst = dict.fromkeys([*overloading[:MOST_OUTAGES], *cutting[:MOST_OUTAGES]])
    listed = {trip: found for trip in worst if (found := _described(grid, trip, without_orders))}
    standing = np.flatnonzero(state.above_rating)
    standing = standing[np.argsort(-state.loading[standing], kind="stable")]
    unsolved = (grid.trips[at] for at in np.flatnonzero(np.isnan(grid.outcomes["loading"])))
    return Contingencies(
        time_s=(without_orders or grid).state.time_s,
        checked=len(grid.trips),
        standing=_loaded(state, standing.tolist()),
        standing_count=len(standing),
        overloading=tuple(listed[it] for it in overloading[:MOST_OUTAGES] if it in listed),
        overloading_count=len(overloading),
        cutting=tuple(listed[it] for it in cutting[:MOST_OUTAGES] if it in listed),
        cutting_count=len(cutting),
        unsolved=tuple(f"{trip.kind} {trip.number}" for trip in unsolved),
        cured=_cured(grid, without_orders, {*overloading, *cutting}) if without_orders else (),
    )


def _ranked(grid: NextOutage) -> tuple[list[Trip], list[Trip]]:
    """Rounded, so that equal outages keep their order whatever the last digits say."""
    solved = grid.outcomes[~np.isnan(grid.outcomes["loading"])]
    overloading = solved[solved["overloaded"] > 0]
    cutting = solved[solved["lost_mw"] > TOLERANCE_MW]
    worst = overloading["worst"]
    share = overloading["loading"] * grid.state.continuous_mw[worst] / grid.limit_mw[worst]
    first, second = (
        [grid.trips[at] for at in found["position"][np.argsort(-harm.round(6), kind="stable")]]
        for found, harm in ((overloading, share), (cutting, cutting["lost_mw"]))
    )
    return first, second


def _described(grid: NextOutage, trip: Trip, other: NextOutage | None) -> Contingency | None:
    if (after := grid.after(trip)) is None:
        return None
    rows, otherwise = grid.added(after), other.after(trip) if other else None
    whole = grid.study.grid.whole((trip.number,)) if trip.kind == "branch" else (trip.number,)
    return Contingency(
        kind=trip.kind,
        numbers=whole,
        overloads=_loaded(after, rows, grid.state, otherwise),
        overload_count=len(rows),
        lost_mw=grid.lost_mw(after),
        without_orders_mw=other.lost_mw(otherwise) if other and otherwise else None,
    )


def _cured(grid: NextOutage, now: NextOutage, harmful: set[Trip]) -> tuple[Contingency, ...]:
    """As they are without the orders. An overload that the orders cause themselves is no cure."""
    cured, possible = [], set(grid.trips) - harmful
    for trip in dict.fromkeys(it for ranked in _ranked(now) for it in ranked[:MOST_OUTAGES]):
        if trip not in possible or not (after := grid.after(trip)):
            continue
        before, found = now.after(trip), _described(now, trip, None)
        if before and found and not after.above_rating[now.added(before)].any():
            cured.append(found)
    return tuple(cured)


def _loaded(
    state: State, rows: list[int], before: State | None = None, otherwise: State | None = None
) -> tuple[Loaded, ...]:
    band = bands(state) if rows else np.zeros(0, np.int64)

    def percent(of: State, row: int) -> float:
        return 100 * float(abs(of.flow_mw[row]) / of.continuous_mw[row])

    return tuple(
        Loaded(
            branch=row + 1,
            loading_percent=percent(state, row),
            band=BANDS[band[row]],
            already_percent=percent(before, row) if before and before.above_rating[row] else None,
            without_orders_percent=percent(otherwise, row) if otherwise else None,
        )
        for row in rows[:MOST_BRANCHES]
    )
