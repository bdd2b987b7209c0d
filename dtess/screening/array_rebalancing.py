"""The rules of `rebalancing` in NumPy, for many outages at once. Each has a row in every array."""

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.screening.bridges import Bridges
from dtess.screening.supply import Supply
from dtess.simulator.settling import BALANCED_MW


def rebalanced(supply: Supply, bridges: Bridges, outages: Ints) -> tuple[Floats, Floats]:
    """For outages as (bridge, bridge, unit): each bus's change of injection, and the lost load.

    The load is NaN where the outage is undecided.
    """
    count, each = supply.islands + 2, np.arange(len(outages))
    # Islands are numbered through all outages, so that one sum serves them all.
    island = _islands(supply, bridges, outages) + count * each[:, None]

    def summed(mw: Floats, buses: Ints | slice = slice(None)) -> Floats:
        at = island[:, buses]
        weights = np.broadcast_to(mw, at.shape).ravel()
        return np.bincount(at.ravel(), weights, count * len(each)).astype(float, copy=False)

    output_mw, capacity_mw, holding_mw = (
        _without_units(supply, outages[:, 2], by_bus, by_unit)
        for by_bus, by_unit in (
            (supply.output_mw, np.maximum(supply.unit_output_mw, 0.0)),
            (supply.capacity_mw, supply.unit_capacity_mw),
            (supply.holding_mw, supply.unit_capacity_mw * supply.unit_holds),
        )
    )
    output, capacity, demand = summed(output_mw), summed(capacity_mw), summed(supply.load_mw)
    alive, slack = summed(holding_mw) > BALANCED_MW, np.full(len(output), -1)
    if supply.main_only and len(supply.live_by_number):
        live = island[:, supply.live_by_number]
        main = live[each, np.bincount(live.ravel())[live].argmax(axis=1)]
        alive &= np.isin(np.arange(len(alive)), main)
    for bus in supply.references[::-1]:
        slack[island[:, bus]] = bus
    exporting_at = supply.unit_at[supply.exporters]
    export_mw = -supply.unit_output_mw[supply.exporters] * (supply.exporters != outages[:, 2:])
    export = summed(export_mw, exporting_at)
    drawn = demand + summed(supply.link_drawn_mw, supply.link_ends)

    governed = alive & (slack < 0)
    exported = np.where(governed, np.clip(_ratio(output - drawn, export), 0.0, 1.0), alive)
    kept, raised, served = _shares(output, capacity, drawn + exported * export, governed, alive)
    change_mw = kept[island] * output_mw + raised[island] * capacity_mw
    change_mw -= served[island] * supply.load_mw + supply.injection_mw
    given_mw = exported[island[:, exporting_at]] * export_mw
    np.subtract.at(change_mw, (each[:, None], exporting_at), given_mw)
    change_mw[:, supply.link_ends] -= supply.link_drawn_mw
    by_slack = np.flatnonzero(alive & (slack >= 0))
    change_mw[by_slack // count, slack[by_slack]] += (drawn + export - output)[by_slack]

    lost_mw = ((1 - served) * demand).reshape(-1, count).sum(axis=1)
    carried = supply.links_at_set_points & alive & (drawn >= 0) & (drawn <= capacity)
    sure = carried[island[:, supply.link_ends]].all(axis=1)
    sure &= alive[island[:, supply.shifters]].all(axis=1)
    return change_mw * sure[:, None], np.where(sure, lost_mw, np.nan)


def _islands(supply: Supply, bridges: Bridges, outages: Ints) -> Ints:
    place = np.argsort(bridges.order)
    start, stop = (np.append(ends, 0)[outages[:, :2]] for ends in (bridges.start, bridges.stop))
    outer_first = np.argsort(start, axis=1)
    start, stop = (np.take_along_axis(ends, outer_first, axis=1) for ends in (start, stop))
    island = np.tile(supply.island, (len(outages), 1))
    for k in range(2):
        island[(start[:, k, None] <= place) & (place < stop[:, k, None])] = supply.islands + k
    return island


def _without_units(supply: Supply, units: Ints, by_bus: Floats, by_unit: Floats) -> Floats:
    if not (tripping := np.flatnonzero(units >= 0)).size:
        return by_bus
    left = np.tile(by_bus, (len(units), 1))
    left[tripping, supply.unit_at[units[tripping]]] -= by_unit[units[tripping]]
    return left


def _shares(
    output: Floats, capacity: Floats, needed: Floats, governed: Flags, alive: Flags
) -> tuple[Floats, Floats, Floats]:
    """A bus's new output is `kept` of its output plus `raised` of its capacity."""
    upset = governed & (np.abs(needed - output) >= BALANCED_MW)
    rising = upset & (needed > output)
    short = rising & (needed >= capacity)
    raised = np.where(short, 1.0, rising * _ratio(needed - output, capacity - output))
    kept = np.where(upset & ~rising, _ratio(needed, output), alive - raised)
    return kept, raised, np.where(short, _ratio(capacity, needed), alive)


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.asarray(np.divide(part, whole, out=np.zeros(len(part)), where=whole != 0))
