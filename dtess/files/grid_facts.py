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
        "voltage level": len(np.unique(buses.base_kv[buses.base_kv > 0])),
        "station": _distinct(buses.station),
        "area": _distinct(buses.area),
    }
    facts = [count(number, noun) for noun, number in counted.items() if number]
    if placed := int((np.isfinite(buses.x) & np.isfinite(buses.y)).sum()):
        facts.append("coordinates" + f" of {count(placed, 'bus')}" * (placed < len(buses)))
    return tuple(facts)


def _distinct(names: Texts) -> int:
    return len(set(names.tolist()) - {""})
