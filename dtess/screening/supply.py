"""What rebalancing after an outage needs to know of the base case, as flat arrays."""

from typing import NamedTuple

import numpy as np

from dtess.grid.model import Flags, Floats, Grid, Ints
from dtess.screening.bridges import Bridges
from dtess.simulator.settings import Rules
from dtess.simulator.state import State


class Supply(NamedTuple):
    """The base case. Arrays are by bus, except those named for units."""

    island: Ints
    islands: int
    output_mw: Floats
    """Exports are not in it."""
    capacity_mw: Floats
    holding_mw: Floats
    """The capacity that can hold an island."""
    load_mw: Floats
    injection_mw: Floats
    unit_at: Ints
    unit_output_mw: Floats
    unit_capacity_mw: Floats
    unit_holds: Flags
    exporters: Ints
    """The units whose output is negative."""
    link_ends: Ints
    """The buses at which DC links work."""
    link_drawn_mw: Floats
    """What the links draw at each of those."""
    links_at_set_points: bool
    references: Ints
    """The live reference buses in order, under slack balancing; otherwise none."""
    shifters: Ints
    """A bus of each phase shifter that drives a flow around a loop."""
    main_only: bool
    live_by_number: Ints


def supply_of(grid: Grid, rules: Rules, base: State, bridges: Bridges) -> Supply:
    capacity_mw, by_number = base.capacity_mw(grid), np.argsort(grid.buses.bus)
    in_loop = base.closed & (bridges.start == bridges.stop)
    wired = base.working_links(grid)
    link_ends = np.union1d(grid.link_from_at[wired], grid.link_to_at[wired])
    return Supply(
        island=base.island.copy(),
        islands=int(base.island.max()) + 1,
        output_mw=grid.per_bus(np.maximum(base.output_mw, 0.0)),
        capacity_mw=grid.per_bus(capacity_mw),
        holding_mw=grid.per_bus(capacity_mw * grid.units.dispatchable),
        load_mw=base.load_mw.copy(),
        injection_mw=base.injection_mw(grid),
        unit_at=grid.unit_at.copy(),
        unit_output_mw=base.output_mw.copy(),
        unit_capacity_mw=capacity_mw,
        unit_holds=grid.units.dispatchable.copy(),
        exporters=np.flatnonzero(base.output_mw < 0),
        link_ends=link_ends,
        link_drawn_mw=(base.drawn_mw(grid) - base.load_mw)[link_ends],
        links_at_set_points=bool((base.link_mw == grid.links.set_mw)[wired].all()),
        references=np.flatnonzero(grid.buses.reference & ~base.dead & (rules.balancing == "slack")),
        shifters=grid.from_at[in_loop & (grid.branches.shift_deg != 0)],
        main_only=rules.islands == "main-only",
        live_by_number=by_number[~base.dead[by_number]],
    )
