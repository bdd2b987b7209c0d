"""An AC solution together with the dispatch that covers its losses.

Every way of balancing a grid is linear in the losses, piece by piece. So the flow is solved along
the piece that the last known losses lie on, and again only if they end up on another.
"""

from collections.abc import Callable

import numpy as np

from dtess.grid.model import Floats
from dtess.powerflow.ac.problem import AcFlow, AcSolver, UnsettledError
from dtess.powerflow.dc import first_buses
from dtess.simulator.ac.posing import Posing
from dtess.simulator.state import State

Dispatching = Callable[[State], State]
"""Balances a state with the network's losses as they stand in it."""

_PROBE_MW, _CLOSE_MW = 1e-4, 1e-6
_MOST_PIECES = 20


class Sharing:
    def __init__(self, posing: Posing, solver: AcSolver) -> None:
        self.posing, self.solver, self.grid = posing, solver, posing.grid

    def solved(self, state: State, dispatch: Dispatching, thorough: bool = True) -> State | None:
        """None if there is no solution. `state.island` must be up to date."""
        posing, island, live = self.posing, state.island, ~state.dead
        first = np.zeros(len(live))
        first[first_buses(island)] = 1.0
        first *= live
        losses_mw, start = state.voltages.network_mw * live, state.voltages.start
        before = dispatch(state.with_ac(network_mw=losses_mw))
        for _ in range(_MOST_PIECES):
            probe = dispatch(state.with_ac(network_mw=losses_mw + _PROBE_MW * first))
            sharing = posing.net(probe) - (net := posing.net(before))
            whole = np.bincount(island, sharing.real)[island]
            stuck = whole < _PROBE_MW / 100
            sharing = np.where(stuck, first, sharing / np.where(stuck, 1.0, whole))
            flow = self.solver.solve(posing.problem(before, sharing), start, thorough)
            if flow is None:
                return None
            losses_mw = self._losses_mw(before, flow, first)
            after = dispatch(state.with_ac(network_mw=losses_mw))
            apart_mw = np.abs(posing.net(after) - net - flow.short_mw[island] * sharing)
            apart_mw += np.abs(posing.conductance_mw(after) - posing.conductance_mw(before))
            if apart_mw.max() < _CLOSE_MW:
                return with_flow(after.with_ac(sharing=sharing), flow)
            before, start = after, flow
        if (stuck & live).any():
            return None
        raise UnsettledError("the AC flow and the sharing of its losses do not come to agree")

    def _losses_mw(self, state: State, flow: AcFlow, first: Floats) -> Floats:
        """Half of each branch's at either end. What rounding leaves goes to the first bus."""
        grid, size, island = self.grid, len(first), state.island
        half_mw = (flow.from_mva + flow.to_mva).real / 2
        at_ends = np.bincount(grid.from_at, half_mw, size) + np.bincount(grid.to_at, half_mw, size)
        mw = at_ends + self.posing.conductance_mw(state) * (flow.voltage_pu**2 - 1) * ~state.dead
        given_mw = np.bincount(island, self.posing.net(state).real - mw) + flow.short_mw
        return np.asarray(mw + first * given_mw[island])


def with_flow(state: State, flow: AcFlow) -> State:
    flow_mw = np.copysign(flow.loaded_mva, (flow.from_mva - flow.to_mva).real.round(6) + 0.0)
    return state.but(flow_mw=flow_mw + 0.0).with_ac(flow=flow)
