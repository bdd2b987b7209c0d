"""Flows after outages from the factor of the base case, by low-rank updates.

With Z the angles that 1 MW across each opened branch causes in the base network, and B those
branches' susceptances, Woodbury's identity gives the angles without them:

    angle + Z' (I - B across(Z))^-1 B across(angle)

An outage that splits the grid would make that matrix singular. So just enough of the opened
branches stay in to hold the islands together. Since every island balances by itself, these
carry nothing, and the other flows are as they would be without it.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dtess.grid.model import Flags, Floats, Grid, Ints, frozen
from dtess.inputs.caching import cached_property
from dtess.powerflow.compiled import Rows, compiled, inner, lean
from dtess.powerflow.dc import FactoredNetwork, Network, SparseSolver
from dtess.powerflow.factor import Factor, angles, factor_of, solve_into
from dtess.powerflow.forest import Forest, by_island, forest_of, islands_of, join

WELL_POSED = 1e-5
"""An update that divides by less than this would lose too many digits."""
WORK_ROWS = 3
"""A solve needs so many rows, of a number for each bus, as room to work in."""

_HIGHEST_RANK = 48
_SETTLED_MW = 1e-9
_ANGLES_KEPT = 4_000_000


class UpdatingSolver(SparseSolver):
    """Its answers depend on the base topology alone, never on what it was asked before."""

    def __init__(
        self,
        grid: Grid,
        closed: Flags,
        usual_mw: Floats | None = None,
        forest: Forest | None = None,
    ) -> None:
        """Flows for injections near `usual_mw` take one solve less."""
        super().__init__(grid)
        self.closed, self.factor = closed, factor_of(grid, closed)
        self.has_ties, self._usual_mw, self._forest = bool(self.factor.tie.any()), usual_mw, forest
        self._across = lru_cache(max(64, _ANGLES_KEPT // len(grid.buses)))(self._transfer)

    @cached_property
    def forest(self) -> Forest:
        """Like `start_mw`, it is not needed by a screening, which takes only the factor."""
        return self._forest or forest_of(self.grid)

    @cached_property
    def start_mw(self) -> Floats:
        """Flows that some angles give."""
        weight, none = self.factor.mw_per_radian, self.factor.from_at[:0]
        shifted_mw = -weight * np.radians(np.where(self.closed, self.grid.branches.shift_deg, 0))
        if self._usual_mw is None:
            return shifted_mw
        islands, flow_mw = islands_of(self.forest, self.closed), shifted_mw + 0.0
        update = Update(none, none, np.zeros((0, len(self._usual_mw))), weight, *islands)
        balances = carry(self.factor, update, self._usual_mw.astype(float), flow_mw)
        return flow_mw if balances else shifted_mw

    def islands(self, closed: Flags) -> Ints:
        return islands_of(self.forest, closed)[0]

    def transfers(self, branches: Ints) -> Floats:
        """For each branch a row: the base network's angles for 1 MW from one end to the other."""
        rows = [self._across(branch) for branch in branches.tolist()]
        return np.array(rows).reshape(len(rows), len(self.grid.buses))

    def _transfer(self, branch: int) -> Floats:
        injection_mw = np.zeros(len(self.grid.buses))
        injection_mw[self.grid.from_at[branch]] += 1
        injection_mw[self.grid.to_at[branch]] -= 1
        return angles(self.factor, injection_mw)

    def _network(self, closed: Flags) -> Network:
        """A topology that is too far from the base gets a factor of its own."""
        if not (closed > self.closed).any():
            island, first = islands_of(self.forest, closed)
            removed = (closed != self.closed).nonzero()[0]
            if len(first) > 1:
                removed = _removed(self.factor, island, len(first), removed)
            if network := self._lacking(closed, removed, island, first):
                return network
        return UpdatingSolver(self.grid, closed, forest=self.forest)._network(closed)

    def _lacking(self, closed: Flags, removed: Ints, island: Ints, first: Ints) -> Network | None:
        if len(removed) > _HIGHEST_RANK:
            return None
        sound, *parts = _without(self.factor, closed, removed, self.transfers(removed))
        update = Update._make((*parts, island, first))
        return UpdatedNetwork(self, closed, self.factor, update) if sound else None


