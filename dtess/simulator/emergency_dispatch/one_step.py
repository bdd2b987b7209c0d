"""The one-step dispatch of Bao et al. (2016): every branch within its rating by a given time.

    variables    raise and lower of each unit, shed at each bus, all from 0 to their limit
    objectives   in this order: least shed, fewest MW moved, a fixed order of preference
    constraints  each island balances; |flow| <= continuous rating on every branch

Flows enter through sensitivities from the factor that the DC flow itself uses, and a branch's
limit is added only once a solution breaks it.

DC links take no orders. If no plan exists with them as they are, islands that live mainly on links
are tried with their units at 0: there the links run back by themselves as load is shed.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np

from dtess.grid.model import Flags, Floats, Grid, Ints
from dtess.inputs.caching import Latest
from dtess.powerflow.dc import Network, SolverError, SparseSolver
from dtess.simulator.emergency_dispatch.linear_program import LinearProgram, largest
from dtess.simulator.emergency_dispatch.plan import Plan
from dtess.simulator.orders import orders_for
from dtess.simulator.state import TOLERANCE_MW, State, digest

if TYPE_CHECKING:
    from dtess.powerflow.updates import UpdatedNetwork

_PLANS_KEPT = 2000
_LIMITS_PER_ROUND = 30
_FIRST_GUESS_AT_SHED_COST = 1000.0
_FEW_VARIABLES, _MANY_VARIABLES = 200, 3000
_EVER_CHEAPER = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
"""On a very large grid, moving a continent's units may save a last kW. Moves that cost nothing
would wander through hundreds of limits, so they end at a billionth of shedding's cost."""
_GUESSED_OF_EACH_KIND = 15
_NEARLY_FULL = 0.999
_SAME_MW = 1e-9


def headroom_mw(grid: Grid, state: State, ramp_s: float, waited_s: float = 0.0) -> Floats:
    """How far each unit can rise in `ramp_s`, of which `waited_s` lie in the past."""
    if not grid.has_ramp_rates:
        return np.maximum(state.capacity_mw(grid) - state.output_mw, 0.0)
    spent_s = np.maximum(state.ramp_spent_until_s - max(state.time_s - waited_s, 0.0), 0.0)
    rate = grid.units.ramp_mw_per_min
    reach_mw = rate * (ramp_s - spent_s) / 60 if ramp_s < math.inf else np.inf
    return np.maximum(np.fmin(state.capacity_mw(grid) - state.output_mw, reach_mw), 0.0)


def footroom_mw(grid: Grid, state: State) -> Floats:
    """How far each unit can fall."""
    least_mw = state.restart.least_mw if state.restart else 0.0
    return np.maximum(state.output_mw - grid.floor_mw * state.unit_on - least_mw, 0.0)


class OneStep:
    """The one-step dispatch on one grid. States that pose the same problem share their plan.

    Each problem starts cold, so a plan never depends on the plans before it. Without `shortcuts`
    every variable and every objective goes to the solver, as a check on them.
    """

    def __init__(self, grid: Grid, solver: SparseSolver, shortcuts: bool = True) -> None:
        self._grid, self._solver, self._shortcuts = grid, solver, shortcuts
        self._preference = preference(grid)
        self._plans: Latest[Plan | None] = Latest(_PLANS_KEPT)

    def plan(self, state: State, ramp_s: float, waited_s: float = 0.0) -> Plan | None:
        """The plan that clears every overload, or None. Units can rise for `ramp_s` seconds."""
        grid = self._grid
        room_mw = headroom_mw(grid, state, ramp_s, waited_s)
        ordered = np.isfinite(state.target_mw)
        given = (state.closed, state.output_mw, state.load_mw, state.continuous_mw, ordered)
        changing = [state.link_mw, state.unit_on[grid.units.external]]
        changing += [state.restart.least_mw, state.restart.cranking_mw] if state.restart else []
        key = digest(*given, room_mw, *changing)
        return self._plans.get(key, partial(self._plan, state, room_mw))

    def _plan(self, state: State, room_mw: Floats) -> Plan | None:
        grid, network = self._grid, self._solver.network(state.closed)
        if self._shortcuts and (plan := self._compiled(network, state, room_mw)):
            return plan
        problem = partial(_Problem, grid, network, state, room_mw)
        plan = self._solve(problem)
        if plan is None and state.link_mw.size:
            choices = (problem(fed) for fed in _link_fed(grid, network.island, state))
            plans = filter(None, (self._optimum(it, shortcuts=False) for it in choices))
            plan = min(plans, key=lambda it: it.shed_mw, default=None)
        return plan

    def _compiled(self, network: Network, state: State, room_mw: Floats) -> Plan | None:
        """None unless the network has compiled loops, and they prove their result."""
        if not hasattr(network, "update"):
            return None
        from dtess.simulator.emergency_dispatch.compiled_one_step import least_moves
        from dtess.simulator.emergency_dispatch.offers import Problem

        grid, updated = self._grid, cast("UpdatedNetwork", network)
        flow_mw = state.flow_mw.copy()
        limits_mw = [room_mw, footroom_mw(grid, state), state.load_mw]
        injection_mw = grid.per_bus(state.output_mw) - state.drawn_mw(grid)
        if np.count_nonzero(state.slack_mw != 0):
            flow_mw = network.flows(injection_mw)
        # Compiled code is specific to whether each array is read-only, so none is.
        problem = Problem(
            *(flow_mw, state.continuous_mw.copy(), injection_mw),
            *(grid.unit_at.copy(), np.concatenate(limits_mw), self._preference),
        )
        moves_mw = least_moves(updated.factor, updated.update, problem)
        return _plan_of(grid, state, moves_mw) if moves_mw.size else None

    def _solve(self, problem: Callable[[], "_Problem"]) -> Plan | None:
        """Where rounding defeats the shortcuts, the long way is tried as well."""
        if self._shortcuts:
            with suppress(SolverError):
                return self._optimum(problem(), shortcuts=True)
        return self._optimum(problem(), shortcuts=False)

    def _optimum(self, problem: "_Problem", shortcuts: bool) -> Plan | None:
        program, shed = problem.program, problem.is_shed.astype(float)
        moved, preferred = 1 - shed, self._preference[problem.free]
        if shortcuts:
            problem.guess()
        else:
            program.admit(np.arange(len(shed)))
        # Least shed alone has many optima, which break many limits. This blend finds the limits
        # that matter in few rounds; the answer does not depend on it.
        if (solution := problem.minimize(moved + _FIRST_GUESS_AT_SHED_COST * shed)) is None:
            return None
        if shortcuts and not solution[problem.is_shed].any():
            # Nothing is shed, which is least, and so the blend has moved the fewest MW.
            program.keep_optimal(also_fixed=problem.is_shed)
        elif shortcuts and len(shed) > _MANY_VARIABLES:
            return problem.plan(_by_degrees(problem, shed, preferred))
        else:
            for cost in (shed, moved):
                problem.improve(cost)
                program.keep_optimal()
        return problem.plan(problem.improve(preferred))


