"""The ways from the live buses to the dark ones."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from dtess.grid.model import Flags, Floats, Grid, Ints
from dtess.simulator.state import State

_MVAR_PER_STEP = 15.0
"""A line that makes this much when empty counts as one switching step more."""


def closable(grid: Grid, state: State) -> Flags:
    """The open branches that belong closed and are not out for repair. Some may be cooling."""
    fit = state.bus_on[grid.from_at] & state.bus_on[grid.to_at] & (state.closable_at_s < np.inf)
    return np.asarray(fit & grid.branches.in_service & ~state.closed)


@dataclass(frozen=True)
class Paths:
    length: Floats
    """To each bus, in switching steps; infinite where none leads."""
    first: Ints
    """The branch that each bus's path begins with, or -1."""


def paths_from(grid: Grid, state: State, sources: Flags, usable: Flags) -> Paths:
    size, rows = len(sources), np.flatnonzero(usable)
    first = np.full(size, -1)
    if not sources.any():
        return Paths(np.full(size, np.inf), first)
    cost = np.ones(len(usable))
    if state.ac:
        cost += np.abs(np.nan_to_num(grid.branches.b_pu)) * grid.base_mva / _MVAR_PER_STEP
    # Of parallel branches the cheapest stands for all.
    rows = rows[np.argsort(-cost[rows], kind="stable")]
    ends = np.sort([grid.from_at[rows], grid.to_at[rows]], axis=0).T.tolist()
    between = dict(zip(map(tuple, ends), rows.tolist(), strict=True))
    one, other = np.array([*between], int).reshape(-1, 2).T
    links = coo_array((cost[[*between.values()]], (one, other)), (size, size))
    length, before, _ = dijkstra(
        links, False, np.flatnonzero(sources), return_predecessors=True, min_only=True
    )
    for bus in np.argsort(length, kind="stable").tolist():
        if (last := int(before[bus])) >= 0:
            first[bus] = between[min(bus, last), max(bus, last)] if sources[last] else first[last]
    return Paths(length, first)


def steps_to(grid: Grid, state: State) -> Floats:
    """To each bus, from a live one or from a unit that can start black."""
    restart = state.restarting
    black = restart.starts_black & restart.startable & state.bus_on[grid.unit_at]
    sources = ~state.dead | (grid.per_bus(black.astype(float)) > 0)
    return paths_from(grid, state, sources, closable(grid, state) | state.closed).length
