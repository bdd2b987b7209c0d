"""Screening outages in blocks, through one factor of the base network."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from functools import partial
from typing import Protocol

import numpy as np

from dtess.grid.model import Flags, Floats, Grid, Ints
from dtess.screening.bridges import Bridges
from dtess.screening.outcomes import OUTCOME, Outcomes, Watch
from dtess.simulator.state import TOLERANCE_MW, State

_TASK = 256
_PANEL = 256
_TILE = 32


class Loops(Protocol):
    """The arithmetic, compiled or in NumPy. `kernels.py` says what each part does.

    Judging leaves the worst branch's flow in place of its loading.
    """

    bridges: Bridges

    def distribution(self, branches: Ints) -> Floats: ...

    def rebalancing(self, outages: Ints) -> tuple[Floats, Floats]: ...

    def judge_meshed(self, watch: Watch, branches: Ints, found: Outcomes) -> None: ...

    def judge_rebalanced(self, watch: Watch, outages: Ints, found: Outcomes) -> None: ...

    def judge_pairs(
        self,
        watch: Watch,
        firsts: tuple[Ints, Floats],
        seconds: tuple[Ints, Floats],
        are_bridges: bool,
        wanted: Flags,
        found: Outcomes,
    ) -> None: ...


class BlockScreen:
    """Branches and units are given as rows of their tables; positions count in those lists.

    An outage that these loops cannot do accurately comes back undecided. Most of those are pairs
    that split the grid only together.
    """

    def __init__(
        self, grid: Grid, base: State, loops: Loops, threads: Executor | None, limit_mw: Floats
    ) -> None:
        self._loops, self._rating_mw = loops, base.continuous_mw
        self._map: Callable[..., Iterator[Outcomes]] = threads.map if threads else map
        self.in_elements = list(grid.elements)
        """The numbers of the branches that do not trip alone, and so are not for these loops."""
        self._is_bridge = loops.bridges.start < loops.bridges.stop
        per_mw, none = 1 / (limit_mw + TOLERANCE_MW), np.zeros(0, np.int64)
        self._watch = Watch(
            base.flow_mw.copy(), per_mw, base.continuous_mw.copy(), none, per_mw[:0]
        )
        self._standing = np.flatnonzero(base.above_rating)

    def go_by_rating(self) -> None:
        """From now on as `one_by_one` with `by_rating`."""
        rows, per_mw = self._standing, self._watch.per_mw
        self._watch = self._watch._replace(standing=rows, standing_per_mw=per_mw[rows])
        per_mw[rows] = 0.0

    def compile(self, pairs: bool) -> None:
        """Call the loops with no outages, so that none is compiled later."""
        none = np.zeros(0, np.int64)
        self._meshed(none, none)
        self._rebalanced(_outages(none), none)
        for are_bridges in (False, True) * pairs:
            self._tile(
                none, self._loops.distribution(none), none, are_bridges, lambda a, b: a, none
            )

    def branches(self, branches: Ints) -> Iterator[Outcomes]:
        meshed, bridges = self._sorted_out(branches)
        # Both kinds are handed out before either is waited for, the slower first.
        slow = self._each(lambda at: self._rebalanced(_outages(branches[at]), at), bridges)
        yield from self._each(lambda at: self._meshed(branches[at], at), meshed, 2 * _TASK)
        yield from slow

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
            rows = self._loops.distribution(branches[panel])
            for others, are_bridges in ((meshed[start:], False), (bridges, True)):
                tile = partial(self._tile, panel, rows, branches, are_bridges, position)
                yield from self._each(tile, others, _TILE)

        def with_later_bridges(k: int) -> Outcomes:
            later = bridges[k + 1 :]
            outages = _outages(branches[later], branches[bridges[k]])
            return self._rebalanced(outages, position(bridges[k], later))

        yield from self._map(with_later_bridges, range(len(bridges) - 1))

    def flows(self, branches: Ints) -> Floats:
        """The flows after each of a few branch outages, as the screening sees them."""
        meshed, bridges = self._sorted_out(branches)
        change_mw = np.empty((len(branches), len(self._rating_mw)))
        passed_mw = self._watch.flow_mw[branches[meshed], None]
        change_mw[meshed] = passed_mw * self._loops.distribution(branches[meshed])
        change_mw[bridges] = self._loops.rebalancing(_outages(branches[bridges]))[0]
        return self._watch.flow_mw + change_mw

    def _sorted_out(self, branches: Ints) -> tuple[Ints, Ints]:
        """The positions of the branches that are no bridges, and of those that are."""
        return np.flatnonzero(~self._is_bridge[branches]), np.flatnonzero(self._is_bridge[branches])

    def _each(
        self, screen: Callable[[Ints], Outcomes], positions: Ints, size: int = _TASK
    ) -> Iterator[Outcomes]:
        blocks = (positions[start : start + size] for start in range(0, len(positions), size))
        return self._map(screen, blocks)

    def _meshed(self, branches: Ints, positions: Ints) -> Outcomes:
        found = np.zeros(len(branches), OUTCOME)
        self._loops.judge_meshed(self._watch, branches, found)
        return self._completed(found, positions)

    def _rebalanced(self, outages: Ints, positions: Ints) -> Outcomes:
        found = np.zeros(len(outages), OUTCOME)
        self._loops.judge_rebalanced(self._watch, outages, found)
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
            rows, lost_mw = self._loops.rebalancing(_outages(seconds))
        else:
            rows, lost_mw = self._loops.distribution(seconds), np.zeros(len(others))
        wanted = (panel[:, None] < others) | are_bridges
        i, j = wanted.nonzero()
        found = np.zeros(len(i), OUTCOME)
        self._loops.judge_pairs(
            self._watch, (firsts, panel_rows), (seconds, rows), are_bridges, wanted, found
        )
        found["splits"], found["lost_mw"] = are_bridges, lost_mw[j]
        one, other = panel[i], others[j]
        return self._completed(found, position(np.minimum(one, other), np.maximum(one, other)))

    def _completed(self, found: Outcomes, positions: Ints) -> Outcomes:
        found["position"] = positions
        found["loading"] /= self._rating_mw[found["worst"]]
        return found


def _outages(one: Ints | int = -1, other: Ints | int = -1, unit: Ints | int = -1) -> Ints:
    return np.stack(np.broadcast_arrays(one, other, unit), axis=1)
