"""What the grid does by itself after a change: islands die or find their balance."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dtess.grid.model import Flags, Floats, Grid
from dtess.simulator.settings import Rules
from dtess.simulator.state import State

BALANCED_MW = 1e-9


def drop_dead_islands(grid: Grid, rules: Rules, state: State) -> State:
    """A dead island loses its load and units, and its branches open.

    `state.island` must be up to date.
    """
    island, off = state.island, state.dead | ~state.bus_on
    capacity_mw = np.bincount(island, grid.per_bus(state.capacity_mw(grid)))
    dead = off | (capacity_mw[island] <= 0)
    if rules.islands == "main-only":
        size = np.bincount(island, ~off)[island]
        dead |= island != island[np.lexsort((grid.buses.bus, -size))[0]]
    return darkened(grid, state, dead, "dead_islands")


def darkened(grid: Grid, state: State, dead: Flags, cause: str) -> State:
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
    demand_mw = np.bincount(island, state.load_mw, count)

    def missing_mw() -> Floats:
        short_mw = demand_mw - np.bincount(home, output_mw, count)
        return np.where(np.abs(short_mw) < BALANCED_MW, 0.0, short_mw)

    for movable in [responding] if held is None else [responding & ~held, responding]:
        if (short_mw := missing_mw()).any():
            # Units rise in proportion to their headroom, and fall in proportion to their output.
            room_mw = np.where(short_mw[home] > 0, capacity_mw - output_mw, -output_mw) * movable
            share = np.minimum(ratio(short_mw, np.bincount(home, room_mw, count)), 1.0)
            output_mw = np.clip(output_mw + share[home] * room_mw, 0.0, capacity_mw)
    left_mw = missing_mw()
    shed_mw = np.where(by_slack, 0.0, np.maximum(left_mw, 0.0))
    return state.but(
        losses=state.losses.plus(automatic_shedding=shed_mw.sum()),
        output_mw=output_mw,
        load_mw=state.load_mw * (1 - ratio(shed_mw, demand_mw))[island],
        slack_mw=np.where(reference, left_mw[island], 0.0),
    )


def shortfall_mw(grid: Grid, state: State) -> float:
    """Demand above the capacity of its island, which only a slack bus can be serving."""
    beyond = np.bincount(state.island, state.load_mw - grid.per_bus(state.capacity_mw(grid)))
    return float(beyond[beyond > BALANCED_MW].sum())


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
