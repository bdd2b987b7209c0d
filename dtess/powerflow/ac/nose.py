"""Telling a solution that a grid can stand at from its twin beyond the nose."""

import numpy as np

from dtess.powerflow.ac.blocks import Pattern, factorize, solve
from dtess.powerflow.ac.newton import Equations, Point, Wiring, jacobian, mismatch
from dtess.powerflow.ac.problem import Complex
from dtess.powerflow.compiled import compiled

_SUSPECT_PU, _SUSPECT_DROP_PU = 0.93, 0.05
_CONTRARY_PU = 0.05


@compiled
def is_beyond(
    pattern: Pattern, wiring: Wiring, it: Equations, point: Point, usual: Complex, retakes: int
) -> bool:
    """Whether more Mvar would lower the node that has sunk furthest below its `usual` voltage, or
    a node is left at a limit from which its regulator would long have backed off."""
    for node in range(len(usual)):
        side = point.limit[node] * it.live[node]
        watched = side > 0 or (side < 0 < retakes)
        if watched and side * (abs(point.voltage[node]) - it.set_pu[node]) > _CONTRARY_PU:
            return True
    size, weakest, drop = len(usual), -1, _SUSPECT_DROP_PU
    for node in range(size):
        now = point.voltage[node]
        if it.live[node] and now.real**2 + now.imag**2 < _SUSPECT_PU**2:
            free = not it.set_pu[node] > 0 or point.limit[node] != 0
            if free and abs(usual[node]) - abs(now) > drop:
                weakest, drop = node, abs(usual[node]) - abs(now)
    if weakest < 0:
        return False
    blocks, rise = np.empty((size + 2 * len(pattern.later), 4)), np.empty((size, 2))
    mismatch(wiring, it, point, rise)
    jacobian(wiring, it, point, blocks)
    factorize(pattern, blocks)
    shared = np.empty((size, 2))
    for node in range(size):
        rise[node, 0], rise[node, 1] = 0.0, node == weakest
        shared[node, 0], shared[node, 1] = it.sharing[node].real, it.sharing[node].imag
    solve(pattern, blocks, rise)
    solve(pattern, blocks, shared)
    reference = it.reference[it.island[weakest]]
    return bool(
        rise[weakest, 1] - shared[weakest, 1] * rise[reference, 0] / shared[reference, 0] < 0
    )
