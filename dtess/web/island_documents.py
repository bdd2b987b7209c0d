"""What the pages are given with frequency or restoration. Without both, each is empty."""

import math
from typing import Any

import numpy as np

from dtess.simulator.settings import Rules
from dtess.simulator.state import State
from dtess.study.definition import Study


def dynamics(study: Study) -> dict[str, Any]:
    """For the grid's document."""
    grid, rules = study.grid, study.file.rules
    control, restart, found = rules.frequency_control, rules.restart, {}
    if rules.frequency:
        keys = ("nominal_hz", "alarm_hz", "agc", "relay_share")
        told = {key: getattr(control, key) for key in keys}
        found["frequency"] = told | control.trips_hz | {"relay_hz": control.relays_hz}
    if rules.restoration:
        found["restoration"] = {
            "cold_factor": restart.cold_factor,
            "cold_after_s": restart.cold_after if restart.cold_after < math.inf else None,
            "min_mw": np.clip(np.nan_to_num(grid.units.min_mw), 0, grid.units.max_mw).tolist(),
        }
    if found:
        found["synchronism"] = {key: getattr(restart, f"sync_{key}") for key in ("hz", "pu", "deg")}
    if found and rules.flow == "ac":
        charging_mvar = np.nan_to_num(grid.branches.b_pu) * grid.base_mva
        found["synchronism"]["charging_mvar"] = charging_mvar.round(2).tolist()
    return found


def live_parts(rules: Rules, state: State) -> dict[str, Any]:
    """For a desk's tile in the room."""
    if not (state.swing or state.restart):
        return {}
    control, hz = rules.frequency_control, None
    if state.swing and state.unit_on.any():
        farthest = max(state.swing.deviation[state.unit_on].tolist(), key=abs)
        hz = control.nominal_hz * (1 + farthest)
    return {
        "parts": {
            "frequency_hz": hz,
            "off_nominal": hz is not None and abs(hz - control.nominal_hz) > control.alarm_hz,
            "islands": len(np.unique(state.island[~state.dead])),
            "dead_buses": int((state.dead & state.bus_on).sum()),
            "starting": int(state.restart.cranking.sum()) if state.restart else 0,
        }
    }
