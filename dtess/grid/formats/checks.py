"""What every reader ends with: the checks, then the corrections, each in a fixed order."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from dtess.grid.model import Flags, Grid, Table, Units, numbers
from dtess.inputs.errors import Problem, raise_if_any, refusal
from dtess.inputs.words import named

MOST_BUSES = 1_000_000
LARGEST_VALUE = 1e12

Element = Literal["bus", "branch", "unit"]
Locate = Callable[[Element, int], str]
"""Says where in the source a table's row (from 0) stands."""

_MUST_BE_KNOWN = {"load_mw", "shunt_mw", "x_pu", "tap", "shift_deg", "output_mw"}
_NOT_NEGATIVE = {
    *("tap", "continuous_mw", "lte_mw", "ste_mw", "outages_per_year", "repair_h"),
    *("base_kv", "ramp_mw_per_min", "mttf_h", "mttr_h"),
}


def finished(grid: Grid, source: str, locate: Locate) -> Grid:
    """The grid ready for use. Raises `InputError` with everything that is wrong with it."""
    if not 0 < len(grid.buses) <= MOST_BUSES:
        raise refusal(source, f"the grid has {len(grid.buses):,} buses, not 1 to {MOST_BUSES:,}")
    if not (math.isfinite(grid.base_mva) and grid.base_mva > 0):
        raise refusal(source, f"the MVA base is {grid.base_mva:g}; it must be above 0")
    raise_if_any([Problem(locate(element, row), what) for element, row, what in _faults(grid)])
    for correct in (
        _read_zeros,
        _switch_off_at_dead_buses,
        _negative_demand_to_units,
        _negative_output_to_demand,
        _bound_maxima,
    ):
        grid = correct(grid)
    if not (grid.units.in_service & (grid.units.max_mw > 0)).any():
        raise refusal(source, "no unit in service can generate; give one a maximum above 0")
    return grid


def _faults(grid: Grid) -> Iterator[tuple[Element, int, str]]:
    buses, branches = grid.buses, grid.branches
    repeated = np.ones(len(buses), bool)
    repeated[np.unique(buses.bus, return_index=True)[1]] = False
    for row in _rows(repeated):
        yield "bus", row, f"bus {buses.bus[row]} appears twice; each bus needs its own number"
    tables: dict[Element, Table] = {"bus": buses, "branch": branches, "unit": grid.units}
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
    for row in _rows(branches.in_service & (np.abs(branches.x_pu) < 1 / LARGEST_VALUE)):
        what = (
            f"the reactance is {branches.x_pu[row]:g}, so the DC flow is undefined; give the "
            "branch a small reactance such as 0.0001, or join its two buses into one"
        )
        yield "branch", row, what


def _rows(chosen: Flags) -> list[int]:
    return [int(row) for row in np.flatnonzero(chosen)]


def _read_zeros(grid: Grid) -> Grid:
    """Spell out the zeros and blanks that stand for something else."""
    branches, units = grid.branches, grid.units
    ratings = {
        name: np.nan_to_num(getattr(branches, name), posinf=0.0)
        for name in ("continuous_mw", "lte_mw", "ste_mw")
    }
    return replace(
        grid,
        branches=replace(branches, tap=np.where(branches.tap == 0, 1.0, branches.tap), **ratings),
        units=replace(
            units,
            output_mw=np.nan_to_num(units.output_mw, posinf=0.0, neginf=0.0),
            mttf_h=np.where(units.mttf_h == 0, np.nan, units.mttf_h),
        ),
    )


def _switch_off_at_dead_buses(grid: Grid) -> Grid:
    live = grid.buses.in_service
    closed = grid.branches.in_service & live[grid.from_at] & live[grid.to_at]
    return replace(
        grid,
        branches=replace(grid.branches, in_service=closed),
        units=replace(grid.units, in_service=grid.units.in_service & live[grid.unit_at]),
    )


def _negative_demand_to_units(grid: Grid) -> Grid:
    negative = grid.demand_mw < 0
    if not negative.any():
        return grid
    buses, supply_mw = grid.buses.bus[negative], -grid.demand_mw[negative]
    added = Units.of(
        name=[f"negative demand at bus {bus}" for bus in buses],
        bus=buses,
        output_mw=supply_mw,
        max_mw=supply_mw,
    )
    load_mw = np.where(negative, -grid.buses.shunt_mw, grid.buses.load_mw)
    return replace(
        grid, buses=replace(grid.buses, load_mw=load_mw), units=grid.units.extended(added)
    ).warned(
        f"Negative demand at {named('bus', buses, 6)} counts as generation, "
        f"numbered from unit {len(grid.units) + 1}."
    )


def _negative_output_to_demand(grid: Grid) -> Grid:
    units = grid.units
    drawn_mw = np.where(units.in_service, np.maximum(-units.output_mw, 0), 0)
    grid = replace(
        grid,
        buses=replace(grid.buses, load_mw=grid.buses.load_mw + grid.per_bus(drawn_mw)),
        units=replace(units, output_mw=np.maximum(units.output_mw, 0)),
    )
    if not (drawn_mw > 1e-9).any():
        return grid
    drawing = named("unit", numbers(drawn_mw > 1e-9), 6)
    return grid.warned(
        f"The negative output of {drawing} counts as demand, which stays if the unit trips, "
        "and is lost load if it cannot be served."
    )


def _bound_maxima(grid: Grid) -> Grid:
    """Every maximum is finite and at least the output. An unlimited unit can carry all demand."""
    units = grid.units
    unlimited = units.max_mw >= LARGEST_VALUE
    max_mw = np.where(unlimited, units.output_mw + grid.demand_mw.sum(), units.max_mw)
    return replace(grid, units=replace(units, max_mw=np.fmax(max_mw, units.output_mw)))
