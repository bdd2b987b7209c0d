"""The sparse DC power flow: flow = (angle_from - angle_to - shift) / (x * tap).

Buses that ties join share the angle of the first of them. The unknowns of the others are
potentials, whose differences are the ties' flows. So every bus keeps its equation, and a tie is
exact. Ties in a loop share their flow as equal branches would.
"""

from functools import lru_cache
from typing import Protocol

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from dtess.grid.model import Flags, Floats, Grid, Ints, components, frozen
from dtess.inputs.caching import cached_property

_MOST_BUSES_TABULATED = 40
_SINGULAR = (
    "the DC flow has no unique solution; look for positive and negative reactances that cancel"
)


class SolverError(RuntimeError):
    """A flow or a dispatch could not be computed."""


class FlowSolver(Protocol):
    def flows(self, closed: Flags, injection_mw: Floats) -> Floats:
        """Branch flows in MW for bus injections that balance in every island."""
        ...


def first_buses(island: Ints) -> Ints:
    """One bus of each island, to measure its angles from."""
    return np.unique(island, return_index=True)[1]


class Network(Protocol):
    """One topology. Each island's first bus takes whatever does not balance there."""

    island: Ints

    def flows(self, injection_mw: Floats) -> Floats: ...

    def sensitivities(self, branches: Ints) -> Floats:
        """For each given branch a row: MW of flow per MW injected at each bus."""
        ...

    def shifts(self, change_mw: Floats) -> Floats:
        """For each row of balanced changes in injection, a row of changes in flow."""
        ...


class FactoredNetwork:
    """A `Network` with a factor of its own."""

    def __init__(self, grid: Grid, closed: Flags, ordering: str = "COLAMD") -> None:
        branches, size = grid.branches, len(grid.buses)
        self._from, self._to = grid.from_at, grid.to_at
        self.island = frozen(grid.islands(closed))
        self.mw_per_radian = np.zeros(len(branches))
        self.tie = closed & (branches.x_pu == 0)
        self.angle_at, self.ends = _unknowns(grid, self.tie)
        reactance = np.where(self.tie, 1.0, branches.x_pu * branches.tap)
        self.mw_per_radian[closed] = grid.base_mva / reactance[closed]
        self._shift_mw = self.mw_per_radian * np.where(closed, np.radians(branches.shift_deg), 0)
        self.free = np.ones(size, bool)
        self.free[first_buses(self.island)] = False
        one, other, weight = self._from[closed], self._to[closed], self.mw_per_radian[closed]
        near, far = (end[closed] for end in self.ends)
        rows, columns = np.concatenate([one, other] * 2), np.concatenate([near, far, far, near])
        values = np.concatenate([weight, weight, -weight, -weight])
        kept, fixed = self.free[rows] & self.free[columns], np.flatnonzero(~self.free)
        rows, columns = (np.concatenate([at[kept], fixed]) for at in (rows, columns))
        matrix = _summed(size, rows, columns, np.concatenate([values[kept], np.ones(len(fixed))]))
        try:
            self.lu = splu(
                matrix, ordering, diag_pivot_thresh=0.01, options={"SymmetricMode": True}
            )
        except RuntimeError:
            raise SolverError(_SINGULAR) from None

    def flows(self, injection_mw: Floats) -> Floats:
        flow_mw = -self._shift_mw
        # The second pass removes the rounding that very small reactances magnify.
        for _ in range(2):
            angle = self.lu.solve(left_mw := self._unbalanced(injection_mw, flow_mw))
            flow_mw = flow_mw + self.mw_per_radian * (angle[self.ends[0]] - angle[self.ends[1]])
        sound = left_mw @ left_mw < 1e-18
        if not (sound or np.abs(self._unbalanced(injection_mw, flow_mw)).max() < 1e-6):
            raise SolverError(_SINGULAR)
        return flow_mw + 0.0

    def angles(self, injection_mw: Floats) -> Floats:
        """Of each bus, in radians from its island's first."""
        unknowns = self.lu.solve(self._unbalanced(injection_mw, -self._shift_mw))
        return np.asarray(unknowns[self.angle_at])

    def sensitivities(self, branches: Ints) -> Floats:
        small = len(self.free) <= _MOST_BUSES_TABULATED
        return self._table[branches] if small else self._sensitivities(branches)

    @cached_property
    def _table(self) -> Floats:
        return self._sensitivities(np.arange(len(self.tie)))

    def _sensitivities(self, branches: Ints) -> Floats:
        ends = np.zeros((len(self.free), len(branches)), order="F")
        each = np.arange(len(branches))
        ends[self.ends[0][branches], each] += self.mw_per_radian[branches]
        ends[self.ends[1][branches], each] -= self.mw_per_radian[branches]
        ends[~self.free] = 0
        return np.asarray(self.lu.solve(ends, "T" if self.tie.any() else "N").T)

    def shifts(self, change_mw: Floats) -> Floats:
        if len(self.free) <= _MOST_BUSES_TABULATED:
            return change_mw @ self._table.T
        angle = self.lu.solve((change_mw * self.free).T).T
        return np.asarray(self.mw_per_radian * (angle[:, self.ends[0]] - angle[:, self.ends[1]]))

    def _unbalanced(self, injection_mw: Floats, flow_mw: Floats) -> Floats:
        size = len(injection_mw)
        leaving = np.bincount(self._from, flow_mw, size) - np.bincount(self._to, flow_mw, size)
        return np.where(self.free, injection_mw - leaving, 0.0)


