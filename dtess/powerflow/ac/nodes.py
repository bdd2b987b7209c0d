"""A grid's buses as the nodes of its equations: joined by closed ties, and in order for solving."""

import numpy as np

from dtess.grid.model import Flags, Floats, Grid, Ints, components
from dtess.powerflow.ac.blocks import elimination_order, pattern_of, places
from dtess.powerflow.ac.newton import Equations, Point, Wiring
from dtess.powerflow.ac.problem import AcFlow, Complex, Problem, Start, admittances, shared_mvar
from dtess.powerflow.dc import FactoredNetwork

_TOLERANCE = 1e-10
_ROUNDING = 2e-15
"""Times the largest admittance, this is as small as a mismatch can get."""


class Nodes:
    def __init__(self, grid: Grid, ties: Flags) -> None:
        self.grid, self.ties = grid, ties
        group = components(len(grid.buses), grid.from_at[ties], grid.to_at[ties])
        self.size = int(group.max()) + 1
        self.at = elimination_order(self.size, group[grid.from_at], group[grid.to_at])[group]
        """Each bus's node."""
        self.bus = np.unique(self.at, return_index=True)[1]
        """Each node's first bus."""
        one, other = self.at[grid.from_at], self.at[grid.to_at]
        self.pattern = pattern_of(self.size, one, other)
        self.wiring = Wiring(
            one.astype(np.uint32),
            other.astype(np.uint32),
            places(self.pattern, one, other),
            places(self.pattern, other, one),
        )
        self._usual = admittances(grid, grid.branches.tap)
        self._tolerance = max(_TOLERANCE, _ROUNDING * float(np.abs(self._usual).max(initial=0)))
        self._joined = FactoredNetwork(grid, ties) if ties.any() else None

    def summed(self, values: Floats) -> Floats:
        if not self._joined:
            return values[self.bus]
        return np.bincount(self.at, values, self.size).astype(float)

    def summed_complex(self, values: Complex) -> Complex:
        if not self._joined:
            return values[self.bus]
        return np.asarray(self.summed(values.real) + 1j * self.summed(values.imag))

    def equations(self, problem: Problem) -> Equations:
        grid, base_mva = self.grid, self.grid.base_mva
        usual = problem.tap is grid.branches.tap or np.array_equal(problem.tap, grid.branches.tap)
        admittance = self._usual if usual else admittances(grid, problem.tap)
        live, island = problem.live[self.bus], problem.island[self.bus]
        set_pu, holding = np.zeros(self.size), np.flatnonzero(problem.set_pu * problem.live)
        set_pu[self.at[holding]] = problem.set_pu[holding]
        sharing = self.summed_complex(problem.sharing)
        return Equations(
            admittance * (problem.closed & problem.live[grid.from_at])[:, None],
            self.summed_complex(problem.shunt) / base_mva,
            self.summed_complex(problem.injection) / base_mva,
            sharing,
            set_pu,
            self.summed(problem.min_mvar) / base_mva,
            self.summed(problem.max_mvar) / base_mva,
            live,
            island,
            _references(island, live, sharing.real),
            self._tolerance,
        )

    def point(self, equations: Equations, start: Start) -> Point:
        voltage = start.voltage[self.bus]
        limit = start.limit[self.bus] * (equations.set_pu > 0)
        bounded = np.isfinite(np.where(limit > 0, equations.high, equations.low))
        return Point(
            np.where(voltage == 0, 1.0, voltage),
            limit * bounded,
            np.zeros(len(equations.reference)),
            np.zeros(self.size, complex),
        )

    def flow(self, problem: Problem, equations: Equations, point: Point) -> AcFlow:
        grid, y, base_mva = self.grid, equations.admittance, self.grid.base_mva
        voltage = (point.voltage * equations.live)[self.at]
        near, far = voltage[grid.from_at], voltage[grid.to_at]
        from_mva = near * (y[:, 0] * near + y[:, 1] * far).conj() * base_mva
        to_mva = far * (y[:, 2] * near + y[:, 3] * far).conj() * base_mva
        given = equations.injection + point.short[equations.island] * equations.sharing
        held_mvar = (point.power - given).imag * (equations.set_pu > 0) * base_mva
        short_mw, voltage_pu = point.short * base_mva, np.abs(voltage)
        if self._joined:
            held_mvar = shared_mvar(held_mvar, self.at, problem.min_mvar, problem.max_mvar)
            left = problem.injection + short_mw[problem.island] * problem.sharing + 1j * held_mvar
            left = (left - problem.shunt.conj() * voltage_pu**2) * problem.live
            np.subtract.at(left, grid.from_at, from_mva)
            np.subtract.at(left, grid.to_at, to_mva)
            through = self.tie_flows(left)
            from_mva, to_mva = from_mva + through, to_mva - through
        else:
            held_mvar = held_mvar[self.at]
        limit = point.limit[self.at] * (problem.set_pu > 0)
        return AcFlow(voltage, limit, voltage_pu, held_mvar, short_mw, from_mva, to_mva)

    def tie_shares(self, branches: Ints) -> Floats:
        """For each of these ties a row: what it carries of each MW that is left over at a bus."""
        assert self._joined
        return self._joined.sensitivities(branches)

    def tie_flows(self, left: Complex) -> Complex:
        assert self._joined
        active, reactive = self._joined.shifts(np.array([left.real, left.imag]))
        return np.asarray(active + 1j * reactive)


def _references(island: Ints, live: Flags, weight: Floats) -> Ints:
    """In each island the live node that takes the largest share, which is a strong one."""
    reference = np.full(int(island.max()) + 1, -1)
    if len(reference) == 1:
        reference[0] = weight.argmax() if live[0] else -1
        return reference
    nodes = np.flatnonzero(live & (weight != 0))
    nodes = nodes[weight[nodes].argsort(kind="stable")]
    reference[island[nodes]] = nodes
    return reference
