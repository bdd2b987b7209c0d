"""The linear program behind the staged dispatch.

    variables    raise u and lower d of each unit, shed s at each bus; for each watched branch the
                 times t at which it falls below its STE, its LTE and its rating
    objectives   in this order: least shed, fewest MW moved
    constraints  each island balances; |final flow| <= continuous rating on every branch
                 flow at t = final flow + sum of (a_fall - a_unit) * max(u - ramp * t, 0) <= limit
                 the times in the bands, each over its allowable time, add up to at most 1

`a` is a branch's flow per MW injected, and `a_fall` its mean over the units that fall. That mean
depends on d, and the term of a unit whose rise loads the branch is concave. Both are taken at a
`guess`, so the program is exact only where its solution is like the guess.
"""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Flags, Floats, Grid, Ints
from dtess.inputs.caching import cached_property
from dtess.powerflow.dc import Network
from dtess.simulator.emergency_dispatch.linear_program import largest
from dtess.simulator.emergency_dispatch.one_step import footroom_mw
from dtess.simulator.emergency_dispatch.rows import Block, Rows
from dtess.simulator.settings import Allowable
from dtess.simulator.settling import ratio
from dtess.simulator.state import TOLERANCE_MW, State

_SPARE_ALLOWANCE = 1e-8
_LIMITS_PER_ROUND = 30
_NEARLY_FULL = 0.9
_SHED_COST = 1e5
"""Against 1 for each MW moved."""
_LONGEST_S = 1e7
_NOTHING_MW = 1e-10
_MOST_SLOW_UNITS, _OF_EACH_KIND, _BRANCHES_ASKED = 300, 100, 5


@dataclass(frozen=True)
class Moves:
    change_mw: Floats
    """Of each unit."""
    shed_mw: Floats
    """At each bus."""


@dataclass(frozen=True)
class Shape:
    """Units that get no move of their own, so that a plan has few orders."""

    still: Flags
    following: Flags
    """They make up for the others, in proportion to their headroom."""


@dataclass(frozen=True)
class Watch:
    """A branch's flow in one direction, against one of its three ratings."""

    branch: int
    sign: float
    level: int
    """0 for the continuous rating, 1 for LTE, 2 for STE."""
    at_s: float
    """When the guess brought the flow below it; with `fixed`, when it must be below."""
    fixed: bool = False


def is_narrowed(rate: Floats, room_mw: Floats) -> bool:
    """Whether so many units can ramp that the program takes only the promising variables."""
    return bool(np.count_nonzero(np.isfinite(rate) & (rate > 0) & (room_mw > 0)) > _MOST_SLOW_UNITS)


def _promising(grid: Grid, network: Network, state: State, upper: Floats, first: Moves) -> Flags:
    """The first guess's variables, and of each kind those that relieve the worst branches most."""
    chosen = np.concatenate([first.change_mw > 0, first.change_mw < 0, first.shed_mw > 0])
    worst = largest(state.loading, min(max(int(state.above_rating.sum()), 1), _BRANCHES_ASKED))
    for effect in network.sensitivities(worst) * np.sign(state.flow_mw[worst, None]):
        start, at_units = 0, effect[grid.unit_at]
        for relief in (-at_units, at_units, -effect):
            usable = np.flatnonzero(upper[start : start + len(relief)] > 0)
            chosen[start + usable[largest(relief[usable], _OF_EACH_KIND)]] = True
            start += len(relief)
    return chosen


