"""What an AC state adds to the tables of a flow."""

from typing import Any

import numpy as np

from dtess.grid.model import Floats, Grid
from dtess.simulator.ac.orders import band_pu
from dtess.simulator.ac.posing import Posing
from dtess.simulator.ac.voltages import TOLERANCE_PU
from dtess.simulator.settings import Rules
from dtess.simulator.state import State

Columns = dict[str, Any]


def ac_columns(grid: Grid, rules: Rules, state: State) -> dict[str, Columns]:
    """By table, and then by the name of the rows' field."""
    ac, flow, posing = state.voltages, state.voltages.solution, Posing(grid, rules)
    reactive, (low_pu, high_pu), pu = posing.reactive(state), band_pu(grid, rules), ac.voltage_pu
    band = np.select(
        [state.dead, pu < low_pu - TOLERANCE_PU, pu > high_pu + TOLERANCE_PU],
        ["normal", "low", "high"],
        "normal",
    )
    shunts, connected = grid.shunts, posing.connected(state)
    limited = np.isfinite(reactive.up_mvar) & (ac.set_pu > 0)
    return {
        "branches": {
            "flow_mw": flow.from_mva.real + 0.0,
            "flow_mvar": flow.from_mva.imag + 0.0,
            "flow_mva": flow.loaded_mva,
            "losses_mw": (flow.from_mva + flow.to_mva).real + 0.0,
            "tap": ac.tap,
        },
        "units": {
            "output_mvar": reactive.unit_mvar + 0.0,
            "set_pu": np.where(ac.set_pu > 0, ac.set_pu, np.array(None)),
            "reserve_mvar": np.where(limited, reactive.up_mvar, np.array(None)),
        },
        "buses": {
            "voltage_pu": pu,
            "angle_deg": angles_deg(grid, state),
            "min_pu": low_pu,
            "max_pu": high_pu,
            "band": band,
            "at_reactive_limit": flow.limit != 0,
            "load_mvar": posing.load_mvar(state),
            "slack_mvar": reactive.slack_mvar,
        },
        "shunts": {
            "id": np.arange(1, len(shunts) + 1),
            "name": shunts.name,
            "bus": shunts.bus,
            "connected": connected > 0,
            "rated_mvar": shunts.mvar,
            "output_mvar": shunts.mvar * connected * pu[grid.shunt_at] ** 2 + 0.0,
        },
    }


def angles_deg(grid: Grid, state: State) -> Floats:
    """From each island's reference bus, or else from its first."""
    voltage, order = (
        state.voltages.solution.voltage,
        np.argsort(~grid.buses.reference, kind="stable"),
    )
    zero = order[np.unique(state.island[order], return_index=True)[1]]
    return np.asarray(np.degrees(np.angle(voltage * voltage[zero[state.island]].conj())) + 0.0)
