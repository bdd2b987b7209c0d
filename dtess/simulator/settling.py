"""What the grid does by itself after a change: islands die or find their balance."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dtess.grid.model import Flags, Floats, Grid
from dtess.simulator.links import carried_mw, fed_islands
from dtess.simulator.settings import Rules
from dtess.simulator.state import State

BALANCED_MW = 1e-9


def drop_dead_islands(grid: Grid, rules: Rules, state: State, ordered: bool = False) -> State:
    """A dead island loses its load and units, and its branches open. DC links find their flows.

    `state.island` must be up to date. Links rise to their set points, unless the change was
    `ordered`, since units would have to outrun their ramps for that.
    """
    island, off = state.island, state.dead | ~state.bus_on
    holding_mw = state.capacity_mw(grid) * grid.units.dispatchable
    held = np.bincount(island, grid.per_bus(holding_mw)) > 0
    if rules.islands == "main-only":
        size = np.bincount(island, ~off)[island]
        off = off | (island != island[np.lexsort((grid.buses.bus, -size))[0]])
    if not state.link_mw.size:
        return darkened(grid, state, off | ~held[island], "dead_islands")
    most_mw = state.link_mw if ordered else grid.links.set_mw * state.link_on
    working = (most_mw > 0) & ~off[grid.link_from_at] & ~off[grid.link_to_at]
    while True:
        dead = off | ~fed_islands(grid, state, held, working)[island]
        state = darkened(grid, state, dead, "dead_islands")
        working &= ~dead[grid.link_from_at] & ~dead[grid.link_to_at]
        state = with_links(grid, rules, state.but(link_mw=most_mw * working))
        # A link that brings nothing holds nothing.
        loaded = np.bincount(island, state.load_mw) > 0
        idle = working & (state.link_mw <= BALANCED_MW) & loaded[island[grid.link_to_at]]
        if not idle.any():
            return state
        working &= ~idle


def with_links(grid: Grid, rules: Rules, state: State) -> State:
    """With each DC link run back to what its ends can give and take."""
    if not state.link_mw.size:
        return state
    by_slack = np.bincount(state.island, slack_buses(grid, rules, state)) > 0
    return state.but(link_mw=carried_mw(grid, state, state.link_mw, by_slack))


def darkened(grid: Grid, state: State, dead: Flags, cause: str) -> State:
    if not dead.any() and not (state.dead.any() or state.output_mw[~state.unit_on].any()):
        return state
    if state.ac:
        state = state.with_ac(network_mw=state.ac.network_mw * ~dead)
    unit_on = state.unit_on & ~dead[grid.unit_at]
    return state.but(
        losses=state.losses.plus(**{cause: state.load_mw[dead].sum()}),
        dead=dead,
        load_mw=np.where(dead, 0.0, state.load_mw),
        restoring_mw=state.restoring_mw * ~dead if state.restoring_mw.any() else state.restoring_mw,
        unit_on=unit_on,
        output_mw=np.where(unit_on, state.output_mw, 0.0),
        closed=state.closed & ~dead[grid.from_at] & ~dead[grid.to_at],
    )


def balance(grid: Grid, rules: Rules, state: State, held: Flags | None = None) -> State:
    """Make output meet demand in every island. `held` units move only if the others cannot."""
    island, home = state.island, state.island[grid.unit_at]
    count = int(island.max()) + 1
    capacity_mw, output_mw = state.capacity_mw(grid), state.output_mw
    reference = slack_buses(grid, rules, state)
    by_slack = np.bincount(island, reference, count) > 0
    responding = ~by_slack[home] | reference[grid.unit_at]
    demand_mw = np.bincount(island, state.drawn_mw(grid), count)

    def missing_mw() -> Floats:
        short_mw = demand_mw - np.bincount(home, output_mw, count)
        return np.where(np.abs(short_mw) < BALANCED_MW, 0.0, short_mw)

    if output_mw.min(initial=0.0) < 0:
        # An export gives way first.
        export_mw = np.maximum(-output_mw, 0.0) * responding
        share = np.clip(ratio(missing_mw(), np.bincount(home, export_mw, count)), 0.0, 1.0)
        output_mw = output_mw + share[home] * export_mw
    floor_mw = np.minimum(output_mw, 0.0)
    tiers = [responding] if held is None else [responding & ~held, responding]
    floors_mw = [floor_mw] * len(tiers)
    if state.restart:
        # Units go below their minima only when nothing else can give way.
        least_mw = np.minimum(state.restart.least_mw, output_mw)
        tiers, floors_mw = [*tiers, responding], [least_mw] * len(tiers) + [floor_mw]
    for movable, floor_mw in zip(tiers, floors_mw, strict=True):
        if (short_mw := missing_mw()).any():
            # Units rise in proportion to their headroom, and fall in proportion to their output.
            room_mw = np.where(short_mw[home] > 0, capacity_mw, floor_mw) - output_mw
            room_mw *= movable
            share = np.minimum(ratio(short_mw, np.bincount(home, room_mw, count)), 1.0)
            output_mw = np.clip(output_mw + share[home] * room_mw, floor_mw, capacity_mw)
    left_mw = missing_mw()
    shed_mw = np.where(by_slack, 0.0, np.maximum(left_mw, 0.0))
    load_mw = demand_mw
    if state.link_mw.size or state.ac or state.restart:
        load_mw = np.bincount(island, state.load_mw, count)
    if state.ac or state.restart:
        shed_mw = np.minimum(shed_mw, load_mw)
    return state.but(
        losses=state.losses.plus(automatic_shedding=shed_mw.sum()),
        output_mw=output_mw,
        load_mw=state.load_mw * (1 - ratio(shed_mw, load_mw))[island],
        slack_mw=np.where(reference, left_mw[island], 0.0),
    )


def shortfall_mw(grid: Grid, state: State) -> float:
    """Demand above the capacity of its island, which only a slack bus can be serving."""
    beyond = -np.bincount(state.island, spare_mw(grid, state))
    return float(beyond[beyond > BALANCED_MW].sum())


def spare_mw(grid: Grid, state: State) -> Floats:
    """At each bus, the capacity less what it must cover."""
    return grid.per_bus(state.capacity_mw(grid)) - state.drawn_mw(grid)


def slack_buses(grid: Grid, rules: Rules, state: State) -> Flags:
    """Under slack balancing, the first live reference bus of each island that has one."""
    chosen = np.zeros(len(grid.buses), bool)
    if rules.balancing == "slack":
        rows = np.flatnonzero(grid.buses.reference & ~state.dead)
        chosen[rows[np.unique(state.island[rows], return_index=True)[1]]] = True
    return chosen


def ratio(part: NDArray[Any], whole: NDArray[Any]) -> Floats:
    """part / whole, and 0 where the whole is 0."""
    return np.asarray(np.divide(part, whole, out=np.zeros(len(part)), where=whole != 0))
