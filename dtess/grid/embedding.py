"""Places for buses that have none: distances on the page follow those in the network."""

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.csgraph import dijkstra, laplacian

from dtess.grid.model import Floats, Grid, Ints

_REFINED_UP_TO = 400
_PIVOTS = 100
_ROUNDS = 60
_AREA_PER_BUS = 3.0


def embedding(grid: Grid) -> Floats:
    """A small grid is placed as a whole, and a large one by some of its buses, the pivots."""
    size = len(grid.buses)
    if size <= _REFINED_UP_TO:
        return _refined(_distances(_lengths(grid, by_reactance=False), size))
    lengths = _lengths(grid, by_reactance=True)
    return _spread(_unfolded(_distances(lengths, _PIVOTS)), lengths)


def _lengths(grid: Grid, by_reactance: bool) -> csr_array:
    """A line's ohms go with its kilometers, so they bring back much of the geography."""
    size, kv = len(grid.buses), np.nan_to_num(grid.buses.base_kv)
    one, other = np.append(grid.from_at, grid.link_from_at), np.append(grid.to_at, grid.link_to_at)
    lengths = np.ones(len(one))
    if by_reactance:
        ohms = np.abs(np.nan_to_num(grid.branches.x_pu)) * np.maximum(kv[grid.from_at], 1) ** 2
        ohms *= kv[grid.from_at] == kv[grid.to_at]
        if ohms.any():
            lengths[: len(ohms)] = np.clip((ohms / np.median(ohms[ohms > 0])) ** 0.6, 0.5, 8.0)
        lengths[len(ohms) :] = 8.0
    pairs = np.minimum(one, other) * size + np.maximum(one, other)
    first = np.unique(pairs, return_index=True)[1]
    ends = pairs[first] // size, pairs[first] % size
    half = coo_array((lengths[first], ends), (size, size)).tocsr()
    return csr_array(half + half.T)


def _pivots(size: int, count: int) -> Ints:
    return np.linspace(0, size - 1, count).round().astype(np.int64)


def _distances(lengths: csr_array, pivots: int) -> Floats:
    """From each bus to some. Other islands lie a little beyond the farthest bus."""
    chosen = _pivots(lengths.shape[0], pivots)
    distances = np.array([dijkstra(lengths, indices=pivot) for pivot in chosen]).T
    distances[np.isinf(distances)] = distances[np.isfinite(distances)].max() + 2
    return distances


def _scaling(distances: Floats) -> Floats:
    squares = distances**2 - (distances**2).mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    strengths, axes = np.linalg.eigh(squares.T @ squares)
    points = squares @ axes[:, :-3:-1] / np.maximum(strengths[:-3:-1], 1e-9) ** 0.25
    noise = np.random.default_rng(0).normal(0, 0.01 * (points.std() or 1.0), points.shape)
    return np.asarray(points + noise)


def _majorized(distances: Floats) -> Floats:
    """Stress majorization with the weights of Kamada and Kawai."""
    from scipy.spatial.distance import cdist

    points, weights = _scaling(distances), 1 / np.where(distances > 0, distances, np.inf) ** 2
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / len(points))
    for _ in range(3 * _ROUNDS):
        pulls = weights * distances / np.maximum(cdist(points, points), 1e-9)
        points = inverse @ (pulls.sum(axis=1)[:, None] * points - pulls @ points)
    return points


def _refined(distances: Floats) -> Floats:
    from scipy.spatial import KDTree

    points = _majorized(distances) * (1.4, 1.0)
    return np.asarray(points * 1.1 / np.median(KDTree(points).query(points, k=2)[0][:, 1]))


def _unfolded(distances: Floats) -> Floats:
    """The pivots are placed as a small grid is, and then each bus among those nearest to it."""
    pivots = distances[_pivots(*distances.shape)]
    places = _majorized(np.maximum(pivots, pivots.T))
    nearest = np.argsort(distances, axis=1)[:, :8]
    wanted, around = np.take_along_axis(distances, nearest, 1)[..., None], places[nearest]
    weights = 1 / (wanted + 1) ** 2
    weights /= weights.sum(axis=1, keepdims=True)
    points = (weights * around).sum(axis=1)
    points += np.random.default_rng(0).normal(0, 0.1, points.shape)
    for _ in range(5):
        away = points[:, None] - around
        away /= np.maximum(np.linalg.norm(away, axis=2, keepdims=True), 1e-9)
        points = (weights * (around + 0.6 * wanted * away)).sum(axis=1)
    return np.asarray(points)


def _spread(points: Floats, lengths: csr_array) -> Floats:
    """Branches pull, and crowds push outward, until the buses fill the page about evenly."""
    from scipy.ndimage import gaussian_filter, map_coordinates
    from scipy.sparse.linalg import splu

    size = len(points)
    points = points - points.mean(axis=0)
    points *= np.sqrt(_AREA_PER_BUS * size / (12 * points.std(axis=0).prod()))
    springs = laplacian(csr_array(lengths.power(-2.0)))
    pulled = splu((diags_array(np.ones(size)) + 0.5 * springs).tocsc())
    for reach in np.geomspace(np.sqrt(size) / 8, 1.0, 2 * _ROUNDS):
        cell = max(reach / 1.5, np.ptp(points, axis=0).max() / 300)
        at = (points - points.min(axis=0)) / cell + 4
        shape = tuple(at.max(axis=0).astype(int) + 6)
        cells = np.ravel_multi_index(tuple(at.round().astype(int).T), shape)
        counts = np.bincount(cells, minlength=int(np.prod(shape))).reshape(shape)
        crowding = gaussian_filter(counts * _AREA_PER_BUS / cell**2, 1.5, truncate=3.0)
        slopes = np.gradient(np.log(np.maximum(crowding, 0.6)))
        push = np.column_stack([map_coordinates(slope, at.T, order=1) for slope in slopes])
        points = pulled.solve(points - cell * push)
    return points
