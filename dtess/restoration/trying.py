"""Whether a step of a restoration is safe, found by playing it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, cast

import numpy as np

from dtess.powerflow.dc import SolverError
from dtess.simulator.dynamic import DynamicSimulator
from dtess.simulator.orders import Order, OrderError, orders_for
from dtess.simulator.ramping import is_moving
from dtess.simulator.state import TOLERANCE_MW, State

if TYPE_CHECKING:
    from dtess.simulator.ac.engine import AcSimulator

Fault = Literal["", "refused", "frequency", "network", "minimum"]
_CLEAR_OF_RELAYS = 0.7
"""The share of the way to the first relay that a step may take the frequency."""
_ABOVE_THE_BAND_PU, _KEPT_TO_ABSORB = 0.05, 0.1


@dataclass(frozen=True)
class Tried:
    orders: tuple[Order, ...]
    state: State
    fault: Fault


def tried(simulator: DynamicSimulator, state: State, orders: Sequence[Order]) -> Tried:
    try:
        after = simulator.given(state, tuple(orders))
        return Tried(tuple(orders), after, _fault(simulator, state, after))
    except (OrderError, SolverError):
        return Tried(tuple(orders), state, "refused")


def with_a_dispatch(simulator: DynamicSimulator, state: State, step: Tried) -> Tried:
    """The step together with orders that keep the network within its limits, and shed nothing."""
    if step.state is state or _has_lost(state, step.state):
        return step
    try:
        plan = simulator.plan(rest := simulator.at_rest(step.state))
        if plan is None or plan.shed_mw > TOLERANCE_MW:
            return step
        orders = [it for it in plan.orders if it.kind != "shed_load"]
        if is_moving(step.state):
            # The plan counts on where the ramps would have led, so those moves are ordered too.
            end_mw = simulator.execute(rest, orders).output_mw
            orders = [it for it in orders if it.kind != "set_unit"]
            orders += orders_for(simulator.grid, step.state, end_mw, 0 * state.load_mw)
    except SolverError:
        return step
    return tried(simulator, state, [*step.orders, *orders])


def above_the_band_pu(state: State) -> float:
    """Of the bus that is highest against its band. It is negative if all are within."""
    return float((state.ac.voltage_pu - state.ac.high_pu).max()) if state.ac else -math.inf


def _absorbing_share(simulator: DynamicSimulator, state: State) -> float:
    """The least that an island has left of the Mvar that its units can take.

    With none left, nothing holds the voltage when the load falls.
    """
    grid, on = simulator.grid, state.unit_on
    left_mvar = cast("AcSimulator", simulator).posing.reactive(state).down_mvar
    home, most_mvar = state.island[grid.unit_at], np.maximum(-grid.units.min_mvar, 0.0)
    limited = on & np.isfinite(most_mvar) & np.isfinite(left_mvar)
    left, most = (np.bincount(home[limited], it[limited]) for it in (left_mvar, most_mvar))
    unlimited = np.isin(np.arange(len(most)), home[on & ~np.isfinite(left_mvar)])
    return float((left[(most > 0) & ~unlimited] / most[(most > 0) & ~unlimited]).min(initial=1.0))


def _has_lost(before: State, after: State) -> bool:
    gone = (after.dead & ~before.dead).any() or (before.closed & ~after.closed).any()
    stopped = (before.unit_on & ~after.unit_on).any()
    return bool(gone or stopped or after.losses.total > before.losses.total + 100 * TOLERANCE_MW)


def _fault(simulator: DynamicSimulator, before: State, after: State) -> Fault:
    grid = simulator.grid
    if after.swing:
        course, machines = simulator.frequency_course(after), simulator.machines
        levels = machines.law.levels
        low_hz, high_hz = machines.hz(
            _CLEAR_OF_RELAYS * np.array([levels[levels < 0].max(), levels[levels > 0].min()])
        )
        for it in course.islands:
            now_hz = it.frequency_hz[0]
            if it.lowest_hz < min(low_hz, now_hz - 0.01) or it.frequency_hz.max() > max(
                high_hz, now_hz + 0.01
            ):
                return "frequency"
        if course.acts_s < math.inf:
            return "frequency"
    retripped = (after.closable_at_s > before.closable_at_s).any()
    if retripped or _has_lost(before, after) or simulator.window_s(after) < math.inf:
        return "network"
    if after.ac:
        top_pu = np.maximum(after.ac.high_pu + _ABOVE_THE_BAND_PU, before.voltages.voltage_pu)
        if (after.ac.voltage_pu > top_pu + 1e-6).any():
            return "network"
        if _absorbing_share(simulator, after) < min(
            _KEPT_TO_ABSORB, _absorbing_share(simulator, before) - 1e-3
        ):
            return "network"
    # Cold load decays and cranking ends, so the island must have enough load for all minima.
    bound_mw = np.bincount(after.island, grid.per_bus(after.restarting.least_mw))
    lasting_mw = np.bincount(after.island, after.demand_mw * ~after.dead)
    was_mw = np.bincount(after.island, grid.per_bus(before.restarting.least_mw))
    return "minimum" if (bound_mw > np.maximum(lasting_mw, was_mw) + TOLERANCE_MW).any() else ""
