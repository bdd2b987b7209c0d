"""Newton's method in angles and logarithms of voltages, in per unit and in compiled loops.

An angle or a voltage that is held gets a huge pivot in place of an equation of its own. So the
pattern never changes, and what is left of the held equation can be read off the solution. That
gives each island's shared slack from one more solve.
"""

from typing import NamedTuple

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.ac.blocks import Pattern, factorize, solve
from dtess.powerflow.ac.problem import Complex
from dtess.powerflow.compiled import Rows, compiled

HUGE = 1e40
LOWEST_PU = 0.3
"""A solution with a lower voltage lies on the unstable side of the nose."""
_MOST_STEPS, _MOST_ROUNDS = 40, 100
_LARGEST_TURN, _LARGEST_RISE = 0.7, 0.2
_KEPT_FACTOR = 0.1
"""A factor serves again while each step leaves at most this share of the mismatch."""
ROUGHLY, DOUBT = 1e-4, 30.0
"""Below this mismatch nodes may switch, if none is within so many times it of doing so."""
_BEYOND_LIMIT, _BEYOND_SET_POINT = 1e-8, 1e-8


class Wiring(NamedTuple):
    """Each branch's two nodes, and its two blocks beside the diagonal."""

    from_node: Rows
    to_node: Rows
    forward: Rows
    backward: Rows


class Equations(NamedTuple):
    """A `Problem` by node, in per unit."""

    admittance: Complex
    """Of each branch; 0 if it is open."""
    shunt: Complex
    injection: Complex
    sharing: Complex
    set_pu: Floats
    low: Floats
    high: Floats
    live: Flags
    island: Ints
    reference: Ints
    """The node whose angle stays, in each island; -1 in a dead one."""
    tolerance: float


class Point(NamedTuple):
    """Changed in place."""

    voltage: Complex
    limit: Ints
    short: Floats
    power: Complex
    """What leaves each node."""


@compiled
def settle(pattern: Pattern, wiring: Wiring, it: Equations, point: Point, retakes: int) -> bool:
    """Solve, let nodes go at their reactive limits or take hold again, and say if that ended."""
    size = len(it.live)
    blocks = np.empty((size + 2 * len(pattern.later), 4))
    retaken = np.zeros(size, np.int64)
    for _ in range(_MOST_ROUNDS):
        for node in range(size):
            if it.set_pu[node] > 0 and point.limit[node] == 0:
                point.voltage[node] *= it.set_pu[node] / abs(point.voltage[node])
        changed = _converge(pattern, wiring, it, point, blocks, retaken, retakes)
        if changed < 0:
            return False
        if changed == 0:
            return is_stable(it, point)
    return False


@compiled
def is_stable(it: Equations, point: Point) -> bool:
    voltage, live, low = point.voltage, it.live, 0
    for node in range(len(live)):
        low += live[node] & (voltage[node].real ** 2 + voltage[node].imag ** 2 <= LOWEST_PU**2)
    return not low


@compiled
def _converge(
    pattern: Pattern,
    wiring: Wiring,
    it: Equations,
    point: Point,
    blocks: Floats,
    retaken: Ints,
    retakes: int,
) -> int:
    """One round. Gives the number of nodes that then let go or took hold, or -1 if it failed."""
    size = len(it.live)
    step, shared = np.empty((size, 2)), np.empty((size, 2))
    before, least, stalled = np.inf, np.inf, 0
    for number in range(_MOST_STEPS):
        worst = mismatch(wiring, it, point, step)
        stalled = 0 if worst < 0.9 * least else stalled + 1
        if not worst < 1e9 or stalled > 5:
            return -1
        if worst < it.tolerance:
            return switch(it, point, retaken, retakes, 0.0)
        if worst < ROUGHLY and number:
            changed = switch(it, point, retaken, retakes, DOUBT * worst)
            if changed:
                return changed
        if number == 0 or worst > _KEPT_FACTOR * before:
            jacobian(wiring, it, point, blocks)
            factorize(pattern, blocks)
            for node in range(size):
                shared[node, 0], shared[node, 1] = it.sharing[node].real, it.sharing[node].imag
            solve(pattern, blocks, shared)
        before, least = worst, min(least, worst)
        solve(pattern, blocks, step)
        move(it, point, step, shared)
    return -1


@compiled
def move(it: Equations, point: Point, step: Floats, shared: Floats) -> None:
    """By the solves for the mismatch and the sharing. A step that would go too far is shortened."""
    more = np.zeros(len(it.reference))
    for island in range(len(more)):
        if it.reference[island] >= 0:
            more[island] = -step[it.reference[island], 0] / shared[it.reference[island], 0]
    voltage, home, turn, rise = point.voltage, it.island, 0.0, 0.0
    for node in range(len(step)):
        added = more[np.uint32(home[node])]
        step[node, 0] += added * shared[node, 0]
        step[node, 1] += added * shared[node, 1]
        turn, rise = max(turn, abs(step[node, 0])), max(rise, abs(step[node, 1]))
    share = 1 / max(1.0, turn / _LARGEST_TURN, rise / _LARGEST_RISE)
    for node in range(len(step)):
        # A turn of length 1 that needs no sine.
        half = share * step[node, 0] / 2
        scale = (1 + share * step[node, 1]) / (1 + half * half)
        voltage[node] *= complex((1 - half * half) * scale, 2 * half * scale)
    for island in range(len(more)):
        point.short[island] += share * more[island]


