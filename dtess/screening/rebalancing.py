"""The rules of `simulator.settling`, compiled, for the loss of bridges or of a unit.

They work on sums per bus, which is all that flows depend on.
"""

import numpy as np

from dtess.grid.model import Flags, Floats
from dtess.powerflow.compiled import Rows, inner, lean
from dtess.screening.island_sums import (
    CAPACITY,
    HOLDING,
    LIVE,
    LOAD,
    OUTPUT,
    Cut,
    Totals,
    island_at,
    island_sums,
    stretch_stop,
)
from dtess.screening.supply import Supply
from dtess.simulator.settling import BALANCED_MW


@inner
def rebalance(
    supply: Supply, totals: Totals, cut: Cut, unit: int, row_of: Rows, own_mw: Floats
) -> tuple[float, float, float, float]:
    """The load that an outage loses, and the largest island's `kept`, `raised` and `served`.

    A bus's new injection is `kept` of its output plus `raised` of its capacity, less `served` of
    its load. Few buses differ from that, and what they do is added to their rows of `own_mw`.

    `unit` is -1 for none. The load is NaN if a phase shifter goes dead, since no change of
    injection stops the flow around its loop, and also if a DC link may have to leave its set point.
    """
    sums, place = island_sums(supply, totals, cut, unit), totals.place
    count, usual = len(sums), 0
    for k in range(count):
        usual = k if sums[k, LIVE] > sums[usual, LIVE] else usual
    alive, slack = _alive(supply, totals, cut, sums, sums[usual, LIVE]), np.full(count, -1)
    for bus in supply.references[::-1]:
        slack[island_at(totals, cut, place[bus])] = bus
    export, drawn = np.zeros(count), sums[:, LOAD].copy()
    for each in supply.exporters:
        k = island_at(totals, cut, place[supply.unit_at[each]])
        export[k] -= supply.unit_output_mw[each] * (each != unit)
    for end, bus in enumerate(supply.link_ends):
        drawn[island_at(totals, cut, place[bus])] += supply.link_drawn_mw[end]
    for bus in supply.link_ends:
        k = island_at(totals, cut, place[bus])
        if not (supply.links_at_set_points and alive[k] and 0 <= drawn[k] <= sums[k, CAPACITY]):
            return np.nan, 1.0, 0.0, 1.0
    for bus in supply.shifters:
        if not alive[island_at(totals, cut, place[bus])]:
            return np.nan, 1.0, 0.0, 1.0

    kept, raised, served, exported = np.ones(count), np.zeros(count), np.ones(count), np.ones(count)
    lost_mw = 0.0
    for k in range(count):
        output = sums[k, OUTPUT]
        if not alive[k]:
            kept[k] = served[k] = exported[k] = 0.0
        elif slack[k] >= 0:
            own_mw[row_of[slack[k]]] += drawn[k] + export[k] - output
        else:
            if export[k] > 0:
                exported[k] = min(max((output - drawn[k]) / export[k], 0.0), 1.0)
            needed_mw = drawn[k] + exported[k] * export[k]
            kept[k], raised[k], served[k] = _governed(output, sums[k, CAPACITY], needed_mw)
        lost_mw += (1 - served[k]) * sums[k, LOAD]

    at = 0
    while at < len(place):
        k, stop = island_at(totals, cut, at), stretch_stop(totals, cut, at)
        for bus in totals.order[at : at if k == usual else stop]:
            own_mw[row_of[bus]] += (
                (kept[k] - kept[usual]) * supply.output_mw[bus]
                + (raised[k] - raised[usual]) * supply.capacity_mw[bus]
                - (served[k] - served[usual]) * supply.load_mw[bus]
            )
        at = stop
    if unit >= 0:
        bus = supply.unit_at[unit]
        k, made_mw = island_at(totals, cut, place[bus]), max(supply.unit_output_mw[unit], 0.0)
        own_mw[row_of[bus]] -= kept[k] * made_mw + raised[k] * supply.unit_capacity_mw[unit]
    for each in supply.exporters:
        bus = supply.unit_at[each]
        share = exported[island_at(totals, cut, place[bus])] * (each != unit)
        own_mw[row_of[bus]] += share * supply.unit_output_mw[each]
    for end, bus in enumerate(supply.link_ends):
        own_mw[row_of[bus]] -= supply.link_drawn_mw[end]
    return lost_mw, kept[usual], raised[usual], served[usual]


@inner
def _alive(supply: Supply, totals: Totals, cut: Cut, sums: Floats, most_live: float) -> Flags:
    main = -1
    if supply.main_only:
        for bus in supply.live_by_number:
            main = island_at(totals, cut, totals.place[bus])
            if sums[main, LIVE] == most_live:
                break
    alive = np.empty(len(sums), np.bool_)
    for k in range(len(alive)):
        alive[k] = sums[k, HOLDING] > BALANCED_MW and (main < 0 or k == main)
    return alive


@lean
def _governed(output_mw: float, capacity_mw: float, demand_mw: float) -> tuple[float, float, float]:
    """The shares `kept`, `raised` and `served` of one island under governor balancing."""
    if abs(demand_mw - output_mw) < BALANCED_MW:
        return 1.0, 0.0, 1.0
    if demand_mw < output_mw:
        return demand_mw / output_mw, 0.0, 1.0
    if demand_mw >= capacity_mw:
        return 0.0, 1.0, capacity_mw / demand_mw
    share = (demand_mw - output_mw) / (capacity_mw - output_mw)
    return 1 - share, share, 1.0
