"""A factored network as flat arrays, and compiled solves with it. Importing this imports Numba."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from dtess.grid.model import Flags, Floats, Grid
from dtess.powerflow.compiled import Rows, compiled, lean
from dtess.powerflow.dc import FactoredNetwork


class Steps(NamedTuple):
    """A triangular solve, as `x[target] -= weight * x[source]` for one entry after another."""

    target: Rows
    source: Rows
    weight: Floats


class Factor(NamedTuple):
    from_at: Rows
    to_at: Rows
    from_angle: Rows
    to_angle: Rows
    """The angles that drive each branch's flow: those of its buses, unless there are ties."""
    angle_at: Rows
    tie: Flags
    mw_per_radian: Floats
    free: Flags
    """False for the bus that each island's angles are measured from."""
    enters_at: Rows
    """Where each bus's injection goes in the solve."""
    leaves_at: Rows
    """Where each bus's angle comes out."""
    forward: Steps
    scale: Floats
    backward: Steps


def factor_of(grid: Grid, closed: Flags) -> Factor:
    """Ordered for least fill, which takes longer once and makes every solve shorter."""
    network = FactoredNetwork(grid, closed, ordering="MMD_AT_PLUS_A")
    lu = network.lu
    scale = 1 / lu.U.diagonal()
    lower, upper = _beside_diagonal(lu.L, 1), _beside_diagonal(lu.U, -1)
    return Factor(
        _rows(grid.from_at),
        _rows(grid.to_at),
        _rows(network.ends[0]),
        _rows(network.ends[1]),
        _rows(network.angle_at),
        network.tie,
        network.mw_per_radian,
        network.free,
        _rows(lu.perm_r),
        _rows(lu.perm_c),
        lower,
        scale,
        upper._replace(weight=upper.weight * scale[upper.target]),
    )


def _beside_diagonal(triangle: csc_array, direction: int) -> Steps:
    """Column by column, from the first or from the last."""
    row, column = triangle.indices, np.arange(triangle.shape[1]).repeat(np.diff(triangle.indptr))
    taken = np.flatnonzero(row != column)[::direction]
    return Steps(_rows(row[taken]), _rows(column[taken]), triangle.data[taken])


def _rows(positions: NDArray[Any]) -> Rows:
    return positions.astype(np.uint32)


@compiled
def angles(factor: Factor, injection_mw: Floats) -> Floats:
    """Each bus's angle for one set of injections."""
    angle = np.empty(len(injection_mw))
    solve_into(factor, injection_mw, np.empty(len(angle)), angle)
    return angle


@lean
def solve_into(factor: Factor, injection_mw: Floats, x: Floats, angle: Floats) -> None:
    """`x` is room to work in."""
    for bus in range(len(x)):
        x[factor.enters_at[bus]] = injection_mw[bus] * factor.free[bus]
    _take_steps(factor.forward, x)
    for row in range(len(x)):
        x[row] *= factor.scale[row]
    _take_steps(factor.backward, x)
    for bus in range(len(x)):
        angle[bus] = x[factor.leaves_at[bus]]


@lean
def _take_steps(steps: Steps, x: Floats) -> None:
    target, source, weight = steps
    for step in range(len(weight)):
        x[target[step]] -= weight[step] * x[source[step]]


@compiled
def solve_block(factor: Factor, x: Floats, nonzero: Flags) -> None:
    """Turn each column of injections into angles, in place and all columns at once.

    Rows are placed as `enters_at` and `leaves_at` say. `nonzero` marks the rows with injections;
    an outage has few, and then most of the forward solve is skipped.
    """
    width = x.shape[1]
    target, source, weight = factor.forward
    for step in range(len(weight)):
        to, of, times = target[step], source[step], weight[step]
        if nonzero[of]:
            nonzero[to] = True
            for column in range(width):
                x[to, column] -= times * x[of, column]
    for row in range(len(x)):
        if nonzero[row]:
            for column in range(width):
                x[row, column] *= factor.scale[row]
    target, source, weight = factor.backward
    for step in range(len(weight)):
        to, of, times = target[step], source[step], weight[step]
        for column in range(width):
            x[to, column] -= times * x[of, column]
