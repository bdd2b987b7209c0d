"""A sparse LU factor of 2 x 2 blocks, in one pattern that serves every topology.

The blocks of a matrix are the rows of one array: the diagonal, then those above it, row by row,
and then their mirror images. No rows are exchanged, which the flow's Jacobian allows.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, eye_array
from scipy.sparse.linalg import splu

from dtess.grid.model import Floats, Ints
from dtess.powerflow.compiled import Rows, compiled


class Pattern(NamedTuple):
    starts: Rows
    """Where each node's entries begin in `later`."""
    later: Rows
    """The later nodes that it is joined to, with those that elimination joins it to."""
    targets: Rows
    """The block that each product of the elimination is taken from, in their order."""


def elimination_order(size: int, one: Ints, other: Ints) -> Ints:
    """Each node's place in an order of little fill."""
    links = coo_array((np.full(len(one), -1 / (2 * len(one) + 1)), (one, other)), (size, size))
    matrix = (links + links.T + eye_array(size)).tocsc()
    factor = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return np.asarray(factor.perm_c, np.int64)


def pattern_of(size: int, one: Ints, other: Ints) -> Pattern:
    """For links between nodes that are numbered in the order of their elimination."""
    joined: list[set[int]] = [set() for _ in range(size)]
    for low, high in np.sort([one, other], axis=0).T.tolist():
        joined[low].add(high)
    rows = []
    for node, others in enumerate(joined):
        rows.append(row := sorted(others - {node}))
        if row:
            joined[row[0]].update(row)
    counts = np.array([len(row) for row in rows])
    later = np.array([it for row in rows for it in row], np.uint32)
    half = Pattern(np.append(0, counts.cumsum()).astype(np.uint32), later, later[:0])
    entry_of = np.repeat(np.arange(size), counts)
    times = counts[entry_of]
    within = np.arange(times.sum()) - np.repeat(times.cumsum() - times, times)
    across = later[np.repeat(half.starts[entry_of], times) + within]
    return half._replace(targets=places(half, np.repeat(later, times), across))


def places(pattern: Pattern, rows: Ints | Rows, columns: Ints | Rows) -> Rows:
    """Where these blocks are kept."""
    size, entries = len(pattern.starts) - 1, len(pattern.later)
    keys = np.repeat(np.arange(size), np.diff(pattern.starts)) * size + pattern.later
    low, high = np.minimum(rows, columns).astype(np.int64), np.maximum(rows, columns)
    beside = size + keys.searchsorted(low * size + high) + entries * (rows > columns)
    return np.where(rows == columns, rows, beside).astype(np.uint32)


@compiled
def factorize(pattern: Pattern, blocks: Floats) -> None:
    """In place. The diagonal then holds the inverse pivots."""
    starts, later, targets = pattern
    size, entries, product = len(starts) - 1, len(later), 0
    diagonal, above, below = blocks[:size], blocks[size:], blocks[size + entries :]
    for node in range(size):
        a, b, c, d = diagonal[node, 0], diagonal[node, 1], diagonal[node, 2], diagonal[node, 3]
        scale = 1 / (a * d - b * c)
        a, b, c, d = d * scale, -b * scale, -c * scale, a * scale
        diagonal[node, 0], diagonal[node, 1], diagonal[node, 2], diagonal[node, 3] = a, b, c, d
        first, last = starts[node], starts[node + 1]
        for i in range(first, last):
            p, q = below[i, 0] * a + below[i, 1] * c, below[i, 0] * b + below[i, 1] * d
            r, s = below[i, 2] * a + below[i, 3] * c, below[i, 2] * b + below[i, 3] * d
            below[i, 0], below[i, 1], below[i, 2], below[i, 3] = p, q, r, s
            for k in range(first, last):
                at, e, f, g, h = (
                    targets[product],
                    above[k, 0],
                    above[k, 1],
                    above[k, 2],
                    above[k, 3],
                )
                product += 1
                blocks[at, 0] -= p * e + q * g
                blocks[at, 1] -= p * f + q * h
                blocks[at, 2] -= r * e + s * g
                blocks[at, 3] -= r * f + s * h


@compiled
def solve(pattern: Pattern, blocks: Floats, x: Floats) -> None:
    """In place, for two values at each node."""
    every = np.arange(len(x)).astype(np.uint32)
    forward(pattern, blocks, x, every)
    backward(pattern, blocks, x, every)


@compiled
def forward(pattern: Pattern, blocks: Floats, x: Floats, nodes: Rows) -> None:
    """The first half of `solve`, at these rising nodes. With each, its later ones must be there."""
    starts, later, _ = pattern
    below = blocks[len(starts) - 1 + len(later) :]
    for node in nodes:
        u, v = x[node, 0], x[node, 1]
        if u or v:
            for i in range(starts[node], starts[node + 1]):
                x[later[i], 0] -= below[i, 0] * u + below[i, 1] * v
                x[later[i], 1] -= below[i, 2] * u + below[i, 3] * v


@compiled
def backward(pattern: Pattern, blocks: Floats, x: Floats, nodes: Rows) -> None:
    """The second half."""
    starts, later, _ = pattern
    above = blocks[len(starts) - 1 :]
    for k in range(len(nodes) - 1, -1, -1):
        node = nodes[k]
        u, v = x[node, 0], x[node, 1]
        for i in range(starts[node], starts[node + 1]):
            u -= above[i, 0] * x[later[i], 0] + above[i, 1] * x[later[i], 1]
            v -= above[i, 2] * x[later[i], 0] + above[i, 3] * x[later[i], 1]
        x[node, 0] = blocks[node, 0] * u + blocks[node, 1] * v
        x[node, 1] = blocks[node, 2] * u + blocks[node, 3] * v


@compiled
def solve_transposed(pattern: Pattern, blocks: Floats, sides: Floats) -> None:
    """In place, for several right-hand sides."""
    starts, later, _ = pattern
    size = len(starts) - 1
    above, below = blocks[size:], blocks[size + len(later) :]
    for side in range(len(sides)):
        x = sides[side]
        for node in range(size):
            if x[node, 0] or x[node, 1]:
                u = blocks[node, 0] * x[node, 0] + blocks[node, 2] * x[node, 1]
                v = blocks[node, 1] * x[node, 0] + blocks[node, 3] * x[node, 1]
                x[node, 0], x[node, 1] = u, v
                for i in range(starts[node], starts[node + 1]):
                    x[later[i], 0] -= above[i, 0] * u + above[i, 2] * v
                    x[later[i], 1] -= above[i, 1] * u + above[i, 3] * v
        for node in range(size - 1, -1, -1):
            u, v = x[node, 0], x[node, 1]
            for i in range(starts[node], starts[node + 1]):
                u -= below[i, 0] * x[later[i], 0] + below[i, 2] * x[later[i], 1]
                v -= below[i, 1] * x[later[i], 0] + below[i, 3] * x[later[i], 1]
            x[node, 0], x[node, 1] = u, v
