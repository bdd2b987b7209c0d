"""The staged plan in a form that a person can give: few orders, in round figures."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dtess.grid.model import Flags
from dtess.simulator.emergency_dispatch.plan import Plan
from dtess.simulator.emergency_dispatch.staged import Search, Staged
from dtess.simulator.emergency_dispatch.timed_program import Moves, Shape, is_narrowed
from dtess.simulator.orders import change_mw
from dtess.simulator.state import TOLERANCE_MW, State, derated

_ALREADY_FEW, MANY = 2, 6
_MOST_STATIONS_SINGLED_OUT = 4
_MOST_UNITS_SPARED = 20
SPARE_SHARE = 0.25
_DEEPER = (1.0, 1.1, 1.3, 1.6, 2.0, 3.0)
_STEP_MW, _FINE_STEP_MW, _SMALL_GRID_MW = 0.1, 1e-4, 100.0


def fewest_orders(staged: Staged, state: State, spare_mw: float = TOLERANCE_MW) -> Plan | None:
    """A plan with few orders that sheds at most `spare_mw` more than the least."""
    if (plan := staged.plan(state)) is None or len(plan.orders) <= _ALREADY_FEW:
        return plan
    if is_narrowed(staged.rate, state.capacity_mw(staged.grid) - state.output_mw):
        plan = _without_rises(staged, state, plan)
    search, most_mw = Search(staged, state), plan.shed_mw + spare_mw
    moves, nobody = search.moves_of(plan), np.zeros(len(staged.rate), bool)

    def shorter(than: Plan, guess: Moves, shape: Shape) -> Plan | None:
        found = search.improved(guess, None, shape)
        good = found and found.shed_mw <= most_mw and len(found.orders) < len(than.orders)
        return found if good else None

    shortest = plan
    for following in _followers(staged, state, moves):
        for still in (nobody, (moves.change_mw == 0) & ~following):
            shortest = shorter(shortest, moves, Shape(still, following)) or shortest
            if len(shortest.orders) <= _ALREADY_FEW + 1 and shortest is not plan:
                return shortest
    if 2 * len(shortest.orders) <= len(plan.orders):
        return shortest
    needed = nobody.copy()
    for _ in range(_MOST_UNITS_SPARED):
        size_mw = np.abs(moves.change_mw)
        if len(plan.orders) <= _ALREADY_FEW or not (untried := (size_mw > 0) & ~needed).any():
            break
        still = size_mw == 0
        still[smallest := int(np.where(untried, size_mw, np.inf).argmin())] = True
        if found := shorter(plan, moves, Shape(still, nobody)):
            plan, moves = found, search.moves_of(found)
        needed[smallest] = True
    return min(plan, shortest, key=lambda it: len(it.orders))


def _without_rises(staged: Staged, state: State, plan: Plan) -> Plan:
    """Where many units can rise by themselves, somewhat deeper falls may do without naming any."""
    sheds = [order for order in plan.orders if order.kind != "set_unit"]
    falls = [order for order in plan.orders if change_mw(state, order) < 0]
    for depth in _DEEPER:
        orders = list(sheds)
        for order in falls:
            mw = order.mw + (depth - 1) * change_mw(state, order)
            orders.append(replace(order, mw=max(mw, float(staged.grid.floor_mw[order.target - 1]))))
        if orders and staged.trial(state, orders).secure:
            moved_mw = -2 * sum(min(change_mw(state, order), 0.0) for order in orders)
            return Plan(tuple(orders), plan.shed_mw, moved_mw - plan.shed_mw)
    return plan


def _followers(staged: Staged, state: State, moves: Moves) -> Iterator[Flags]:
    """Units that could be left to rise by themselves: all, and then station by station fewer."""
    grid = staged.grid
    room_mw = state.capacity_mw(grid) - state.output_mw
    following = np.isinf(state.target_mw) & (room_mw > TOLERANCE_MW) & (staged.rate > 0)
    following &= moves.change_mw >= 0
    if is_narrowed(staged.rate, room_mw):
        return
    for _ in range(1 + _MOST_STATIONS_SINGLED_OUT):
        if not following.any():
            return
        yield following
        rooms_mw, rises_mw = (grid.per_bus(mw * following) for mw in (room_mw, moves.change_mw))
        share = np.where(rooms_mw > 0, rises_mw / np.maximum(rooms_mw, TOLERANCE_MW), np.inf)
        following = following & (grid.unit_at != np.lexsort((-rooms_mw, share.round(6)))[0])


def for_a_person(staged: Staged, state: State) -> Plan | None:
    """A short plan that still holds when its figures are read off and typed in.

    Where the least shedding takes many orders, it may shed a quarter more.
    """
    if (least := staged.plan(state)) is None:
        return None
    step = step_mw(state)
    # Only a branch that is overloaded, or that the plan fills, needs room for rounding.
    final_mw = np.abs(staged.trial(state, least.orders).final_mw)
    tight = state.above_rating | (final_mw > state.continuous_mw - step)
    round_as_it_is = staged.trial(state, rounded(staged, state, least).orders).secure
    for margin_mw in (0.0, step, 5 * step)[not round_as_it_is :]:
        tighter = derated(state, np.minimum(margin_mw * tight, state.continuous_mw / 2))
        plan = fewest_orders(staged, tighter, step)
        if plan and plan.shed_mw and len(plan.orders) > MANY:
            plan = fewest_orders(staged, tighter, SPARE_SHARE * plan.shed_mw)
        plan = plan and rounded(staged, state, plan)
        if plan and staged.trial(state, plan.orders).secure:
            return plan
    return least


def step_mw(state: State) -> float:
    return _STEP_MW if state.demand_mw.sum() >= _SMALL_GRID_MW else _FINE_STEP_MW


def rounded(staged: Staged, state: State, plan: Plan) -> Plan:
    """Shedding is rounded up, and each set point away from the unit's output."""
    grid, step, orders = staged.grid, step_mw(state), []
    for order in plan.orders:
        if order.kind == "set_unit":
            most_mw, up = (
                grid.units.max_mw[order.target - 1],
                order.mw > state.output_mw[order.target - 1],
            )
        else:
            most_mw, up = state.load_mw[grid.bus_at[order.target]], True
        steps = round(order.mw / step, 6)
        steps = min(
            math.ceil(steps) if up else math.floor(steps), math.floor(round(most_mw / step, 6))
        )
        if order.kind == "set_unit":
            steps = max(steps, math.ceil(grid.floor_mw[order.target - 1] / step))
        orders.append(replace(order, mw=round(steps * step, 6)))
    shed_mw = sum(order.mw for order in orders if order.kind == "shed_load")
    return Plan(tuple(orders), shed_mw, plan.moved_mw)
