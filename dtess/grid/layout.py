"""Where to draw each bus."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from dtess.grid.model import Flags, Floats, Grid

_PIVOTS = 50
_REFINED_UP_TO = 400
_PUSHES = 60


def layout(grid: Grid) -> Floats:
    """A row of x and y (northward) per bus, scaled so that near neighbors are about 1 apart."""
    from scipy.spatial import KDTree

    points = np.column_stack([grid.buses.x, grid.buses.y])
    known = np.isfinite(points.sum(axis=1))
    if len(points) == 1:
        return np.zeros((1, 2))
    if known.mean() < 0.8 or len(np.unique(points[known], axis=0)) < len(points) / 2:
        points = _automatic(grid)
    else:
        points = _beside_neighbors(grid, points, known)
    gaps = KDTree(points).query(points, k=2)[0][:, 1]
    points = points / (np.median(gaps[gaps > 0]) if gaps.any() else 1.0)
    points += np.random.default_rng(0).normal(0, 0.01, points.shape) * (gaps == 0)[:, None]
    # Busbars are wider than tall. Those that would overlap are pushed apart.
    room = np.array([1.0, 0.6])
    for _ in range(_PUSHES):
        one, other = KDTree(points / room).query_pairs(0.9, output_type="ndarray").T
        if not one.size:
            break
        apart = (points[one] - points[other]) / room
        length = np.linalg.norm(apart, axis=1, keepdims=True)
        push = apart / length * (0.95 - length) / 2 * room
        np.add.at(points, one, push)
        np.add.at(points, other, -push)
    return np.asarray(points - points.min(axis=0))


def _beside_neighbors(grid: Grid, points: Floats, known: Flags) -> Floats:
    points = np.where(known[:, None], points, points[known].mean(axis=0))
    for one, other in ((grid.from_at, grid.to_at), (grid.to_at, grid.from_at)):
        lacking = ~known[one] & known[other]
        points[one[lacking]] = points[other[lacking]]
    return points


def _automatic(grid: Grid) -> Floats:
    """Distances on the page follow those in the network: pivot MDS, then Kamada and Kawai."""
    size = len(grid.buses)
    ends = np.append(grid.from_at, grid.link_from_at), np.append(grid.to_at, grid.link_to_at)
    links = coo_array((np.ones(len(ends[0])), ends), (size, size))
    pivots = np.unique(
        np.linspace(0, size - 1, _REFINED_UP_TO if size <= _REFINED_UP_TO else _PIVOTS).astype(int)
    )
    hops = shortest_path(links.tocsr(), directed=False, unweighted=True, indices=pivots).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 2
    squares = hops**2 - (hops**2).mean(axis=0)
    vectors, lengths, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), False)
    points = vectors[:, :2] * np.sqrt(lengths[:2])
    points += np.random.default_rng(0).normal(0, 0.01 * points.std(), points.shape)
    if size > _REFINED_UP_TO:
        return np.asarray(points)
    import networkx

    distances = {bus: dict(enumerate(row)) for bus, row in enumerate(hops.tolist())}
    places = networkx.kamada_kawai_layout(
        networkx.empty_graph(size), distances, dict(enumerate(points))
    )
    return np.array([places[bus] for bus in range(size)]) * (1.5, 1.0)
