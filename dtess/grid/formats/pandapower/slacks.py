"""The reference buses of a pandapower net, and the output that its DC flow would give them."""

from dataclasses import replace
from typing import Any

import numpy as np

from dtess.grid.formats.pandapower.tables import column, emptied
from dtess.grid.model import Floats, Grid

_NEARLY_NOTHING = 1e-6


def with_references(grid: Grid, net: Any, pandapower: Any) -> Grid:
    live, units = grid.buses.in_service, grid.units
    running = units.in_service & live[grid.unit_at]
    slack = np.concatenate([np.ones(len(net.ext_grid), bool), column(net.gen, "slack", 0.0) != 0])
    slacks = np.flatnonzero(slack & running[: len(slack)])
    island = grid.islands(grid.branches.in_service & live[grid.from_at] & live[grid.to_at])
    supplied, firsts = np.unique(island[grid.unit_at[slacks]], return_index=True)
    output_mw, drawn_mw = units.output_mw.copy(), _drawn_by_links_mw(grid)
    if len(supplied) < len(slacks):
        shares_mw = _shares_mw(grid, net, pandapower, drawn_mw)[slacks]
        output_mw[slacks] = np.nan_to_num(shares_mw)
        if np.isnan(shares_mw).any():
            grid = grid.warned(
                "pandapower cannot share the load among this net's slacks, so the first of each "
                "island takes it all."
            )
    net_demand_mw = grid.demand_mw + drawn_mw - grid.per_bus(np.where(running, output_mw, 0.0))
    output_mw[slacks[firsts]] += np.bincount(island, np.nan_to_num(net_demand_mw))[supplied]
    return replace(
        grid,
        buses=replace(grid.buses, reference=np.isin(grid.buses.bus, units.bus[slacks])),
        units=replace(units, output_mw=output_mw),
    )


def _drawn_by_links_mw(grid: Grid) -> Floats:
    links, live = grid.links, grid.buses.in_service
    working = links.in_service & live[grid.link_from_at] & live[grid.link_to_at]
    return grid.drawn_mw(np.zeros(len(live)), np.where(working, links.set_mw, 0.0))


def _shares_mw(grid: Grid, net: Any, pandapower: Any, drawn_mw: Floats) -> Floats:
    """Of each external grid and generator; NaN if pandapower finds no flow.

    Its DC flow gets stand-ins for what it does not know, and for lines of no reactance.
    """
    solved, branches = emptied(net), grid.branches
    for row in np.flatnonzero(drawn_mw).tolist():
        pandapower.create_load(solved, grid.buses.bus[row], drawn_mw[row])
    for row in range(len(branches)):
        if branches.name[row].startswith("tcsc") and branches.in_service[row]:
            ends = branches.from_bus[row], branches.to_bus[row]
            pandapower.create_impedance(solved, *ends, 0.0, branches.x_pu[row], grid.base_mva)
    for name in ("length_km", "x_ohm_per_km"):
        solved.line[name] = solved.line[name].replace(0.0, _NEARLY_NOTHING)
    try:
        pandapower.rundcpp(solved)
    except Exception:  # pandapower has no one error type for a flow that fails
        return np.full(len(net.ext_grid) + len(net.gen), np.nan)
    return np.concatenate([column(solved[table], "p_mw") for table in ("res_ext_grid", "res_gen")])
