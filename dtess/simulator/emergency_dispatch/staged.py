"""The staged dispatch: the least shedding with which no branch spends its allowance.

Leaving a band buys time, so units may go on ramping long after the present window. The plan is one
batch of orders. Each candidate is played through the simulator, and only one that proves secure
is ever returned.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from dtess.grid.model import Floats, Grid
from dtess.inputs.caching import Latest
from dtess.powerflow.dc import SparseSolver
from dtess.simulator.emergency_dispatch.bound import sheds_more
from dtess.simulator.emergency_dispatch.one_step import OneStep
from dtess.simulator.emergency_dispatch.plan import Plan, Trial
from dtess.simulator.emergency_dispatch.timed_program import Moves, Shape, TimedProgram, Watch
from dtess.simulator.orders import Order, orders_for
from dtess.simulator.protection import Outlook
from dtess.simulator.ramping import gaps_mw, rates_mw_per_s
from dtess.simulator.settings import Rules
from dtess.simulator.state import TOLERANCE_MW, State, digest

_PLANS_KEPT = 2000
_MOST_ROUNDS = 8
_CLOSE_MW, _CLOSE_SHARE = 1e-3, 1e-3
"""A plan this near to what the program hopes for is not improved on."""

Trying = Callable[[State, Sequence[Order]], Trial]


class Staged:
    """The staged dispatch on one grid. States that pose the same problem share their plan."""

    def __init__(
        self, grid: Grid, rules: Rules, solver: SparseSolver, one_step: OneStep, trial: Trying
    ) -> None:
        self.grid, self.rules, self.solver = grid, rules, solver
        self.one_step, self.trial = one_step, trial
        self.rate = rates_mw_per_s(grid, rules)
        self.instant = bool(np.isinf(self.rate).all())
        self._plans: Latest[Plan | None] = Latest(_PLANS_KEPT)

    def plan(self, state: State, polished: bool = True) -> Plan | None:
        """Unless `polished`, it is the first that holds, which may shed somewhat more."""
        given = (
            *(state.closed, state.unit_on, state.output_mw, state.target_mw, state.slack_mw),
            *(state.load_mw, state.restoring_mw, state.link_mw),
            *(state.continuous_mw, state.lte_mw, state.ste_mw),
        )
        # Where all units move at once, it does not matter how much time is left.
        spent = () if self.instant else (state.allowance_used,)
        key = digest(*given, *beside_the_flow(state), *spent)
        polished |= self.instant
        return self._plans.get((key, polished), lambda: Search(self, state, polished).best())


def beside_the_flow(state: State) -> list[Floats]:
    """A plan is played before it is returned, so the frequency and the minima bear on it."""
    return [it for part in (state.swing, state.restart) if part for it in vars(part).values()]


class Search:
    """For the plan of one state."""

    def __init__(self, staged: Staged, state: State, polished: bool = True) -> None:
        self._staged, self._grid, self._state = staged, staged.grid, state
        self._polished, self._bound = polished, gaps_mw(state) != 0
        self._program: TimedProgram | None = None
        self._optimal = False
        nobody = np.zeros(len(staged.rate), bool)
        self._any_shape = Shape(nobody, nobody)
        self._watches: dict[tuple[int, float, int, float], Watch] = {}

    def best(self) -> Plan | None:
        state, one_step = self._state, self._staged.one_step
        if (unhurried := one_step.plan(state, math.inf)) is None:
            return None
        untouched = np.isinf(state.target_mw).all() and not state.restoring_mw.any()
        if self._staged.instant and untouched:
            return unhurried
        plan = self._plan(moves := self.moves_of(unhurried))
        if not np.isfinite(self._staged.rate[moves.change_mw > 0]).any() or self._holds(plan):
            return plan
        found = self.improved(moves, None)
        enough = self._optimal or not self._polished
        if found and (enough or found.shed_mw <= unhurried.shed_mw + TOLERANCE_MW):
            return found
        # The one-step plan may be better, and one that waits for no ramp always holds.
        window_s = Outlook(state, self._staged.rules.allowable, None).window_s
        network = self._staged.solver.network(state.closed)
        if found and sheds_more(self._grid, network, state, window_s, found.shed_mw):
            return found
        for ramp_s in (window_s, 0.0):
            other = one_step.plan(state, ramp_s) if ramp_s or not found else None
            if other and (not found or other.shed_mw < found.shed_mw - TOLERANCE_MW):
                plan = self._plan(moves := self.moves_of(other))
                found = self.improved(moves, plan if self._holds(plan) else found)
        return found

    def improved(self, guess: Moves, best: Plan | None, shape: Shape | None = None) -> Plan | None:
        """Solve the timed program again and again, each time around its last solution."""
        staged, state, shape = self._staged, self._state, shape or self._any_shape
        if self._program is None:
            network = staged.solver.network(state.closed)
            self._program = TimedProgram(
                self._grid, network, state, staged.rate, staged.rules.allowable, guess
            )
        if not self._watches:
            self._holds(self._plan(guess))
        for _ in range(_MOST_ROUNDS):
            before, watched = best, len(self._watches)
            if (
                hoped := self._program.solve(guess, [*self._watches.values()], False, shape)
            ) is None:
                break
            close_mw = hoped.shed_mw.sum() * (1 + _CLOSE_SHARE) + _CLOSE_MW * hoped.shed_mw.any()
            if best and best.shed_mw <= close_mw:
                break
            # With one branch to watch and the same units falling, the program was exact.
            alone = len({watch.branch for watch in self._watches.values()}) == 1
            settled, guess = (alone and _same_mix(guess, hoped)) or not hoped.shed_mw.any(), hoped
            if self._holds(plan := self._plan(hoped, shape)):
                best = plan
                if settled or not self._polished:
                    self._optimal = settled
                    break
                continue
            exact = self._program.solve(guess, [*self._watches.values()], True, shape)
            if exact and self._holds(plan := self._plan(guess := exact, shape)):
                best = min(best or plan, plan, key=lambda it: it.shed_mw)
                if best.shed_mw <= close_mw or not self._polished:
                    break
            stuck = before and best and before.shed_mw - best.shed_mw <= _CLOSE_SHARE * best.shed_mw
            if stuck and len(self._watches) == watched:
                break
        return best

    def moves_of(self, plan: Plan) -> Moves:
        grid, output_mw = self._grid, self._state.output_mw
        moves = Moves(np.zeros(len(output_mw)), np.zeros(len(grid.buses)))
        for order in plan.orders:
            if order.kind == "set_unit":
                moves.change_mw[order.target - 1] = order.mw - output_mw[order.target - 1]
            else:
                moves.shed_mw[grid.bus_at[order.target]] = order.mw
        return moves

    def _plan(self, moves: Moves, shape: Shape | None = None) -> Plan:
        """Units that stand at their set points need no new order, and returning load is stopped."""
        grid, state = self._grid, self._state
        bound = self._bound
        change_mw = moves.change_mw
        if shape and shape.following.any():
            has_room = state.capacity_mw(grid) > state.output_mw + TOLERANCE_MW
            bound = bound | np.isinf(state.target_mw) & has_room & ~shape.following
            change_mw = change_mw * ~shape.following
        orders = orders_for(grid, state, state.output_mw + change_mw, moves.shed_mw, bound)
        if returning := set(grid.buses.bus[state.restoring_mw > 0].tolist()):
            returning -= {order.target for order in orders if order.kind == "shed_load"}
            orders += tuple(Order("shed_load", bus, 0.0) for bus in sorted(returning))
        return Plan(orders, float(moves.shed_mw.sum()), float(np.abs(moves.change_mw).sum()))

    def _holds(self, plan: Plan) -> bool:
        """Play the plan, and note what the program must watch from now on."""
        trial = self._staged.trial(self._state, plan.orders)
        course = trial.outlook.course
        times_s = np.zeros(1) if course is None else course.times_s
        tripping = np.isfinite(trial.outlook.trip_s)
        watched = {watch.branch for watch in self._watches.values()}
        branches = sorted(watched | {*np.flatnonzero(tripping).tolist()})
        flows_mw = trial.flows_mw(np.array(branches)).T if branches else ()
        for branch, flow_mw in zip(branches, flows_mw, strict=True):
            for watch in self._to_watch(branch, times_s, flow_mw, tripping[branch]):
                key = (branch, watch.sign, watch.level, watch.at_s if watch.fixed else -1.0)
                self._watches[key] = watch
        return trial.secure

    def _to_watch(
        self, branch: int, times_s: Floats, flow_mw: Floats, trips: bool
    ) -> Iterator[Watch]:
        state = self._state
        values_mw = flow_mw.tolist()
        highest_mw = {1.0: max(values_mw), -1.0: -min(values_mw)}
        for level, rating_mw in enumerate((state.continuous_mw, state.lte_mw, state.ste_mw)):
            for sign in (1.0, -1.0):
                known = self._watches.get((branch, sign, level, -1.0))
                if not highest_mw[sign] - rating_mw.item(branch) > TOLERANCE_MW:
                    if known and known.at_s:
                        yield Watch(branch, sign, level, 0.0)
                    continue
                excess_mw = sign * flow_mw - rating_mw[branch]
                above = (excess_mw > TOLERANCE_MW).nonzero()[0]
                last = slice(above[-1], above[-1] + 2)
                yield Watch(
                    branch, sign, level, float(np.interp(0, -excess_mw[last], times_s[last]))
                )
                if trips and known and above[0] > 0:
                    # The flow swells on the way, which the time of its last fall does not show.
                    yield Watch(branch, sign, level, float(times_s[excess_mw.argmax()]), True)


def _same_mix(one: Moves, other: Moves) -> bool:
    falls_mw = [np.maximum(-moves.change_mw, 0.0) for moves in (one, other)]
    first, second = (fall_mw / (fall_mw.sum() or 1.0) for fall_mw in falls_mw)
    return bool(np.abs(first - second).sum() < 1e-6)
