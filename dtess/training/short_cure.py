"""A cure of few orders, found as a dispatcher would: by the relief figures, one order at a time.

It takes milliseconds where the staged dispatch takes seconds. It may shed more, or miss a cure.
"""

import numpy as np

from dtess.grid.model import Floats
from dtess.simulator.emergency_dispatch.plan import Plan
from dtess.simulator.engine import Simulator
from dtess.simulator.orders import Order
from dtess.simulator.state import TOLERANCE_MW, State

_TRIED_OF_A_KIND = 4
_MARGIN, _LEAST_RELIEF, _OF_THE_WINDOW = 0.005, 0.02, 0.75


def short_cure(simulator: Simulator, state: State, most_orders: int) -> Plan | None:
    """Only one that proves secure when it is played. It sheds only if units alone will not do."""
    for shedding in (False, True):
        orders: list[Order] = []
        rest = state
        while len(orders) < most_orders and rest.above_rating.any():
            if (order := _next_order(simulator, state, rest, orders, shedding)) is None:
                break
            orders.append(order)
            trial = simulator.trial(state, orders)
            rest = simulator.at_rest(trial.state)
            if trial.secure:
                moved_mw = float(np.abs(rest.output_mw - state.output_mw).sum())
                return Plan(tuple(orders), rest.losses.total - state.losses.total, moved_mw)
    return None


def _next_order(
    simulator: Simulator, start: State, rest: State, given: list[Order], shedding: bool
) -> Order | None:
    """Of those that relieve the worst branch most, the one that leaves the least overload."""
    grid, row = simulator.grid, int(rest.overload_mw.argmax())
    network, here = (
        simulator.sparse.network(rest.closed),
        rest.island == rest.island[grid.from_at[row]],
    )
    effect = network.sensitivities(np.array([row]))[0] * np.sign(rest.flow_mw[row])
    needed_mw = rest.overload_mw[row] + _MARGIN * rest.continuous_mw[row]
    free = rest.unit_on & np.isinf(rest.target_mw) & here[grid.unit_at]
    output_mw = np.maximum(rest.output_mw, 0.0) * free
    room_mw = np.maximum(rest.capacity_mw(grid) - rest.output_mw, 0.0) * free
    window_s = min(simulator.window_s(start), 3600.0) * _OF_THE_WINDOW
    shed = [grid.bus_at[order.target] for order in given if order.kind == "shed_load"]
    load_mw = rest.load_mw * here * shedding
    load_mw[shed] = 0.0
    # Each kind of move: its buses, its limits, its direction, and the units that make up for it.
    kinds = (
        (grid.unit_at, np.minimum(room_mw, simulator.staged.rate * window_s), 1.0, output_mw),
        (grid.unit_at, output_mw, -1.0, room_mw),
        (np.arange(len(here)), load_mw, 1.0, output_mw),
    )
    orders, changes_mw = [], []
    for at, most_mw, sign, others_mw in kinds:
        if (total_mw := others_mw.sum()) <= TOLERANCE_MW:
            continue
        shares = grid.per_bus(others_mw) / total_mw
        relief = sign * (effect @ shares - effect[at])
        for k, mw in _most_relieving(relief, most_mw, needed_mw):
            changes_mw.append(sign * mw * ((np.arange(len(here)) == at[k]) - shares))
            orders.append(
                Order("shed_load", int(grid.buses.bus[k]), mw)
                if most_mw is load_mw
                else Order("set_unit", k + 1, float(rest.output_mw[k]) + sign * mw)
            )
    if not orders:
        return None
    flow_mw = np.abs(rest.flow_mw + network.shifts(np.array(changes_mw)))
    left_mw = np.maximum(flow_mw - rest.continuous_mw, 0.0).sum(axis=1).round(3)
    return orders[int(left_mw.argmin())] if left_mw.min() < rest.overload_mw.sum() else None


def _most_relieving(relief: Floats, most_mw: Floats, needed_mw: float) -> list[tuple[int, float]]:
    """Rows with their MW. Among those that give all that is needed, the smallest moves first."""
    given_mw = np.minimum(relief * most_mw, needed_mw) * (relief > _LEAST_RELIEF)
    best = np.lexsort((-relief, -given_mw))[:_TRIED_OF_A_KIND].tolist()
    return [
        (k, float(min(most_mw[k], needed_mw / relief[k])))
        for k in best
        if given_mw[k] > TOLERANCE_MW
    ]
