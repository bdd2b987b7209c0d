"""A trip, a dispatch and the giving of orders, in compiled steps that build no `State`.

The flows that they give are empty if they do not balance.
"""

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.compiled import inlined, inner, lean
from dtess.powerflow.effects import Effects
from dtess.powerflow.updates import add_flows, even_out, refine
from dtess.simulator.emergency_dispatch.compiled_one_step import Basis, least_moves_from
from dtess.simulator.emergency_dispatch.offers import Problem
from dtess.simulator.instant.kernels import (
    Plant,
    Supply,
    balance,
    drop_dead_islands,
    follow,
    inject,
)
from dtess.simulator.instant.table import Arrays, Table, lay_out
from dtess.simulator.orders import NOTHING_MW
from dtess.simulator.settling import BALANCED_MW

Orders = Floats
"""The set point of each unit, infinite where it gets none, and then what each bus sheds."""


@inner
def tripped(table: Table, arrays: Arrays, due: Ints) -> tuple[Arrays, bool, float, float]:
    """With whether that splits the grid, and the load lost in dead islands and by shedding.

    Unless it splits the grid, the table then has the new topology.
    """
    closed, dead, load_mw, unit_on, output_mw, _, target_mw = arrays
    closed, output_mw, target_mw = closed.copy(), output_mw.copy(), target_mw.copy()
    for branch in due:
        closed[branch] = False
    lay_out(table, closed)
    setting, effects = table[0]
    factor, plant, island = effects.factor, setting.plant, effects.update.island
    count, splits, dead_mw, shed_mw = len(effects.update.first), False, 0.0, 0.0
    for branch in due:
        splits |= island[factor.from_at[branch]] != island[factor.to_at[branch]]
    if splits:
        dead, load_mw, unit_on = dead.copy(), load_mw.copy(), unit_on.copy()
    it = Supply(closed, dead, load_mw, unit_on, output_mw)
    if splits:
        dead_mw = drop_dead_islands(factor, plant, it, island, count)
        shed_mw = balance(plant, it, island, count)
    goes_on, short = False, stopped_short(arrays)
    for unit in range(len(target_mw)):
        if not unit_on[unit]:
            target_mw[unit] = np.inf
        elif short[unit]:
            goes_on = True
        elif target_mw[unit] < np.inf:
            target_mw[unit] = output_mw[unit]
    if goes_on:
        follow(plant, it, target_mw, island, count)
    flow_mw = _flows_mw(effects, plant, arrays, it, due)
    for branch in range(len(flow_mw) * splits):
        flow_mw[branch] = flow_mw[branch] if closed[branch] else 0.0
    after = closed, dead, load_mw, unit_on, output_mw, flow_mw, target_mw
    return after, splits, dead_mw, shed_mw


@inlined
def _flows_mw(effects: Effects, plant: Plant, before: Arrays, it: Supply, due: Ints) -> Floats:
    """From those before, which saves a pass."""
    flow_mw, injection_mw = before[5].copy(), effects.spare[1]
    _shift(effects, plant, before, it, due, flow_mw)
    inject(plant, it, injection_mw)
    even_out(effects.update.island, effects.update.first, injection_mw)
    balances = refine(effects.factor, effects.update, injection_mw, flow_mw, effects.work)
    return flow_mw if balances else flow_mw[:0]


@lean
def _shift(
    effects: Effects, plant: Plant, before: Arrays, it: Supply, due: Ints, flow_mw: Floats
) -> None:
    factor, change_mw, load_mw = effects.factor, effects.spare[0], before[2]
    for bus in range(len(change_mw)):
        change_mw[bus] = load_mw[bus] - it.load_mw[bus]
    for unit, bus in enumerate(plant.at):
        change_mw[bus] += it.output_mw[unit] - before[4][unit]
    for branch in due:
        change_mw[factor.from_at[branch]] += flow_mw[branch]
        change_mw[factor.to_at[branch]] -= flow_mw[branch]
        flow_mw[branch] = 0.0
    add_flows(factor, effects.update, change_mw, flow_mw, effects.work)


