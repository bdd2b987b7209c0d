"""The islands of any topology, from one spanning forest of the grid and in compiled loops."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from dtess.grid.model import Flags, Floats, Grid, Ints
from dtess.powerflow.compiled import Rows, compiled
from dtess.powerflow.dc import first_buses


class Forest(NamedTuple):
    """Each array but `roots` has a row for each branch: its number from 0, and its two buses."""

    roots: Rows
    down: Rows
    """The forest's branches. The first bus of each has been reached before."""
    across: Rows


def forest_of(grid: Grid) -> Forest:
    size, one, other = len(grid.buses), grid.from_at, grid.to_at
    roots = first_buses(grid.islands(np.ones(len(one), bool)))
    # One more point, above all roots, makes it a tree.
    links = np.append(one, np.full(len(roots), size)), np.append(other, roots)
    graph = coo_array((np.ones(len(links[0])), links), (size + 1, size + 1)).tocsr()
    order, above = breadth_first_order(graph, size, directed=False)
    order = order[1 + len(roots) :]
    via = np.zeros(size, np.int64)
    for near, far in ((one, other), (other, one)):
        leading = np.flatnonzero(above[far] == near)
        via[far[leading]] = leading
    rest = np.setdiff1d(np.arange(len(one)), via[order])
    down, across = [via[order], above[order], order], [rest, one[rest], other[rest]]
    return Forest(*(np.array(it, np.uint32).T.copy() for it in (roots, down, across)))


@compiled
def islands_of(forest: Forest, closed: Flags) -> tuple[Ints, Ints]:
    """Each bus's island, and each island's first bus."""
    roots, down, across = forest
    island, parts = np.empty(len(roots) + len(down), np.int64), len(roots)
    for part in range(parts):
        island[roots[part]] = part
    for k in range(len(down)):
        island[down[k, 2]] = island[down[k, 1]] if closed[down[k, 0]] else parts
        parts += not closed[down[k, 0]]
    parent = np.arange(parts)
    for k in range(len(across)):
        if island[across[k, 1]] != island[across[k, 2]] and closed[across[k, 0]]:
            join(parent, island[across[k, 1]], island[across[k, 2]])
    for part in range(parts):
        parent[part] = parent[parent[part]]
    number, first, count = np.full(parts, -1), np.empty(parts, np.int64), 0
    for bus in range(len(island)):
        root = parent[np.uint32(island[bus])]
        if number[root] < 0:
            number[root], first[count] = count, bus
            count += 1
        island[bus] = number[root]
    return island, first[:count].copy()


@compiled
def join(parent: Ints, one: int, other: int) -> bool:
    """Unite two groups, and say whether they were apart (Rem's union-find).

    A bus's parent is never after it, so a group's root is its first bus.
    """
    a, b = np.int64(one), np.int64(other)
    while parent[a] != parent[b]:
        if parent[a] < parent[b]:
            a, b = b, a
        above, parent[a] = parent[a], parent[b]
        if above == a:
            return True
        a = above
    return False


@compiled
def by_island(island: Ints, count: int, values: Floats) -> Floats:
    """The first island, which mostly has nearly all, is summed in four parts that need not wait."""
    sums, whole = np.zeros(count), len(values) - len(values) % 4
    a = b = c = d = 0.0
    for row in range(0, whole, 4):
        k = np.uint64(row)
        one, two, three = k + np.uint64(1), k + np.uint64(2), k + np.uint64(3)
        if island[k] | island[one] | island[two] | island[three]:
            for other in range(row, row + 4):
                sums[island[other]] += values[other]
        else:
            a, b, c, d = a + values[k], b + values[one], c + values[two], d + values[three]
    for row in range(whole, len(values)):
        sums[island[row]] += values[row]
    sums[0] += (a + b) + (c + d)
    return sums
