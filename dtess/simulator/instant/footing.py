"""What all cascades from one base case share."""

import threading

import numpy as np

from dtess.grid.model import Flags, Floats
from dtess.powerflow.refactoring import Layout
from dtess.simulator.instant.kernels import Plant, supply_of
from dtess.simulator.instant.planning import Bases, new_bases
from dtess.simulator.instant.table import Arrays, Setting, table_for
from dtess.simulator.state import State

_NEARLY_FULL = 0.9


class Footing:
    def __init__(
        self, fixed: tuple[Layout, Plant, Floats, Flags, Floats], base: State, rated: State
    ) -> None:
        ratings_mw = np.array([rated.continuous_mw, rated.lte_mw, rated.ste_mw])
        self.base, self._rated, self._own = base, rated, threading.local()
        nearly_full = base.loading > _NEARLY_FULL
        self.table = table_for(Setting(*fixed, arrays_of(base), nearly_full, ratings_mw))

    @property
    def bases(self) -> Bases:
        """Each thread has its own, since compiled code changes them without a lock."""
        if (bases := getattr(self._own, "bases", None)) is None:
            bases = self._own.bases = new_bases()
        return bases


def arrays_of(state: State) -> Arrays:
    return *supply_of(state), state.flow_mw.copy(), state.target_mw.copy()