class TimedProgram:
    def __init__(
        self,
        grid: Grid,
        network: Network,
        state: State,
        rate: Floats,
        allowable: Allowable,
        first: Moves,
    ) -> None:
        self._grid, self._network, self._state, self._rate = grid, network, state, rate
        units, buses = len(grid.units), len(grid.buses)
        room_mw = np.maximum(state.capacity_mw(grid) - state.output_mw, 0.0) * (rate > 0)
        upper = np.concatenate([room_mw, footroom_mw(grid, state), state.load_mw])
        if is_narrowed(rate, room_mw):
            upper *= _promising(grid, network, state, upper, first)
        self._free = np.flatnonzero(upper > 0)
        self._upper = upper[self._free]
        self._kind = np.minimum(self._free // units, 2)
        self._bus = np.concatenate([grid.unit_at, grid.unit_at, np.arange(buses)])[self._free]
        self._sign = np.where(self._kind == 1, -1.0, 1.0)
        self._slow = np.flatnonzero(np.isfinite(rate[self._free[self._kind == 0]]))
        self._falling = np.flatnonzero(self._kind == 1)
        self._injection_mw = state.injection_mw(grid) - state.slack_mw
        self._by_slack = by_slack = state.slack_mw.any()
        self._idle_flow_mw = network.flows(self._injection_mw) if by_slack else state.flow_mw
        self._ratings_mw = np.array([state.continuous_mw, state.lte_mw, state.ste_mw])
        self._limited = np.zeros(0, np.int64)
        self._effects: dict[int, Floats] = {}
        self._bases: dict[tuple[int, int], object] = {}
        self._lasting = [self._balance()]
        """The rows of each island, and of the final flows."""
        loading = np.abs(self._idle_flow_mw) / state.continuous_mw
        self._limit(np.flatnonzero(loading > _NEARLY_FULL), loading)
        # A higher band is taken to allow no more time than a lower one.
        allowed_s = np.minimum.accumulate([allowable.long, allowable.short, allowable.critical])
        self._barred = allowed_s <= 0
        spending = np.maximum.accumulate(1 / np.where(self._barred, np.inf, allowed_s))
        self._spending = spending - [0.0, *spending[:-1]]

    def solve(
        self, guess: Moves, watches: Sequence[Watch], exact: bool, shape: Shape
    ) -> Moves | None:
        """With `exact`, units fall in the guess's proportions, so that `a_fall` is known."""
        units, state = len(self._grid.units), self._state
        # A unit that rose and fell at once would seem quicker than it is.
        fixed = [shape.still | (guess.change_mw < 0), shape.still | shape.following]
        barred = np.concatenate([*fixed, np.zeros(len(guess.shed_mw), bool)])
        upper = self._upper * ~barred[self._free]
        room_mw = state.capacity_mw(self._grid) - state.output_mw
        while True:
            rows = Rows(len(upper), len(watches), self._lasting)
            self._allowances(rows, watches)
            if watches:
                self._timing(rows, guess, watches, exact, upper)
            if exact:
                self._in_proportion(
                    rows, 1, np.maximum(-guess.change_mw, 0.0), np.ones(units, bool)
                )
            if shape.following.any():
                self._in_proportion(rows, 0, room_mw, shape.following)
            if (solution := rows.minimize(self._cost, upper, self._bases)) is None:
                return None
            change_mw = np.bincount(self._bus, self._sign * solution, len(self._injection_mw))
            flow_mw = np.abs(self._flows_mw(change_mw.astype(float, copy=False)))
            broken = flow_mw > state.continuous_mw + TOLERANCE_MW / 10
            broken[self._limited] = False
            if not broken.any():
                values = np.zeros(2 * units + len(guess.shed_mw))
                values[self._free] = np.where(solution > _NOTHING_MW, solution, 0.0)
                return Moves(values[:units] - values[units : 2 * units], values[2 * units :])
            self._limit(np.flatnonzero(broken), flow_mw / state.continuous_mw)

    def _flows_mw(self, change_mw: Floats) -> Floats:
        if self._by_slack:
            return self._network.flows(self._injection_mw + change_mw)
        return np.asarray(self._idle_flow_mw + self._network.shifts(change_mw[None])[0])

    @cached_property
    def _cost(self) -> Floats:
        """Of equal moves, those of units with much room are cheaper, which makes orders few."""
        scarce = 1 / (1 + self._upper / statistics.median(self._upper.tolist()))
        rank = np.sqrt(2.0 + np.arange(len(scarce))) / np.sqrt(2.0 + len(scarce))
        return np.asarray(np.where(self._kind == 2, _SHED_COST, 1.0) + 0.1 * scarce + 1e-3 * rank)

    def _limit(self, branches: Ints, loading: Floats) -> None:
        worst = branches[largest(loading[branches], _LIMITS_PER_ROUND)]
        self._limited = np.concatenate([self._limited, worst])
        if worst.size:
            effects = self._network.sensitivities(worst)
            self._effects |= zip(worst.tolist(), effects, strict=True)
            rating_mw, idle_mw = self._state.continuous_mw[worst], self._idle_flow_mw[worst]
            matrix = effects[:, self._bus] * self._sign
            self._lasting.append((-rating_mw - idle_mw, matrix, rating_mw - idle_mw))

    def _effect(self, branch: int) -> Floats:
        if branch not in self._effects:
            self._effects[branch] = self._network.sensitivities(np.array([branch]))[0]
        return self._effects[branch]

    def _balance(self) -> Block:
        island = self._network.island
        home = island[self._bus]
        homes = np.bincount(home).nonzero()[0]
        missing_mw = -np.bincount(island, self._injection_mw)[homes].astype(float)
        return missing_mw, (home == homes[:, None]) * self._sign, missing_mw

    def _in_proportion(self, rows: Rows, kind: int, weights: Floats, units: Flags) -> None:
        """These units rise (kind 0) or fall (kind 1) by their weights times one variable."""
        columns = np.flatnonzero(self._kind == kind)
        columns = columns[units[self._free[columns] - kind * len(units)]]
        pairs, values = np.empty((len(columns), 2), np.int64), np.ones((len(columns), 2))
        pairs[:, 0], pairs[:, 1] = columns, rows.variables(1)
        values[:, 1] = -weights[self._free[columns] - kind * len(units)]
        rows.add_sparse(0.0, pairs, values)

    def _timing(
        self, rows: Rows, guess: Moves, watches: Sequence[Watch], exact: bool, upper: Floats
    ) -> None:
        """Each watched flow is below its limit at the watch's time. Arrays have a row per watch."""
        grid, state, slow, moves = self._grid, self._state, self._slow, len(self._free)
        rate, guessed_mw = self._rate[self._free[slow]], guess.change_mw[self._free[slow]]
        branch, level = np.array([(it.branch, it.level) for it in watches]).T
        sign, at_s = np.array([(it.sign, it.at_s) for it in watches]).T
        effect = sign[:, None] * np.array([self._effect(it.branch) for it in watches])
        here = state.island == state.island[grid.from_at[branch], None]
        slack_mw = np.maximum(state.slack_mw, 0.0)
        fall_mw = (grid.per_bus(np.maximum(-guess.change_mw, 0.0)) + slack_mw) * here
        whole_mw = fall_mw.sum(axis=1)
        usual = ratio((effect * fall_mw).sum(axis=1), whole_mw)
        if not whole_mw.all():
            usual = np.where(whole_mw, usual, np.where(here, effect, -np.inf).max(axis=1))
        apart = (effect - usual[:, None]) * here
        gain = -apart[:, self._bus[slow]]
        to_come_mw = np.maximum(guessed_mw - rate * at_s[:, None], 0.0) * here[:, self._bus[slow]]

        # A unit whose rise helps gets a variable for what it still has to rise at that time.
        watch, helpful = ((gain > 0) & (upper[slow] > 0)).nonzero()
        owed = rows.variables(len(watch))
        flow = np.zeros((len(watches), rows.width))
        flow[:, :moves] = effect[:, self._bus] * self._sign
        limit_mw = self._ratings_mw[level, branch] - sign * self._idle_flow_mw[branch]
        if not exact:
            falling, share = self._falling, ratio(to_come_mw.sum(axis=1), whole_mw)
            flow[:, falling] += share[:, None] * apart[:, self._bus[falling]]
            limit_mw -= share * (apart @ slack_mw)
        harm = gain * ((gain < 0) & (to_come_mw > 0))
        flow[watch, owed] = gain[watch, helpful]
        flow[:, slow] += harm
        np.fill_diagonal(flow[:, moves:], -harm @ rate)
        rows.add(np.full(len(flow), -np.inf), flow, limit_mw)

        columns = np.array([slow[helpful], moves + watch, owed]).T
        values = np.empty(columns.shape)
        values[:, 0], values[:, 1], values[:, 2] = 1.0, -rate[helpful], -1.0
        rows.add_sparse(-np.inf, columns, values)

    def _allowances(self, rows: Rows, watches: Sequence[Watch]) -> None:
        budgets: dict[int, Floats] = {}
        for number, watch in enumerate(watches):
            time = len(self._free) + number
            if watch.fixed:
                rows.bound(time, watch.at_s, watch.at_s)
                continue
            rows.bound(time, 0.0, 0.0 if self._barred[watch.level] else _LONGEST_S)
            budget = budgets.setdefault(watch.branch, np.zeros(rows.width))
            budget[time] = self._spending[watch.level]
        for branch, budget in budgets.items():
            left = max(1 - self._state.allowance_used[branch] - _SPARE_ALLOWANCE, 0.0)
            scale = budget.max() or 1.0
            rows.add(np.array([-np.inf]), budget[None] / scale, np.array([left / scale]))
