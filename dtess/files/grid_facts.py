"""What a grid holds beyond its buses, branches and units, in phrases for `check`."""

import numpy as np

from dtess.grid.model import Grid, Texts
from dtess.inputs.words import count


def grid_facts(grid: Grid) -> tuple[str, ...]:
    buses, branches, units = grid.buses, grid.branches, grid.units
    counted = {
        "DC link": len(grid.links),
        "multi-branch element": _distinct(branches.element),
        "breaker": int(branches.breaker.sum()),
        "non-dispatchable unit": int((~units.dispatchable & ~units.external).sum()),
        "external grid": int(units.external.sum()),
        "shunt": len(grid.shunts),
        "compensator": int((grid.compensators.link == 0).sum()),
        "tap changer": int((branches.tap_step > 0).sum()),
        "voltage level": len(np.unique(buses.base_kv[buses.base_kv > 0])),
        "station": _distinct(buses.station),
        "area": _distinct(buses.area),
    }
    facts = [count(number, noun) for noun, number in counted.items() if number]
    if placed := int((np.isfinite(buses.x) & np.isfinite(buses.y)).sum()):
        facts.append("coordinates" + f" of {count(placed, 'bus')}" * (placed < len(buses)))
    return (*facts, _ac_data(grid))


def _ac_data(grid: Grid) -> str:
    units = grid.units
    holding = units.in_service & (units.voltage_pu > 0)
    if grid.ac_faults:
        return f"AC data with faults (the first is {grid.ac_faults[0]})"
    if not holding.any():
        return "no AC data (no unit holds a voltage)"
    parts = {
        "reactive load": grid.buses.load_mvar.any(),
        "reactive limits": np.isfinite(units.max_mvar[holding]).any(),
        "resistances": grid.branches.r_pu.any(),
    }
    lacking = [name for name, given in parts.items() if not given]
    return "AC data" + f" without {' or '.join(lacking)}" * bool(lacking)


def _distinct(names: Texts) -> int:
    return len(set(names.tolist()) - {""})
