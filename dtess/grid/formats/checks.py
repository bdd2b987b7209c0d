"""What every reader ends with: the checks, then the corrections, each in a fixed order."""

import math
from collections.abc import Iterator

import numpy as np

from dtess.grid.formats.ac_checks import Element, Locate, with_ac_checked
from dtess.grid.formats.corrections import CORRECTIONS, LARGEST_VALUE
from dtess.grid.model import Flags, Grid, Table
from dtess.inputs.errors import Problem, raise_if_any, refusal

MOST_BUSES = 1_000_000
_MOST_INERTIA_S = 100

_MUST_BE_KNOWN = {
    "load_mw",
    "shunt_mw",
    "x_pu",
    "tap",
    "shift_deg",
    "output_mw",
    "set_mw",
    "loss_mw",
}
_NOT_NEGATIVE = {
    *("tap", "continuous_mw", "lte_mw", "ste_mw", "outages_per_year", "repair_h"),
    *("base_kv", "ramp_mw_per_min", "mttf_h", "mttr_h", "loss_mw", "inertia_s", "start_h"),
}


def finished(grid: Grid, source: str, locate: Locate) -> Grid:
    """The grid ready for use. Raises `InputError` with everything that is wrong with it."""
    if not 0 < len(grid.buses) <= MOST_BUSES:
        raise refusal(source, f"the grid has {len(grid.buses):,} buses, not 1 to {MOST_BUSES:,}")
    if not (math.isfinite(grid.base_mva) and grid.base_mva > 0):
        raise refusal(source, f"the MVA base is {grid.base_mva:g}; it must be above 0")
    raise_if_any([Problem(locate(element, row), what) for element, row, what in _faults(grid)])
    for correct in CORRECTIONS:
        grid = correct(grid)
    if not (grid.units.in_service & (grid.units.max_mw > 0)).any():
        if not grid.demand_mw.any():
            raise refusal(source, "the grid has no load, and no unit that generates")
        raise refusal(source, "no unit in service can generate; give one a maximum above 0")
    return with_ac_checked(grid, locate)


def _faults(grid: Grid) -> Iterator[tuple[Element, int, str]]:
    buses, branches = grid.buses, grid.branches
    repeated = np.ones(len(buses), bool)
    repeated[np.unique(buses.bus, return_index=True)[1]] = False
    for row in _rows(repeated):
        yield "bus", row, f"bus {buses.bus[row]} appears twice; each bus needs its own number"
    tables: dict[Element, Table] = {"bus": buses, "branch": branches, "unit": grid.units}
    tables["link"] = links = grid.links
    for element, table in tables.items():
        for name, values in table.columns().items():
            if element != "bus" and name.endswith("bus"):
                for row in _rows(~np.isin(values, buses.bus)):
                    yield element, row, f"{name} {values[row]} is not in the table of buses"
            if name in _MUST_BE_KNOWN:
                for row in _rows(table.in_service & ~(np.abs(values) < LARGEST_VALUE)):
                    what = f"{name} is {values[row]:g}; it must be a number below {LARGEST_VALUE:g}"
                    yield element, row, what
            if name in _NOT_NEGATIVE:
                for row in _rows(values < 0):
                    yield element, row, f"{name} is {values[row]:g}; it must be 0 or more"
    for row in _rows(branches.breaker & (branches.x_pu != 0)):
        yield "branch", row, f"x_pu is {branches.x_pu[row]:g}; a breaker has no reactance"
    for row in _rows(grid.units.inertia_s > _MOST_INERTIA_S):
        what = f"inertia_s is {grid.units.inertia_s[row]:g}; give H in seconds, usually 2 to 10"
        yield "unit", row, what
    for row in _rows((links.set_mw > 0) & (links.loss_mw >= links.set_mw)):
        yield "link", row, f"it loses {links.loss_mw[row]:g} of its {links.set_mw[row]:g} MW"


def _rows(chosen: Flags) -> list[int]:
    return [int(row) for row in np.flatnonzero(chosen)]