def _summed(size: int, rows: Ints, columns: Ints, values: Floats) -> csc_array:
    """A square matrix. Entries in one place add up in their order."""
    # NumPy sorts integers of up to 16 bits by radix, which is several times quicker.
    order = np.lexsort(np.array([rows, columns], np.min_scalar_type(size)))
    rows, columns = rows[order], columns[order]
    new = np.concatenate([[True], (rows[1:] != rows[:-1]) | (columns[1:] != columns[:-1])])
    rows, columns = rows[new], columns[new]
    starts = columns.searchsorted(np.arange(size + 1)).astype(np.int32)
    sums = np.bincount(new.cumsum() - 1, values[order])
    matrix = csc_array((sums, rows.astype(np.int32), starts), shape=(size, size))
    matrix.has_canonical_format = True
    return matrix


def _unknowns(grid: Grid, tie: Flags) -> tuple[Ints, tuple[Ints, Ints]]:
    """Which unknown is each bus's angle, and which two drive each branch's flow."""
    own = np.arange(len(grid.buses))
    if not tie.any():
        return own, (grid.from_at, grid.to_at)
    group = components(len(own), grid.from_at[tie], grid.to_at[tie])
    angle_at = first_buses(group)[group]
    # A group's first bus has no potential. Unknown 0 stands in, since it is fixed at 0.
    potential_at = np.where(angle_at == own, 0, own)
    one, other = (
        np.where(tie, potential_at[at], angle_at[at]) for at in (grid.from_at, grid.to_at)
    )
    return angle_at, (one, other)


class SparseSolver:
    """Flows on one grid. It keeps the networks of the last few topologies."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._kept = lru_cache(maxsize=max(8, 50_000 // len(grid.buses)))(
            lambda closed: self._network(np.frombuffer(closed, bool))
        )

    def network(self, closed: Flags) -> Network:
        return self._kept(closed.tobytes())

    def islands(self, closed: Flags) -> Ints:
        """As its network would have them, for less than that costs."""
        return self.grid.islands(closed)

    def flows(self, closed: Flags, injection_mw: Floats) -> Floats:
        return self.network(closed).flows(injection_mw)

    def _network(self, closed: Flags) -> Network:
        return FactoredNetwork(self.grid, closed)