class Update(NamedTuple):
    """What compiled loops need of an `UpdatedNetwork`, beside the base network's factor."""

    one: Rows
    other: Rows
    """The angles at the ends of the removed branches."""
    correction: Floats
    mw_per_radian: Floats
    island: Ints
    first: Ints


class UpdatedNetwork:
    """A `Network` that lacks some branches of the base network."""

    def __init__(self, base: UpdatingSolver, closed: Flags, factor: Factor, update: Update) -> None:
        self.island, self.factor, self.update = frozen(update.island.view()), factor, update
        self._base, self._closed = base, closed
        self.compiled = factor, update, base.start_mw

    def flows(self, injection_mw: Floats) -> Floats:
        flow_mw = self._refined(injection_mw, self._base.start_mw * self._closed + 0.0)
        return self._factored.flows(injection_mw) if flow_mw is None else flow_mw

    def sensitivities(self, branches: Ints) -> Floats:
        if self.factor is not self._base.factor or self.factor.tie[branches].any():
            return self._factored.sensitivities(branches)
        one, other, correction, mw_per_radian, island, first = self.update
        angle = self._base.transfers(branches)
        if len(one):
            angle += (angle[:, one] - angle[:, other]) @ correction
        if self._base.has_ties:
            angle = angle[:, self.factor.angle_at]
        if len(first) > 1:
            angle -= angle[:, first[island]]
        angle *= mw_per_radian[branches, None]
        return angle

    def shifts(self, change_mw: Floats) -> Floats:
        rows = [self._refined(row, np.zeros(len(self._closed))) for row in change_mw]
        return self._factored.shifts(change_mw) if any(r is None for r in rows) else np.array(rows)

    @cached_property
    def _factored(self) -> Network:
        return FactoredNetwork(self._base.grid, self._closed)

    def _refined(self, injection_mw: Floats, flow_mw: Floats) -> Floats | None:
        """The flows from that start, or None if they do not balance after a few passes."""
        return (
            flow_mw
            if carry(self.factor, self.update, injection_mw.astype(float), flow_mw)
            else None
        )


@compiled
def carry(factor: Factor, update: Update, injection_mw: Floats, flow_mw: Floats) -> bool:
    """`refine`, after `even_out`."""
    even_out(update.island, update.first, injection_mw)
    return refine(factor, update, injection_mw, flow_mw, np.empty((WORK_ROWS, len(injection_mw))))


@inner
def even_out(island: Ints, first: Ints, injection_mw: Floats) -> None:
    """Each island's first bus takes what does not balance there."""
    for here, mw in enumerate(by_island(island, len(first), injection_mw)):
        injection_mw[first[here]] -= mw


@lean
def refine(
    factor: Factor, update: Update, injection_mw: Floats, flow_mw: Floats, work: Floats
) -> bool:
    """Add to the flows until they carry the injections, and say whether they do."""
    for _ in range(4):
        if _is_carried(factor, injection_mw, flow_mw, work[2]):
            return True
        add_flows(factor, update, work[2], flow_mw, work)
    return False


@lean
def _is_carried(factor: Factor, injection_mw: Floats, flow_mw: Floats, left_mw: Floats) -> bool:
    for bus in range(len(left_mw)):
        left_mw[bus] = injection_mw[bus]
    for branch in range(len(flow_mw)):
        left_mw[factor.from_at[branch]] -= flow_mw[branch]
    for branch in range(len(flow_mw)):
        left_mw[factor.to_at[branch]] += flow_mw[branch]
    unsettled = 0
    for bus in range(len(left_mw)):
        unsettled += not abs(left_mw[bus]) < _SETTLED_MW
    return not unsettled


