"""What `slips` and `relieving` make of a plan, in compiled loops."""

import numpy as np

from dtess.dispatcher.idac.relieving import LEAST_EFFECT
from dtess.grid.model import Floats
from dtess.powerflow.compiled import compiled, inlined, inner, lean
from dtess.powerflow.effects import Effects, row_for
from dtess.simulator.instant.kernels import Plant
from dtess.simulator.instant.rest_kernels import Orders, orders_of, room_mw
from dtess.simulator.instant.table import Arrays, Setting
from dtess.simulator.state import TOLERANCE_MW

MISDIAGNOSIS, TOO_SMALL, WRONG_OBJECT, MISSED_ORDER = range(4)
MORE_MW, MORE_BY_OVERLOAD, MORE_BY_SHEDDING, MORE_BY_RATING = range(4, 8)
"""More shedding: so many MW, or a share of all overloads, of the least shedding, or of the worst
branch's rating."""

_NO_ROOM_MW = 1e-9


@inlined
def spoiled(
    setting: Setting, effects: Effects, arrays: Arrays, plan: Orders, kind: int, size: float
) -> Orders:
    """For MORE_BY_SHEDDING, `size` is in MW already."""
    if kind == MISDIAGNOSIS:
        return _misdiagnosed(setting, effects, arrays)
    if kind == TOO_SMALL:
        return _too_small(arrays, plan, size)
    if kind in (WRONG_OBJECT, MISSED_ORDER):
        return _without_largest(setting.plant, arrays, plan, kind == WRONG_OBJECT)
    rating_mw = setting.ratings_mw[0]
    worst = most_loaded(arrays[5], rating_mw)
    if kind == MORE_BY_RATING:
        size *= rating_mw[worst]
    elif kind == MORE_BY_OVERLOAD:
        size *= _overload_mw(arrays[5], rating_mw)
    _find_harm(effects, arrays[5], worst, effects.spare[0])
    return _with_more_shed(arrays, plan, effects.spare[0], size)


@compiled
def most_loaded(flow_mw: Floats, rating_mw: Floats) -> int:
    return _busiest(flow_mw, rating_mw, np.inf)


@lean
def _busiest(flow_mw: Floats, rating_mw: Floats, beyond_mw: float) -> int:
    """The first of the most loaded branches that are no further above their rating, or -1."""
    worst, highest = -1, 0.0
    for branch in range(len(flow_mw)):
        size_mw = abs(flow_mw[branch])
        if 1e9 * size_mw > highest * rating_mw[branch] and size_mw <= rating_mw[branch] + beyond_mw:
            loading = np.rint(1e9 * (size_mw / rating_mw[branch]))
            if loading > highest:
                worst, highest = branch, loading
    return worst


@lean
def _overload_mw(flow_mw: Floats, rating_mw: Floats) -> float:
    total_mw = 0.0
    for branch in range(len(flow_mw)):
        if abs(flow_mw[branch]) > rating_mw[branch]:
            total_mw += abs(flow_mw[branch]) - rating_mw[branch]
    return total_mw


@inner
def _too_small(arrays: Arrays, orders: Orders, share: float) -> Orders:
    output_mw, less = arrays[4], orders.copy()
    for unit in range(len(output_mw)):
        if orders[unit] < np.inf:
            less[unit] -= (1 - share) * (orders[unit] - output_mw[unit])
    for place in range(len(output_mw), len(orders)):
        less[place] -= (1 - share) * orders[place]
    return less


@inner
def _without_largest(plant: Plant, arrays: Arrays, orders: Orders, misdirected: bool) -> Orders:
    """If `misdirected`, it goes to the next unit at another bus, or the next bus with load."""
    _, _, load_mw, unit_on, output_mw, _, _ = arrays
    units, left, meant, largest = len(unit_on), orders.copy(), 0, -1.0
    for place in range(len(orders)):
        if orders[place] < np.inf if place < units else orders[place] > 0:
            size = np.rint(1e6 * abs(orders[place] - (output_mw[place] if place < units else 0.0)))
            if size > largest:
                meant, largest = place, size
    left[meant] = np.inf if meant < units else 0.0
    for ahead in range(1, misdirected * (units if meant < units else len(load_mw))):
        if meant < units:
            unit = (meant + ahead) % units
            if unit_on[unit] and plant.max_mw[unit] > 0 and plant.at[unit] != plant.at[meant]:
                mw = output_mw[unit] + (orders[meant] - output_mw[meant])
                left[unit] = min(max(mw, plant.floor_mw[unit]), plant.max_mw[unit])
                break
        else:
            bus = (meant - units + ahead) % len(load_mw)
            if load_mw[bus] > 0:
                left[units + bus] = min(orders[meant], load_mw[bus])
                break
    return left


