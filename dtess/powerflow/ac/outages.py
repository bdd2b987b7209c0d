"""The AC flow after branches open, with islands and their balance, wholly in compiled loops.

It takes the engine's own way to the solution, and gives up wherever load would be shed or the
engine would have to search.
"""

from typing import NamedTuple

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.ac.blocks import Pattern
from dtess.powerflow.ac.chord import Origin, approach
from dtess.powerflow.ac.newton import Equations, Point, Wiring, settle
from dtess.powerflow.compiled import compiled
from dtess.powerflow.updates import join

FALLING, EXPORTS, RISING = 0, 1, 2
_PROBE, _EDGE = 1e-6, 1e-9
_MOST_PIECES = 4


class Supply(NamedTuple):
    """What can balance an island: by node, in per unit."""

    room: Floats
    """A row for each piece: how far units can fall, exports give way, and units then rise."""
    surplus: Floats
    """Output less load and the losses so far."""
    slack: Flags
    dispatchable: Flags
    may_split: bool
    """False if the rules for new islands go beyond this."""


class Intact(NamedTuple):
    pattern: Pattern
    wiring: Wiring
    equations: Equations
    closed: Flags
    origin: Origin
    supply: Supply
    retakes: int


@compiled
def opening(intact: Intact, opened: Ints) -> tuple[Equations, bool]:
    """The equations without these closed branches, and whether that splits an island."""
    it, wiring, size = intact.equations, intact.wiring, len(intact.equations.live)
    admittance, closed, parent = it.admittance.copy(), intact.closed.copy(), np.arange(size)
    for branch in opened:
        admittance[branch], closed[branch] = 0.0, False
    count = size
    for branch in range(len(closed)):
        if closed[branch]:
            count -= join(parent, int(wiring.from_node[branch]), int(wiring.to_node[branch]))
    island, reference, live, set_pu = it.island, it.reference, it.live, it.set_pu
    splits = count > len(reference)
    if splits:
        island, reference = _islands(it, intact.supply, parent, count)
        live, set_pu = live.copy(), set_pu.copy()
        for node in range(size):
            live[node] = reference[island[node]] >= 0
            set_pu[node] *= live[node]
        for branch in range(len(closed)):
            if not live[wiring.from_node[branch]]:
                admittance[branch] = 0.0
    after = Equations(
        admittance,
        it.shunt,
        it.injection.copy(),
        it.sharing.copy(),
        set_pu,
        it.low,
        it.high,
        live,
        island,
        reference,
        it.tolerance,
    )
    return after, splits


@compiled
def _islands(it: Equations, supply: Supply, parent: Ints, count: int) -> tuple[Ints, Ints]:
    """An island lives if a unit in it can be dispatched, and something holds its voltage."""
    island, reference, weight = np.empty_like(parent), np.full(count, -1), np.full(count, -1.0)
    fed, held, seen = np.zeros(count, np.bool_), np.zeros(count, np.bool_), 0
    for node in range(len(parent)):
        here = island[node] = seen if parent[node] == node else island[parent[node]]
        seen += parent[node] == node
        fed[here] |= supply.dispatchable[node]
        held[here] |= it.set_pu[node] > 0
        room = supply.room[FALLING, node] + supply.room[RISING, node]
        strength = np.inf if supply.slack[node] else room
        if strength > weight[here]:
            reference[here], weight[here] = node, strength
    for here in range(count):
        if not (fed[here] and held[here]):
            reference[here] = -1
    return island, reference


@compiled
def solution(intact: Intact, opened: Ints, it: Equations, splits: bool) -> tuple[Point, bool]:
    """Of the equations from `opening`, and whether it was found."""
    supply, origin, size, count = intact.supply, intact.origin, len(it.live), len(it.reference)
    point = Point(
        origin.voltage.copy(), origin.limit.copy(), np.zeros(count), np.zeros(size, np.complex128)
    )
    if splits and not supply.may_split:
        return point, False
    room, short, by_slack = np.zeros((3, count)), np.full(count, _PROBE), np.zeros(count, np.bool_)
    for node in range(size):
        here = it.island[node]
        for each in range(3):
            room[each, here] += supply.room[each, node]
        short[here] -= supply.surplus[node]
        by_slack[here] |= supply.slack[node]
        point.limit[node] *= it.live[node]
    piece = np.full(count, -1)
    for number in range(_MOST_PIECES):
        changed = _choose(it, room, short, by_slack, piece)
        if changed < 0 or (number and not changed):
            return point, not changed
        _share(intact, it, room, piece)
        for here in range(count):
            point.short[here] = short[here] - room[EXPORTS, here] * (piece[here] == RISING)
        if not (number or splits):
            approach(intact.pattern, intact.wiring, origin, opened, it, point)
        elif not intact.retakes:
            point.limit[:] = 0
        solved = settle(intact.pattern, intact.wiring, it, point, intact.retakes)
        if not (solved and _is_held(it, point)):
            break
        for here in range(count):
            short[here] = point.short[here] + room[EXPORTS, here] * (piece[here] == RISING)
    return point, False


@compiled
def _choose(it: Equations, room: Floats, short: Floats, by_slack: Flags, piece: Ints) -> int:
    """Put each island on the piece that covers what it is short of. Counts the changes, or -1."""
    changed = 0
    for here in range(len(piece)):
        if it.reference[here] < 0 or by_slack[here]:
            continue
        exports, at, now = room[EXPORTS, here], short[here], piece[here]
        edges = (-room[FALLING, here], 0.0, exports, exports + room[RISING, here])
        if now >= 0 and edges[now] - _EDGE <= at <= edges[now + 1] + _EDGE:
            continue
        piece[here] = FALLING if at < 0 else EXPORTS if at < exports else RISING
        if not (edges[0] - _EDGE <= at < edges[3] and room[piece[here], here] > 0):
            return -1
        changed += 1
    return changed


@compiled
def _share(intact: Intact, it: Equations, room: Floats, piece: Ints) -> None:
    supply, injection = intact.supply, intact.equations.injection
    for node in range(len(injection)):
        on = piece[it.island[node]]
        it.injection[node] = injection[node] + supply.room[EXPORTS, node] * (on == RISING)
        if on < 0:
            it.sharing[node] = 1.0 * supply.slack[node]
        else:
            it.sharing[node] = supply.room[on, node] / room[on, it.island[node]]


@compiled
def _is_held(it: Equations, point: Point) -> bool:
    held = it.reference < 0
    for node in range(len(it.live)):
        held[it.island[node]] |= it.set_pu[node] > 0 and point.limit[node] == 0
    return bool(held.all())
