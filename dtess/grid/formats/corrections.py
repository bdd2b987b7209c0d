"""What is put right in every grid that is read, in order, and what the user is told of it."""

import re
from dataclasses import replace

import numpy as np

from dtess.grid.model import Flags, Floats, Grid, Units, numbers
from dtess.inputs.words import count, named

LARGEST_VALUE = 1e12
RATINGS = ("continuous_mw", "lte_mw", "ste_mw")

_SHIFTER_PU_PER_MVA = 1e-8
_NINES = re.compile(r"9{4,}(\.9*)?|9{3,}0{2,}|100000")
_SHORT_SHARE, _SURPLUS_SHARE = 0.03, 0.1
"""How far output may miss demand without a word. A solved AC case has its losses to spare."""


def _read_zeros(grid: Grid) -> Grid:
    """Spell out the zeros and blanks that stand for something else."""
    branches, units = grid.branches, grid.units
    ratings = {name: np.nan_to_num(getattr(branches, name), posinf=0.0) for name in RATINGS}
    return replace(
        grid,
        branches=replace(branches, tap=np.where(branches.tap == 0, 1.0, branches.tap), **ratings),
        units=replace(
            units,
            output_mw=np.nan_to_num(units.output_mw, posinf=0.0, neginf=0.0),
            mttf_h=np.where(units.mttf_h == 0, np.nan, units.mttf_h),
        ),
    )


def is_placeholder(rating: Floats) -> Flags:
    """9999, 99999 and the like, which tools write where they know no limit."""
    rounded = np.clip(rating, 0.0, 10 * LARGEST_VALUE).round(3)
    values = np.unique(rounded[rounded > 9900])
    marks = [value for value in values.tolist() if _NINES.fullmatch(f"{value:.12g}")]
    return np.isin(rounded, marks)


def _read_placeholders(grid: Grid) -> Grid:
    given = np.array([getattr(grid.branches, name) for name in RATINGS])
    if not (marked := is_placeholder(given)).any():
        return grid
    ratings = dict(zip(RATINGS, np.where(marked, 0.0, given), strict=True))
    grid = replace(grid, branches=replace(grid.branches, **ratings))
    which = count(int(marked.any(axis=0).sum()), "branch")
    return grid.warned(
        f"A rating such as {given[marked][0]:,g} MW, on {which}, is a placeholder. "
        "It counts as not given."
    )


def _read_ties(grid: Grid) -> Grid:
    """A tie cannot shift the phase, so such a branch gets a small reactance."""
    branches, small_pu = grid.branches, _SHIFTER_PU_PER_MVA * grid.base_mva
    tie = np.abs(branches.x_pu) < 1 / LARGEST_VALUE
    shifting = tie & (branches.shift_deg != 0) & branches.in_service
    x_pu = np.where(shifting, small_pu, np.where(tie, 0.0, branches.x_pu))
    grid = replace(grid, branches=replace(branches, x_pu=x_pu))
    for chosen, what in (
        (tie & ~shifting, "taken as a tie, which holds its two buses at one angle"),
        (shifting, f"given {small_pu:g} pu, for the sake of its phase shift"),
    ):
        if rows := np.flatnonzero(chosen & branches.in_service & ~branches.breaker).tolist():
            labels = [
                f"{k + 1} ({branches.name[k] or f'{branches.from_bus[k]}-{branches.to_bus[k]}'})"
                for k in rows
            ]
            grid = grid.warned(
                f"A branch without reactance is {what}: {named('branch', labels, 6)}."
            )
    return grid


def _point_links_forward(grid: Grid) -> Grid:
    links = grid.links
    set_mw, loss_mw = np.nan_to_num(links.set_mw), np.nan_to_num(links.loss_mw)
    back = set_mw < 0
    forward = replace(
        links,
        from_bus=np.where(back, links.to_bus, links.from_bus),
        to_bus=np.where(back, links.from_bus, links.to_bus),
        set_mw=np.where(back, loss_mw - set_mw, set_mw),
        loss_mw=np.where(set_mw == 0, 0.0, loss_mw),
    )
    return replace(grid, links=forward)


def _switch_off_at_dead_buses(grid: Grid) -> Grid:
    live = grid.buses.in_service
    closed = grid.branches.in_service & live[grid.from_at] & live[grid.to_at]
    working = grid.links.in_service & live[grid.link_from_at] & live[grid.link_to_at]
    return replace(
        grid,
        links=replace(grid.links, in_service=working),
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
    exporting = units.in_service & units.external & (units.output_mw < -1e-9)
    drawn_mw = np.where(units.in_service & ~exporting, np.maximum(-units.output_mw, 0), 0)
    grid = replace(
        grid,
        buses=replace(grid.buses, load_mw=grid.buses.load_mw + grid.per_bus(drawn_mw)),
        units=replace(
            units, output_mw=np.where(exporting, units.output_mw, np.maximum(units.output_mw, 0))
        ),
    )
    if exporting.any():
        export = f"{-units.output_mw[exporting].sum():,.6g} MW"
        grid = grid.assuming(f"the export of {export} is no load, and can fall to 0 without loss")
    if not (drawn_mw > 1e-9).any():
        return grid
    drawing = named("unit", numbers(drawn_mw > 1e-9), 6)
    return grid.warned(
        f"The negative output of {drawing} counts as demand, which stays if the unit trips, "
        "and is lost load if it cannot be served."
    )


def _bound_maxima(grid: Grid) -> Grid:
    """Every maximum is finite and at least the output. An unlimited unit can carry all demand."""
    units, output_mw = grid.units, np.maximum(grid.units.output_mw, 0.0)
    all_mw = grid.demand_mw.sum() + grid.links.set_mw.sum()
    max_mw = np.where(units.max_mw >= LARGEST_VALUE, output_mw + all_mw, units.max_mw)
    max_mw = np.where(units.dispatchable, np.fmax(max_mw, output_mw), output_mw)
    return replace(grid, units=replace(units, max_mw=max_mw))


def _warn_of_balance(grid: Grid) -> Grid:
    """Each island with units is judged by itself."""
    units, links, demand_mw = grid.units, grid.links, grid.demand_mw.sum()
    if demand_mw <= 0:
        return grid.warned("The grid has no load, so none can be lost. Is it in another table?")
    island = grid.islands(grid.branches.in_service)
    drawn_mw = grid.drawn_mw(grid.demand_mw, links.set_mw * links.in_service)
    short_mw = np.bincount(island, drawn_mw - grid.per_bus(units.output_mw * units.in_service))
    short_mw *= np.bincount(island[grid.unit_at], units.in_service, len(short_mw)) > 0
    for amount_mw, share, how, way in (
        (short_mw[short_mw > 0].sum(), _SHORT_SHARE, "fall short of", "raised"),
        (-short_mw[short_mw < 0].sum(), _SURPLUS_SHARE, "exceed", "lowered"),
    ):
        if amount_mw > share * demand_mw:
            grid = grid.warned(
                f"The units' outputs {how} the {demand_mw:,.6g} MW of demand by {amount_mw:,.6g} "
                f"MW. They are {way} to balance, so the flows rest on a dispatch that is assumed."
            )
        elif amount_mw > 1e-4 * demand_mw:
            grid = grid.assuming(f"units are {way} by {amount_mw:,.4g} MW to meet the demand")
    return grid


CORRECTIONS = (
    _read_zeros,
    _read_placeholders,
    _switch_off_at_dead_buses,
    _read_ties,
    _point_links_forward,
    _negative_demand_to_units,
    _negative_output_to_demand,
    _bound_maxima,
    _warn_of_balance,
)