@inner
def stopped_short(arrays: Arrays) -> Flags:
    """The units that could not reach their set points, since no others made up for it."""
    output_mw, target_mw, short = arrays[4], arrays[6], np.empty(len(arrays[4]), np.bool_)
    for unit in range(len(short)):
        short[unit] = BALANCED_MW < abs(target_mw[unit] - output_mw[unit]) < np.inf
    return short


@inlined
def given(plant: Plant, effects: Effects, arrays: Arrays, orders: Orders) -> tuple[Arrays, float]:
    """With the load that is shed."""
    closed, dead, load_mw, unit_on, output_mw, _, target_mw = arrays
    units, sheds = len(unit_on), 0
    for place in range(units, len(orders)):
        sheds += orders[place] != 0
    it = Supply(closed, dead, load_mw.copy() if sheds else load_mw, unit_on, output_mw.copy())
    target_mw, shed_mw = target_mw.copy(), 0.0
    for unit in range(units):
        if orders[unit] < np.inf:
            target_mw[unit] = orders[unit]
    for bus in range(len(load_mw) * (sheds > 0)):
        if orders[units + bus]:
            it.load_mw[bus] -= min(orders[units + bus], load_mw[bus])
            shed_mw += min(orders[units + bus], load_mw[bus])
    follow(plant, it, target_mw, effects.update.island, len(effects.update.first))
    flow_mw = _flows_mw(effects, plant, arrays, it, effects.branches[:0])
    return (closed, dead, it.load_mw, unit_on, it.output_mw, flow_mw, target_mw), shed_mw


@inner
def _supply(arrays: Arrays) -> Supply:
    closed, dead, load_mw, unit_on, output_mw, _, _ = arrays
    return Supply(closed, dead, load_mw, unit_on, output_mw)


@inner
def room_mw(plant: Plant, arrays: Arrays) -> Floats:
    """For each unit to rise, for each to fall, and for each bus to shed."""
    _, _, load_mw, unit_on, output_mw, _, _ = arrays
    units = len(unit_on)
    most_mw = np.empty(2 * units + len(load_mw))
    for unit in range(units):
        most_mw[unit] = max(plant.max_mw[unit] * unit_on[unit] - output_mw[unit], 0.0)
        most_mw[units + unit] = max(output_mw[unit] - plant.floor_mw[unit] * unit_on[unit], 0.0)
    for bus in range(len(load_mw)):
        most_mw[2 * units + bus] = load_mw[bus]
    return most_mw


@inner
def orders_of(plant: Plant, arrays: Arrays, moves_mw: Floats) -> tuple[Orders, float]:
    """For moves in the order of `room_mw`, with what they shed. It spoils `moves_mw`."""
    output_mw, units, short, shed_mw = arrays[4], len(plant.at), stopped_short(arrays), 0.0
    orders = moves_mw[units:]
    for unit in range(units):
        mw = output_mw[unit] + moves_mw[unit] - moves_mw[units + unit]
        moved = short[unit] or abs(mw - output_mw[unit]) > NOTHING_MW
        orders[unit] = min(max(mw, plant.floor_mw[unit]), plant.max_mw[unit]) if moved else np.inf
    for place in range(units, len(orders)):
        if orders[place]:
            orders[place] *= orders[place] > NOTHING_MW
            shed_mw += orders[place]
    return orders, shed_mw


@inlined
def dispatched(table: Table, arrays: Arrays, guess: Basis) -> tuple[Orders, float, Basis]:
    """The emergency dispatch, and what it sheds. The orders are empty without a proof."""
    setting, effects = table[0]
    plant, injection_mw = setting.plant, np.empty(len(arrays[2]))
    inject(plant, _supply(arrays), injection_mw)
    limits_mw, rating_mw = room_mw(plant, arrays), setting.ratings_mw[0]
    problem = Problem(arrays[5], rating_mw, injection_mw, plant.at, limits_mw, setting.preference)
    moves_mw, basis = least_moves_from(effects, problem, guess)
    if not len(moves_mw):
        return moves_mw, np.nan, basis
    orders, shed_mw = orders_of(plant, arrays, moves_mw)
    return orders, shed_mw, basis