@compiled
def mismatch(wiring: Wiring, it: Equations, point: Point, left: Floats) -> float:
    """Fill `point.power` and what is `left` of each equation, and give the largest of that."""
    voltage, power, y = point.voltage, point.power, it.admittance
    for node in range(len(voltage)):
        power[node] = it.shunt[node] * voltage[node]
    for branch in range(len(y)):
        one, other = wiring.from_node[branch], wiring.to_node[branch]
        power[one] += y[branch, 0] * voltage[one] + y[branch, 1] * voltage[other]
        power[other] += y[branch, 2] * voltage[one] + y[branch, 3] * voltage[other]
    return gaps(it, point, left)


@compiled
def gaps(it: Equations, point: Point, left: Floats) -> float:
    """As `mismatch`, when `point.power` holds the current that leaves each node."""
    voltage, limit, short, power = point
    injection, sharing, island, live = it.injection, it.sharing, it.island, it.live
    set_pu, low, high = it.set_pu, it.low, it.high
    worst, total = 0.0, 0.0
    for node in range(len(voltage)):
        leaving = power[node] = voltage[node] * power[node].conjugate()
        more, alive = short[np.uint32(island[node])], 1.0 * live[node]
        active = (injection[node].real + more * sharing[node].real - leaving.real) * alive
        reactive = (injection[node].imag + more * sharing[node].imag - leaving.imag) * alive
        if set_pu[node] > 0:
            at = limit[node]
            reactive = reactive + (high[node] if at > 0 else low[node]) if at else 0.0
        left[node, 0], left[node, 1] = active, reactive
        worst = max(worst, max(abs(active), abs(reactive)))
        total += active
    return worst if np.isfinite(total) else np.inf


@compiled
def jacobian(wiring: Wiring, it: Equations, point: Point, blocks: Floats) -> None:
    """Of `point.power`, which must be up to date."""
    voltage, y = point.voltage, it.admittance
    blocks[:] = 0.0
    for branch in range(len(y)):
        one, other = wiring.from_node[branch], wiring.to_node[branch]
        near, far = voltage[one], voltage[other]
        _add(blocks, one, near * (y[branch, 0] * near).conjugate())
        _add(blocks, wiring.forward[branch], near * (y[branch, 1] * far).conjugate())
        _add(blocks, wiring.backward[branch], far * (y[branch, 2] * near).conjugate())
        _add(blocks, other, far * (y[branch, 3] * far).conjugate())
    for node in range(len(voltage)):
        own, power = voltage[node] * (it.shunt[node] * voltage[node]).conjugate(), point.power[node]
        held = not it.live[node] or (it.set_pu[node] > 0 and point.limit[node] == 0)
        stays = not it.live[node] or it.reference[it.island[node]] == node
        blocks[node, 0] += own.imag - power.imag + HUGE * stays
        blocks[node, 1] += own.real + power.real
        blocks[node, 2] += power.real - own.real
        blocks[node, 3] += own.imag + power.imag + HUGE * held


@compiled
def _add(blocks: Floats, at: int, term: complex) -> None:
    blocks[at, 0] += term.imag
    blocks[at, 1] += term.real
    blocks[at, 2] -= term.real
    blocks[at, 3] += term.imag


@compiled
def switch(it: Equations, point: Point, retaken: Ints, retakes: int, doubt: float) -> int:
    """Nothing changes while any node is within `doubt` of doing so."""
    limit = point.limit.copy()
    lacking = np.zeros(len(it.reference))
    for node in range(len(limit)):
        if not it.set_pu[node] > 0:
            continue
        if limit[node] == 0:
            given = (point.power[node] - it.injection[node]).imag
            given -= point.short[it.island[node]] * it.sharing[node].imag
            above, below = given - it.high[node], it.low[node] - given
            beyond, after = max(above, below) - _BEYOND_LIMIT, 1 if above > below else -1
        elif retaken[node] < retakes:
            beyond, after = limit[node] * (abs(point.voltage[node]) - it.set_pu[node]), 0
            beyond -= _BEYOND_SET_POINT
        else:
            continue
        if abs(beyond) < doubt * (0.05 if limit[node] else 1.0):
            return 0
        if beyond > 0:
            limit[node] = after
            lacking[it.island[node]] += after * beyond
    if retakes:
        _keep_a_hold(it, limit, lacking, retaken, retakes)
    changed = 0
    for node in range(len(limit)):
        if limit[node] != point.limit[node]:
            changed += 1
            retaken[node] += limit[node] == 0
            point.limit[node] = limit[node]
    return changed


@compiled
def _keep_a_hold(it: Equations, limit: Ints, lacking: Floats, retaken: Ints, retakes: int) -> None:
    """If all nodes of an island let go, its voltage drifts until those at the other limit hold.

    `lacking` is each island's reactive power beyond the limits of those that have just let go.
    """
    for node in range(len(limit)):
        if it.set_pu[node] > 0 and limit[node] == 0:
            lacking[it.island[node]] = 0.0
    for node in range(len(limit)):
        if limit[node] * lacking[it.island[node]] < 0 and retaken[node] < retakes:
            limit[node] = 0
