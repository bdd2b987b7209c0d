"""The parts of an AC simulator that solve a state, and tell what small changes would do to it."""

from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.ac.slopes import Slopes
from dtess.powerflow.ac.solver import NewtonSolver
from dtess.simulator.ac.posing import Posing
from dtess.simulator.ac.ramping import Ramping
from dtess.simulator.ac.sharing import Sharing
from dtess.simulator.state import State


@dataclass(frozen=True)
class Physics:
    newton: NewtonSolver
    posing: Posing
    sharing: Sharing
    ramping: Ramping

    def slopes(self, state: State, holding: Flags | bool = False) -> Slopes:
        """Of a settled state. The buses in `holding` are taken to hold, also at a limit."""
        problem, flow = self.posing.posed(state), state.voltages.solution
        held = ((problem.set_pu > 0) & (flow.limit == 0)) | holding
        return Slopes(self.newton.nodes(state.closed), problem, flow, held)

    def rise_per_mw_shed(self, state: State, buses: Ints) -> Floats:
        """For each of these buses a row: its voltage's rise for a MW shed at each bus."""
        by_bus = self.slopes(state).of_voltages(buses).injection
        return np.asarray(by_bus.real + by_bus.imag * self.posing.mvar_per_mw)
