"""States without their time: what flows, what a trip leads to, and what a dispatch sheds.

Many rare sequences pass through the same ones, and differ only in the allowances they have spent.
"""

import math
from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Flags, Floats
from dtess.powerflow.dc import SolverError
from dtess.powerflow.refactoring import Layout
from dtess.simulator.instant.kernels import Plant, Supply
from dtess.simulator.instant.rest_kernels import (
    Arrays,
    Setting,
    Survey,
    dispatched,
    surveyed,
    tripped,
)
from dtess.simulator.settings import Allowable
from dtess.simulator.state import State, digest


@dataclass(slots=True, eq=False)
class Rest:
    arrays: Arrays
    allowed_s: dict[int, float]
    """For each row that is overloaded."""
    running: int
    """How many of them have a time."""
    loading: float
    """The highest among those."""
    alarms: int
    lost: int
    """Branches, and units at live buses."""
    dark: bool
    after: dict[tuple[int, ...], tuple["Rest", float, float]]
    shed_mw: dict[object, float]

    @property
    def served_mw(self) -> float:
        return float(self.arrays[2].sum())


class Rests:
    """Of one cascade. Its methods raise `SolverError` where the engine has to decide."""

    def __init__(
        self,
        fixed: tuple[Layout, Plant, Floats, Flags],
        allowable: Allowable,
        base: State,
        rated: State,
    ) -> None:
        ratings_mw = np.array([rated.continuous_mw, rated.lte_mw, rated.ste_mw])
        self._setting = Setting(*fixed, _arrays_of(base), ratings_mw)
        self._allowed_s = allowable.long, allowable.short, allowable.critical
        self._known: dict[bytes, Rest] = {}
        self._least_mw: dict[bytes, float] = {}

    def of(self, state: State) -> Rest:
        arrays, it = _arrays_of(state), self._setting
        if (key := digest(*arrays[:5])) not in self._known:
            survey = surveyed(it.base, it.breaker, it.plant.at, it.ratings_mw, arrays)
            self._known[key] = self._rest(arrays, survey)
        return self._known[key]

    def tripping(self, rest: Rest, rows: tuple[int, ...]) -> tuple[Rest, float, float]:
        """With the load that is lost in dead islands, and by automatic shedding."""
        if rows not in rest.after:
            arrays, survey, dead_mw, shed_mw = tripped(self._setting, rest.arrays, np.array(rows))
            if not arrays[5].size:
                raise SolverError
            if (key := digest(*arrays[:5])) not in self._known:
                self._known[key] = self._rest(arrays, survey)
            rest.after[rows] = self._known[key], dead_mw, shed_mw
        return rest.after[rows]

    def shed_mw(self, rest: Rest, held: Flags, margin: float) -> float:
        """By the emergency dispatch. Units move at once, so the least owes nothing to outputs."""
        if (shed_mw := rest.shed_mw.get(key := margin and (margin, held.tobytes()))) is None:
            shed_mw = self._least_mw.get(demand := digest(*rest.arrays[:4]))
            if shed_mw is None or (margin and shed_mw):
                least_mw, shed_mw = dispatched(self._setting, rest.arrays, held, margin)
                self._least_mw[demand] = least_mw
            rest.shed_mw[key] = shed_mw
        if math.isnan(shed_mw):
            raise SolverError
        return shed_mw

    def _rest(self, arrays: Arrays, survey: Survey) -> Rest:
        allowed_s, highest = {}, 0.0
        for row, band, loading in survey[0].tolist():
            if (seconds := self._allowed_s[int(band)]) < math.inf and loading > highest:
                highest = loading
            allowed_s[int(row)] = seconds
        running = len(allowed_s) - [*allowed_s.values()].count(math.inf)
        return Rest(arrays, allowed_s, running, highest, *survey[1:], {}, {})


def _arrays_of(state: State) -> Arrays:
    return *supply_of(state), state.flow_mw.copy()


def supply_of(state: State) -> Supply:
    """Compiled code is specific to whether each array is read-only, so these are copies."""
    return Supply._make([getattr(state, name).copy() for name in Supply._fields])
