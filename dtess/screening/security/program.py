"""The linear program of the secure dispatch, which takes its limits as they are found broken.

variables    each unit's move up and down, and each limit's excess
objective    the MW moved, plus each excess at the price of its outage
constraints  each island balances; slope * move - excess <= room, for each cut of a limit
"""

from dataclasses import dataclass, field
from typing import Any

import highspy
import numpy as np

from dtess.grid.model import Floats, Ints
from dtess.powerflow.dc import SolverError
from dtess.simulator.emergency_dispatch.linear_program import entries

_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-8,
    "small_matrix_value": 1e-12,
}
_REMEDIES: tuple[dict[str, object], ...] = (
    {},
    {"simplex_scale_strategy": 2},
    {"simplex_strategy": 4},
    {"dual_feasibility_tolerance": 1e-6},
)
_PREFERENCE = 1e-4
"""Later units cost up to so much more, so that equal plans do not tie."""


@dataclass(eq=False)
class Limit:
    """Of one branch in one direction after one outage. Only a curved one has several cuts."""

    column: int
    cuts: list["Cut"] = field(default_factory=list)

    def excess_mw(self, move_mw: Floats) -> float:
        return max(float(cut.slope @ move_mw) - cut.room_mw for cut in self.cuts)


@dataclass(eq=False)
class Cut:
    slope: Floats
    room_mw: float
    limit: Limit


class Program:
    def __init__(self, up_mw: Floats, down_mw: Floats, island: Ints, feasible_mw: Floats) -> None:
        """`feasible_mw` is a move that balances every island."""
        self._highs: Any = highspy.Highs()
        self._set(_OPTIONS)
        self._size, upper = len(up_mw), np.concatenate([up_mw, down_mw])
        free = np.flatnonzero(upper > 0)
        self._unit, self._sign = free % self._size, np.where(free < self._size, 1.0, -1.0)
        self._upper, self._columns = upper[free], len(free)
        self._add_columns(1 + _PREFERENCE * np.sqrt(self._unit / self._size), self._upper)
        members = 1.0 * (island == np.unique(island[self._unit])[:, None])
        total_mw = members @ feasible_mw
        self._highs.addRows(len(members), total_mw, total_mw, *entries(self._of_columns(members)))
        self._balances = len(members)
        self._rows: list[Cut] = []
        self._new: list[Cut] = []
        self._dropped: set[Cut] = set()

    def limit(self, price: float | None) -> Limit:
        """Without a price it must hold."""
        self._add_columns(np.array([price or 0.0]), np.array([0.0 if price is None else np.inf]))
        self._columns += 1
        return Limit(self._columns - 1)

    def cut(self, limit: Limit, slope: Floats, room_mw: float, alone: bool) -> None:
        """`alone`, it takes the place of the limit's earlier cuts."""
        if alone:
            self._dropped.update(limit.cuts)
            limit.cuts.clear()
        limit.cuts.append(Cut(slope, room_mw, limit))
        self._new.append(limit.cuts[-1])

    def set_price(self, limits: list[Limit], price: float) -> None:
        columns = np.array([limit.column for limit in limits], np.int32)
        self._highs.changeColsCost(len(columns), columns, np.full(len(columns), price))

    def solve(self) -> Floats:
        """Each unit's move."""
        self._add_rows()
        dropped = [k for k, cut in enumerate(self._rows, self._balances) if cut in self._dropped]
        for row in dropped:
            self._highs.changeRowBounds(row, -np.inf, np.inf)
        self._run()
        values = np.array(self._highs.getSolution().col_value[: len(self._upper)])
        if dropped:
            # Only now, when they no longer bind, can they go without spoiling the warm start.
            self._highs.deleteRows(len(dropped), np.array(dropped, np.int32))
            self._rows = [cut for cut in self._rows if cut not in self._dropped]
            self._dropped.clear()
        move_mw = self._sign * values.clip(0, self._upper)
        return np.bincount(self._unit, move_mw, self._size).astype(float)

    def _run(self) -> None:
        highs = self._highs
        for remedy in (*_REMEDIES, {}):
            highs.run()
            if (status := highs.getModelStatus()) == highspy.HighsModelStatus.kOptimal:
                return
            highs.clearSolver()
            self._set(remedy)
        raise SolverError(f"the n-1 dispatch was not solved: {highs.modelStatusToString(status)}")

    def _add_rows(self) -> None:
        if not (new := self._new):
            return
        count, starts, columns, values = entries(self._of_columns(np.array([c.slope for c in new])))
        ends = np.append(starts[1:], count)
        self._highs.addRows(
            len(new),
            np.full(len(new), -np.inf),
            np.array([cut.room_mw for cut in new]),
            count + len(new),
            starts + np.arange(len(new), dtype=np.int32),
            np.insert(columns, ends, [cut.limit.column for cut in new]),
            np.insert(values, ends, -1.0),
        )
        self._rows, self._new = self._rows + new, []

    def _of_columns(self, by_unit: Floats) -> Floats:
        return by_unit[:, self._unit] * self._sign

    def _add_columns(self, cost: Floats, upper: Floats) -> None:
        zeros = np.zeros(len(cost))
        self._highs.addCols(len(cost), cost, zeros, upper, *entries(np.zeros((len(cost), 0))))

    def _set(self, options: dict[str, object]) -> None:
        for option, value in options.items():
            self._highs.setOptionValue(option, value)
