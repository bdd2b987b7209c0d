"""How secure a grid is against its next outage."""

import math

import numpy as np

from dtess.simulator.state import State
from dtess.study.definition import Study
from dtess.sweeps.screen import branch_outcomes


def exposure_mw(study: Study, state: State) -> float:
    """The sum over all single branch outages of what each would do at once.

    That is the load lost, plus the MW by which the most loaded branch would exceed its rating.
    """
    found = branch_outcomes(study, state)
    overloading = found[found["overloaded"] > 0]
    above_mw = (overloading["loading"] - 1) * state.continuous_mw[overloading["worst"]]
    return math.fsum(np.concatenate([found["lost_mw"], above_mw]))
