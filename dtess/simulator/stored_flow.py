"""Our flow beside the solution that a grid's file holds, as a check on the reading."""

import numpy as np

from dtess.grid.model import Grid, numbers
from dtess.inputs.words import count, named
from dtess.powerflow.dc import SolverError
from dtess.simulator.base_case import stranded_units
from dtess.simulator.engine import Simulator
from dtess.simulator.settings import Rules
from dtess.simulator.state import unsettled

# A stored flow is usually AC, so it differs from a DC flow by its losses and reactive power.
_OF_ITS_OWN, _OF_THE_LARGEST = 0.25, 0.1


def stored_flow_warnings(grid: Grid) -> list[str]:
    """For the grid as it was read, whatever a study does to it."""
    stored_mw = grid.branches.solved_mw
    known = np.isfinite(stored_mw) & (grid.branches.x_pu != 0)
    if not stored_mw[known].any():
        return []
    try:
        state = Simulator(grid, Rules()).settle(unsettled(grid))
    except SolverError:
        return []
    flow_mw = state.flow_mw
    gap_mw = np.where(known, np.abs(flow_mw - stored_mw), 0.0)
    largest_mw = np.abs(stored_mw[known]).max()
    far = gap_mw > np.fmax(_OF_ITS_OWN * np.abs(stored_mw), _OF_THE_LARGEST * largest_mw)
    if not far.any():
        return []
    if (stranded := stranded_units(grid, state)).any():
        return [
            "The flow that the file stores cannot be compared with ours, in which the island of "
            f"{named('unit', numbers(stranded), 6)} is dead: it has no unit that can be dispatched."
        ]
    row = int((gap_mw * far).argmax())
    return [
        f"The flow that the file stores disagrees with ours on {count(int(far.sum()), 'branch')}, "
        f"most on branch {row + 1}: {stored_mw[row]:,.4g} MW there, "
        f"{flow_mw[row] + 0.0:,.4g} MW here. The file was changed after it was solved, or "
        "something in it is not read as it is meant."
    ]