@lean
def add_flows(
    factor: Factor, update: Update, injection_mw: Floats, flow_mw: Floats, work: Floats
) -> None:
    """In one pass, which leaves some rounding."""
    _find_angles(factor, update, injection_mw, work)
    angle, mw_per_radian = work[0], update.mw_per_radian
    for branch in range(len(flow_mw)):
        across = angle[factor.from_angle[branch]] - angle[factor.to_angle[branch]]
        flow_mw[branch] += mw_per_radian[branch] * across


@lean
def sensitivity(factor: Factor, update: Update, branch: int, effect: Floats, work: Floats) -> None:
    """Write one row of `sensitivities`, for a branch that is no tie."""
    effect[:] = 0.0
    effect[factor.from_at[branch]] += 1
    effect[factor.to_at[branch]] -= 1
    _find_angles(factor, update, effect, work)
    angle = work[0]
    for bus in range(len(effect)):
        beyond = angle[factor.angle_at[bus]] - angle[update.first[update.island[bus]]]
        effect[bus] = update.mw_per_radian[branch] * beyond


@lean
def _find_angles(factor: Factor, update: Update, injection_mw: Floats, work: Floats) -> None:
    """They go to the first row of `work`."""
    angle, base_angle, correction = work[0], work[1], update.correction
    solve_into(factor, injection_mw, base_angle, angle)
    for bus in range(len(angle) * (len(update.one) > 0)):
        base_angle[bus] = angle[bus]
    for k in range(len(update.one)):
        across = base_angle[update.one[k]] - base_angle[update.other[k]]
        for bus in range(len(angle)):
            angle[bus] += across * correction[k, bus]


@compiled
def _without(
    factor: Factor, closed: Flags, removed: Ints, transfers: Floats
) -> tuple[bool, Rows, Rows, Floats, Floats]:
    """Whether (I - B across(Z))^-1 B Z can be had accurately, and the start of an `Update`."""
    rank, weight = len(removed), factor.mw_per_radian[removed]
    one, other = factor.from_angle[removed], factor.to_angle[removed]
    matrix = np.zeros((rank, 2 * rank))
    for i in range(rank):
        for k in range(rank):
            matrix[i, k] = (i == k) - weight[i] * (transfers[i, one[k]] - transfers[i, other[k]])
        matrix[i, rank + i] = 1.0
    eliminate(matrix)
    sound, correction = True, np.zeros(transfers.shape)
    for i in range(rank):
        for k in range(rank):
            sound &= abs(matrix[i, rank + k]) < 1 / WELL_POSED
            times = matrix[i, rank + k] * weight[k]
            for bus in range(transfers.shape[1]):
                correction[i, bus] += times * transfers[k, bus]
    return sound, one, other, correction, factor.mw_per_radian * closed


@compiled
def eliminate(matrix: Floats) -> None:
    """Gauss and Jordan's method, with pivoting. A singular matrix gives no finite values."""
    rows, columns = matrix.shape
    for k in range(rows):
        best = k
        for i in range(k, rows):
            if abs(matrix[i, k]) > abs(matrix[best, k]):
                best = i
        pivot = matrix[best, k]
        for j in range(columns):
            scaled, matrix[best, j] = matrix[best, j] / pivot, matrix[k, j]
            matrix[k, j] = scaled
        for i in range(rows):
            times = matrix[i, k] * (i != k)
            for j in range(columns):
                matrix[i, j] -= times * matrix[k, j]


@compiled
def _removed(factor: Factor, island: Ints, count: int, opened: Ints) -> Ints:
    """Those of the opened branches that do not stay in."""
    parent, removed, rank = np.arange(count), np.empty_like(opened), 0
    for branch in opened:
        removed[rank] = branch
        rank += not join(parent, island[factor.from_at[branch]], island[factor.to_at[branch]])
    return removed[:rank].copy()
