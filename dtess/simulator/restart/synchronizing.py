"""The check before a branch is closed between two live buses."""

import numpy as np

from dtess.grid.model import Floats, Grid
from dtess.powerflow.dc import FactoredNetwork
from dtess.simulator.order import require
from dtess.simulator.settings import Rules
from dtess.simulator.state import State


def frequency_hz(grid: Grid, rules: Rules, state: State, bus_row: int) -> float:
    """Of a live bus's island."""
    here = state.unit_on & (state.island[grid.unit_at] == state.island[bus_row])
    deviation = state.swing.deviation[here][0] if state.swing and here.any() else 0.0
    return float(rules.frequency_control.nominal_hz * (1 + deviation))


def check_synchronism(grid: Grid, rules: Rules, state: State, row: int) -> None:
    """Raises `OrderError` with all that is out of range."""
    ends, limits = [int(grid.from_at[row]), int(grid.to_at[row])], rules.restart
    if state.closed[row] or state.dead[ends].any() or state.closable_at_s[row] > state.time_s:
        return
    (one, other), faults = grid.buses.bus[ends], []
    if state.island[ends[0]] == state.island[ends[1]]:
        apart_deg = abs(angle_deg(grid, state, row))
        if apart_deg > limits.sync_deg:
            faults.append(
                f"buses {one} and {other} are {apart_deg:.1f} degrees apart, and "
                f"{limits.sync_deg:g} are allowed; move output toward the end that lags"
            )
    else:
        here_hz, there_hz = (frequency_hz(grid, rules, state, end) for end in ends)
        if abs(here_hz - there_hz) > limits.sync_hz:
            faults.append(
                f"bus {one} is at {here_hz:.3f} Hz and bus {other} at {there_hz:.3f} Hz, and they "
                f"may differ by {limits.sync_hz:g} Hz"
            )
        here_pu, there_pu = state.ac.voltage_pu[ends] if state.ac else (1.0, 1.0)
        if abs(here_pu - there_pu) > limits.sync_pu:
            faults.append(
                f"bus {one} is at {here_pu:.3f} pu and bus {other} at {there_pu:.3f} pu, and they "
                f"may differ by {limits.sync_pu:g} pu"
            )
    require(not faults, "the synchronism check blocks it: " + "; ".join(faults))


def angle_deg(grid: Grid, state: State, row: int) -> float:
    return float(angles_deg(grid, state)[row])


def angles_deg(grid: Grid, state: State) -> Floats:
    """Across each open breaker, and so less the branch's own phase shift."""
    if state.ac:
        angle = np.angle(state.ac.solution.voltage)
    else:
        angle = FactoredNetwork(grid, state.closed).angles(state.injection_mw(grid))
    across = np.degrees(angle[grid.from_at] - angle[grid.to_at])
    return np.asarray((across - grid.branches.shift_deg + 180) % 360 - 180)
