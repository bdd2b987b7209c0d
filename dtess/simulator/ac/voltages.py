"""The part of a state that only an AC study has."""

from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.ac.problem import AcFlow, Complex, Start
from dtess.simulator.parts import Part, arrays_of

TOLERANCE_PU = 1e-6
"""A voltage is beyond a limit when it exceeds it by more than this."""


@dataclass(frozen=True, eq=False)
class Voltages(Part):
    set_pu: Floats
    """Each unit's set point; 0 for one that holds no voltage."""
    shunt_on: Floats
    """1 for a shunt that is switched in. While its branch is open it gives nothing all the same."""
    shunt_usable: Flags
    tap: Floats
    idle_mvar: Floats
    """The reactive load of the buses that have no active one to rise and fall with."""
    low_pu: Floats
    high_pu: Floats
    relay_pu: Floats
    trip_pu: Floats
    """Each bus's limits, moved where the base case is beyond them."""
    low_used: Floats
    """Of the time allowed below the band. At 1 the relays shed until the bus is inside."""
    relay_used: Floats
    """Of the time to the relays' next step."""
    relay_steps: Ints
    start_pu: Floats
    start_rad: Floats
    start_limit: Ints
    """The base case's solution. Every solve starts from it, so that none depends on the last."""

    network_mw: Floats
    """The network's losses at each bus. This and what follows come from the solution."""
    flow: AcFlow | None = None
    sharing: Complex | None = None

    @property
    def start(self) -> Start:
        return Start(self.start_pu * np.exp(1j * self.start_rad), self.start_limit)

    @property
    def solution(self) -> AcFlow:
        assert self.flow is not None
        return self.flow

    @property
    def voltage_pu(self) -> Floats:
        """0 at a dead bus."""
        return self.solution.voltage_pu

    @property
    def low(self) -> Flags:
        """The live buses below their band."""
        return np.asarray((self.voltage_pu < self.low_pu - TOLERANCE_PU) & (self.voltage_pu > 0))

    @property
    def high(self) -> Flags:
        return np.asarray(self.voltage_pu > self.high_pu + TOLERANCE_PU)


VOLTAGE_ARRAYS = arrays_of(Voltages, "network_mw", "flow", "sharing")
