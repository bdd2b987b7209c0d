"""States without their time: what flows, what a trip leads to, and what a dispatch sheds.

Many rare sequences pass through the same ones, and differ only in the allowances they have spent.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from dtess.grid.model import Flags, Floats
from dtess.powerflow.dc import SolverError
from dtess.powerflow.refactoring import Layout
from dtess.simulator.instant.kernels import Plant, Supply
from dtess.simulator.instant.rest_kernels import Setting, dispatched, surveyed, tripped
from dtess.simulator.settings import Allowable
from dtess.simulator.state import State, digest


@dataclass(slots=True, eq=False)
class Rest:
    supply: Supply
    flow_mw: Floats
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
    after: dict[tuple[int, ...], tuple["Rest", float, float]] = field(default_factory=dict)
    shed_mw: dict[object, float] = field(default_factory=dict)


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
        self._setting = Setting(*fixed, supply_of(base), ratings_mw)
        self._allowed_s = allowable.long, allowable.short, allowable.critical
        self._known: dict[bytes, Rest] = {}
        self._least_mw: dict[bytes, float] = {}

    def of(self, state: State) -> Rest:
        return self._rest(supply_of(state), state.flow_mw.copy())

    def tripping(self, rest: Rest, rows: tuple[int, ...]) -> tuple[Rest, float, float]:
        """With the load that is lost in dead islands, and by automatic shedding."""
        if rows not in rest.after:
            supply, flow_mw, dead_mw, shed_mw = tripped(self._setting, rest.supply, np.array(rows))
            if not flow_mw.size:
                raise SolverError
            rest.after[rows] = self._rest(supply, flow_mw), dead_mw, shed_mw
        return rest.after[rows]

    def shed_mw(self, rest: Rest, held: Flags, margin: float) -> float:
        """By the emergency dispatch. Units move at once, so the least owes nothing to outputs."""
        key, it = margin and (margin, held.tobytes()), rest.supply
        if (shed_mw := rest.shed_mw.get(key)) is None:
            shed_mw = self._least_mw.get(demand := digest(it.closed, it.load_mw, it.unit_on))
            if shed_mw is None or (margin and shed_mw):
                least_mw, shed_mw = dispatched(self._setting, it, rest.flow_mw, held, margin)
                self._least_mw[demand] = least_mw
            rest.shed_mw[key] = shed_mw
        if math.isnan(shed_mw):
            raise SolverError
        return shed_mw

    def _rest(self, supply: Supply, flow_mw: Floats) -> Rest:
        if (known := self._known.get(key := digest(*supply))) is None:
            found, loadings, alarms, lost, dark = surveyed(self._setting, supply, flow_mw)
            rows, bands = found.tolist()
            times_s = [self._allowed_s[band] for band in bands]
            running = [it for it, s in zip(loadings.tolist(), times_s, strict=True) if s < math.inf]
            allowed_s, loading = dict(zip(rows, times_s, strict=True)), max(running, default=0.0)
            known = Rest(supply, flow_mw, allowed_s, len(running), loading, alarms, lost, dark)
            self._known[key] = known
        return known


def supply_of(state: State) -> Supply:
    """Compiled code is specific to whether each array is read-only, so these are copies."""
    return Supply._make(getattr(state, name).copy() for name in Supply._fields)
