"""Newton's steps after an outage, all from one factor of the Jacobian before it.

Opening a branch changes that Jacobian by a matrix C between the branch's two ends. With Z the old
inverse between those ends, and t what the old factor gives there, Woodbury's identity turns the
outage into the injections -C (I + Z C)^-1 t. Both Z and t need only the ends' paths to the root of
the elimination tree, so a step costs little more than one plain solve.
"""

from typing import NamedTuple

import numpy as np

from dtess.grid.model import Floats, Ints
from dtess.powerflow.ac.blocks import Pattern, backward, forward
from dtess.powerflow.ac.newton import DOUBT, ROUGHLY, Equations, Point, Wiring, gaps, move, switch
from dtess.powerflow.ac.problem import Complex
from dtess.powerflow.compiled import Rows, compiled
from dtess.powerflow.updates import eliminate

_MOST_BRANCHES, _MOST_STEPS = 8, 14
_TOO_SLOW = 0.3
"""If a step leaves this share of the mismatch, a new factor is the quicker way."""
_NEAR = 1e-2


class Network(NamedTuple):
    """Before any outage."""

    pattern: Pattern
    wiring: Wiring
    admittance: Complex
    """Of each branch."""
    starts: Rows
    columns: Rows
    entries: Complex
    """The admittance matrix, row by row."""


class Origin(NamedTuple):
    """The solution before any outage, with certain nodes at their reactive limits."""

    voltage: Complex
    limit: Ints
    blocks: Floats
    """The factor of its Jacobian."""


@compiled
def approach(
    network: Network, origin: Origin, opened: Ints, it: Equations, point: Point, switches: bool
) -> int:
    """One round of `settle`, for a point with the origin's limits, and islands that stay whole.

    Gives the number of nodes that then let go, which none does unless it `switches`. If it gives
    -1, the point is near the solution, or else back at the origin.
    """
    if len(opened) > _MOST_BRANCHES:
        return -1
    pattern, wiring, blocks = network.pattern, network.wiring, origin.blocks
    size, ends = len(it.live), np.empty(2 * len(opened), np.uint32)
    for k in range(len(opened)):
        ends[2 * k], ends[2 * k + 1] = wiring.from_node[opened[k]], wiring.to_node[opened[k]]
    path, every = _path(pattern, ends), np.arange(size).astype(np.uint32)
    step, shared, spare = np.empty((size, 2)), np.empty((size, 2)), np.empty((size, 2))
    gain = _gain(pattern, blocks, ends, path, _change(network, origin, opened, ends), spare)
    for node in range(size):
        shared[node, 0], shared[node, 1] = it.sharing[node].real, it.sharing[node].imag
    _solve(pattern, blocks, every, ends, path, gain, spare, shared)
    worst = before = np.inf
    retaken = np.zeros(size * switches, np.int64)
    for number in range(_MOST_STEPS + 1):
        _currents(network, opened, ends, point.voltage, point.power)
        worst = gaps(it, point, step)
        if worst < it.tolerance:
            return switch(it, point, retaken, 0, 0.0) if switches else 0
        if switches and number and worst < ROUGHLY:
            changed = switch(it, point, retaken, 0, DOUBT * worst)
            if changed:
                return changed
        if number == _MOST_STEPS or not worst < _TOO_SLOW * before:
            break
        # The first step may well raise the mismatch at a short branch.
        before = worst if number else np.inf
        _solve(pattern, blocks, every, ends, path, gain, spare, step)
        move(it, point, step, shared)
    if not worst < _NEAR:
        for node in range(size):
            point.voltage[node] = origin.voltage[node]
        point.short[:] = 0.0
    return -1


@compiled
def _currents(network: Network, opened: Ints, ends: Rows, voltage: Complex, out: Complex) -> None:
    starts, columns, entries = network.starts, network.columns, network.entries
    for node in range(len(voltage)):
        current = 0j
        for k in range(starts[node], starts[node + 1]):
            current += entries[k] * voltage[columns[k]]
        out[node] = current
    for k in range(len(opened)):
        y, one, other = network.admittance[opened[k]], ends[2 * k], ends[2 * k + 1]
        out[one] -= y[0] * voltage[one] + y[1] * voltage[other]
        out[other] -= y[2] * voltage[one] + y[3] * voltage[other]


@compiled
def _path(pattern: Pattern, ends: Rows) -> Rows:
    """These nodes and all that their elimination reaches, in order."""
    reached = np.zeros(len(pattern.starts) - 1, np.bool_)
    for node in ends:
        while not reached[node]:
            reached[node] = True
            if pattern.starts[node] < pattern.starts[node + 1]:
                node = pattern.later[pattern.starts[node]]
    return np.nonzero(reached)[0].astype(np.uint32)


@compiled
def _change(network: Network, origin: Origin, opened: Ints, ends: Rows) -> Floats:
    """C, with two rows and columns for each end."""
    change = np.zeros((2 * len(ends), 2 * len(ends)))
    for end in range(len(ends)):
        y, side, here, there = network.admittance[opened[end // 2]], end % 2, 2 * end, 2 * (end ^ 1)
        near, far = origin.voltage[ends[end]], origin.voltage[ends[end ^ 1]]
        own = near * (y[3 * side] * near).conjugate()
        cross = near * (y[1 + side] * far).conjugate()
        change[here, here], change[here, here + 1] = cross.imag, -2 * own.real - cross.real
        change[here + 1, here], change[here + 1, here + 1] = -cross.real, -2 * own.imag - cross.imag
        change[here, there], change[here, there + 1] = -cross.imag, -cross.real
        change[here + 1, there], change[here + 1, there + 1] = cross.real, -cross.imag
    return change


@compiled
def _gain(
    pattern: Pattern, blocks: Floats, ends: Rows, path: Rows, change: Floats, spare: Floats
) -> Floats:
    """(I + C Z)^-1 C, which equals C (I + Z C)^-1."""
    rank = len(change)
    both = np.zeros((rank, 2 * rank))
    for column in range(rank):
        for node in path:
            spare[node, 0] = spare[node, 1] = 0.0
        spare[ends[column // 2], column % 2] = 1.0
        forward(pattern, blocks, spare, path)
        backward(pattern, blocks, spare, path)
        both[column, column] = 1.0
        for row in range(rank):
            both[row, rank + column] = change[row, column]
            for k in range(rank):
                both[row, column] += change[row, k] * spare[ends[k // 2], k % 2]
    eliminate(both)
    return both[:, rank:].copy()


@compiled
def _solve(
    pattern: Pattern,
    blocks: Floats,
    every: Rows,
    ends: Rows,
    path: Rows,
    gain: Floats,
    spare: Floats,
    x: Floats,
) -> None:
    """In place, with the Jacobian that lacks the branches."""
    forward(pattern, blocks, x, every)
    for node in path:
        spare[node, 0], spare[node, 1] = x[node, 0], x[node, 1]
    backward(pattern, blocks, spare, path)
    injected = np.zeros(len(gain))
    for row in range(len(gain)):
        for k in range(len(gain)):
            injected[row] -= gain[row, k] * spare[ends[k // 2], k % 2]
    for node in path:
        spare[node, 0] = spare[node, 1] = 0.0
    for row in range(len(gain)):
        spare[ends[row // 2], row % 2] += injected[row]
    forward(pattern, blocks, spare, path)
    for node in path:
        x[node, 0] += spare[node, 0]
        x[node, 1] += spare[node, 1]
    backward(pattern, blocks, x, every)
