"""How an AC grid follows orders. They lead to a dispatch that covers the losses it will have.

Units that are to rise do so at their ramp rates. Those that are to fall, and load that is to come
back, take up what that and any change in the losses leave over.
"""

from functools import partial

import numpy as np

from dtess.grid.model import Floats, Grid
from dtess.simulator.ac.relays import VoltageCourse
from dtess.simulator.ac.sharing import Sharing
from dtess.simulator.courses import Table
from dtess.simulator.ramping import destination, rates_mw_per_s, restored_at_once, with_load_back
from dtess.simulator.settings import Rules
from dtess.simulator.settling import balance, ratio, with_links
from dtess.simulator.state import State

_THERE_MW = 1e-5
_MOST_ARRIVALS, _TELLING_SHARE = 8, 0.03
_SHARP_S = 0.5
BEYOND_THE_NOSE_S = 4 * _SHARP_S
"""A course that ends in collapse has surely got there after this much more ramping."""


class Ramping:
    def __init__(self, grid: Grid, rules: Rules, sharing: Sharing) -> None:
        self.grid, self.rules, self._sharing = grid, rules, sharing
        self.rate = rates_mw_per_s(grid, rules)
        self._timed_rate = np.where(np.isfinite(self.rate), self.rate, 0.0)

    def arrived(self, state: State) -> State:
        """A `Dispatching`: the orders in full effect."""
        grid, rules = self.grid, self.rules
        state = with_links(grid, rules, state)
        goal_mw, _, restoring_mw = destination(grid, rules, state, self.rate)
        there = state.but(
            output_mw=goal_mw, restoring_mw=restoring_mw, goal_mw=np.full(len(goal_mw), np.inf)
        )
        return balance(grid, rules, restored_at_once(there), np.isfinite(state.target_mw))

    def heading(self, state: State, end: State) -> State:
        """On its way to the outputs and loads of `end`."""
        return state.but(
            goal_mw=np.where(np.abs(end.output_mw - state.output_mw) > 1e-9, end.output_mw, np.inf),
            restoring_mw=np.maximum(end.load_mw - state.load_mw, 0.0),
        )

    def rising_s(self, state: State) -> Floats:
        """How long each unit needs to get to its goal."""
        gap_mw = np.where(np.isfinite(state.goal_mw), state.goal_mw - state.output_mw, 0.0)
        return ratio(gap_mw * (gap_mw > _THERE_MW), self._timed_rate)

    def moved(self, seconds: float, state: State) -> State:
        """With `seconds` given, a `Dispatching`: the ramps after so long."""
        grid, island = self.grid, state.island
        state = with_links(grid, self.rules, state)
        home, count = island[grid.unit_at], int(island.max()) + 1
        goal_mw = np.where(np.isfinite(state.goal_mw), state.goal_mw, state.output_mw)
        rise_mw = np.maximum(goal_mw - state.output_mw, 0.0)
        left_mw = np.maximum(self.rising_s(state) - seconds, 0.0) * self._timed_rate
        left_mw *= left_mw > _THERE_MW
        output_mw = state.output_mw + rise_mw - left_mw
        fall_mw = np.maximum(state.output_mw - goal_mw, 0.0)
        to_come_mw = np.bincount(home, left_mw, count)
        share = ratio(
            np.bincount(home, output_mw, count) - np.bincount(island, state.drawn_mw(grid), count),
            np.bincount(home, fall_mw, count) + np.bincount(island, state.restoring_mw, count),
        )
        if state.slack_mw.any():
            by_slack = np.bincount(island, state.slack_mw != 0, count) > 0
            share[by_slack] = 1 - ratio(to_come_mw, np.bincount(home, rise_mw, count))[by_slack]
        share = np.where(to_come_mw > 0, np.clip(share, 0.0, 1.0), 1.0)
        moved = state.but(output_mw=output_mw - share[home] * fall_mw)
        if state.restoring_mw.any():
            moved = with_load_back(moved, state.load_mw + share[island] * state.restoring_mw)
        moved = balance(grid, self.rules, moved, np.isfinite(state.target_mw))
        under_way = (to_come_mw[home] > 0) & (np.abs(goal_mw - moved.output_mw) > 1e-9)
        return moved.but(goal_mw=np.where(under_way & state.unit_on, goal_mw, np.inf))

    def after(self, state: State, seconds: float) -> State | None:
        return self._sharing.solved(state, partial(self.moved, seconds))

    def course(self, state: State) -> VoltageCourse:
        known, collapses = {0.0: state}, False
        for time_s in self._knots_s(state):
            if found := self.after(state, time_s):
                known[time_s] = found
                continue
            collapses, good_s = True, max(known)
            while time_s - good_s > _SHARP_S:
                if found := self.after(state, middle_s := (good_s + time_s) / 2):
                    known[good_s := middle_s] = found
                else:
                    time_s = middle_s
            known = known if good_s >= 2 * _SHARP_S else {0.0: state}
            break
        states = [*known.values()]
        rows = [[it.output_mw, it.slack_mw, np.abs(it.flow_mw), it.load_mw] for it in states]
        table = Table(np.array([*known]), *map(np.array, zip(*rows, strict=True)))
        voltage_pu = np.array([it.voltages.voltage_pu for it in states])
        return VoltageCourse(table if states[1:] else None, voltage_pu, collapses)

    def _knots_s(self, state: State) -> list[float]:
        """When the largest rises end, and times between those that lie far apart."""
        if not (done_s := self.rising_s(state)).any():
            return []
        rise_mw, last_s = done_s * self._timed_rate, float(done_s.max())
        largest = np.argsort(-rise_mw, kind="stable")[:_MOST_ARRIVALS]
        ends_s = done_s[largest[rise_mw[largest] > _TELLING_SHARE * rise_mw.sum()]]
        knots_s, before_s = [], 0.0
        for end_s in sorted({*ends_s.tolist(), last_s}):
            risen_mw = (np.clip(done_s, before_s, end_s) - before_s) @ self._timed_rate
            if risen_mw < _TELLING_SHARE * rise_mw.sum() and end_s < last_s:
                continue
            parts = 1 + int(2.5 * risen_mw / rise_mw.sum())
            knots_s += np.linspace(before_s, end_s, parts + 1)[1:].tolist()
            before_s = end_s
        return knots_s
