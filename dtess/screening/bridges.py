"""The branches whose outage splits the grid, and what each cuts off."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dtess.grid.model import Flags, Grid, Ints


class Bridges(NamedTuple):
    """Branch k cuts off the buses `order[start[k]:stop[k]]`, which is none unless it is a bridge.

    Two such ranges are either apart, or one lies within the other.
    """

    order: Ints
    start: Ints
    stop: Ints


Search = Callable[[Ints, Ints, Ints, int], tuple[Ints, Ints, Ints]]


def find_bridges(grid: Grid, closed: Flags, search: Search) -> Bridges:
    """`search` is `depth_first`, compiled or as it is."""
    branch = np.flatnonzero(closed)
    here = np.concatenate([grid.from_at[branch], grid.to_at[branch]])
    there = np.concatenate([grid.to_at[branch], grid.from_at[branch]])
    by_bus = np.argsort(here.astype(np.min_scalar_type(len(grid.buses))), kind="stable")
    first = np.searchsorted(here[by_bus], np.arange(len(grid.buses) + 1))
    return Bridges(*search(first, there[by_bus], np.tile(branch, 2)[by_bus], len(closed)))


def depth_first(
    first: Ints, neighbor: Ints, branch: Ints, branches: int
) -> tuple[Ints, Ints, Ints]:
    """Tarjan's depth-first search. The links of bus b are those from first[b] to first[b + 1]."""
    size = len(first) - 1
    order, path, lowest = np.empty(size, np.int64), np.empty(size, np.int64), np.arange(size)
    place, came_by, link = np.full(size, -1), np.full(size, -1), first.copy()
    start, stop = np.zeros(branches, np.int64), np.zeros(branches, np.int64)
    seen = 0
    for root in range(size):
        path[0], depth = root, 0 if place[root] < 0 else -1
        while depth >= 0:
            bus = path[depth]
            if place[bus] < 0:
                place[bus] = lowest[bus] = seen
                order[seen] = bus
                seen += 1
            if link[bus] < first[bus + 1]:
                other, by = neighbor[link[bus]], branch[link[bus]]
                link[bus] += 1
                if place[other] < 0:
                    depth += 1
                    path[depth], came_by[other] = other, by
                elif by != came_by[bus]:
                    lowest[bus] = min(lowest[bus], place[other])
                continue
            depth -= 1
            if depth >= 0:
                lowest[path[depth]] = min(lowest[path[depth]], lowest[bus])
                if lowest[bus] == place[bus]:
                    start[came_by[bus]], stop[came_by[bus]] = place[bus], seen
    return order, start, stop
