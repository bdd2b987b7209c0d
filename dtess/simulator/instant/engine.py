"""The simulator of a grid that the compiled steps fit. Importing this imports Numba."""

from collections.abc import Sequence

import numpy as np

from dtess.grid.model import Flags, Floats
from dtess.inputs.caching import Latest, cached_property
from dtess.powerflow.refactoring import Layout, RefactoringSolver
from dtess.powerflow.updates import UpdatedNetwork
from dtess.simulator.emergency_dispatch.one_step import preference
from dtess.simulator.engine import Simulator
from dtess.simulator.instant.footing import Footing
from dtess.simulator.instant.kernels import Plant, followed, settled, supply_of
from dtess.simulator.instant.rests import Rests
from dtess.simulator.orders import Order, carried_out, moves_and_sheds_only
from dtess.simulator.protection import Outlook
from dtess.simulator.ramping import is_at_rest, is_moving
from dtess.simulator.state import State

_FOOTINGS_KEPT = 24


class InstantSimulator(Simulator):
    """Its steps give what the engine's do, to which they leave whatever is unusual."""

    def settle(self, state: State, ordered: bool = False) -> State:
        network = self.sparse.network(state.closed)
        if not (isinstance(network, UpdatedNetwork) and is_at_rest(state)):
            return super().settle(state, ordered)
        it = supply_of(state)
        np.logical_or(it.dead, ~state.bus_on, out=it.dead)
        flow_mw, dead_mw, shed_mw = settled(*network.compiled, self._plant, it)
        if not flow_mw.size:
            return super().settle(state, ordered)
        opened = np.count_nonzero(it.closed) < np.count_nonzero(state.closed)
        return state.but(
            flow_mw=flow_mw,
            **it._asdict(),
            island=self.sparse.islands(it.closed) if opened else network.island,
            target_mw=np.where((state.target_mw < np.inf) & it.unit_on, it.output_mw, np.inf),
            losses=state.losses.plus(dead_islands=dead_mw, automatic_shedding=shed_mw),
        ).forgiven()

    def give(self, state: State, orders: Sequence[Order]) -> State:
        network = self.sparse.network(state.closed)
        usual = moves_and_sheds_only(orders)
        if not (usual and isinstance(network, UpdatedNetwork)) or is_moving(state):
            return super().give(state, orders)
        given = carried_out(self.grid, self.rules, state, orders)
        it = supply_of(given)
        flow_mw = followed(*network.compiled, self._plant, it, given.target_mw.copy())
        if not flow_mw.size:
            return super().give(state, orders)
        return given.but(flow_mw=flow_mw, output_mw=it.output_mw).forgiven()

    def _outlook(self, state: State) -> Outlook:
        return Outlook(state, self.rules.allowable, None)

    @cached_property
    def _plant(self) -> Plant:
        grid = self.grid
        columns = grid.unit_at, grid.units.max_mw, grid.floor_mw, grid.units.dispatchable
        return Plant._make(map(np.array, columns))

    @cached_property
    def _fixed(self) -> tuple[Layout, Plant, Floats, Flags, Floats]:
        grid, allowable = self.grid, self.rules.allowable
        assert isinstance(self.sparse, RefactoringSolver)
        allowed_s = np.array([allowable.long, allowable.short, allowable.critical], float)
        breaker = grid.branches.breaker.copy()
        return self.sparse.layout, self._plant, preference(grid), breaker, allowed_s

    @cached_property
    def _footings(self) -> Latest[Footing]:
        return Latest(_FOOTINGS_KEPT)

    def rests(self, base: State, rated: State) -> Rests:
        """A quicker way through a cascade with the ratings of `rated`."""
        # A footing holds both states, so that nothing else can get these ids.
        key = id(base), id(rated.continuous_mw), id(rated.lte_mw), id(rated.ste_mw)
        footing = self._footings.get(key, lambda: Footing(self._fixed, base, rated))
        return Rests(self, footing, rated)
