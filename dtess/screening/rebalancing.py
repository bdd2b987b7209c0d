"""The rules of `simulator.settling`, compiled, for the loss of bridges or of a unit.

They work on sums per bus, which is all that flows depend on.
"""

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.compiled import compiled
from dtess.screening.bridges import Bridges
from dtess.screening.supply import Supply
from dtess.simulator.settling import BALANCED_MW


@compiled
def rebalance(
    supply: Supply, bridges: Bridges, one: int, other: int, unit: int, change_mw: Floats
) -> float:
    """Write each bus's change of injection after an outage, and return the load that is lost.

    `one` and `other` are bridges and `unit` is a unit; -1 stands for none. The result is NaN if a
    phase shifter goes dead, since no change of injection stops the flow around its loop, and also
    if a DC link may have to leave its set point.
    """
    island, count = _islands(supply, bridges, one, other), supply.islands + 2
    output_mw, capacity_mw, load_mw = supply.output_mw, supply.capacity_mw, supply.load_mw
    holding_mw = supply.holding_mw
    if unit >= 0:
        bus, gone_mw = supply.unit_at[unit], supply.unit_capacity_mw[unit]
        output_mw, capacity_mw, holding_mw = output_mw.copy(), capacity_mw.copy(), holding_mw.copy()
        output_mw[bus] -= max(supply.unit_output_mw[unit], 0.0)
        capacity_mw[bus] -= gone_mw
        holding_mw[bus] -= gone_mw * supply.unit_holds[unit]
    sums = _sums(island, count, output_mw, capacity_mw, load_mw, holding_mw)
    output, capacity, demand = sums[0], sums[1], sums[2]
    alive, slack = _alive(supply, island, sums[3]), np.full(count, -1)
    for bus in supply.references[::-1]:
        slack[island[bus]] = bus
    export, drawn = np.zeros(count), demand.copy()
    for each in supply.exporters:
        export[island[supply.unit_at[each]]] -= supply.unit_output_mw[each] * (each != unit)
    for end, bus in enumerate(supply.link_ends):
        drawn[island[bus]] += supply.link_drawn_mw[end]
    for bus in supply.link_ends:
        k = island[bus]
        if not (supply.links_at_set_points and alive[k] and 0 <= drawn[k] <= capacity[k]):
            return np.nan
    # A bus's new output is `kept` of its output plus `raised` of its capacity.
    kept, raised, served, exported = np.ones(count), np.zeros(count), np.ones(count), np.ones(count)
    lost_mw = 0.0
    for k in range(count):
        if not alive[k]:
            kept[k] = served[k] = exported[k] = 0.0
        elif slack[k] < 0:
            if export[k] > 0:
                exported[k] = min(max((output[k] - drawn[k]) / export[k], 0.0), 1.0)
            needed_mw = drawn[k] + exported[k] * export[k]
            kept[k], raised[k], served[k] = _governed(output[k], capacity[k], needed_mw)
        lost_mw += (1 - served[k]) * demand[k]
    # Nearly all buses are in one island, and a loop with its figures alone is vectorized.
    usual, injection_mw = np.argmax(capacity), supply.injection_mw
    its_kept, its_raised, its_served = kept[usual], raised[usual], served[usual]
    for bus in range(len(island)):
        new_mw = its_kept * output_mw[bus] + its_raised * capacity_mw[bus]
        change_mw[bus] = new_mw - its_served * load_mw[bus] - injection_mw[bus]
    for bus in range(len(island)):
        at = np.uint32(island[bus])
        if island[bus] != usual:
            new_mw = kept[at] * output_mw[bus] + raised[at] * capacity_mw[bus]
            change_mw[bus] = new_mw - served[at] * load_mw[bus] - injection_mw[bus]
    for each in supply.exporters:
        bus = supply.unit_at[each]
        change_mw[bus] += exported[island[bus]] * supply.unit_output_mw[each] * (each != unit)
    for end, bus in enumerate(supply.link_ends):
        change_mw[bus] -= supply.link_drawn_mw[end]
    for k in range(count):
        if alive[k] and slack[k] >= 0:
            change_mw[slack[k]] += drawn[k] + export[k] - output[k]
    for bus in supply.shifters:
        if not alive[island[bus]]:
            return np.nan
    return lost_mw


@compiled
def _islands(supply: Supply, bridges: Bridges, one: int, other: int) -> Ints:
    island = supply.island.copy()
    if other >= 0 and bridges.start[other] < bridges.start[one]:
        one, other = other, one
    for k, bridge in enumerate((one, other)):
        if bridge >= 0:
            for place in range(bridges.start[bridge], bridges.stop[bridge]):
                island[bridges.order[place]] = supply.islands + k
    return island


@compiled
def _sums(island: Ints, count: int, a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """Four figures summed by island. Runs of buses in one island add up in registers."""
    sums, bus = np.zeros((4, count)), np.uint32(0)
    while bus < len(island):
        k, a_sum, b_sum, c_sum, d_sum = island[bus], 0.0, 0.0, 0.0, 0.0
        while bus < len(island) and island[bus] == k:
            a_sum, b_sum, c_sum = a_sum + a[bus], b_sum + b[bus], c_sum + c[bus]
            d_sum += d[bus]
            bus += np.uint32(1)
        sums[0, k] += a_sum
        sums[1, k] += b_sum
        sums[2, k] += c_sum
        sums[3, k] += d_sum
    return sums


@compiled
def _alive(supply: Supply, island: Ints, capacity_mw: Floats) -> Flags:
    main = -1
    if supply.main_only:
        size = np.zeros(len(capacity_mw), np.int64)
        for bus in supply.live_by_number:
            size[island[bus]] += 1
        for bus in supply.live_by_number:
            if main < 0 or size[island[bus]] > size[main]:
                main = island[bus]
    alive = np.empty(len(capacity_mw), np.bool_)
    for k in range(len(alive)):
        alive[k] = capacity_mw[k] > BALANCED_MW and (main < 0 or k == main)
    return alive


@compiled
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
