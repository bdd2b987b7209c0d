"""A state as a grid of its own, ready to be handed to another tool."""

from dataclasses import replace

import numpy as np

from dtess.grid.model import Grid
from dtess.simulator.state import State, with_value


def as_grid(grid: Grid, state: State) -> Grid:
    """The grid with the state's switching, outputs, loads and ratings.

    Reactive load falls and rises with the active load at its bus.
    """
    buses, demand_mw = grid.buses, grid.demand_mw
    served = np.divide(state.load_mw, demand_mw, out=np.ones(len(buses)), where=demand_mw > 0)
    shunt_mw = buses.shunt_mw * served
    handed = replace(
        grid,
        buses=replace(
            buses,
            in_service=~state.dead,
            load_mw=state.load_mw - shunt_mw,
            load_mvar=buses.load_mvar * served,
            shunt_mw=shunt_mw,
        ),
        branches=replace(
            grid.branches,
            in_service=state.closed,
            solved_mw=np.full(len(grid.branches), np.nan),
            continuous_mw=np.nan_to_num(state.continuous_mw, posinf=0.0),
            lte_mw=np.nan_to_num(state.lte_mw, posinf=0.0),
            ste_mw=np.nan_to_num(state.ste_mw, posinf=0.0),
        ),
        units=replace(grid.units, in_service=state.unit_on, output_mw=state.output_mw),
        links=replace(
            grid.links,
            in_service=state.working_links(grid),
            set_mw=state.link_mw,
            loss_mw=state.link_mw * (1 - grid.links.efficiency),
        ),
    )
    return _with_voltages(grid, handed, state) if state.ac else handed


def _with_voltages(grid: Grid, handed: Grid, state: State) -> Grid:
    """With the set points, taps and shunts as they stand, and the solution."""
    ac, own = state.voltages, int(grid.has_own_shunt.sum())
    on = ac.shunt_on * np.append(True, state.closed)[grid.shunts.branch]
    buses = replace(
        handed.buses,
        load_mvar=np.where(grid.demand_mw > 0, handed.buses.load_mvar, ac.idle_mvar),
        shunt_mvar=grid.buses.shunt_mvar
        * with_value(np.ones(len(state.dead)), grid.has_own_shunt, on[:own]),
        solved_pu=ac.voltage_pu,
        solved_deg=np.degrees(np.angle(ac.solution.voltage)),
    )
    linked = np.append(True, state.working_links(grid))[grid.compensators.link]
    return replace(
        handed,
        buses=buses,
        branches=replace(handed.branches, tap=ac.tap),
        units=replace(handed.units, voltage_pu=np.where(ac.set_pu > 0, ac.set_pu, np.nan)),
        banks=replace(grid.banks, in_service=on[own:] > 0),
        compensators=replace(grid.compensators, in_service=grid.compensators.in_service & linked),
    )
