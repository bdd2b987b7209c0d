"""Contingency analysis as a desk lists it: the worst outages, and what orders change about them."""

from dataclasses import dataclass, replace

import numpy as np

from dtess.outputs.result import where_set
from dtess.screening.ac_outcomes import in_voltage_trouble
from dtess.simulator.protection import BANDS, bands
from dtess.simulator.state import TOLERANCE_MW, State
from dtess.training.dips import Dip
from dtess.training.next_outage import NextOutage, Trip
from dtess.training.next_voltages import Strained, outside, strained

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
    voltages: tuple[Strained, ...] | None = where_set(None)
    """Under an AC flow: the worst of the buses that it takes out of their band, or further out."""
    voltage_count: int | None = where_set(None)
    collapses: bool | None = where_set(None)
    """Then the other figures are those after the collapse, and `lost_mw` has what it takes."""
    collapses_without_orders: bool | None = where_set(None)
    dip: Dip | None = where_set(None)
    """With frequency: its swing, and what the relays take on top of `lost_mw`."""
    dip_without_orders: Dip | None = where_set(None)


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
    """The outages after which the flow has no solution, or an AC flow cannot tell."""
    cured: tuple[Contingency, ...] = ()
    """In a preview: the outages listed without the orders that do no such harm with them."""
    straining: tuple[Contingency, ...] | None = where_set(None)
    """Under an AC flow: the outages that bring a collapse, or take a voltage out of its band."""
    straining_count: int | None = where_set(None)
    standing_voltages: tuple[Strained, ...] | None = where_set(None)
    standing_voltage_count: int | None = where_set(None)
    swinging: tuple[Contingency, ...] | None = where_set(None)
    """With frequency, unless the grid is large: the outages that make its relays act."""
    swinging_count: int | None = where_set(None)


def contingencies(grid: NextOutage, without_orders: NextOutage | None = None) -> Contingencies:
    """For a preview, `without_orders` is the grid as it would be without them."""
    state, (overloading, cutting, straining, swinging) = grid.state, _ranked(grid)
    worst = _worst(overloading, cutting, straining, swinging)
    listed = {trip: it for trip in worst if (it := _described(grid, trip, without_orders))}
    standing = np.flatnonzero(state.above_rating)
    standing = standing[np.argsort(-state.loading[standing], kind="stable")]
    unsolved = [grid.trips[at] for at in np.flatnonzero(np.isnan(grid.outcomes["loading"]))]
    unsolved += [trip for trip, it in (grid.dips or {}).items() if it is None]
    harmful = {*overloading, *cutting, *straining, *swinging, *unsolved}
    found = Contingencies(
        time_s=(without_orders or grid).state.time_s,
        checked=len(grid.trips),
        standing=_loaded(state, standing.tolist()),
        standing_count=len(standing),
        overloading=tuple(listed[it] for it in overloading[:MOST_OUTAGES] if it in listed),
        overloading_count=len(overloading),
        cutting=tuple(listed[it] for it in cutting[:MOST_OUTAGES] if it in listed),
        cutting_count=len(cutting),
        unsolved=tuple(f"{trip.kind} {trip.number}" for trip in unsolved),
        cured=_cured(grid, without_orders, harmful) if without_orders else (),
    )
    if grid.dips is not None:
        shown = tuple(listed[it] for it in swinging[:MOST_OUTAGES] if it in listed)
        found = replace(found, swinging=shown, swinging_count=len(swinging))
    if not state.ac:
        return found
    rows = outside(state)
    return replace(
        found,
        straining=tuple(listed[it] for it in straining[:MOST_OUTAGES] if it in listed),
        straining_count=len(straining),
        standing_voltages=strained(grid.study.grid, state, rows[:MOST_BRANCHES]),
        standing_voltage_count=len(rows),
    )


def _worst(*rankings: list[Trip]) -> list[Trip]:
    return [*dict.fromkeys(trip for ranked in rankings for trip in ranked[:MOST_OUTAGES])]


def _ranked(grid: NextOutage) -> tuple[list[Trip], ...]:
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
    return first, second, _straining(grid) if grid.state.ac else [], _swinging(grid)


def _swinging(grid: NextOutage) -> list[Trip]:
    """By the load that the relays cost."""
    harm = {
        trip: (-round(it.lost_mw, 6), -it.tripped_units)
        for trip, it in (grid.dips or {}).items()
        if it and (it.lost_mw > TOLERANCE_MW or it.tripped_units)
    }
    return sorted(harm, key=harm.__getitem__)


def _straining(grid: NextOutage) -> list[Trip]:
    """First the collapses, by the load that is lost."""
    found = grid.outcomes[in_voltage_trouble(grid.outcomes)]
    beyond_pu = np.maximum(found["below_pu"], found["above_pu"])
    harm = np.where(found["collapses"], found["lost_mw"], beyond_pu).round(6)
    return [grid.trips[at] for at in found["position"][np.lexsort((-harm, ~found["collapses"]))]]


def _described(grid: NextOutage, trip: Trip, other: NextOutage | None) -> Contingency | None:
    if (after := grid.after(trip)) is None:
        return None
    rows, otherwise = grid.added(after), other.after(trip) if other else None
    whole = grid.study.grid.whole((trip.number,)) if trip.kind == "branch" else (trip.number,)
    found = Contingency(
        kind=trip.kind,
        numbers=whole,
        overloads=_loaded(after, rows, grid.state, otherwise),
        overload_count=len(rows),
        lost_mw=grid.lost_mw(after),
        without_orders_mw=other.lost_mw(otherwise) if other and otherwise else None,
        dip=(grid.dips or {}).get(trip),
        dip_without_orders=(other.dips or {}).get(trip) if other else None,
    )
    if not after.ac:
        return found
    buses = outside(after)
    return replace(
        found,
        voltages=strained(grid.study.grid, after, buses[:MOST_BRANCHES], grid.state, otherwise),
        voltage_count=len(buses),
        collapses=grid.collapses(trip),
        collapses_without_orders=other.collapses(trip) if other and otherwise else None,
    )


def _cured(grid: NextOutage, now: NextOutage, harmful: set[Trip]) -> tuple[Contingency, ...]:
    """As they are without the orders. Trouble that the orders cause themselves is no cure."""
    cured, possible = [], set(grid.trips) - harmful
    for trip in _worst(*_ranked(now)):
        if trip not in possible or not (after := grid.after(trip)):
            continue
        before, found = now.after(trip), _described(now, trip, None)
        if not (before and found) or after.above_rating[now.added(before)].any():
            continue
        if not (after.ac and _stays_outside(grid.state, after, before, bool(found.collapses))):
            cured.append(found)
    return tuple(cured)


def _stays_outside(state: State, after: State, before: State, collapsed: bool) -> bool:
    """Against the band itself, which `state` has. Any bus counts after what was a collapse."""
    ac = state.voltages
    rows = set(outside(after.with_ac(low_pu=ac.low_pu, high_pu=ac.high_pu)))
    return bool(rows if collapsed else rows.intersection(outside(before)))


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
