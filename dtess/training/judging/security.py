"""How secure a grid is against its next outage."""

import math
from collections.abc import Sequence

import numpy as np

from dtess.screening.outcomes import Outcomes
from dtess.simulator.state import State
from dtess.study.definition import Study
from dtess.sweeps.screen import branch_outcomes
from dtess.training.voltages import MW_PER_PU


def exposures_mw(study: Study, states: Sequence[State]) -> list[float]:
    """For each state, the sum over all single branch outages of what each would do at once.

    That is the load lost, plus the MW by which the most loaded branch would exceed its rating, plus
    what the voltages beyond their bands weigh. An outage that the solver cannot settle in one of
    the states is left out of all, so that the sums compare.
    """
    screened = [(state, branch_outcomes(study, state)) for state in states]
    rows = [np.flatnonzero(state.closed)[found["position"]] for state, found in screened]
    unknown = [
        row
        for (state, found), its in zip(screened, rows, strict=True)
        if state.ac
        for row in its[found["unsettled"]].tolist()
    ]
    return [
        _exposure_mw(state, found[~np.isin(its, unknown)])
        for (state, found), its in zip(screened, rows, strict=True)
    ]


def _exposure_mw(state: State, found: Outcomes) -> float:
    overloading = found[found["overloaded"] > 0]
    above_mw = (overloading["loading"] - 1) * state.continuous_mw[overloading["worst"]]
    beyond_pu = found["below_pu"] + found["above_pu"] if state.ac else np.zeros(0)
    return math.fsum(np.concatenate([found["lost_mw"], above_mw, MW_PER_PU * beyond_pu]))
