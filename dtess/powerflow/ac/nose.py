"""Telling a solution that a grid can stand at from its twin beyond the nose."""

import numpy as np

from dtess.powerflow.ac.blocks import Pattern, factorize, solve
from dtess.powerflow.ac.newton import Equations, Point, Wiring, jacobian, mismatch
from dtess.powerflow.ac.problem import Complex
from dtess.powerflow.compiled import compiled

_SUSPECT_PU, _SUSPECT_DROP_PU = 0.93, 0.05
_DEEP_PU = 0.7
_CONTRARY_PU = 0.05
_SUNK_PU, _SUNK_BY_PU = 0.85, 0.1


@compiled
def has_sunk(it: Equations, point: Point, usual: Complex) -> bool:
    """Whether a voltage has fallen so far that another start may lead to a higher solution."""
    for node in range(len(usual)):
        now = point.voltage[node]
        low = it.live[node] and now.real**2 + now.imag**2 < _SUNK_PU**2
        if low and abs(usual[node]) - abs(now) > _SUNK_BY_PU:
            return True
    return False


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
    """Whether more Mvar would lower the node that has sunk furthest below its `usual` voltage.

    Far down the lower side that sign can turn again, so there the determinant counts too.
    """
    weakest, drop = -1, _SUSPECT_DROP_PU
    for node in range(len(usual)):
        now = point.voltage[node]
        if it.live[node] and now.real**2 + now.imag**2 < _SUSPECT_PU**2:
            free = not it.set_pu[node] > 0 or point.limit[node] != 0
            if free and abs(usual[node]) - abs(now) > drop:
                weakest, drop = node, abs(usual[node]) - abs(now)
    if weakest < 0:
        return False
    falls, turned = _signs(pattern, wiring, it, point, weakest)
    deep = abs(point.voltage[weakest]) < _DEEP_PU
    if not (falls or deep):
        return False
    # Past a resonance or a series capacitor, either sign can be negative even in an idle network.
    flat = Point(np.ones_like(usual), point.limit, point.short, point.power.copy())
    idle_falls, idle_turned = _signs(pattern, wiring, _unshifted(it), flat, weakest)
    return (falls and not idle_falls) or (deep and turned != idle_turned)


@compiled
def _unshifted(it: Equations) -> Equations:
    """Without phase shifts, so that little flows between equal voltages."""
    y = it.admittance.copy()
    for branch in range(len(y)):
        if y[branch, 1] != y[branch, 2]:
            y[branch, 1] = y[branch, 2] = -y[branch, 3] * abs(y[branch, 1] / y[branch, 3])
    return Equations(
        y,
        it.shunt,
        it.injection,
        it.sharing,
        it.set_pu,
        it.low,
        it.high,
        it.live,
        it.island,
        it.reference,
        it.tolerance,
    )


@compiled
def _signs(
    pattern: Pattern, wiring: Wiring, it: Equations, point: Point, node: int
) -> tuple[bool, bool]:
    """Whether Mvar fed in at a node lower it, and its island's determinant is negative."""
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
    turned = shared[reference, 0] < 0
    for each in range(size):
        if it.island[each] == it.island[node]:
            turned ^= blocks[each, 0] * blocks[each, 3] < blocks[each, 1] * blocks[each, 2]
    return rise[node, 1] < shared[node, 1] * rise[reference, 0] / shared[reference, 0], turned
