"""A new factor for any topology without ties, in one pattern and in compiled loops.

Deep in a cascade that is quicker than an update of the base case's factor. No rows are exchanged,
so a caller must see that its flows balance.
"""

from typing import NamedTuple

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.inputs.caching import cached_property
from dtess.powerflow.ac.blocks import Pattern, elimination_order, pattern_of, places
from dtess.powerflow.compiled import Rows, compiled, inner, lean
from dtess.powerflow.dc import Network
from dtess.powerflow.factor import Factor, Steps
from dtess.powerflow.forest import Forest, islands_of
from dtess.powerflow.updates import Update, UpdatedNetwork, UpdatingSolver

_FEW = 8
_WORTH_A_FACTOR = 8
"""An update for more branches than this is slower to make and to solve with."""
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
    step_of: Rows
    """For each entry of the pattern a row: which forward step it is, and which backward one."""
    forest: Forest


class RefactoringSolver(UpdatingSolver):
    """It spares deep cascades their updates, unless a tie is closed."""

    @cached_property
    def layout(self) -> Layout:
        return layout_of(self)

    def _lacking(self, closed: Flags, removed: Ints, island: Ints, first: Ints) -> Network | None:
        if len(removed) > _WORTH_A_FACTOR and not self.has_ties:
            factor, update = refactored(self.layout, closed.copy())
            # With positive pivots alone, no exchange of rows could have done better.
            if factor.scale.min() > 0 and factor.scale.max() < np.inf:
                return UpdatedNetwork(self, closed, factor, update)
        return super()._lacking(closed, removed, island, first)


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
    forward = _interleaved(size, pattern.later, earlier)
    backward = len(earlier) - 1 - _interleaved(size, earlier[::-1], pattern.later[::-1])
    factor = Factor(
        *(*ends, *ends, np.arange(size, dtype=np.uint32), np.zeros(len(weight), bool), weight),
        *(np.ones(size, bool), place.astype(np.uint32), place.astype(np.uint32)),
        Steps(pattern.later[forward], earlier[forward], nothing),
        nothing,
        Steps(earlier[backward], pattern.later[backward], nothing),
    )
    # The matrix is symmetric, so the products that fall below its diagonal are left out.
    upper = pattern._replace(targets=pattern.targets[pattern.targets < size + len(earlier)])
    entry = places(pattern, one, other)
    step_of = np.array([forward.argsort(), backward.argsort()], np.uint32).T.copy()
    return Layout(factor, upper, entry, step_of, solver.forest)


def _interleaved(size: int, targets: Rows, sources: Rows) -> Ints:
    """An order of the steps in which few have to wait for the one before."""
    done, rounds = [0] * size, []
    for target, source in zip(targets.tolist(), sources.tolist(), strict=True):
        done[target] = max(done[target], done[source]) + 1
        rounds.append(done[target])
    return np.argsort(rounds, kind="stable")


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
    forward, backward = np.empty(entries), np.empty(entries)
    for entry in range(entries):
        forward[layout.step_of[entry, 0]] = backward[layout.step_of[entry, 1]] = matrix[
            size + entry
        ]
    return _whole(it, weight, free, matrix[:size], forward, backward, island, first)


@inner
def copy_of(it: Factor, update: Update) -> tuple[Factor, Update]:
    """One that `opened` may spoil."""
    weights = it.scale.copy(), it.forward.weight.copy(), it.backward.weight.copy()
    return _whole(
        it, it.mw_per_radian.copy(), it.free.copy(), *weights, update.island, update.first
    )


@compiled
def opened(layout: Layout, factor: Factor, update: Update, closed: Flags) -> tuple[Factor, Update]:
    """As `refactored`, but quicker if only a few more branches are open. It spoils the factor."""
    weight, opening, closing = factor.mw_per_radian, 0, 0
    for branch in range(len(closed)):
        opening += (weight[branch] != 0) > closed[branch]
        closing += (weight[branch] == 0) & closed[branch]
    sound, split, branch = not closing and opening <= _FEW, False, -1
    island, first, change = update.island, update.first, np.zeros(len(factor.free))
    for _ in range(opening * sound):
        branch += 1
        while closed[branch] or not weight[branch]:
            branch += 1
        if not (split or _is_bypassed(layout, factor, change, branch)):
            split, (island, first) = True, islands_of(layout.forest, closed)
            for bus in first:
                if factor.free[bus]:
                    node, factor.free[bus] = int(np.int64(factor.enters_at[bus])), False
                    change[node] = 1.0
                    sound &= _modified(layout, factor, change, node, _GROUNDING)
        sound &= _modified(layout, factor, change, _across(factor, change, branch), -weight[branch])
        weight[branch] = 0.0
    if not sound:
        return refactored(layout, closed)
    return factor, Update(update.one, update.other, update.correction, weight, island, first)


@lean
def _across(factor: Factor, change: Floats, branch: int) -> int:
    """Write 1 MW from one end to the other, and give the earlier of their nodes."""
    one, other = factor.from_at[branch], factor.to_at[branch]
    change[factor.enters_at[one]] += factor.free[one]
    change[factor.enters_at[other]] -= factor.free[other]
    return int(min(np.int64(factor.enters_at[one]), np.int64(factor.enters_at[other])))


@lean
def _is_bypassed(layout: Layout, factor: Factor, change: Floats, branch: int) -> bool:
    """Whether other ways take a clear share of what flows between its ends."""
    (starts, later, _), node, angle = layout.pattern, _across(factor, change, branch), 0.0
    while True:
        here, change[node] = change[node], 0.0
        angle += here * here * factor.scale[node]
        for i in range(starts[node], starts[node + 1]):
            change[later[i]] -= here * factor.forward.weight[layout.step_of[i, 0]]
        if starts[node] == starts[node + 1]:
            return bool(abs(1 - factor.mw_per_radian[branch] * angle) > _KEPT)
        node = later[starts[node]]


@lean
def _modified(layout: Layout, factor: Factor, change: Floats, node: int, weight: float) -> bool:
    """Add `weight` times the outer product of `change`, and say whether that was accurate.

    It goes from `node` up the elimination tree, and leaves `change` at 0. This is method C1 of
    Gill, Golub, Murray and Saunders (1974).
    """
    (starts, later, _), step_of, scale = layout.pattern, layout.step_of, factor.scale
    forward, backward, sound, left = factor.forward.weight, factor.backward.weight, True, 1.0
    while True:
        here, change[node] = change[node], 0.0
        share = 1 + weight * here * here * scale[node]
        scale[node], left = scale[node] / share, left * share
        sound &= abs(share) > _KEPT and abs(left) > _KEPT
        times, weight, kept = weight * here * scale[node], weight / share, 1 / share
        for i in range(starts[node], starts[node + 1]):
            below, beside = change[later[i]], forward[step_of[i, 0]]
            change[later[i]] = below - here * beside
            forward[step_of[i, 0]] = backward[step_of[i, 1]] = beside * kept + times * below
        if starts[node] == starts[node + 1]:
            return bool(sound)
        node = later[starts[node]]


@inner
def _whole(
    it: Factor,
    weight: Floats,
    free: Flags,
    scale: Floats,
    forward: Floats,
    backward: Floats,
    island: Ints,
    first: Ints,
) -> tuple[Factor, Update]:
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
        Steps(it.forward.target, it.forward.source, forward),
        scale,
        Steps(it.backward.target, it.backward.source, backward),
    )
    return factor, Update(
        it.from_at[:0], it.to_at[:0], np.zeros((0, len(island))), weight, island, first
    )


@lean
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
