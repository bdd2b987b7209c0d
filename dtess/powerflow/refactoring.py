"""A new factor for any topology without ties, in one pattern and in compiled loops.

Deep in a cascade that is quicker than an update of the base case's factor. No rows are exchanged,
so a caller must see that its flows balance.
"""

from typing import NamedTuple

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.ac.blocks import Pattern, elimination_order, pattern_of, places
from dtess.powerflow.compiled import Factor, Rows, Steps, compiled, inner
from dtess.powerflow.forest import Forest, islands_of
from dtess.powerflow.updates import Update, UpdatingSolver

_FEW = 8
_GROUNDING = 1e30
"""The MW per radian with which a new island's first bus is held at an angle of 0."""
_KEPT = 1e-3
"""A pivot that shrinks to less than this share would lose too many digits."""


class Layout(NamedTuple):
    factor: Factor
    """Without its weights."""
    pattern: Pattern
    entry: Rows
    """Where each branch stands beside the diagonal."""
    backward: Rows
    """The entry of each backward step."""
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
    # Steps from one source need not wait for each other.
    backward = np.argsort(pattern.later, kind="stable")[::-1].astype(np.uint32)
    factor = Factor(
        *(*ends, *ends, np.arange(size, dtype=np.uint32), np.zeros(len(weight), bool), weight),
        *(np.ones(size, bool), place.astype(np.uint32), place.astype(np.uint32)),
        Steps(pattern.later, earlier, nothing),
        nothing,
        Steps(earlier[backward], pattern.later[backward], nothing),
    )
    # The matrix is symmetric, so the products that fall below its diagonal are left out.
    upper = pattern._replace(targets=pattern.targets[pattern.targets < size + len(earlier)])
    entry = places(pattern, one, other)
    return Layout(factor, upper, entry, backward, solver.forest, solver.start_mw)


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
    return _whole(layout, weight, free, matrix[:size], matrix[size:], island, first)


@compiled
def opened(layout: Layout, factor: Factor, closed: Flags) -> tuple[Factor, Update]:
    """The same, from another factor, which is quicker if only a few more branches are open."""
    opening = closing = 0
    for branch in range(len(closed)):
        opening += (factor.mw_per_radian[branch] != 0) > closed[branch]
        closing += (factor.mw_per_radian[branch] == 0) & closed[branch]
    if closing or opening > _FEW:
        return refactored(layout, closed)
    weight, free = factor.mw_per_radian.copy(), factor.free.copy()
    scale, beside, change = factor.scale.copy(), factor.forward.weight.copy(), np.zeros(len(free))
    island, first = islands_of(layout.forest, closed)
    sound = True
    for bus in first:
        if free[bus]:
            node, free[bus] = factor.enters_at[bus], False
            change[node] = 1.0
            sound &= _modified(layout.pattern, scale, beside, change, node, _GROUNDING)
    for branch in range(len(closed)):
        if (weight[branch] != 0) > closed[branch]:
            one, other = factor.from_at[branch], factor.to_at[branch]
            change[factor.enters_at[one]] += free[one]
            change[factor.enters_at[other]] -= free[other]
            node = min(factor.enters_at[one], factor.enters_at[other])
            sound &= _modified(layout.pattern, scale, beside, change, node, -weight[branch])
            weight[branch] = 0.0
    if not sound:
        return refactored(layout, closed)
    return _whole(layout, weight, free, scale, beside, island, first)


@inner
def _modified(
    pattern: Pattern, scale: Floats, beside: Floats, change: Floats, node: int, weight: float
) -> bool:
    """Add `weight` times the outer product of `change`, and say whether that was accurate.

    It goes from `node` up the elimination tree, and leaves `change` at 0.
    """
    starts, later, _ = pattern
    sound, left = True, 1.0
    while True:
        here, change[node] = change[node], 0.0
        share = 1 + weight * here * here * scale[node]
        scale[node], left = scale[node] / share, left * share
        sound &= abs(share) > _KEPT and abs(left) > _KEPT
        times, weight = weight * here * scale[node], weight / share
        for i in range(starts[node], starts[node + 1]):
            below = change[later[i]]
            change[later[i]] = below - here * beside[i]
            beside[i] = beside[i] / share + times * below
        if starts[node] == starts[node + 1]:
            return bool(sound)
        node = later[starts[node]]


@inner
def _whole(
    layout: Layout,
    weight: Floats,
    free: Flags,
    scale: Floats,
    beside: Floats,
    island: Ints,
    first: Ints,
) -> tuple[Factor, Update]:
    it, backward = layout.factor, np.empty(len(beside))
    for step in range(len(beside)):
        backward[step] = beside[layout.backward[step]]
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
        Steps(it.forward.target, it.forward.source, beside),
        scale,
        Steps(it.backward.target, it.backward.source, backward),
    )
    return factor, Update(
        it.from_at[:0], it.to_at[:0], np.zeros((0, len(island))), weight, island, first
    )


@inner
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