def _by_degrees(problem: "_Problem", shed: Floats, preferred: Floats) -> Floats:
    """If rounding then keeps ties from being broken, the plan holds and sheds least as it is."""
    for moving in _EVER_CHEAPER:
        solution = problem.improve(_FIRST_GUESS_AT_SHED_COST * shed + moving * (1 - shed))
    with suppress(SolverError):
        for cost in (1 - shed, preferred):
            problem.program.keep_optimal()
            solution = problem.improve(cost)
    return solution


def preference(grid: Grid) -> Floats:
    """Costs that settle remaining ties: earlier units first, larger loads first.

    They keep the plan from depending on bus numbers or on the solver's path.
    """
    unit_rank = np.arange(len(grid.units))
    load_rank = np.argsort(np.argsort(-grid.demand_mw, kind="stable"))
    return np.sqrt(
        2.0 + np.concatenate([unit_rank, unit_rank, load_rank, np.zeros(2 * len(grid.links))])
    )


def _link_fed(grid: Grid, island: Ints, state: State) -> Iterator[Flags]:
    """The buses of each island whose infeed exceeds its capacity, and then of all of them."""
    count, receiver = int(island.max()) + 1, island[grid.link_to_at]
    infeed_mw = np.bincount(
        receiver, state.link_mw * (receiver != island[grid.link_from_at]), count
    )
    fed = np.flatnonzero(
        infeed_mw > np.bincount(island[grid.unit_at], state.capacity_mw(grid), count)
    )
    yield from (island == each for each in fed)
    if len(fed) > 1:
        yield np.isin(island, fed)


