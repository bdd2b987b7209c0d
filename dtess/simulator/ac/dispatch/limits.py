"""What a plan must keep: at the end of its ramps, and at checkpoints on the way."""

import math
from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Floats
from dtess.simulator.ac.dispatch.controls import MILLI
from dtess.simulator.ac.relays import has_load
from dtess.simulator.ac.voltages import TOLERANCE_PU
from dtess.simulator.state import TOLERANCE_MW, State


@dataclass(frozen=True, eq=False)
class Limits:
    time_s: float
    flow_mva: Floats
    floor_pu: Floats
    ceiling_pu: Floats
    """Where branches trip. The top of the band is a cost, and no limit."""

    @classmethod
    def at_the_end(cls, state: State) -> "Limits":
        ac = state.voltages
        floor_pu = np.maximum(ac.low_pu, ac.relay_pu * has_load(state)) * ~state.dead
        return cls(math.inf, state.continuous_mw, floor_pu, ac.trip_pu)

    def excess(self, state: State) -> float:
        """The worst, in MVA or in thousandths of a pu; 0 if all are kept."""
        pu = state.voltages.voltage_pu
        over_mva = np.max(np.abs(state.flow_mw) - self.flow_mva, initial=0.0)
        beyond_pu = np.maximum(self.floor_pu - pu, pu - self.ceiling_pu).max()
        return max(
            float(over_mva * (over_mva > TOLERANCE_MW / 2)),
            float(beyond_pu * MILLI * (beyond_pu > TOLERANCE_PU / 2)),
        )
