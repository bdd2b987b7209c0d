"""What each island has once bridges or a unit are lost, without a pass over all buses.

In the order of `Bridges`, an island is a few stretches of buses. A segment tree gives a stretch's
sums. Differences of running sums would leave an island without output or load a rounding error.
"""

from typing import NamedTuple

import numpy as np

from dtess.grid.model import Floats, Ints
from dtess.powerflow.compiled import compiled, inner, lean
from dtess.screening.bridges import Bridges
from dtess.screening.supply import Supply

OUTPUT, CAPACITY, LOAD, HOLDING, LIVE = range(5)
"""The columns of sums. The last one counts the live buses."""


class Totals(NamedTuple):
    """The base case, with its buses in the order of `Bridges`."""

    order: Ints
    place: Ints
    """Of each bus in that order."""
    island: Ints
    """By place."""
    island_stop: Ints
    """For each place, the next one that is in another island."""
    tree: Floats
    """Row k sums rows 2k and 2k + 1. The second half holds the buses."""


class Cut(NamedTuple):
    """The places that two bridges cut off. The second range is never around the first."""

    start: int
    stop: int
    second_start: int
    second_stop: int
    islands: int
    """How many the base case has. The two ranges are the next ones."""


@compiled
def totals_of(supply: Supply, bridges: Bridges) -> Totals:
    order, size = bridges.order, len(bridges.order)
    place, island, island_stop = np.empty_like(order), np.empty_like(order), np.empty_like(order)
    tree, stop = np.zeros((2 * size, LIVE + 1)), size
    for at in range(size - 1, -1, -1):
        bus, leaf = order[at], size + at
        place[bus], island[at] = at, supply.island[bus]
        if at + 1 < size and island[at] != island[at + 1]:
            stop = at + 1
        island_stop[at] = stop
        tree[leaf, OUTPUT], tree[leaf, CAPACITY] = supply.output_mw[bus], supply.capacity_mw[bus]
        tree[leaf, LOAD], tree[leaf, HOLDING] = supply.load_mw[bus], supply.holding_mw[bus]
    for bus in supply.live_by_number:
        tree[size + place[bus], LIVE] = 1.0
    for row in range(size - 1, 0, -1):
        for column in range(LIVE + 1):
            tree[row, column] = tree[2 * row, column] + tree[2 * row + 1, column]
    return Totals(order, place, island, island_stop, tree)


@lean
def cut_of(bridges: Bridges, one: int, other: int, islands: int) -> Cut:
    """-1 stands for no bridge."""
    if other >= 0 and bridges.start[other] < bridges.start[one]:
        one, other = other, one
    start, stop = (bridges.start[one], bridges.stop[one]) if one >= 0 else (0, 0)
    if other < 0:
        return Cut(start, stop, 0, 0, islands)
    return Cut(start, stop, bridges.start[other], bridges.stop[other], islands)


@lean
def island_at(totals: Totals, cut: Cut, at: int) -> int:
    if cut.second_start <= at < cut.second_stop:
        return cut.islands + 1
    return cut.islands if cut.start <= at < cut.stop else totals.island[at]


@lean
def stretch_stop(totals: Totals, cut: Cut, at: int) -> int:
    """Up to this place the buses are in one island with the one at `at`."""
    stop: int = totals.island_stop[at]
    for edge in (cut.start, cut.stop, cut.second_start, cut.second_stop):
        if at < edge < stop:
            stop = edge
    return stop


@inner
def island_sums(supply: Supply, totals: Totals, cut: Cut, unit: int) -> Floats:
    """A row for each island, without the unit. -1 stands for none."""
    sums, size, at = np.zeros((cut.islands + 2, LIVE + 1)), len(totals.order), 0
    its_place = totals.place[supply.unit_at[unit]] if unit >= 0 else -1
    while at < size:
        k, stop = island_at(totals, cut, at), stretch_stop(totals, cut, at)
        if at <= its_place < stop:
            # Its bus comes first, so that the only unit there leaves exactly nothing.
            _add_stretch(totals.tree, its_place, its_place + 1, sums, k)
            sums[k, OUTPUT] -= max(supply.unit_output_mw[unit], 0.0)
            sums[k, CAPACITY] -= supply.unit_capacity_mw[unit]
            sums[k, HOLDING] -= supply.unit_capacity_mw[unit] * supply.unit_holds[unit]
            _add_stretch(totals.tree, at, its_place, sums, k)
            at = its_place + 1
        _add_stretch(totals.tree, at, stop, sums, k)
        at = stop
    return sums


@lean
def _add_stretch(tree: Floats, start: int, stop: int, sums: Floats, k: int) -> None:
    low, high = start + len(tree) // 2, stop + len(tree) // 2
    while low < high:
        for row, taken in ((low, low & 1), (high - 1, high & 1)):
            for column in range(taken * (LIVE + 1)):
                sums[k, column] += tree[row, column]
        low, high = (low + 1) >> 1, high >> 1
