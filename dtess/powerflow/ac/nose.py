"""Telling a solution that a grid can stand at from its twin beyond the nose."""

import numpy as np

from dtess.powerflow.ac.blocks import Pattern, factorize, solve
from dtess.powerflow.ac.newton import Equations, Point, Wiring, jacobian, mismatch
from dtess.powerflow.ac.problem import Complex
from dtess.powerflow.compiled import compiled

_SUSPECT_PU, _SUSPECT_DROP_PU = 0.93, 0.05
_CONTRARY_PU = 0.05


@compiled
def is_contrary(it: Equations, point: Point, retakes: int) -> bool:
    """Whether a node is left at a limit from which its regulator would long have backed off."""
    for node in range(len(it.live)):
        side = point.limit[node] * it.live[node]
        watched = side > 0 or (side < 0 < retakes)
        if watched and side * (abs(point.voltage[node]) - it.set_pu[node]) > _CONTRARY_PU:
            return True
    return False


@compiled
def is_beyond(
    pattern: Pattern, wiring: Wiring, it: Equations, point: Point, usual: Complex
) -> bool:
    """Whether more Mvar would lower the node that has sunk furthest below its `usual` voltage."""
    weakest, drop = -1, _SUSPECT_DROP_PU
    for node in range(len(usual)):
        now = point.voltage[node]
        if it.live[node] and now.real**2 + now.imag**2 < _SUSPECT_PU**2:
            free = not it.set_pu[node] > 0 or point.limit[node] != 0
            if free and abs(usual[node]) - abs(now) > drop:
                weakest, drop = node, abs(usual[node]) - abs(now)
    if weakest < 0 or not _rise(pattern, wiring, it, point, weakest) < 0:
        return False
    if not (it.admittance[:, 0].imag > 0).any():
        return True
    # Beside a series capacitor, more Mvar can lower a voltage at any loading.
    before = Point(usual.copy(), point.limit, point.short, point.power.copy())
    return not _rise(pattern, wiring, it, before, weakest) < 0


@compiled
def _rise(pattern: Pattern, wiring: Wiring, it: Equations, point: Point, node: int) -> float:
    """Of a node's voltage, with the reactive power that is fed in there."""
    size = len(it.live)
    blocks, rise = np.empty((size + 2 * len(pattern.later), 4)), np.empty((size, 2))
    mismatch(wiring, it, point, rise)
    jacobian(wiring, it, point, blocks)
    factorize(pattern, blocks)
    shared = np.empty((size, 2))
    for each in range(size):
        rise[each, 0], rise[each, 1] = 0.0, each == node
        shared[each, 0], shared[each, 1] = it.sharing[each].real, it.sharing[each].imag
    solve(pattern, blocks, rise)
    solve(pattern, blocks, shared)
    reference = it.reference[it.island[node]]
    return float(rise[node, 1] - shared[node, 1] * rise[reference, 0] / shared[reference, 0])
