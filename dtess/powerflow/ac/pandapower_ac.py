"""The same voltages and flows from pandapower's `runpp`, as a check on ours.

It cannot share a slack among islands, nor let a bus take hold again. So each run has fixed
injections and one external grid per island, and runs are repeated until the external grids give
nothing of their own and every reactive limit is kept. Our solution only suggests where to begin.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dtess.grid.formats.pandapower.library import quiet_pandapower
from dtess.grid.model import Flags, Grid, Ints
from dtess.powerflow.ac.newton import LOWEST_PU, Equations, Point
from dtess.powerflow.ac.nodes import Nodes
from dtess.powerflow.ac.problem import AcFlow, Complex, Problem, Start, UnsettledError, is_tie
from dtess.powerflow.ac.solver import NewtonSolver
from dtess.powerflow.ac.starting import linear_start

_MOST_RUNS, _MOST_STEPS = 200, 25
_BEYOND_PU = 1e-7
_SMALL_PU_PER_MVA = 1e-8


class _Run(NamedTuple):
    voltage: Complex
    power: Complex
    """By node, in per unit."""
    entering_mva: Complex
    """A row for each end of the branches; nothing of what passes through a tie."""


class PandapowerAcSolver:
    def __init__(self, newton: NewtonSolver) -> None:
        self._newton, self._net = newton, _Net(newton.grid)

    def solve(self, problem: Problem, start: Start, thorough: bool = True) -> AcFlow | None:
        ours = self._newton.solve(problem, start, thorough)
        if ours is None and not thorough:
            return None
        nodes = self._newton.nodes(problem.closed)
        it = nodes.equations(problem)
        point = nodes.point(it, start)
        if not start.voltage[problem.live].all():
            point = point._replace(voltage=linear_start(nodes.wiring, it))
        if ours is None:
            lacking = -np.bincount(it.island, (it.injection - it.shunt).real * it.live).astype(
                float
            )
            point = point._replace(limit=point.limit * bool(self._newton.retakes), short=lacking)
            return self._settled(problem, nodes, it, point)
        limit = np.zeros(nodes.size, np.int64)
        limit[nodes.at[ours.limit != 0]] = ours.limit[ours.limit != 0]
        point = point._replace(limit=limit, short=ours.short_mw / nodes.grid.base_mva)
        # Where we had to approach the state, plain Newton steps do not get there from the start.
        for voltage in (point.voltage, nodes.point(it, ours).voltage):
            if found := self._settled(problem, nodes, it, point._replace(voltage=voltage)):
                return found
        raise UnsettledError("pandapower's AC flow finds no solution where ours has one")

    def _settled(
        self, problem: Problem, nodes: Nodes, it: Equations, point: Point
    ) -> AcFlow | None:
        if not it.live.any():
            return nodes.flow(problem, it, point)
        voltage, limit, short = point.voltage, point.limit, point.short
        retaken, gain, last = np.zeros(nodes.size, np.int64), np.ones(len(short)), None
        close = it.tolerance * max(nodes.size, 100) / 10
        for _ in range(_MOST_RUNS):
            given = it.injection + short[it.island] * it.sharing
            if (run := self._net.run(problem, nodes, it, given, limit, voltage)) is None:
                return None
            voltage, left = run.voltage, (run.power - given) * it.live
            lacking = np.bincount(it.island, left.real)
            if np.abs(lacking).max() > close:
                if last is not None:
                    moved = np.abs(last[1] - lacking) > close
                    gain[moved] = (short - last[0])[moved] / (last[1] - lacking)[moved]
                last, short = (short, lacking), short + gain.clip(0.2, 5.0) * lacking
                continue
            after = _limits(it, limit, left, voltage, retaken < self._newton.retakes)
            if (after != limit).any():
                retaken += (limit != 0) & (after == 0)
                limit, last = after, None
                continue
            turn = np.angle(point.voltage[it.reference] / voltage[it.reference])
            voltage = voltage * np.exp(1j * turn[it.island])
            flow = nodes.flow(problem, it, Point(voltage, limit, short, run.power))
            from_mva, to_mva = np.where(nodes.ties, [flow.from_mva, flow.to_mva], run.entering_mva)
            return replace(flow, from_mva=from_mva, to_mva=to_mva)
        return None


def _limits(it: Equations, limit: Ints, left: Complex, voltage: Complex, may_retake: Flags) -> Ints:
    beyond = 1 * (left.imag > it.high + _BEYOND_PU) - 1 * (left.imag < it.low - _BEYOND_PU)
    back = may_retake & (limit * (np.abs(voltage) - it.set_pu) > _BEYOND_PU)
    return np.where(limit == 0, beyond * (it.set_pu > 0), limit * ~back)


class _Net:
    """At 1 kV throughout, with a load, a shunt, a generator and an external grid at every bus."""

    def __init__(self, grid: Grid) -> None:
        self._grid, branches, self._tie = grid, grid.branches, is_tie(grid)
        plain = (branches.tap == 1) & (branches.shift_deg == 0) & np.isnan(branches.tap_step)
        self._line, self._transformer = line, transformer = plain & ~self._tie, ~plain
        r_pu, x_pu, base_mva = branches.r_pu, np.nan_to_num(branches.x_pu), grid.base_mva
        x_pu = np.where((r_pu == 0) & (x_pu == 0), _SMALL_PU_PER_MVA * base_mva, x_pu)
        buses = np.arange(len(grid.buses))
        with quiet_pandapower() as pandapower:
            self._net = net = pandapower.create_empty_network(sn_mva=base_mva)
            pandapower.create_buses(net, len(buses), 1.0)
            pandapower.create_loads(net, buses, 0.0)
            pandapower.create_shunts(net, buses, 0.0, vn_kv=1.0)
            pandapower.create_gens(net, buses, 0.0)
            pandapower.create_ext_grid(net, 0)
            net.ext_grid = net.ext_grid.iloc[0 * buses].reset_index(drop=True).assign(bus=buses)
            if line.any():
                pandapower.create_lines_from_parameters(
                    net,
                    *(grid.from_at[line], grid.to_at[line], 1.0),
                    r_ohm_per_km=r_pu[line] / base_mva,
                    x_ohm_per_km=x_pu[line] / base_mva,
                    c_nf_per_km=branches.b_pu[line] * base_mva / (2 * math.pi * net.f_hz) * 1e9,
                    g_us_per_km=branches.g_pu[line] * base_mva * 1e6,
                    max_i_ka=1.0,
                )
            if transformer.any():
                pandapower.create_transformers_from_parameters(
                    net,
                    *(grid.from_at[transformer], grid.to_at[transformer], base_mva, 1.0, 1.0),
                    vkr_percent=100 * r_pu[transformer],
                    vk_percent=100 * np.copysign(np.hypot(r_pu, x_pu), x_pu)[transformer],
                    pfe_kw=0.0,
                    i0_percent=0.0,
                    shift_degree=branches.shift_deg[transformer],
                )
            if self._tie.any():
                pandapower.create_switches(net, grid.from_at[self._tie], grid.to_at[self._tie], "b")

    def run(
        self,
        problem: Problem,
        nodes: Nodes,
        it: Equations,
        given: Complex,
        limit: Ints,
        voltage: Complex,
    ) -> _Run | None:
        """None unless it converges to a voltage that is held and on the stable side."""
        grid, net, base_mva = self._grid, self._net, self._grid.base_mva
        holding = (it.set_pu > 0) & (limit == 0)
        rows = np.flatnonzero(holding)
        rows = rows[np.lexsort((it.low[rows] - it.high[rows], -it.sharing.real[rows]))]
        anchors = rows[np.unique(it.island[rows], return_index=True)[1]]
        if len(anchors) < len(np.unique(it.island[it.live])):
            return None
        anchored, first = np.isin(nodes.at, anchors), np.isin(net.bus.index, nodes.bus)
        given = given + 1j * np.where(limit > 0, it.high, np.where(limit < 0, it.low, 0.0))
        drawn_mva = -given[nodes.at] * first * base_mva
        closed = problem.closed & problem.live[grid.from_at]
        beside_mva = self._beside_mva(problem) * closed
        ends, absorbed_mva = np.array([grid.from_at, grid.to_at]), problem.shunt.conj()
        np.add.at(absorbed_mva, ends, beside_mva)
        net.bus["in_service"] = problem.live
        net.load["p_mw"], net.load["q_mvar"] = drawn_mva.real, drawn_mva.imag
        net.shunt["p_mw"], net.shunt["q_mvar"] = absorbed_mva.real, absorbed_mva.imag
        net.gen["in_service"] = holding[nodes.at] & first & ~anchored
        net.ext_grid["in_service"] = first & anchored
        net.gen["vm_pu"] = net.ext_grid["vm_pu"] = np.where(holding, it.set_pu, 1.0)[nodes.at]
        net.ext_grid["va_degree"] = np.angle(voltage[nodes.at], deg=True)
        net.line["in_service"], net.switch["closed"] = closed[self._line], closed[self._tie]
        net.trafo["in_service"] = closed[self._transformer]
        net.trafo["vn_hv_kv"] = problem.tap[self._transformer]
        if (found := self._voltages(voltage[nodes.at], it.tolerance)) is None:
            return None
        found = np.where(problem.live, found, 1.0)
        if not np.abs(found).min() > LOWEST_PU:
            return None
        entering_mva = beside_mva * np.abs(found[ends]) ** 2
        entering_mva[:, self._line] += _powers(net.res_line, "from", "to")
        entering_mva[:, self._transformer] += _powers(net.res_trafo, "hv", "lv")
        leaving_mva = problem.shunt.conj() * np.abs(found) ** 2
        np.add.at(leaving_mva, ends, entering_mva * closed)
        power = nodes.summed_complex(leaving_mva) / base_mva
        return _Run(found[nodes.bus], power, entering_mva * closed)

    def _beside_mva(self, problem: Problem) -> Complex:
        """What each end of each branch absorbs at 1 pu that pandapower's branch does not."""
        it = self._grid.branches
        half = (it.g_pu - 1j * it.b_pu) / 2 * ~self._line
        near = half / problem.tap**2 + it.from_g_pu - 1j * it.from_b_pu
        return np.asarray(
            np.array([near, half + it.to_g_pu - 1j * it.to_b_pu]) * self._grid.base_mva
        )

    def _voltages(self, start: Complex, tolerance: float) -> Complex | None:
        with quiet_pandapower() as pandapower, np.errstate(all="ignore"):
            try:
                pandapower.runpp(
                    self._net,
                    init_vm_pu=np.abs(start),
                    init_va_degree=np.angle(start, deg=True),
                    max_iteration=_MOST_STEPS,
                    tolerance_mva=tolerance,
                    trafo_model="pi",
                    voltage_depend_loads=False,
                    numba=False,
                    lightsim2grid=False,
                )
            except pandapower.LoadflowNotConverged:
                return None
        size_pu, angle_deg = self._net.res_bus[["vm_pu", "va_degree"]].to_numpy(float).T
        return np.asarray(size_pu * np.exp(1j * np.radians(angle_deg)))


def _powers(results: Any, *ends: str) -> Complex:
    parts = [results[[f"p_{end}_mw", f"q_{end}_mvar"]].to_numpy(float) for end in ends]
    return np.asarray(np.nan_to_num(np.array(parts)) @ np.array([1, 1j]))
