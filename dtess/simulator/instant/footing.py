"""What all cascades from one base case share."""

from functools import partial

import numpy as np

from dtess.grid.model import Flags, Floats
from dtess.inputs.caching import Latest
from dtess.powerflow.refactoring import Layout
from dtess.simulator.emergency_dispatch.compiled_one_step import Basis
from dtess.simulator.instant.kernels import Plant, supply_of
from dtess.simulator.instant.rest_kernels import (
    Arrays,
    Setting,
    another,
    dispatched,
    lay_out,
    table_for,
    tripped,
)
from dtess.simulator.state import State

NO_GUESS: Basis = np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, np.int64)

_NEARLY_FULL = 0.9
_BASES_KEPT = 5000


class Footing:
    def __init__(
        self, fixed: tuple[Layout, Plant, Floats, Flags, Floats], base: State, rated: State
    ) -> None:
        ratings_mw = np.array([rated.continuous_mw, rated.lte_mw, rated.ste_mw])
        self.base, self._rated = base, rated
        self._arrays, self._full = (
            arrays_of(base),
            set(np.flatnonzero(base.loading > _NEARLY_FULL).tolist()),
        )
        self.table = table_for(Setting(*fixed, self._arrays, ratings_mw))
        """Never worked on itself."""
        self._bases: Latest[Basis] = Latest(_BASES_KEPT)

    def basis_without(self, rows: tuple[int, ...]) -> Basis | None:
        """That of the base case's dispatch, if one of those branches is nearly full in it.

        Such a branch starts the same cascade after many an outage far from it.
        """
        if self._full.isdisjoint(rows):
            return None
        return self._bases.get(rows, partial(self._solved, rows))

    def _solved(self, rows: tuple[int, ...]) -> Basis:
        table = another(self.table)
        arrays = tripped(table, self._arrays, np.array(rows))[0]
        lay_out(table, arrays[0])
        return dispatched(table, arrays, NO_GUESS)[2] if arrays[5].size else NO_GUESS


def arrays_of(state: State) -> Arrays:
    return *supply_of(state), state.flow_mw.copy(), state.target_mw.copy()
