"""A state of outages as a dispatcher leaves it who never fails and has time."""

import math
from functools import lru_cache

import numpy as np

from dtess.adequacy.components import Components
from dtess.grid.model import Floats
from dtess.powerflow.dc import SolverError
from dtess.simulator.engine import Simulator
from dtess.simulator.state import TOLERANCE_MW, Losses, State
from dtess.study.definition import Study

Out = tuple[int, ...]
"""Positions among the components, rising."""

_BUSES_OF_STATES_KEPT = 400_000


class Steady:
    """Equal states are computed once, and no state depends on those before it."""

    def __init__(self, study: Study, simulator: Simulator, components: Components) -> None:
        # A slack bus would serve load that no unit can.
        rules = simulator.rules.model_copy(update={"balancing": "governor"})
        self._simulator = Simulator(study.grid, rules, study.solver, simulator.sparse)
        self._base, self._components = study.base, components
        self._largest_first = np.argsort(-study.grid.demand_mw, kind="stable")
        self.at = lru_cache(max(16, _BUSES_OF_STATES_KEPT // len(study.grid.buses)))(self._at)

    def _at(self, out: Out, scale: float) -> State:
        demand_mw = self._base.demand_mw * scale
        state = self._base.but(demand_mw=demand_mw, load_mw=demand_mw, losses=Losses())
        state = self._components.event(out).applied(self._simulator.grid, state)
        state = self._relieved(self._simulator.settle(state))
        if not state.time_s:
            return state
        closable_at_s = np.where(state.closed, 0.0, np.inf)
        return state.but(time_s=0.0, closable_at_s=closable_at_s)

    def _relieved(self, state: State) -> State:
        """An island must shed what it lacks. If that overloads nothing, no dispatch sheds less."""
        simulator = self._simulator
        while True:
            if short := state.losses.automatic_shedding > TOLERANCE_MW:
                state = simulator.solved(state.but(load_mw=self._largest_shed_first(state)))
            if not state.above_rating.any():
                return state
            # From the whole load, since less shedding may do if it is in the right places.
            start = simulator.solved(_unshed(state)) if short else state
            if plan := simulator.plan(start):
                if (state := simulator.execute(start, plan.orders)).above_rating.any():
                    raise SolverError("the dispatch leaves a branch above its rating")
                return state
            if (window_s := simulator.window_s(state)) == math.inf:
                return state
            state = simulator.trip_due(simulator.wait(state, window_s))[0]

    def _largest_shed_first(self, state: State) -> Floats:
        """The same load in each island, with the order of shedding that the dispatch prefers."""
        load_mw = np.where(state.dead, 0.0, state.demand_mw)
        short_mw = np.bincount(state.island, load_mw - state.load_mw)
        for island in np.flatnonzero(short_mw > 0):
            rows = self._largest_first[state.island[self._largest_first] == island]
            left_mw = np.cumsum(load_mw[rows]) - short_mw[island]
            load_mw[rows] = np.clip(left_mw, 0.0, load_mw[rows])
        return load_mw


def _unshed(state: State) -> State:
    lost = Losses(dead_islands=float(state.demand_mw[state.dead].sum()))
    return state.but(load_mw=np.where(state.dead, 0.0, state.demand_mw), losses=lost)
