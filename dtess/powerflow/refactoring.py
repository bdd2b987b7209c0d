"""A new factor for any topology without ties, in one pattern and in compiled loops.

Deep in a cascade that is quicker than an update of the base case's factor. No rows are exchanged,
so a caller must see that its flows balance.
"""

from typing import NamedTuple

import numpy as np

from dtess.grid.model import Flags, Floats
from dtess.powerflow.ac.blocks import Pattern, elimination_order, pattern_of, places
from dtess.powerflow.compiled import Factor, Rows, Steps, compiled
from dtess.powerflow.forest import Forest, islands_of
from dtess.powerflow.updates import Update, UpdatingSolver


class Layout(NamedTuple):
    factor: Factor
    """Without its weights."""
    pattern: Pattern
    entry: Rows
    """Where each branch stands beside the diagonal."""
    forest: Forest
    start_mw: Floats


def layout_of(solver: UpdatingSolver) -> Layout:
    """For topologies that lack some of the solver's branches."""
    grid = solver.grid
    size, branches = len(grid.buses), grid.branches
    place = elimination_order(size, grid.from_at, grid.to_at)
    one, other = np.sort([place[grid.from_at], place[grid.to_at]], axis=0)
    pattern = pattern_of(size, one, other)
    earlier = np.repeat(np.arange(size), np.diff(pattern.starts)).astype(np.uint32)
    reactance = np.nan_to_num(branches.x_pu * branches.tap)
    weight = grid.base_mva / np.where(reactance == 0, np.inf, reactance)
    ends = grid.from_at.astype(np.uint32), grid.to_at.astype(np.uint32)
    nothing = np.zeros(0)
    factor = Factor(
        *(*ends, *ends, np.arange(size, dtype=np.uint32), np.zeros(len(weight), bool), weight),
        *(np.ones(size, bool), place.astype(np.uint32), place.astype(np.uint32)),
        Steps(pattern.later, earlier, nothing),
        nothing,
        Steps(earlier[::-1].copy(), pattern.later[::-1].copy(), nothing),
    )
    # The matrix is symmetric, so the products that fall below its diagonal are left out.
    upper = pattern._replace(targets=pattern.targets[pattern.targets < size + len(earlier)])
    return Layout(factor, upper, places(pattern, one, other), solver.forest, solver.start_mw)


@compiled
def refactored(layout: Layout, closed: Flags) -> tuple[Factor, Update]:
    """With an update that changes nothing."""
    it = layout.factor
    island, first = islands_of(layout.forest, closed)
    size, entries = len(island), len(layout.pattern.later)
    weight, free, matrix = it.mw_per_radian * closed, it.free.copy(), np.zeros(size + entries)
    for bus in first:
        free[bus], matrix[it.enters_at[bus]] = False, 1.0
    for branch in range(len(closed)):
        one, other = it.from_at[branch], it.to_at[branch]
        if one != other:
            matrix[it.enters_at[one]] += weight[branch] * free[one]
            matrix[it.enters_at[other]] += weight[branch] * free[other]
            matrix[layout.entry[branch]] -= weight[branch] * (free[one] & free[other])
    _eliminate(layout.pattern, matrix)
    factor = Factor(
        it.from_at,
        it.to_at,
        it.from_angle,
        it.to_angle,
        it.angle_at,
        it.tie,
        weight,
        free,
        it.enters_at,
        it.leaves_at,
        Steps(it.forward.target, it.forward.source, matrix[size:]),
        matrix[:size],
        Steps(it.backward.target, it.backward.source, matrix[size:][::-1].copy()),
    )
    return factor, Update(it.from_at[:0], it.to_at[:0], np.zeros((0, size)), weight, island, first)


@compiled
def _eliminate(pattern: Pattern, matrix: Floats) -> None:
    """In place: the inverse pivots, and then the weights of the steps."""
    starts, _, targets = pattern
    size, product = len(starts) - 1, 0
    beside = matrix[size:]
    for node in range(size):
        scale = matrix[node] = 1 / matrix[node]
        for i in range(starts[node], starts[node + 1]):
            times = beside[i] * scale
            for k in range(i, starts[node + 1]):
                matrix[targets[product]] -= times * beside[k]
                product += 1
            beside[i] = times
