"""Where to draw each bus: at the file's coordinates, or else by the network, and apart."""

import threading
from math import cos, radians

import numpy as np
from xxhash import xxh3_128_digest

from dtess.grid.embedding import embedding
from dtess.grid.model import Flags, Floats, Grid, frozen

_ROOM = np.array([1.0, 0.6])
"""What a bus needs to itself. Busbars are wider than tall."""
_PUSHES = 40
_MOST_KEPT = 16

_kept: dict[bytes, Floats] = {}
_lock = threading.Lock()


def layout(grid: Grid) -> Floats:
    """A row of x and y (northward) per bus, scaled so that near neighbors are about 1 apart.

    Each desk of a class reads the grid anew, so layouts are kept by what they are made from.
    """
    buses = grid.buses
    ends = grid.from_at, grid.to_at, grid.link_from_at, grid.link_to_at
    parts = (buses.x, buses.y, buses.base_kv, grid.branches.x_pu, *ends)
    key = xxh3_128_digest(b"|".join(part.tobytes() for part in parts))
    if (points := _kept.get(key)) is not None:
        return points
    with _lock:
        if key not in _kept:
            if len(_kept) >= _MOST_KEPT:
                del _kept[next(iter(_kept))]
            _kept[key] = frozen(_layout(grid))
        return _kept[key]


def _layout(grid: Grid) -> Floats:
    if len(grid.buses) == 1:
        return np.zeros((1, 2))
    points = np.column_stack([grid.buses.x, grid.buses.y])
    known = _known(points)
    places = len(np.unique(points[known], axis=0))
    if known.mean() < 0.5 or places < max(2, len(points) / 20):
        points = embedding(grid)
    else:
        points = _stacked(grid, _beside_neighbors(grid, _projected(points, known), known))
    points = _apart(points)
    return np.asarray(points - points.min(axis=0))


def _known(points: Floats) -> Flags:
    """Some files write 0, 0 for a bus without a place. That shows if all others are far away."""
    known = np.isfinite(points).all(axis=1)
    others = points[known & points.any(axis=1)]
    if len(others) > 2 and np.abs(others).max(axis=1).min() > np.ptp(others, axis=0).max() / 2:
        known &= points.any(axis=1)
    return np.asarray(known)


def _projected(points: Floats, known: Flags) -> Floats:
    """Degrees of longitude shrink toward the poles. A drawing's coordinates start near 0."""
    x, y = points[known].T
    if np.abs(x).max() > 360 or np.abs(y).max() > 85 or np.abs(y).min() < np.ptp(y) / 4:
        return points
    east = points[:, 0] % 360 if np.ptp(x % 360) < np.ptp(x) - 1 else points[:, 0]
    return np.column_stack([east * cos(radians(y.mean())), points[:, 1]])


def _beside_neighbors(grid: Grid, points: Floats, known: Flags) -> Floats:
    """A bus without a place goes amid its neighbors, and an island of such below all others."""
    one = np.concatenate([grid.from_at, grid.to_at, grid.link_from_at, grid.link_to_at])
    other = np.concatenate([grid.to_at, grid.from_at, grid.link_to_at, grid.link_from_at])
    points, known = np.where(known[:, None], points, points[known].min(axis=0)), known.copy()
    while (lacking := ~known[one] & known[other]).any():
        rows, group, counts = np.unique(one[lacking], return_inverse=True, return_counts=True)
        for axis in range(2):
            points[rows, axis] = np.bincount(group, points[other[lacking], axis]) / counts
        known[rows] = True
    return points


def _stacked(grid: Grid, points: Floats) -> Floats:
    """To scale, with the buses of one place under each other, the highest voltage on top."""
    from scipy.spatial import KDTree

    # Points that differ only in their last digits are one place.
    points = (points / np.ptp(points, axis=0).max()).round(4)
    places, place, counts = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    place, gaps = place.ravel(), KDTree(places).query(places, k=2)[0][:, 1]
    # On a map, cities are crowded: scale for them rather than for the country.
    gap = np.quantile(gaps, 0.5 if len(places) < 50 else 0.25)
    order = np.lexsort((-np.nan_to_num(grid.buses.base_kv), place))
    rank = np.empty(len(points))
    rank[order] = np.arange(len(points)) - (counts.cumsum() - counts)[place[order]]
    # Rows of up to three below the first bus.
    below = np.ceil(rank / 3) * 0.9
    aside = np.where(rank > 0, np.array([0.2, 1.2, -0.8])[(rank.astype(int) - 1) % 3], 0.0)
    return np.asarray(points / gap * counts.mean() ** 0.7 + np.column_stack([aside, -below]))


def _apart(points: Floats) -> Floats:
    """Buses that would overlap push each other away. Those left in a crowd take free spots."""
    from scipy.spatial import KDTree

    points, size = points / _ROOM, len(points)
    points += np.random.default_rng(0).normal(0, 1e-4, points.shape)
    for _ in range(_PUSHES):
        gaps, nearest = KDTree(points, balanced_tree=False).query(
            points, k=min(5, size), distance_upper_bound=0.9
        )
        one, column = np.nonzero(np.isfinite(gaps[:, 1:]))
        if not one.size:
            return np.asarray(points * _ROOM)
        length = gaps[one, column + 1, None]
        push = (points[one] - points[nearest[one, column + 1]]) / length * (1.0 - length) / 2
        np.add.at(points, one, push)
    crowded = np.unique(KDTree(points).query_pairs(0.7, output_type="ndarray")[:, 1])
    return np.asarray(_on_free_spots(points, crowded.tolist()) * _ROOM)


def _on_free_spots(points: Floats, crowded: list[int]) -> Floats:
    from scipy.spatial import KDTree

    staying, taken = KDTree(np.delete(points, crowded, axis=0)), set()
    for row in crowded:
        reach, free = 2, list[tuple[float, ...]]()
        while not free:
            steps = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
            spots = points[row].round() + steps[np.argsort((steps**2).sum(axis=1), kind="stable")]
            clear = spots[staying.query(spots, distance_upper_bound=0.8)[0] > 0.8]
            free = [spot for spot in map(tuple, clear.tolist()) if spot not in taken]
            reach *= 2
        taken.add(free[0])
        points[row] = free[0]
    return points
