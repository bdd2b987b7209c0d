"""Bringing load back: at once or on the ramps, and warm or cold.

A bus's `load_mw` is what it really takes, with the extra of cold load. Losses count without that.
"""

import math
from dataclasses import replace

import numpy as np

from dtess.grid.model import Floats, Grid
from dtess.simulator.order import Order, require, within
from dtess.simulator.protection import SIMULTANEOUS_S
from dtess.simulator.restart.units import reserve_mw
from dtess.simulator.settings import Rules
from dtess.simulator.settling import ratio
from dtess.simulator.state import TOLERANCE_MW, State, with_value

_DECAY_EVERY_S = 60.0
_WARM = 0.005


def usual_mw(state: State, mw: Floats) -> Floats:
    """Load at each bus, less the extra that is cold."""
    return mw / (1 + state.restart.cold) if state.restart else mw


def off_mw(state: State) -> Floats:
    """Each bus's usual load that is not being served."""
    return np.maximum(state.demand_mw - usual_mw(state, state.load_mw), 0.0)


def critical_off_mw(state: State) -> float:
    return float(off_mw(state) @ state.restarting.critical)


def missing_mw(state: State) -> Floats:
    """At each bus, what can still be ordered back."""
    withheld_mw = state.swing.withheld_mw if state.swing else 0.0
    returning_mw = state.restoring_mw / (1 + state.restart.returning_cold if state.restart else 1)
    promised_mw = usual_mw(state, state.load_mw + withheld_mw) + returning_mw
    return np.maximum(state.demand_mw - promised_mw, 0.0)


def cold_factor(rules: Rules, state: State) -> Floats:
    """At each bus, what a MW that is restored now would take."""
    if state.restart is None:
        return np.ones(len(state.dead))
    return np.where(state.restart.off_s > rules.restart.cold_after, rules.restart.cold_factor, 1.0)


def at_once_mw(state: State) -> Floats:
    """With frequency, what relays or a blackout took returns at once, before what orders shed."""
    if state.swing is None:
        return np.zeros(len(state.dead))
    return np.maximum(missing_mw(state) - state.swing.ordered_off_mw, 0.0)


def with_load_ordered_back(grid: Grid, rules: Rules, state: State, order: Order) -> State:
    """Not yet settled."""
    require(order.target in grid.bus_at, f"there is no bus {order.target}")
    row = grid.bus_at[order.target]
    require(not state.dead[row], "the bus is dead; close a branch to it first")
    mw, factor = within(order, missing_mw(state)[row]), cold_factor(rules, state)[row]
    sudden_mw = min(mw, at_once_mw(state)[row])
    if (ramped_mw := (mw - sudden_mw) * factor) > TOLERANCE_MW:
        spare_mw = max(reserve_mw(grid, state)[row] - sudden_mw * factor, 0.0)
        cold = f", and cold this load takes {ramped_mw:,.1f} MW" * bool(factor > 1)
        require(
            ramped_mw <= spare_mw + TOLERANCE_MW,
            f"its island has {spare_mw:,.1f} MW of reserve{cold}",
        )
    if restart := state.restart:
        here = np.arange(len(state.dead)) == row
        state = state.with_restart(
            cold=_mixed(state.load_mw, restart.cold, sudden_mw * factor * here, factor - 1),
            returning_cold=_mixed(
                state.restoring_mw, restart.returning_cold, ramped_mw * here, factor - 1
            ),
            cooling_s=restart.cooling_s if restart.has_cold else np.array([_DECAY_EVERY_S]),
        )
    if state.swing:
        off_mw = max(state.swing.ordered_off_mw[row] - (mw - sudden_mw), 0.0)
        state = state.with_swing(ordered_off_mw=with_value(state.swing.ordered_off_mw, row, off_mw))
    if state.ac:
        state = state.with_ac(relay_steps=with_value(state.ac.relay_steps, row, 0))
    return state.but(
        load_mw=with_value(state.load_mw, row, state.load_mw[row] + sudden_mw * factor),
        restoring_mw=with_value(state.restoring_mw, row, state.restoring_mw[row] + ramped_mw),
        losses=state.losses.less(sudden_mw, ordered_first=False),
    )


def _mixed(mw: Floats, cold: Floats, more_mw: Floats, more_cold: Floats | float) -> Floats:
    """The cold share of two loads together."""
    warm_mw = mw / (1 + cold) + more_mw / (1 + more_cold)
    mixed = np.maximum(ratio(mw + more_mw, warm_mw) - 1, 0.0)
    return np.where(more_mw > 0, mixed * (mixed > 1e-12), cold)


def aged(state: State, seconds: float) -> State:
    restart = state.restarting
    return state.with_restart(
        cranking_s=restart.cranking_s - seconds,
        off_s=(restart.off_s + seconds) * (missing_mw(state) > TOLERANCE_MW),
        cooling_s=(restart.cooling_s - seconds) * restart.has_cold,
    )


def decayed(rules: Rules, state: State) -> State:
    """If it is time: with cold load a minute's decay lower, not yet settled."""
    restart = state.restarting
    if not restart.has_cold or restart.cooling_s[0] > SIMULTANEOUS_S:
        return state
    cold = restart.cold * math.exp(-_DECAY_EVERY_S / rules.restart.cold_time)
    cold *= cold > _WARM
    share = (1 + cold) / (1 + restart.cold)
    if state.swing:
        state = state.with_swing(withheld_mw=state.swing.withheld_mw * share)
    state = state.with_restart(cold=cold, cooling_s=np.array([_DECAY_EVERY_S]))
    return state.but(load_mw=state.load_mw * share)


def recounted(before: State, after: State) -> State:
    """With what has come back in a step mixed in, and its losses in usual MW."""
    if not (restart := after.restarting).has_cold:
        return after
    back_mw = np.minimum(before.restoring_mw - after.restoring_mw, after.load_mw - before.load_mw)
    back_mw = np.maximum(back_mw, 0.0)
    cold = _mixed(after.load_mw - back_mw, restart.cold, back_mw, restart.returning_cold)
    after = after.with_restart(
        cold=cold * (after.load_mw > 0),
        returning_cold=restart.returning_cold * (after.restoring_mw > 0),
    )
    lost_mw = float(np.maximum(after.demand_mw - usual_mw(after, after.load_mw), 0.0).sum())
    then, now = vars(before.losses), vars(after.losses)
    grown = {cause: max(now[cause] - then[cause], 0.0) for cause in now}
    shrunk = {cause: max(then[cause] - now[cause], 0.0) for cause in now}
    over_mw = after.losses.total - lost_mw
    weights = grown if over_mw > 0 else shrunk
    if sum(weights.values()) < abs(over_mw):
        weights = now if after.losses.total else {"dead_islands": 1.0}
    share = over_mw / (sum(weights.values()) or 1.0)
    causes = {cause: max(now[cause] - share * it, 0.0) for cause, it in weights.items()}
    return after.but(losses=replace(after.losses, **causes))