@inner
def _with_more_shed(arrays: Arrays, orders: Orders, harm: Floats, left_mw: float) -> Orders:
    """At the buses where that helps best. It spoils `harm`."""
    load_mw, ample = arrays[2], orders.copy()
    shed_mw = ample[len(arrays[3]) :]
    for bus in range(len(load_mw)):
        harm[bus] = np.rint(1e9 * harm[bus]) if load_mw[bus] > shed_mw[bus] else np.inf
    while left_mw > 0:
        best, lowest = -1, np.inf
        for bus in range(len(harm)):
            if harm[bus] < lowest:
                best, lowest = bus, harm[bus]
        if best < 0:
            break
        spare_mw = load_mw[best] - shed_mw[best]
        shed_mw[best] += min(left_mw, spare_mw)
        left_mw, harm[best] = left_mw - spare_mw, np.inf
    return ample


@lean
def _find_harm(effects: Effects, flow_mw: Floats, branch: int, harm: Floats) -> None:
    """By how much a MW more at each bus loads the branch; infinite outside its island."""
    island, effect = effects.update.island, effects.rows[row_for(effects, branch)]
    sign, here = np.sign(flow_mw[branch]), island[effects.factor.from_at[branch]]
    for bus in range(len(island)):
        harm[bus] = sign * effect[bus] if island[bus] == here else np.inf


@inner
def _misdiagnosed(setting: Setting, effects: Effects, arrays: Arrays) -> Orders:
    """The relief that the worst branch needs, given to the busiest branch that needs none."""
    plant, flow_mw, rating_mw = setting.plant, arrays[5], setting.ratings_mw[0]
    most_mw, units = room_mw(plant, arrays), len(plant.at)
    moves_mw, wrong = np.zeros(len(most_mw)), _busiest(flow_mw, rating_mw, TOLERANCE_MW)
    if wrong < 0:
        orders = np.zeros(len(most_mw) - units)
        orders[:units] = np.inf
        return orders
    need_mw, harm, cost = 0.0, effects.spare[0], np.empty(len(most_mw))
    _find_harm(effects, flow_mw, wrong, harm)
    for branch in range(len(flow_mw)):
        need_mw = max(need_mw, abs(flow_mw[branch]) - rating_mw[branch])
    for unit, bus in enumerate(plant.at):
        cost[unit], cost[units + unit] = harm[bus], -harm[bus]
    for bus in range(len(harm)):
        cost[2 * units + bus] = harm[bus]
    need_mw = min(need_mw, abs(flow_mw[wrong]) / 2)
    for first, last in ((units * 0, units), (2 * units, len(cost))):
        need_mw = _shift(need_mw, cost, most_mw, moves_mw, units, first, last)
        for falling in range(units, 2 * units):
            most_mw[falling] -= moves_mw[falling]
    return orders_of(plant, arrays, moves_mw)[0]


@inner
def _shift(
    need_mw: float,
    cost: Floats,
    most_mw: Floats,
    moves_mw: Floats,
    units: int,
    first: int,
    last: int,
) -> float:
    """Pair the best unit to lower with the best of these moves. Gives the need that is left."""
    left_mw = most_mw.copy()
    while need_mw > _NO_ROOM_MW:
        down = _cheapest(cost, left_mw, units, 2 * units, most_mw)
        up = _cheapest(cost, left_mw, first, last, most_mw)
        if down < 0 or up < 0 or -cost[down] - cost[up] < LEAST_EFFECT:
            break
        relief = -cost[down] - cost[up]
        mw = min(need_mw / relief, left_mw[down], left_mw[up])
        for move in (down, up):
            moves_mw[move], left_mw[move] = moves_mw[move] + mw, left_mw[move] - mw
        need_mw -= mw * relief
    return need_mw


@lean
def _cheapest(cost: Floats, left_mw: Floats, first: int, last: int, most_mw: Floats) -> int:
    """Of these moves that have room, or -1; among equals the one that had most."""
    best, lowest, widest = -1, np.inf, 0.0
    for move in range(first, last):
        price = np.rint(1e9 * cost[move])
        if price <= lowest and left_mw[move] > _NO_ROOM_MW and abs(price) < np.inf:
            width = np.rint(1e6 * most_mw[move])
            if price < lowest or width > widest:
                best, lowest, widest = move, price, width
    return best
