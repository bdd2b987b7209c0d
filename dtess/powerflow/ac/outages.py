"""The AC flow after branches open, with islands and their balance, wholly in compiled loops.

It takes the engine's own way to the solution, and gives up wherever load would be shed or the
engine would have to search.
"""

from typing import NamedTuple

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.ac.chord import Network, Origin, approach
from dtess.powerflow.ac.newton import Equations, Point, is_stable, settle
from dtess.powerflow.ac.nose import has_sunk, is_beyond, is_contrary
from dtess.powerflow.ac.problem import Complex
from dtess.powerflow.compiled import compiled
from dtess.powerflow.forest import join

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
    network: Network
    equations: Equations
    closed: Flags
    is_bridge: Flags
    voltages: Complex
    limits: Ints
    factors: Floats
    """These three have the parts of an `Origin`, for each of the first rounds of a solve."""
    supply: Supply
    retakes: int


@compiled
def opening(intact: Intact, opened: Ints, admittance: Complex) -> tuple[Equations, bool]:
    """The equations without these closed branches, and whether that splits an island.

    `admittance` is a copy of the network's, which becomes theirs.
    """
    it, wiring, size = intact.equations, intact.network.wiring, len(intact.equations.live)
    closed, parent, count = intact.closed.copy(), np.arange(size), len(it.reference)
    for branch in opened:
        admittance[branch], closed[branch] = 0.0, False
    if len(opened) > 1 or intact.is_bridge[opened[0]]:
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
    supply, size, count = intact.supply, len(it.live), len(it.reference)
    voltage, limit = intact.voltages[0].copy(), intact.limits[0].copy()
    point = Point(voltage, limit, np.zeros(count), np.empty(size, np.complex128))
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
        if number and not intact.retakes:
            point.limit[:] = 0
        if number or splits or not _followed(intact, opened, it, point):
            solved = settle(
                intact.network.pattern, intact.network.wiring, it, point, intact.retakes
            )
        else:
            solved = is_stable(it, point)
        if not (solved and _is_held(it, point)):
            break
        if intact.retakes and has_sunk(it, point, intact.voltages[0]):
            break
        if is_contrary(it, point, intact.retakes) or is_beyond(
            intact.network.pattern, intact.network.wiring, it, point, intact.voltages[0]
        ):
            break
        for here in range(count):
            short[here] = point.short[here] + room[EXPORTS, here] * (piece[here] == RISING)
    return point, False


@compiled
def _followed(intact: Intact, opened: Ints, it: Equations, point: Point) -> bool:
    """Take the rounds that go as they do without the outage, and say if those were all."""
    voltages, limits, retakes = intact.voltages, intact.limits, intact.retakes
    for number in range(len(voltages)):
        if number:
            if (point.limit != limits[number]).any():
                return False
            for node in range(len(it.live)):
                point.voltage[node] *= voltages[number, node] / voltages[number - 1, node]
        origin = Origin(voltages[number], limits[number], intact.factors[number])
        changed = approach(intact.network, origin, opened, it, point, not retakes)
        if changed <= 0:
            # Where nodes may take hold again, `settle` must count how often they do.
            return not (changed or retakes)
    return False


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
