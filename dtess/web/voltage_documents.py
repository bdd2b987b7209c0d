"""What the pages are given under an AC flow, beside the picture. Under DC each is empty."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from dtess.grid.model import Grid
from dtess.outputs.result import plain
from dtess.simulator.ac.orders import tap_positions
from dtess.simulator.engine import Simulator
from dtess.simulator.settings import Rules
from dtess.simulator.state import State
from dtess.study.definition import Study
from dtess.training.voltage_displays import excursions, next_act

_MOST_EXCURSIONS = 50


def equipment(study: Study) -> dict[str, Any]:
    """For the grid's document."""
    return {"ac": _equipment(study.grid)} if study.file.rules.flow == "ac" else {}


@lru_cache(maxsize=16)
def _equipment(grid: Grid) -> dict[str, Any]:
    shunts, steps = grid.shunts, grid.branches.tap_step
    columns = (shunts.name, grid.shunt_at, shunts.mvar, shunts.branch)
    taps = ((row, tap_positions(grid, row)) for row in np.flatnonzero(steps > 0).tolist())
    return {
        "shunts": [
            {"name": name, "at": at, "mvar": mvar, "branch": branch or None}
            for name, at, mvar, branch in zip(*(it.tolist() for it in columns), strict=True)
        ],
        "taps": [
            {"branch": row + 1, "step": steps.item(row)}
            | {"min": round(ratios.item(0), 5), "max": round(ratios.item(-1), 5)}
            for row, ratios in taps
            if ratios.size > 1
        ],
    }


def voltage_rules(rules: Rules) -> dict[str, Any]:
    """For the briefing."""
    if rules.flow != "ac":
        return {}
    it = rules.voltage
    told = {key: getattr(it, key) for key in ("relay_pu", "relay_share", "relay_steps", "trip_pu")}
    allowable_s = it.allowable if it.allowable < math.inf else None
    return {"voltage": told | {"allowable_s": allowable_s, "relay_delay_s": it.relay_delay}}


def countdowns(
    simulator: Simulator, state: State, truthful: bool, since: State, most: int = _MOST_EXCURSIONS
) -> dict[str, Any]:
    """`since` is the last step's state, from which `state` came by waiting."""
    if not state.ac:
        return {}
    found = excursions(simulator, state, truthful, since)
    return {
        "voltages": plain(found[:most]),
        "voltage_count": len(found),
        "next": plain(next_act(simulator, state, truthful, since)),
    }
