"""The arithmetic of `BlockScreen` in NumPy, for work that takes less time than loading Numba."""

import numpy as np
from scipy.sparse import csr_array

from dtess.grid.model import Flags, Floats, Grid, Ints
from dtess.powerflow.dc import Network
from dtess.screening.array_rebalancing import rebalanced
from dtess.screening.bridges import depth_first, find_bridges
from dtess.screening.outcomes import Outcomes, Watch
from dtess.screening.supply import supply_of
from dtess.simulator.settings import Rules
from dtess.simulator.state import State

_WELL_POSED = 1e-4
_UNBALANCED = 1e-12
"""As a share of the largest injection. More than this is corrected by a second solve."""
_AT_ONCE = 32
"""For more the linear algebra starts threads, which cost far more than they gain."""
_NOTHING_MW = 1e-9
_TIED = 1e-9


class ArrayLoops:
    """Of branches that are loaded alike but for rounding, the first counts as the worst.

    With `leave_ties`, an outage whose worst overload is such a tie stays undecided.
    """

    def __init__(
        self, grid: Grid, rules: Rules, base: State, network: Network, leave_ties: bool = False
    ) -> None:
        self.bridges = find_bridges(grid, base.closed, depth_first)
        self._grid, self._network, self._leave_ties = grid, network, leave_ties
        self._supply = supply_of(grid, rules, base, self.bridges)
        size, ends = len(grid.branches), np.concatenate([grid.from_at, grid.to_at])
        entries = np.repeat([1.0, -1.0], size), (ends, np.tile(np.arange(size), 2))
        self._leaving = csr_array(entries, shape=(len(grid.buses), size))

    def distribution(self, branches: Ints) -> Floats:
        each, across_mw = np.arange(len(branches)), np.zeros((len(branches), len(self._grid.buses)))
        across_mw[each, self._grid.from_at[branches]] += 1
        across_mw[each, self._grid.to_at[branches]] -= 1
        rows = self._shifts(across_mw)
        around = 1 - rows[each, branches]
        rows /= np.where(np.abs(around) > _WELL_POSED, around, np.nan)[:, None]
        rows[each, branches] = np.where(np.isnan(rows[each, branches]), np.nan, -1.0)
        return rows

    def rebalancing(self, outages: Ints) -> tuple[Floats, Floats]:
        change_mw, lost_mw = rebalanced(self._supply, self.bridges, outages)
        rows = self._shifts(change_mw)
        rows[np.isnan(lost_mw)] = np.nan
        return rows, lost_mw

    def judge_meshed(self, watch: Watch, branches: Ints, found: Outcomes) -> None:
        rows = self.distribution(branches)
        rows *= watch.flow_mw[branches, None]
        self._judge(watch, rows, found)

    def judge_rebalanced(self, watch: Watch, outages: Ints, found: Outcomes) -> None:
        rows, found["lost_mw"] = self.rebalancing(outages)
        self._judge(watch, rows, found)

    def judge_pairs(
        self,
        watch: Watch,
        firsts: tuple[Ints, Floats],
        seconds: tuple[Ints, Floats],
        are_bridges: bool,
        wanted: Flags,
        found: Outcomes,
    ) -> None:
        flow_mw, (i, j) = watch.flow_mw, wanted.nonzero()
        one, other = firsts[0][i], seconds[0][j]
        to_one, to_other = seconds[1][j, one], firsts[1][i, other]
        other_mw = np.ones(len(i))
        if not are_bridges:
            around = 1 - to_one * to_other
            around[~(np.abs(around) > _WELL_POSED)] = np.nan
            other_mw = (flow_mw[other] + to_other * flow_mw[one]) / around
        one_mw = flow_mw[one] + to_one * other_mw
        self._judge(
            watch, one_mw[:, None] * firsts[1][i] + other_mw[:, None] * seconds[1][j], found
        )

    def _shifts(self, change_mw: Floats) -> Floats:
        """Very small reactances magnify rounding, which a second solve removes."""
        if not len(change_mw):
            return np.zeros((0, len(self._grid.branches)))
        rows = self._solved(change_mw)
        left_mw = change_mw - (self._leaving @ rows.T).T
        largest_mw = np.maximum(np.abs(change_mw).max(axis=1), 1.0)
        if (rough := np.abs(left_mw).max(axis=1) > _UNBALANCED * largest_mw).any():
            rows[rough] += self._solved(left_mw[rough])
        return rows

    def _solved(self, change_mw: Floats) -> Floats:
        firsts = range(0, len(change_mw), _AT_ONCE)
        return np.concatenate([self._network.shifts(change_mw[k : k + _AT_ONCE]) for k in firsts])

    def _judge(self, watch: Watch, change_mw: Floats, found: Outcomes) -> None:
        """This overwrites `change_mw`."""
        flow_mw = np.abs(np.add(change_mw, watch.flow_mw, out=change_mw), out=change_mw)
        flow_mw[flow_mw < _NOTHING_MW] = 0.0
        loading = flow_mw * watch.per_mw
        rows = watch.standing
        flow_mw[:, rows] *= flow_mw[:, rows] * watch.standing_per_mw > 1
        loading[:, rows] = flow_mw[:, rows] / watch.rating_mw[rows]
        highest = loading >= (1 - _TIED) * loading.max(axis=1)[:, None]
        found["worst"], found["overloaded"] = highest.argmax(axis=1), (loading > 1).sum(axis=1)
        found["loading"] = flow_mw[np.arange(len(found)), found["worst"]]
        if self._leave_ties:
            found["loading"][(found["overloaded"] > 0) & (highest.sum(axis=1) > 1)] = np.nan
