"""Orders under the first edition of the rules, so that its attempts replay as they were played.

A lowered unit ran back at once unless ordered rises were to replace it, restored load came back
at once, and governors made up for both. Nothing here may change.
"""

from collections.abc import Sequence

import numpy as np

from dtess.grid.model import Floats, Grid
from dtess.powerflow.dc import Network
from dtess.simulator.courses import Course, Table
from dtess.simulator.engine import Simulator
from dtess.simulator.orders import Order, carried_out
from dtess.simulator.ramping import gaps_mw, rates_mw_per_s, restored_at_once
from dtess.simulator.settings import Rules
from dtess.simulator.settling import balance, ratio, slack_buses
from dtess.simulator.state import State


class FirstEditionSimulator(Simulator):
    def give(self, state: State, orders: Sequence[Order]) -> State:
        for order in orders:
            state = restored_at_once(carried_out(self.grid, self.rules, state, [order]))
        if any(order.switches for order in orders):
            return self.settle(state)
        return self.solved(self._follow(state))

    def _follow(self, state: State) -> State:
        return _follow(self.grid, self.rules, state)

    def _resumed(self, state: State) -> State:
        return self._follow(state)

    def _course(self, state: State) -> Course | None:
        return _course(self.grid, self.rules, self.sparse.network(state.closed), state)


def _follow(grid: Grid, rules: Rules, state: State) -> State:
    """Make the moves toward the set points that take no time, and balance."""
    home, count = state.island[grid.unit_at], int(state.island.max()) + 1
    gap_mw, rate = gaps_mw(state), rates_mw_per_s(grid, rules)
    output_mw = np.where((gap_mw > 0) & np.isinf(rate), state.target_mw, state.output_mw)
    to_rise = np.bincount(home, np.maximum(gap_mw, 0) * (np.isfinite(rate) & (rate > 0)), count)
    to_fall = np.bincount(home, np.maximum(-gap_mw, 0), count)
    surplus = np.bincount(home, output_mw, count) - np.bincount(state.island, state.load_mw, count)
    share = np.clip(ratio(np.maximum(surplus, to_fall - to_rise), to_fall), 0.0, 1.0)
    state = state.but(output_mw=output_mw + share[home] * np.minimum(gap_mw, 0))
    return balance(grid, rules, state, held=np.isfinite(state.target_mw))


def _course(grid: Grid, rules: Rules, network: Network, state: State) -> Course | None:
    """The course of a settled state, or None if no unit is moving."""
    gap_mw, rate = gaps_mw(state), rates_mw_per_s(grid, rules)
    rising = (gap_mw > 0) & np.isfinite(rate) & (rate > 0)
    if not rising.any():
        return None
    home, units = state.island[grid.unit_at], len(grid.units)
    rate = np.where(rising, rate, 0.0)
    done_s = ratio(gap_mw, rate)
    times_s = np.unique(np.append(done_s, 0.0))
    islands = [_Island(grid, rules, state, island) for island in np.unique(home[rising])]
    for island in islands:
        rise_mw = np.minimum(times_s[:, None], done_s) @ (rate * (home == island.number))
        last = int(rise_mw.argmax()) + 1
        turns_s = np.interp(island.bounds_mw, rise_mw[:last], times_s[:last])
        # Once no other unit can give way, the ramps stall.
        done_s = np.where(home == island.number, np.minimum(done_s, turns_s[-1]), done_s)
        times_s = np.union1d(times_s, turns_s)
    times_s = times_s[times_s <= done_s.max()]
    if times_s[-1] < 1e-7:
        return None
    rises_mw = np.minimum(times_s[:, None], done_s) * rate
    change_mw = np.hstack([rises_mw, np.zeros((len(times_s), len(grid.buses)))])
    for island in islands:
        change_mw -= island.giving_way(rises_mw @ (home == island.number))
    injection_mw = change_mw[:, units:].copy()
    np.add.at(injection_mw.T, grid.unit_at, change_mw[:, :units].T)
    return Table(
        times_s,
        np.clip(state.output_mw + change_mw[:, :units], 0.0, grid.units.max_mw),
        state.slack_mw + change_mw[:, units:],
        state.flow_mw + network.shifts(injection_mw),
    )


class _Island:
    """Who gives way to rising units in one island, over its units and then its buses."""

    def __init__(self, grid: Grid, rules: Rules, state: State, number: int) -> None:
        self.number = number
        units, buses = state.island[grid.unit_at] == number, state.island == number
        slack = slack_buses(grid, rules, state) & buses
        free_mw = state.output_mw * np.isinf(state.target_mw) * units
        no_units, no_buses = np.zeros(len(units)), np.zeros(len(buses))
        # In turn: a slack bus beyond its units' limits, units ordered down, then the balancing.
        self.rooms_mw = np.array(
            [
                np.append(no_units, np.maximum(state.slack_mw, 0) * buses),
                np.append(np.maximum(-gaps_mw(state), 0) * units, no_buses),
                np.append(no_units, slack * grid.units.max_mw.sum())
                if slack.any()
                else np.append(free_mw, no_buses),
            ]
        )
        self.bounds_mw = np.cumsum(self.rooms_mw.sum(axis=1))

    def giving_way(self, rise_mw: Floats) -> Floats:
        sizes_mw = self.rooms_mw.sum(axis=1)
        taken_mw = np.clip(rise_mw[:, None] - (self.bounds_mw - sizes_mw), 0.0, sizes_mw)
        return np.asarray(taken_mw / np.where(sizes_mw > 0, sizes_mw, 1.0) @ self.rooms_mw)
