"""A state as a grid of its own, ready to be handed to another tool."""

from dataclasses import replace

import numpy as np

from dtess.grid.model import Grid
from dtess.simulator.state import State


def as_grid(grid: Grid, state: State) -> Grid:
    """The grid with the state's switching, outputs, loads and ratings.

    Reactive load falls and rises with the active load at its bus.
    """
    buses, demand_mw = grid.buses, grid.demand_mw
    served = np.divide(state.load_mw, demand_mw, out=np.ones(len(buses)), where=demand_mw > 0)
    shunt_mw = buses.shunt_mw * served
    return replace(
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
