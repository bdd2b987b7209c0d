"""The arithmetic of `BlockScreen` for large grids. This imports Numba."""

import numpy as np

from dtess.grid.model import Flags, Floats, Grid, Ints
from dtess.powerflow.factor import Factor
from dtess.screening import kernels
from dtess.screening.bridges import find_bridges
from dtess.screening.island_sums import totals_of
from dtess.screening.outcomes import Outcomes, Watch
from dtess.screening.supply import supply_of
from dtess.simulator.settings import Rules
from dtess.simulator.state import State


class CompiledLoops:
    def __init__(self, grid: Grid, rules: Rules, base: State, factor: Factor) -> None:
        self.bridges = find_bridges(grid, base.closed, kernels.depth_first_compiled)
        supply = supply_of(grid, rules, base, self.bridges)
        self._factor, self._base = factor, (supply, self.bridges, totals_of(supply, self.bridges))

    def distribution(self, branches: Ints) -> Floats:
        rows = np.empty((len(branches), len(self.bridges.start)))
        kernels.distribution_rows(self._factor, branches, rows)
        return rows

    def rebalancing(self, outages: Ints) -> tuple[Floats, Floats]:
        rows, lost_mw = np.empty((len(outages), len(self.bridges.start))), np.empty(len(outages))
        kernels.rebalancing_rows(self._factor, self._base, outages, rows, lost_mw)
        return rows, lost_mw

    def judge_meshed(self, watch: Watch, branches: Ints, found: Outcomes) -> None:
        kernels.judge_meshed(self._factor, watch, branches, found)

    def judge_rebalanced(self, watch: Watch, outages: Ints, found: Outcomes) -> None:
        kernels.judge_rebalanced(self._factor, self._base, watch, outages, found)

    def judge_pairs(
        self,
        watch: Watch,
        firsts: tuple[Ints, Floats],
        seconds: tuple[Ints, Floats],
        are_bridges: bool,
        wanted: Flags,
        found: Outcomes,
    ) -> None:
        kernels.judge_pairs(watch, *firsts, *seconds, are_bridges, wanted, found)
