"""What a plan becomes when something goes wrong with it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dtess.dispatcher.idac import voltage_slips
from dtess.dispatcher.idac.parameters import Basis, Parameters
from dtess.dispatcher.idac.perception import believed
from dtess.dispatcher.idac.relieving import cheapest_first, effects, relieve
from dtess.dispatcher.idac.voltage_slips import is_sagging_alone
from dtess.grid.model import Grid
from dtess.simulator.engine import Simulator
from dtess.simulator.order import VOLTAGE_KINDS
from dtess.simulator.orders import Order, OrderError, carried_out, change_mw, shed_by
from dtess.simulator.state import State

Orders = tuple[Order, ...]
UNPLANNED = ("misdiagnosis", "wrong_switching")
"""Errors whose orders owe nothing to the right plan."""


def spoiled(
    kind: str, simulator: Simulator, parameters: Parameters, state: State, orders: Orders
) -> tuple[Orders, str]:
    """What is really ordered under that error, and how it differs in words."""
    grid, seen = simulator.grid, believed(state)
    if kind == "wrong_switching":
        return (is_sagging_alone(seen) and voltage_slips.misswitched(grid, seen)) or opened(seen)
    if (kind == "misdiagnosis" or not orders) and is_sagging_alone(seen):
        return voltage_slips.misread(simulator, seen)
    if kind == "misdiagnosis" or not orders:
        return misdiagnosed(simulator, seen, simulator.window_s(state))
    if kind == "inadequate_plan":
        share = parameters.inadequate_share
        return too_small(grid, state, orders, share), f"only {share:.0%} of each move"
    if kind == "wrong_object":
        return misdirected(simulator, state, orders)
    if kind == "over_shedding":
        mw = parameters.over_shedding_size * basis_mw(
            simulator, seen, parameters.over_shedding_basis
        )
        ample = with_more_shed(simulator, seen, orders, mw)
        return ample, f"{shed_by(ample) - shed_by(orders):,.1f} MW more than needed"
    orders, forgotten = without_largest(grid, state, orders)
    return orders, f"fails to {forgotten}"


def misdiagnosed(simulator: Simulator, state: State, seconds: float) -> tuple[Orders, str]:
    """The relief that the worst branch needs, given to the busiest branch that needs none."""
    flow_mw = np.abs(state.flow_mw)
    sound = np.where(state.above_rating, 0.0, state.loading)
    if not sound.round(9).any():
        return (), "takes the overload for a false alarm"
    wrong, excess_mw = int(sound.round(9).argmax()), np.max(flow_mw - state.continuous_mw)
    orders = relieve(simulator, state, wrong, min(excess_mw, flow_mw[wrong] / 2), seconds)
    return orders, f"relieves branch {wrong + 1} instead"


def too_small(grid: Grid, state: State, orders: Sequence[Order], share: float) -> Orders:
    return tuple(
        voltage_slips.in_part(grid, state, order, share)
        if order.kind in VOLTAGE_KINDS
        else replace(order, mw=order.mw - (1 - share) * change_mw(state, order))
        for order in orders
    )


def without_largest(grid: Grid, state: State, orders: Sequence[Order]) -> tuple[Orders, Order]:
    def size_mw(order: Order) -> float:
        if order.kind in VOLTAGE_KINDS:
            return voltage_slips.size_mw(grid, state, order)
        return abs(change_mw(state, order))

    largest = max(orders, key=lambda order: round(size_mw(order), 6))
    return tuple(order for order in orders if order is not largest), largest


def misdirected(simulator: Simulator, state: State, orders: Sequence[Order]) -> tuple[Orders, str]:
    """The largest order goes to the next unit at another bus, or the next bus with load."""
    grid = simulator.grid
    rest, meant = without_largest(grid, state, orders)
    if meant.kind in VOLTAGE_KINDS:
        if (given := voltage_slips.elsewhere(simulator, state, meant)) is None:
            return rest, f"the order to {meant} goes nowhere"
        rest = tuple(o for o in rest if (o.kind, o.target) != (given.kind, given.target))
        return (*rest, given), f"means to {meant}, and orders to {given}"
    if meant.kind == "set_unit":
        noun, row = "unit", meant.target - 1
        others = (state.capacity_mw(grid) > 0) & (grid.unit_at != grid.unit_at[row])
    else:
        noun, row = "bus", grid.bus_at[meant.target]
        others = (state.load_mw > 0) & (np.arange(len(grid.buses)) != row)
    if not (rows := np.flatnonzero(others)).size:
        return rest, f"the order for {noun} {meant.target} goes nowhere"
    other = int(rows[np.searchsorted(rows, row) % len(rows)])
    if meant.kind == "set_unit":
        limits_mw = grid.floor_mw[other], grid.units.max_mw[other]
        mw = np.clip(state.output_mw[other] + change_mw(state, meant), *limits_mw)
        given = Order("set_unit", other + 1, float(mw))
    else:
        given = Order("shed_load", int(grid.buses.bus[other]), min(meant.mw, state.load_mw[other]))
    rest = tuple(o for o in rest if (o.kind, o.target) != (given.kind, given.target))
    return (*rest, given), f"the order for {noun} {meant.target} goes to {noun} {given.target}"


def opened(state: State) -> tuple[Orders, str]:
    """The most loaded branch is switched out in place of being relieved."""
    worst = int(state.loading.round(9).argmax()) + 1
    return (Order("open_branch", worst),), f"opens branch {worst}"


def basis_mw(simulator: Simulator, state: State, basis: Basis) -> float:
    """What the amount of needless shedding is in proportion to."""
    if basis == "overload" and is_sagging_alone(state):
        return voltage_slips.lacking_mw(simulator, state)
    if basis in ("mw", "overload"):
        return 1.0 if basis == "mw" else float(state.overload_mw.sum())
    least_mw = plan.shed_mw if (plan := simulator.dispatch(state)) else 0.0
    if basis == "shedding":
        return least_mw
    hasty = simulator.plan(state, simulator.unaided_window_s(state))
    haste_mw = max(hasty.shed_mw - least_mw, 0.0) if hasty else 0.0
    return haste_mw if basis == "haste" else float(haste_mw > 1e-3)


def with_more_shed(simulator: Simulator, state: State, orders: Orders, mw: float) -> Orders:
    """So much more is shed, at the buses that help the most loaded branch or lowest bus best."""
    grid = simulator.grid
    if is_sagging_alone(state):
        effect = -voltage_slips.lifting(simulator, state)
        here = state.island == state.island[voltage_slips.lowest(state)]
    else:
        effect, here = effects(simulator, state, int(state.loading.round(9).argmax()))
    shed_mw = np.zeros(len(grid.buses))
    for order in orders:
        if order.kind == "shed_load":
            shed_mw[grid.bus_at[order.target]] += order.mw
    for rows in cheapest_first(effect.round(9), np.zeros(len(effect))):
        left_mw = (state.load_mw[rows] - shed_mw[rows]) * here[rows]
        shed_mw[rows] += (mw - (left_mw.cumsum() - left_mw)).clip(0.0, left_mw)
        if (mw := mw - left_mw.sum()) <= 0:
            break
    sheds = (
        Order("shed_load", int(grid.buses.bus[row]), float(shed_mw[row]))
        for row in np.flatnonzero(shed_mw > 0)
    )
    return (*(order for order in orders if order.kind != "shed_load"), *sheds)


def possible(simulator: Simulator, state: State, orders: Sequence[Order]) -> Orders:
    """Orders that were made for another state, as far as this one allows them."""
    grid, left = simulator.grid, []
    for order in orders:
        if order.kind == "shed_load":
            if not state.dead.item(row := grid.bus_at[order.target]):
                most_mw = state.load_mw.item(row)
                left.append(order if order.mw <= most_mw else replace(order, mw=most_mw))
        elif order.kind in VOLTAGE_KINDS:
            with suppress(OrderError):
                carried_out(grid, simulator.rules, state, [order])
                left.append(order)
        elif order.kind != "set_unit" or state.unit_on.item(order.target - 1):
            left.append(order)
    return tuple(left)
