"""Screening outages in blocks, through one factor of the base network. This imports Numba."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from functools import partial

import numpy as np

from dtess.grid.model import Floats, Grid, Ints
from dtess.powerflow.compiled import Factor
from dtess.screening import kernels
from dtess.screening.bridges import find_bridges
from dtess.screening.outcomes import OUTCOME, Outcomes
from dtess.screening.rebalancing import supply_of
from dtess.simulator.settings import Rules
from dtess.simulator.state import TOLERANCE_MW, State

_TASK = 4 * kernels.LANES
_PANEL = 8 * kernels.LANES


class BlockScreen:
    """Branches and units are given as rows of their tables; positions count in those lists.

    An outage that these loops cannot do accurately comes back undecided. Most of those are pairs
    that split the grid only together.
    """

    def __init__(
        self,
        grid: Grid,
        rules: Rules,
        base: State,
        factor: Factor,
        threads: Executor,
        limit_mw: Floats,
    ) -> None:
        self._factor, self._threads, self._rating_mw = factor, threads, base.continuous_mw
        self.in_elements = list(grid.elements)
        """The numbers of the branches that do not trip alone, and so are not for these loops."""
        self._bridges = find_bridges(grid, base.closed)
        self._is_bridge = self._bridges.start < self._bridges.stop
        self._supply = supply_of(grid, rules, base, self._bridges)
        self._watch = kernels.Watch(base.flow_mw.copy(), 1 / (limit_mw + TOLERANCE_MW))

    def compile(self) -> None:
        """Call every loop with no outages, so that none is compiled later."""
        none = np.zeros(0, np.int64)
        self._meshed(none, none)
        self._rebalanced(_outages(none), none)
        self._tile(none, self._distribution(none), none, False, lambda a, b: a, none)

    def branches(self, branches: Ints) -> Iterator[Outcomes]:
        meshed, bridges = self._sorted_out(branches)
        yield from self._each(lambda at: self._meshed(branches[at], at), meshed)
        yield from self._each(lambda at: self._rebalanced(_outages(branches[at]), at), bridges)

    def units(self, units: Ints) -> Iterator[Outcomes]:
        return self._each(
            lambda at: self._rebalanced(_outages(unit=units[at]), at),
            np.arange(len(units)),
        )

    def pairs(self, branches: Ints, position: Callable[[Ints, Ints], Ints]) -> Iterator[Outcomes]:
        """All pairs. `position` numbers a pair from its branches' positions, the lower first.

        Only a panel of rows is kept at a time. The rows that it is paired with are computed
        again for each panel, which costs little beside the pairs.
        """
        meshed, bridges = self._sorted_out(branches)
        for start in range(0, len(meshed), _PANEL):
            panel = meshed[start : start + _PANEL]
            rows = self._distribution(branches[panel])
            for others, are_bridges in ((meshed[start:], False), (bridges, True)):
                tile = partial(self._tile, panel, rows, branches, are_bridges, position)
                yield from self._each(tile, others, kernels.LANES)

        def with_later_bridges(k: int) -> Outcomes:
            later = bridges[k + 1 :]
            outages = _outages(branches[later], branches[bridges[k]])
            return self._rebalanced(outages, position(bridges[k], later))

        yield from self._threads.map(with_later_bridges, range(len(bridges) - 1))

    def flows(self, branches: Ints) -> Floats:
        """The flows after each of a few branch outages, as the screening sees them."""
        meshed, bridges = self._sorted_out(branches)
        change_mw = np.empty((len(branches), len(self._rating_mw)))
        passed_mw = self._watch.flow_mw[branches[meshed], None]
        change_mw[meshed] = passed_mw * self._distribution(branches[meshed])
        change_mw[bridges] = self._rebalancing(_outages(branches[bridges]))[0]
        return self._watch.flow_mw + change_mw

    def _sorted_out(self, branches: Ints) -> tuple[Ints, Ints]:
        """The positions of the branches that are no bridges, and of those that are."""
        return np.flatnonzero(~self._is_bridge[branches]), np.flatnonzero(self._is_bridge[branches])

    def _each(
        self, screen: Callable[[Ints], Outcomes], positions: Ints, size: int = _TASK
    ) -> Iterator[Outcomes]:
        blocks = (positions[start : start + size] for start in range(0, len(positions), size))
        return self._threads.map(screen, blocks)

    def _distribution(self, branches: Ints) -> Floats:
        rows = np.empty((len(branches), len(self._rating_mw)))
        kernels.distribution_rows(self._factor, branches, rows)
        return rows

    def _rebalancing(self, outages: Ints) -> tuple[Floats, Floats]:
        rows, lost_mw = np.empty((len(outages), len(self._rating_mw))), np.empty(len(outages))
        kernels.rebalancing_rows(self._factor, self._supply, self._bridges, outages, rows, lost_mw)
        return rows, lost_mw

    def _meshed(self, branches: Ints, positions: Ints) -> Outcomes:
        found = np.zeros(len(branches), OUTCOME)
        for lanes in _in_lanes(len(found)):
            passed_mw = self._watch.flow_mw[branches[lanes]]
            rows = self._distribution(branches[lanes])
            kernels.judge_singles(self._watch, rows, passed_mw, found[lanes])
        return self._completed(found, positions)

    def _rebalanced(self, outages: Ints, positions: Ints) -> Outcomes:
        found = np.zeros(len(outages), OUTCOME)
        for lanes in _in_lanes(len(found)):
            rows, found["lost_mw"][lanes] = self._rebalancing(outages[lanes])
            kernels.judge_singles(self._watch, rows, np.ones(len(rows)), found[lanes])
        found["splits"] = outages[:, 0] >= 0
        return self._completed(found, positions)

    def _tile(
        self,
        panel: Ints,
        panel_rows: Floats,
        branches: Ints,
        are_bridges: bool,
        position: Callable[[Ints, Ints], Ints],
        others: Ints,
    ) -> Outcomes:
        firsts, seconds = branches[panel], branches[others]
        if are_bridges:
            rows, lost_mw = self._rebalancing(_outages(seconds))
        else:
            rows, lost_mw = self._distribution(seconds), np.zeros(len(others))
        wanted = (panel[:, None] < others) | are_bridges
        i, j = wanted.nonzero()
        found = np.zeros(len(i), OUTCOME)
        kernels.judge_pairs(
            self._watch, firsts, panel_rows, seconds, rows, are_bridges, wanted, found
        )
        found["splits"], found["lost_mw"] = are_bridges, lost_mw[j]
        one, other = panel[i], others[j]
        return self._completed(found, position(np.minimum(one, other), np.maximum(one, other)))

    def _completed(self, found: Outcomes, positions: Ints) -> Outcomes:
        """The kernels leave the worst branch's flow in place of its loading."""
        found["position"] = positions
        found["loading"] /= self._rating_mw[found["worst"]]
        return found


def _in_lanes(count: int) -> list[slice]:
    """Slices so short that their rows stay in the processor's cache; at least one."""
    return [slice(k, k + kernels.LANES) for k in range(0, max(count, 1), kernels.LANES)]


def _outages(one: Ints | int = -1, other: Ints | int = -1, unit: Ints | int = -1) -> Ints:
    return np.stack(np.broadcast_arrays(one, other, unit), axis=1)
