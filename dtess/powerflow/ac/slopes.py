"""An AC flow to first order: what small changes do to its voltages, flows and reactive outputs."""

from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.ac.blocks import factorize, solve, solve_transposed
from dtess.powerflow.ac.newton import HUGE, jacobian, mismatch
from dtess.powerflow.ac.nodes import Nodes
from dtess.powerflow.ac.problem import AcFlow, Complex, Problem


@dataclass(frozen=True)
class Change:
    """Or, with a row for each of some quantities, their slopes. Then `injection` has that for a MW
    as its real part, and that for a Mvar as its imaginary one."""

    injection: Complex
    set_pu: Floats
    """By bus. Of buses that ties join, the first one's counts."""
    tap: Floats


@dataclass(frozen=True)
class Forecast:
    voltage_pu: Floats
    held_mvar: Floats
    """Of buses that ties join, the first has the sum."""
    from_mva: Complex
    to_mva: Complex


class Slopes:
    """The buses that are `holding` keep their voltage, whatever it takes. Imbalance is shared out.

    A quantity's gradient is a complex weight at each node, for its angle and, as the imaginary
    part, for the logarithm of its voltage.
    """

    def __init__(self, nodes: Nodes, problem: Problem, flow: AcFlow, holding: Flags) -> None:
        self._nodes, self._problem, self._flow, self._grid = nodes, problem, flow, nodes.grid
        it = nodes.equations(problem)
        self._held = (nodes.summed(holding.astype(float)) > 0) & it.live
        self._it = it = it._replace(set_pu=self._held.astype(float))
        point = nodes.point(it, flow)._replace(limit=np.zeros(nodes.size, np.int64))
        mismatch(nodes.wiring, it, point, np.empty((nodes.size, 2)))
        self._size_pu = np.abs(point.voltage)
        self._blocks = np.empty((nodes.size + 2 * len(nodes.pattern.later), 4))
        jacobian(nodes.wiring, it, point, self._blocks)
        factorize(nodes.pattern, self._blocks)
        self._ends = np.array([nodes.wiring.from_node, nodes.wiring.to_node], np.int64)
        near, far = point.voltage[self._ends]
        y = it.admittance.conj() * self._grid.base_mva
        self._own = np.array([y[:, 0] * np.abs(near) ** 2, y[:, 3] * np.abs(far) ** 2])
        self._across = np.array([y[:, 1] * near * far.conj(), y[:, 2] * far * near.conj()])
        outside = self._grid.branches.from_g_pu - 1j * self._grid.branches.from_b_pu
        inner = self._own[0] - outside * np.abs(near) ** 2 * self._grid.base_mva * problem.closed
        self._by_tap = -np.array([2 * inner + self._across[0], self._across[1]]) / problem.tap
        self._absorbed = problem.shunt.conj() * flow.voltage_pu**2
        balance = np.zeros((1, nodes.size), complex)
        balance[0, it.reference[it.reference >= 0]] = HUGE
        self._balance = self._adjoint(balance)[0]
        """How much the reference of its island must give up for each MW and Mvar at a node."""
        worth = np.bincount(it.island, (self._balance.conj() * it.sharing).real)
        self._worth = np.where(worth, worth, 1.0)

    def of_voltages(self, buses: Ints) -> Change:
        """In pu."""
        gradient, node = self._blank(len(buses)), self._nodes.at[buses]
        gradient[np.arange(len(buses)), node] = 1j * self._size_pu[node]
        return self._slopes(gradient)

    def of_flows(self, branches: Ints, ends: Ints, towards: Complex) -> Change:
        """Of the power that enters at these ends (0 or 1), along these directions of length 1."""
        weight = np.zeros((len(branches), *self._own.shape), complex)
        weight[np.arange(len(branches)), ends, branches] = towards
        left = np.zeros((len(branches), len(self._grid.buses)), complex)
        if (tie := self._nodes.ties[branches]).any():
            along = (towards * (1 - 2 * ends))[tie, None]
            left[tie] = along * self._nodes.tie_shares(branches[tie])
            parts, at = self._held_parts(), self._nodes.at
            left[tie] -= 1j * np.array(
                [self._nodes.summed(it * parts)[at] for it in left[tie].imag]
            )
        return self._of_powers(weight, left)

    def of_held_mvar(self, buses: Ints) -> Change:
        left = -1j * (self._nodes.at == self._nodes.at[buses, None])
        return self._of_powers(np.zeros((len(buses), *self._own.shape), complex), left)

    def of_surplus(self) -> Change:
        """One row: the MW that those who share the island's imbalance give up."""
        nodes, grid = self._nodes, self._grid
        by_node = self._balance / self._worth[self._it.island]
        injection, set_pu = by_node[nodes.at], np.zeros(len(grid.buses))
        set_pu[nodes.bus] = by_node.imag * (HUGE * self._held / self._size_pu) * grid.base_mva
        tap = -(injection[np.array([grid.from_at, grid.to_at])].conj() * self._by_tap).real.sum(
            axis=0
        )
        return Change(injection[None], set_pu[None], tap[None])

    def forecast(self, change: Change) -> Forecast:
        nodes, it, grid, flow = self._nodes, self._it, self._grid, self._flow
        tapped = np.asarray(self._by_tap * change.tap, complex)
        injection = change.injection - self._at_buses(tapped)
        side = nodes.summed_complex(injection) / grid.base_mva
        side += 1j * HUGE * self._held * change.set_pu[nodes.bus] / self._size_pu
        short = -np.bincount(it.island, (self._balance.conj() * side).real) / self._worth
        side += short[it.island] * it.sharing
        solve(nodes.pattern, self._blocks, side.view(float).reshape(-1, 2))
        # The change of each voltage as a share of it.
        share = (side.imag + 1j * side.real)[nodes.at]
        near = np.array([share[grid.from_at], share[grid.to_at]])
        moved = 2 * self._own * near.real + self._across * (near + near[::-1].conj())
        left = injection + (short * grid.base_mva)[self._problem.island] * self._problem.sharing
        left -= self._at_buses(moved) + 2 * self._absorbed * share.real
        held_mvar = np.zeros(len(left))
        held_mvar[nodes.bus] = nodes.summed(flow.held_mvar - left.imag)
        moved += tapped
        if nodes.ties.any():
            left -= 1j * self._held_parts() * nodes.summed(left.imag)[nodes.at]
            moved += np.array([[1], [-1]]) * nodes.tie_flows(left)
        voltage_pu = flow.voltage_pu * (1 + share.real)
        return Forecast(voltage_pu, held_mvar, flow.from_mva + moved[0], flow.to_mva + moved[1])

    def _held_parts(self) -> Floats:
        """What each bus gives of a further Mvar that holds its node's voltage."""
        nodes, problem = self._nodes, self._problem
        span = np.clip(problem.max_mvar - problem.min_mvar, 0.0, HUGE) * self._held[nodes.at]
        whole = nodes.summed(span)[nodes.at]
        return np.asarray(span / np.where(whole, whole, 1.0))

    def _at_buses(self, entering: Complex) -> Complex:
        grid, flat = self._grid, entering.ravel()
        at, size = np.concatenate([grid.from_at, grid.to_at]), len(grid.buses)
        return np.asarray(np.bincount(at, flat.real, size) + 1j * np.bincount(at, flat.imag, size))

    def _blank(self, rows: int) -> Complex:
        return np.zeros((rows, self._nodes.size), complex)

    def _of_powers(self, weight: Complex, left: Complex) -> Change:
        """Of weighted sums of what enters the branches' ends, and of what is left over at buses."""
        grid, nodes, gradient = self._grid, self._nodes, self._blank(len(weight))
        if left.any():
            weight = weight - left[:, [grid.from_at, grid.to_at]]
            row, bus = left.nonzero()
            absorbed = (left[row, bus].conj() * self._absorbed[bus]).real
            np.add.at(gradient, (row, nodes.at[bus]), -2j * absorbed)
        row, end, branch = weight.nonzero()
        along = weight[row, end, branch].conj()
        own, across = along * self._own[end, branch], along * self._across[end, branch]
        near, far = self._ends[end, branch], self._ends[1 - end, branch]
        np.add.at(gradient, (row, near), -across.imag + 1j * (2 * own + across).real)
        np.add.at(gradient, (row, far), across.imag + 1j * across.real)
        slopes = self._slopes(gradient, left)
        np.add.at(slopes.tap, (row, branch), (along * self._by_tap[end, branch]).real)
        return slopes

    def _slopes(self, gradient: Complex, direct: Complex | None = None) -> Change:
        """`direct` is how the quantities depend on the injections besides."""
        nodes, it, grid, problem = self._nodes, self._it, self._grid, self._problem
        by_node = self._adjoint(gradient)
        shared = (by_node.conj() * it.sharing).real
        if direct is not None:
            np.add.at(shared.T, nodes.at, (direct.conj() * problem.sharing).real.T * grid.base_mva)
        islands = np.flatnonzero(it.reference >= 0)
        for island in islands:
            here = it.island == island
            by_node -= np.outer(shared @ here / self._worth[island], self._balance * here)
        set_pu = np.zeros((len(gradient), len(grid.buses)))
        set_pu[:, nodes.bus] = by_node.imag * (HUGE * self._held / self._size_pu)
        injection = by_node[:, nodes.at] / grid.base_mva
        tap, movable = np.zeros((len(gradient), len(problem.tap))), grid.branches.tap_step > 0
        for at, by_tap in zip((grid.from_at, grid.to_at), self._by_tap, strict=True):
            tap[:, movable] -= (injection[:, at[movable]].conj() * by_tap[movable]).real
        return Change(injection if direct is None else injection + direct, set_pu, tap)

    def _adjoint(self, gradient: Complex) -> Complex:
        sides = gradient.view(float).reshape(len(gradient), self._nodes.size, 2)
        solve_transposed(self._nodes.pattern, self._blocks, sides)
        return gradient
