"""What the ramps that are under way will do. Between units' arrivals, all is linear."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import chain

import numpy as np

from dtess.grid.model import Floats, Grid, Ints
from dtess.inputs.caching import cached_property
from dtess.powerflow.dc import Network
from dtess.simulator.ramping import rates_mw_per_s, short_of
from dtess.simulator.settings import Rules
from dtess.simulator.settling import ratio
from dtess.simulator.state import TOLERANCE_MW, State

MOST_TABULATED = 100_000
"""Times by branches."""
_KNOTS, _BRANCHES_AT_ONCE = 20, 8
_MOST_MW_PER_MW = 4.0
"""What a transfer can add to a branch. It is 1 unless reactances are negative."""

Moment = tuple[Floats, Floats, Floats, Floats | None]
"""The outputs, the slack, the flows, and the loads if any are coming back."""


class Course(ABC):
    times_s: Floats

    @abstractmethod
    def after(self, seconds: float) -> Moment:
        """After the last time nothing changes."""

    @abstractmethod
    def flows_mw(self, branches: Ints) -> Floats:
        """A row for each time, and a column for each of these branches."""

    @abstractmethod
    def overloads(self, rating_mw: Floats) -> tuple[Ints, Floats]:
        """The branches that are above their rating at any time, and their `flows_mw`."""

    @property
    @abstractmethod
    def final_mw(self) -> Floats: ...

    def at(self, times_s: Floats | float, *arrays: Floats) -> list[Floats]:
        """Of arrays with a row for each time, the rows at other times."""
        position = np.interp(times_s, self.times_s, np.arange(len(self.times_s), dtype=float))
        if isinstance(position, float):
            row = min(int(position), len(self.times_s) - 2)
            return [it[row] + (position - row) * (it[row + 1] - it[row]) for it in arrays]
        before = np.minimum(position.astype(int), len(self.times_s) - 2)
        share, starts = (position - before)[:, None], [rows.take(before, 0) for rows in arrays]
        ends = [rows.take(before + 1, 0) for rows in arrays]
        return [start + share * (end - start) for start, end in zip(starts, ends, strict=True)]


@dataclass(frozen=True, eq=False)
class Table(Course):
    """Each array has a row for each time."""

    times_s: Floats
    output_mw: Floats
    slack_mw: Floats
    flow_mw: Floats
    load_mw: Floats | None = None

    def after(self, seconds: float) -> Moment:
        output_mw, slack_mw, flow_mw = self.at(seconds, self.output_mw, self.slack_mw, self.flow_mw)
        load_mw = None if self.load_mw is None else self.at(seconds, self.load_mw)[0]
        return output_mw, slack_mw, flow_mw, load_mw

    def flows_mw(self, branches: Ints) -> Floats:
        return self.flow_mw[:, branches]

    def overloads(self, rating_mw: Floats) -> tuple[Ints, Floats]:
        rows = np.flatnonzero((np.abs(self.flow_mw) > rating_mw + TOLERANCE_MW).any(axis=0))
        return rows, self.flow_mw[:, rows]

    @property
    def final_mw(self) -> Floats:
        return np.asarray(self.flow_mw[-1])


@dataclass(frozen=True, eq=False)
class Ramps(Course):
    """Computes only what is asked for, since a table for thousands of units takes gigabytes."""

    grid: Grid
    network: Network
    state: State
    times_s: Floats
    gap_mw: Floats
    rate: Floats
    """0 for a unit that is not rising."""
    done_s: Floats

    def table(self, times_s: Floats) -> Table:
        """The last time must be the course's."""
        grid, state, island = self.grid, self.state, self.state.island
        home, count = island[grid.unit_at], int(island.max()) + 1
        change_mw = np.minimum(times_s[:, None], self.done_s) * self.rate
        risen_mw = _sums(change_mw, home, count)
        progress = risen_mw / np.where(risen_mw[-1] > 0, risen_mw[-1], 1.0)
        change_mw += progress[:, home] * np.minimum(self.gap_mw, 0.0)
        injection_mw = _sums(change_mw, grid.unit_at, len(island))
        load_mw, slack_mw = None, np.zeros(injection_mw.shape)
        if state.restoring_mw.any():
            back_mw = progress[:, island] * state.restoring_mw
            load_mw, injection_mw = state.load_mw + back_mw, injection_mw - back_mw
        if state.slack_mw.any():
            slack_mw = -_sums(injection_mw, island, count)[:, island] * (state.slack_mw != 0)
        return Table(
            times_s,
            np.minimum(np.maximum(state.output_mw + change_mw, grid.floor_mw), grid.units.max_mw),
            state.slack_mw + slack_mw,
            state.flow_mw + self.network.shifts(injection_mw + slack_mw),
            load_mw,
        )

    def after(self, seconds: float) -> Moment:
        it = self.table(np.array([min(seconds, self.times_s[-1]), self.times_s[-1]]))
        load_mw = None if it.load_mw is None else it.load_mw[0]
        return it.output_mw[0], it.slack_mw[0], it.flow_mw[0], load_mw

    def flows_mw(self, branches: Ints) -> Floats:
        grid, state, flows_mw = self.grid, self.state, []
        some = (
            branches[k : k + _BRANCHES_AT_ONCE] for k in range(0, len(branches), _BRANCHES_AT_ONCE)
        )
        effects = chain.from_iterable(map(self.network.sensitivities, some))
        for branch, effect in zip(branches, effects, strict=True):
            here = state.island == state.island[grid.from_at[branch]]
            effect = (effect - effect[here & (state.slack_mw != 0)].sum()) * here
            at_units, risen_mw = effect[grid.unit_at], self._risen_mw(here[grid.unit_at])
            giving_way_mw = at_units @ np.minimum(self.gap_mw, 0.0) - effect @ state.restoring_mw
            change_mw = self._risen_mw(at_units) + giving_way_mw * risen_mw / (risen_mw[-1] or 1.0)
            flows_mw.append(state.flow_mw[branch] + change_mw)
        return np.array(flows_mw).reshape(len(branches), len(self.times_s)).T

    def overloads(self, rating_mw: Floats) -> tuple[Ints, Floats]:
        most_mw = self._knots[0]
        near = np.flatnonzero((most_mw > rating_mw + TOLERANCE_MW / 2) & self.state.closed)
        flows_mw = self.flows_mw(near)
        above = (np.abs(flows_mw) > rating_mw[near] + TOLERANCE_MW).any(axis=0)
        return near[above], flows_mw[:, above]

    @property
    def final_mw(self) -> Floats:
        return self._knots[1]

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        """A bound on each flow's size, and the final flows, from the flows at a few knots.

        Between those, flows stray from straight lines only as far as the sum of the rises does.
        """
        times_s, risen_mw = self.times_s, self._risen_mw(np.ones(len(self.rate)))
        places = [0, len(times_s) - 1]
        while True:
            straying_mw = risen_mw - np.interp(times_s, times_s[places], risen_mw[places])
            if len(places) == _KNOTS or straying_mw.max() < TOLERANCE_MW:
                flows_mw = self.table(times_s[places]).flow_mw
                most_mw = np.abs(flows_mw).max(axis=0) + _MOST_MW_PER_MW * straying_mw.max()
                return most_mw, flows_mw[-1].copy()
            places = sorted([*places, int(straying_mw.argmax())])

    @cached_property
    def _arrivals(self) -> Ints:
        return self.times_s.searchsorted(self.done_s)

    def _risen_mw(self, weight: Floats) -> Floats:
        """At each time, the weighted sum of what the units have risen."""
        ending = np.bincount(self._arrivals, weight * self.rate, len(self.times_s))
        rates = ending[::-1].cumsum()[::-1]
        return np.asarray((rates * np.diff(self.times_s, prepend=0.0)).cumsum())


def course(grid: Grid, rules: Rules, network: Network, state: State) -> Course | None:
    """The course of a state that `follow` has been through, or None if no unit is moving."""
    gap_mw, rate = short_of(state.goal_mw, state.output_mw), rates_mw_per_s(grid, rules)
    rate = np.where((gap_mw > 0) & np.isfinite(rate), rate, 0.0)
    done_s = ratio(gap_mw, rate)
    if done_s.max(initial=0.0) < 1e-7:
        return None
    times_s = np.array(sorted({0.0, *done_s.tolist()}))
    ramps = Ramps(grid, network, state, times_s, gap_mw, rate, done_s)
    return ramps.table(times_s) if len(times_s) * len(state.closed) <= MOST_TABULATED else ramps


def _sums(rows: Floats, group: Ints, count: int) -> Floats:
    """Each row's sums over the groups of its columns."""
    places = np.arange(len(rows))[:, None] * count + group
    sums = np.bincount(places.ravel(), rows.ravel(), len(rows) * count)
    return np.asarray(sums, float).reshape(-1, count)