class _Problem:
    """At the buses that are `fed`, units go to 0 and the links that come in run back."""

    def __init__(
        self, grid: Grid, network: Network, state: State, room_mw: Floats, fed: Flags | None = None
    ) -> None:
        self.grid, self.network, self.state = grid, network, state
        units, buses, links = len(grid.units), len(grid.buses), len(grid.links)
        island, back_mw = network.island, np.zeros(links)
        if fed is not None:
            coming_in = fed[grid.link_to_at] & (
                island[grid.link_from_at] != island[grid.link_to_at]
            )
            room_mw, back_mw = room_mw * ~fed[grid.unit_at], state.link_mw * coming_in
        limits = room_mw, footroom_mw(grid, state), state.load_mw
        upper = np.concatenate([*limits, back_mw, back_mw * grid.links.efficiency])
        self.free = np.flatnonzero(upper > 0)
        self.is_shed = (self.free >= 2 * units) & (self.free < 2 * units + buses)
        at = grid.unit_at, grid.unit_at, np.arange(buses), grid.link_from_at, grid.link_to_at
        self.bus = np.concatenate(at)[self.free]
        self.sign = np.repeat([1.0, -1.0, 1.0, 1.0, -1.0], [len(it) for it in at])[self.free]
        self.injection_mw = state.injection_mw(grid) - state.slack_mw
        self.idle_flow_mw = network.flows(self.injection_mw)
        self.limited = np.zeros(len(grid.branches), bool)
        self.secure: Floats | None = None
        """The last solution that was found to keep all limits."""
        self.program = LinearProgram(upper[self.free])
        home = network.island[self.bus]
        islands = np.flatnonzero(np.bincount(home))
        missing_mw = -np.bincount(network.island, self.injection_mw)[islands].astype(float)
        self.program.add_rows(missing_mw, (home == islands[:, None]) * self.sign, missing_mw)
        if fed is not None:
            self._run_back(fed, upper[self.free])

    def _run_back(self, fed: Flags, upper: Floats) -> None:
        """Both ends of all links into one island fall by the same share."""
        grid, columns = self.grid, np.arange(len(upper))
        units, first_link = len(grid.units), 2 * len(grid.units) + len(grid.buses)
        falling = np.flatnonzero((self.free >= units) & (self.free < 2 * units) & fed[self.bus])
        self.program.add_rows(upper[falling], 1.0 * (falling[:, None] == columns), upper[falling])
        ends = np.flatnonzero(self.free >= first_link)
        fed_island = self.network.island[grid.link_to_at][
            (self.free[ends] - first_link) % len(grid.links)
        ]
        _, first, group = np.unique(fed_island, return_index=True, return_inverse=True)
        shares = (ends[:, None] == columns) / upper
        self.program.add_rows(
            np.zeros(len(ends)), shares - shares[first[group]], np.zeros(len(ends))
        )

    def guess(self) -> None:
        """Start with the branches that are full now, and the variables that relieve them most."""
        flow_mw, rating_mw = np.abs(self.idle_flow_mw), self.state.continuous_mw
        branches, rows = self._limit(np.flatnonzero(flow_mw > _NEARLY_FULL * rating_mw), flow_mw)
        if len(self.free) <= _FEW_VARIABLES:
            self.program.admit(np.arange(len(self.free)))
            return
        excess_mw = np.maximum(flow_mw[branches] - rating_mw[branches], 0)
        relief = -(excess_mw * np.sign(self.idle_flow_mw[branches])) @ rows
        kinds = map(np.flatnonzero, (self.is_shed, self.sign < 0, (self.sign > 0) & ~self.is_shed))
        best = [kind[largest(relief[kind], _GUESSED_OF_EACH_KIND)] for kind in kinds]
        self.program.admit(np.concatenate(best))

    def minimize(self, cost: Floats) -> Floats | None:
        """The optimum under all branch limits."""
        rating_mw = self.state.continuous_mw
        while (solution := self.program.minimize(cost)) is not None:
            if self.secure is not None and np.abs(solution - self.secure).sum() < _SAME_MW:
                break
            change_mw = np.bincount(self.bus, self.sign * solution, len(self.injection_mw))
            flow_mw = np.abs(self.network.flows(self.injection_mw + change_mw))
            broken = np.flatnonzero((flow_mw > rating_mw + TOLERANCE_MW / 10) & ~self.limited)
            if not broken.size:
                if (flow_mw > rating_mw + TOLERANCE_MW).any():
                    raise SolverError("the dispatch misses a branch limit through rounding")
                self.secure = solution
                break
            self._limit(broken, flow_mw)
        return solution

    def improve(self, cost: Floats) -> Floats:
        """The optimum of a problem that is known to have one."""
        if (solution := self.minimize(cost)) is None:
            raise SolverError("the dispatch lost its solution to rounding")
        return solution

    def _limit(self, branches: Ints, flow_mw: Floats) -> tuple[Ints, Floats]:
        """Add the limits of the most loaded of these branches. Returns those, and their rows."""
        rating_mw = self.state.continuous_mw
        worst = branches[largest(flow_mw[branches] / rating_mw[branches], _LIMITS_PER_ROUND)]
        self.limited[worst] = True
        rows = self.network.sensitivities(worst).take(self.bus, axis=1) * self.sign
        idle_mw = self.idle_flow_mw[worst]
        self.program.add_rows(-rating_mw[worst] - idle_mw, rows, rating_mw[worst] - idle_mw)
        return worst, rows

    def plan(self, solution: Floats) -> Plan:
        grid, units = self.grid, len(self.grid.units)
        values = np.zeros(2 * units + len(grid.buses) + 2 * len(grid.links))
        values[self.free] = solution
        return _plan_of(grid, self.state, values)


def _plan_of(grid: Grid, state: State, moves_mw: Floats) -> Plan:
    units = len(grid.units)
    up, down = moves_mw[:units], moves_mw[units : 2 * units]
    shed = moves_mw[2 * units : 2 * units + len(grid.buses)]
    orders = orders_for(grid, state, state.output_mw + up - down, shed)
    return Plan(orders, float(shed.sum()), float(np.abs(up - down).sum()))
