"""The sequence of linear programs: each step is solved in full, and the best point that holds wins.

The problem is not convex, so that point is a local optimum.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from dtess.grid.model import Flags, Floats
from dtess.powerflow.ac.problem import UnsettledError
from dtess.powerflow.dc import SolverError
from dtess.simulator.ac.dispatch.controls import MILLI, NOTHING, SHED_COST, Controls
from dtess.simulator.ac.dispatch.limits import Limits
from dtess.simulator.ac.dispatch.program import (
    NEWLY_HIGH_COST,
    STILL_HIGH_COST,
    Freedom,
    Program,
    Section,
    Step,
)
from dtess.simulator.ac.physics import Physics
from dtess.simulator.ac.voltages import TOLERANCE_PU
from dtess.simulator.state import TOLERANCE_MW, State

_MOST_PROGRAMS = 30
_FIRST_REACH = 2.5
"""In strides, for all but MW."""
_FEW_RELEASED, _FEW_SET_POINTS = 30, 2
_CLOSE_SHARE, _CLOSE_STRIDES = 1e-3, 1e-4
"""Of the shedding and of a typical move: a plan this near to what is hoped for is not improved."""


@dataclass(frozen=True, eq=False)
class Point:
    x: Floats
    states: list[State]
    """At the end, and at each checkpoint."""
    excess: float
    shed_mw: float
    high: bool
    cost: float


@dataclass(frozen=True)
class Search:
    physics: Physics
    controls: Controls
    checkpoints: Sequence[Limits] = ()
    frozen: Flags | bool = False
    following: bool = False
    margin: float = 1.0

    @classmethod
    def of(cls, physics: Physics, state: State, room_mw: Floats) -> "Search":
        nodes = physics.newton.nodes(state.closed)
        return cls(physics, Controls(physics.posing, state, room_mw, nodes.bus[nodes.at]))

    def best(self, start: Floats | None = None) -> Point | None:
        """Taps and shunts move only where a few set points and the units are not enough."""
        controls = self.controls
        start = controls.origin if start is None else start
        fixed = replace(self, frozen=self.frozen | controls.stepwise)
        best = fixed.run(start)
        wanting = not best or best.high or best.shed_mw > TOLERANCE_MW
        # A dispatcher would sooner switch one bank than move many set points.
        moved = np.count_nonzero((best.x != start)[controls.part.sets]) if best else 0
        laborious = moved > _FEW_SET_POINTS and len(controls.grid.banks)
        if not ((wanting or laborious) and np.any(controls.stepwise & ~np.asarray(self.frozen))):
            return best
        between, tried = self.run(best.x if best and wanting else start, to_beat=best), [start]
        for x in [controls.on_steps(between.x, out) for out in (False, True)] if between else ():
            if all((x != it)[controls.stepwise].any() for it in tried):
                tried.append(x)
                best = min(
                    filter(None, (best, fixed.run(x, to_beat=best))), key=_cost, default=None
                )
        return best

    def run(
        self,
        start: Floats,
        polish: bool = False,
        to_beat: Point | None = None,
        most_mw: float = math.inf,
    ) -> Point | None:
        """With `polish`, a start that holds is not taken as it is, since it lacks the margin.

        It gives up once it has no hope `to_beat` that point, or to shed at most `most_mw`.
        """
        point, best, reach, hopeless = self.point(start), None, math.inf, 0
        if polish and point and (step := self._step(point, 1.0)):
            point = self.point(step.x) or point
        for _ in range(_MOST_PROGRAMS):
            if point is None:
                break
            if not point.excess:
                best = min(best or point, point, key=_cost)
                if point.shed_mw <= TOLERANCE_MW and not point.high:
                    break
            if (step := self._step(point, reach)) is None:
                break
            close = _CLOSE_SHARE * point.shed_mw + _CLOSE_STRIDES * self.controls.typical_mw
            if (
                not point.excess
                and step.gain <= SHED_COST * close
                and not self._is_newly_high(point)
            ):
                break
            stuck = point.excess and step.excess > 0.9 * point.excess
            beaten = to_beat and point.cost - step.gain > to_beat.cost
            costly = step.x[self.controls.part.sheds].sum() > most_mw + TOLERANCE_MW
            hopeless = hopeless + 1 if stuck or beaten or costly else 0
            if hopeless > 2:
                break
            size = self._size(step.x - point.x)
            if (after := self.point(step.x)) is None:
                reach = min(reach, size) / 3
            elif step.excess > TOLERANCE_MW and after.excess < point.excess:
                point, reach = after, reach * 2
            else:
                closing_in = after.excess < 0.3 * point.excess
                if not (closing_in or (not after.excess and after.cost < point.cost)):
                    reach = min(reach, size) / 2
                point = after
        return best

    def point(self, x: Floats) -> Point | None:
        """None if the grid has no solution there."""
        controls, ramping = self.controls, self.physics.ramping
        given, states = controls.given(x), []
        with suppress(UnsettledError):
            if end := self.physics.sharing.solved(given, ramping.arrived, thorough=False):
                heading = ramping.heading(given, end)
                on_the_way = [ramping.after(heading, it.time_s) for it in self.checkpoints]
                states = [end, *filter(None, on_the_way)]
        if len(states) <= len(self.checkpoints):
            return None
        excess = max(it.excess(state) for it, state in zip(self._limits, states, strict=True))
        if not self.following and (slack_mw := np.abs(states[0].slack_mw).max()) > TOLERANCE_MW:
            excess = max(excess, float(slack_mw))
        shed_mw = states[0].losses.total - controls.state.losses.total
        newly, still = self._highs_pu(states[0])
        cost = float(controls.cost @ np.abs(x - controls.origin))
        cost += SHED_COST * (shed_mw - x[controls.part.sheds].sum())
        cost += controls.typical_mw * MILLI * (NEWLY_HIGH_COST * newly + STILL_HIGH_COST * still)
        # Any new high voltage loses against a plan that is nearly as good without it.
        cost += SHED_COST * controls.typical_mw * 0.01 * bool(newly)
        return Point(x, states, excess, shed_mw, bool(states[0].voltages.high.any()), cost)

    @property
    def _limits(self) -> list[Limits]:
        return [Limits.at_the_end(self.controls.state), *self.checkpoints]

    def _highs_pu(self, end: State) -> tuple[float, float]:
        """The most that a bus has risen beyond its band, and the sum of what was beyond before."""
        start, pu = self.controls.state.voltages, end.voltages.voltage_pu
        newly = float(np.max(pu - np.where(start.high, start.voltage_pu, start.high_pu)))
        still = float(np.maximum(pu - start.high_pu, 0.0)[start.high].sum())
        return newly * (newly > TOLERANCE_PU), still

    def _is_newly_high(self, point: Point) -> bool:
        return bool(self._highs_pu(point.states[0])[0])

    def _size(self, step: Floats) -> float:
        return float(np.max(np.abs(step) / self.controls.stride))

    def _step(self, point: Point, reach: float) -> Step | None:
        """A bus at a reactive limit is taken to hold the voltage it has. Its limit is a row."""
        controls, end, sets = self.controls, point.states[0].voltages, self.controls.part.sets
        free = np.broadcast_to(~np.asarray(self.frozen), point.x.shape).copy()
        stations, limit = controls.stations & free[sets], end.solution.limit
        untouched, released = (point.x == controls.origin)[sets], stations & (limit != 0)
        loose = released & (~untouched | (released.sum() <= _FEW_RELEASED))
        free[sets] = stations & (loose | ~released)
        x, center, cost = point.x.copy(), controls.origin.copy(), controls.cost.copy()
        x[sets] = np.where(loose, end.voltage_pu * MILLI, x[sets])
        floating = np.zeros(len(x), bool)
        floating[sets] = loose & untouched
        center[floating], cost[floating] = x[floating], cost[floating] / 10
        low, high = self._box(x, reach)
        low, high = np.where(floating, 0.0, low), np.where(floating, 2 * MILLI, high)
        freedom = Freedom(
            *(x, center, np.where(free, low, x), np.where(free, high, x), cost),
            *(loose, self.following, self.margin),
        )
        sections = [
            Section(it, self.physics.posing.posed(it), self.physics.slopes(it, loose), limits)
            for it, limits in zip(point.states, self._limits, strict=True)
        ]
        try:
            step = Program(controls, freedom, sections, self.physics.ramping.rate).solve()
        except SolverError:
            return None
        if step is None:
            return None
        # A bus that is to stay at its limit needs no order.
        problem = sections[0].problem
        limit_mvar = controls.by_station(np.where(limit > 0, problem.max_mvar, problem.min_mvar))
        stays = floating[sets] & (np.abs(step.forecast.held_mvar - limit_mvar) < 1e-3)
        stays &= limit * (step.x - controls.origin)[sets] <= 0
        after = np.clip(step.x, controls.low, controls.high)
        after[sets] = np.where(stays, controls.origin[sets], after[sets])
        return replace(
            step, x=np.where(np.abs(after - controls.origin) > 10 * NOTHING, after, controls.origin)
        )

    def _box(self, x: Floats, reach: float) -> tuple[Floats, Floats]:
        """More shedding, and the falls that go with it, are always in reach.

        A rise goes only as far as the next point at which a checkpoint finds it unfinished.
        """
        controls, part = self.controls, self.controls.part
        up, down = (controls.stride * min(reach, _FIRST_REACH) for _ in range(2))
        up[part.units], up[part.sheds] = controls.stride[part.units] * reach, np.inf
        down[part.sheds] = controls.stride[part.sheds] * reach
        down[part.units] = up[part.units] if self.following else np.inf
        low, high = np.maximum(controls.low, x - down), np.minimum(controls.high, x + up)
        if self.following:
            high[part.units] = np.minimum(high[part.units], 0.0)
        rate, change_mw = self.physics.ramping.rate, x[part.units]
        for time_s in (it.time_s for it in self.checkpoints):
            by_then_mw = np.where(np.isfinite(rate), np.nan_to_num(rate, posinf=0) * time_s, np.inf)
            ahead, behind = by_then_mw > change_mw + 1e-6, by_then_mw < change_mw - 1e-6
            high[part.units] = np.minimum(
                high[part.units], np.where(ahead & (time_s > 0), by_then_mw, np.inf)
            )
            low[part.units] = np.maximum(low[part.units], np.where(behind, by_then_mw, -np.inf))
        return low, high


def _cost(point: Point) -> float:
    return point.cost
