"""What a dispatcher can order. People and models go through the same checks."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from dtess.grid.model import Flags, Floats, Grid, numbers
from dtess.inputs.durations import format_duration
from dtess.simulator.ac.orders import with_voltage_order
from dtess.simulator.order import VOLTAGE_KINDS, Order, OrderError, OrderKind, require, within
from dtess.simulator.settings import Rules
from dtess.simulator.settling import spare_mw
from dtess.simulator.state import TOLERANCE_MW, State, with_value

__all__ = [
    "NOTHING_MW",
    "Order",
    "OrderError",
    "carried_out",
    "change_mw",
    "largest_first",
    "moves_and_sheds_only",
    "orders_for",
    "shed_by",
]

NOTHING_MW = 1e-10


def orders_for(
    grid: Grid, state: State, output_mw: Floats, shed_mw: Floats, bound: Flags | None = None
) -> tuple[Order, ...]:
    """The orders that lead to these outputs and shed this load at each bus.

    Units that are `bound`, by default all under an earlier order, need one even to stay.
    """
    units = np.abs(output_mw - state.output_mw) > NOTHING_MW
    units |= np.isfinite(state.target_mw) if bound is None else bound
    set_mw, buses = (np.maximum(output_mw, grid.floor_mw) + 0.0)[units], shed_mw > NOTHING_MW
    sheds = zip(grid.buses.bus[buses].tolist(), shed_mw[buses].tolist(), strict=True)
    return (
        *_each("set_unit", zip(numbers(units), set_mw.tolist(), strict=True)),
        *_each("shed_load", sheds),
    )


def _each(kind: OrderKind, amounts: Iterable[tuple[int, float]]) -> Iterator[Order]:
    """A large grid's plan has hundreds, and a frozen class is slow to fill in."""
    for target, mw in amounts:
        order = object.__new__(Order)
        fields = order.__dict__
        fields["kind"], fields["target"], fields["mw"], fields["pu"] = kind, target, mw, 0.0
        yield order


def moves_and_sheds_only(orders: Sequence[Order]) -> bool:
    return {order.kind for order in orders} <= {"set_unit", "shed_load"}


def shed_by(orders: Sequence[Order]) -> float:
    return sum([order.mw for order in orders if order.kind == "shed_load"])


def change_mw(state: State, order: Order) -> float:
    """By how much the order moves its unit or load."""
    return order.mw - float(state.output_mw[order.target - 1] if order.kind == "set_unit" else 0)


def largest_first(state: State, orders: Sequence[Order]) -> list[Order]:
    """For reading: shedding, and then the moves of units, each by size."""
    return sorted(orders, key=lambda o: (o.kind == "set_unit", -abs(change_mw(state, o))))


def carried_out(grid: Grid, rules: Rules, state: State, orders: Sequence[Order]) -> State:
    """The state with the orders given in turn, not yet settled. Raises `OrderError`."""
    target_mw = state.target_mw.copy()
    for order in orders:
        try:
            if order.kind == "set_unit":
                target_mw[order.target - 1] = _set_point_mw(grid, state, order)
            elif order.kind in ("shed_load", "restore_load"):
                state = _load_changed(grid, state, order)
            elif order.kind in VOLTAGE_KINDS:
                state = with_voltage_order(grid, rules, state, order)
            else:
                require(order.kind not in ("agc_on", "agc_off"), "AGC needs frequency = true")
                require(
                    order.kind not in ("start_unit", "stop_unit"), "that needs restoration = true"
                )
                require(order.kind in ("open_branch", "close_branch"), "there is no such order")
                state = _switched(grid, rules, state, order)
        except OrderError as error:
            raise OrderError(f"cannot {order}: {error}") from None
    return state.but(target_mw=target_mw)


def _set_point_mw(grid: Grid, state: State, order: Order) -> float:
    if not 0 <= (row := order.target - 1) < len(state.unit_on):
        raise OrderError("there is no such unit")
    if not state.unit_on.item(row):
        raise OrderError(f"unit {order.target} is not running")
    least_mw: float = state.restart.least_mw.item(row) if state.restart else 0.0
    if 0 <= order.mw < least_mw - TOLERANCE_MW:
        raise OrderError(f"its minimum is {least_mw:g} MW; below that, stop it")
    mw = within(order, grid.units.max_mw.item(row), grid.floor_mw.item(row))
    return max(mw, least_mw) if least_mw else mw


def _load_changed(grid: Grid, state: State, order: Order) -> State:
    """Shedding also calls off the load that is still to come back at its bus."""
    require(order.target in grid.bus_at, f"there is no bus {order.target}")
    row = grid.bus_at[order.target]
    require(not state.dead[row], "the bus is dead; close a branch to it first")
    if order.kind == "shed_load":
        mw = within(order, state.load_mw[row])
        return state.but(
            load_mw=with_value(state.load_mw, row, state.load_mw[row] - mw),
            restoring_mw=with_value(state.restoring_mw, row, 0.0),
            losses=state.losses.plus(ordered_shedding=mw),
        )
    promised_mw = state.load_mw + state.restoring_mw
    mw = within(order, max(state.demand_mw[row] - promised_mw[row], 0.0))
    reserve_mw = (spare_mw(grid, state) - state.restoring_mw)[
        state.island == state.island[row]
    ].sum()
    require(mw <= reserve_mw + TOLERANCE_MW, f"its island has {reserve_mw:,.1f} MW of reserve")
    if state.ac:
        state = state.with_ac(relay_steps=with_value(state.ac.relay_steps, row, 0))
    return state.but(restoring_mw=with_value(state.restoring_mw, row, state.restoring_mw[row] + mw))


def _switched(grid: Grid, rules: Rules, state: State, order: Order) -> State:
    row, closing = order.target - 1, order.kind == "close_branch"
    require(0 <= row < len(state.closed), "there is no such branch")
    require(state.closed[row] != closing, f"it is {'closed' if closing else 'open'} already")
    closed = with_value(state.closed, row, closing)
    if not closing:
        # Else opening and closing would give an overloaded branch a fresh allowance.
        free_s = state.time_s + rules.reclose_after * state.above_rating[row]
        return state.but(closed=closed, closable_at_s=with_value(state.closable_at_s, row, free_s))
    ends, wait_s = [grid.from_at[row], grid.to_at[row]], state.closable_at_s[row] - state.time_s
    require(wait_s < math.inf, "it is out for repair")
    require(wait_s <= 0, f"it must cool for another {format_duration(wait_s)}")
    require(state.bus_on[ends].all(), "a bus at its end is out for repair")
    require(not state.dead[ends].all(), "both ends are dead; start from a live bus")
    return state.but(closed=closed, dead=with_value(state.dead, ends, False))
