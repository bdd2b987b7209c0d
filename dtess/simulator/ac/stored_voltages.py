"""Our voltages beside those that a grid's file holds, as a check on the reading."""

import numpy as np

from dtess.grid.model import Grid
from dtess.inputs.words import count
from dtess.powerflow.dc import SolverError
from dtess.simulator.ac.engine import AcSimulator
from dtess.simulator.settings import Conditions, Rules
from dtess.simulator.state import unsettled

_APART_PU = 0.01
_MEANING = (
    "The file was changed after it was solved, was solved with other reactive limits or controls, "
    "or something in it is not read as it is meant."
)


def stored_voltage_warnings(grid: Grid, rules: Rules) -> list[str]:
    """For the grid as it was read, with the study's rules for reactive limits."""
    stored_pu, angle_deg = grid.buses.solved_pu, grid.buses.solved_deg
    known = (stored_pu > 0) & np.isfinite(stored_pu) & grid.buses.in_service
    # A flat start or a DC solution has 1 pu wherever no unit stands.
    free = known & (grid.per_bus((grid.units.voltage_pu > 0).astype(float)) == 0)
    if (stored_pu[free] == 1).all() or (angle_deg[known] == angle_deg[known][0]).all():
        return []
    simulator = AcSimulator(grid, Rules(flow="ac", balancing="slack", voltage=rules.voltage))
    try:
        ours_pu = simulator.started(unsettled(grid), Conditions()).voltages.voltage_pu
    except SolverError:
        return [f"The file stores voltages, but we find no solution of its own case. {_MEANING}"]
    gap_pu = np.where(known & (ours_pu > 0), np.abs(ours_pu - stored_pu), 0.0)
    if not (far := int((gap_pu > _APART_PU).sum())):
        return []
    row = int(gap_pu.argmax())
    return [
        f"The voltages that the file stores disagree with ours at {count(far, 'bus')}, most at bus "
        f"{grid.buses.bus[row]}: {stored_pu[row]:.3f} pu there, {ours_pu[row]:.3f} pu here. "
        + _MEANING
    ]
